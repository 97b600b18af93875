// node start.cjs <work>, where the work is CommonJS.
const { serve } = require('./serve.cjs');

const before = process.cpuUsage();
serve(require(process.argv[2]), process.cpuUsage(before));
