// node start.js <work>, where the work is an ES module.
import { pathToFileURL } from 'node:url';
import { serve } from './serve.cjs';

const before = process.cpuUsage();
serve(await import(pathToFileURL(process.argv[2])), process.cpuUsage(before));
