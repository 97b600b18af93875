import { readFileSync } from 'node:fs';
import { Parser, parse } from 'acorn';

const source = readFileSync(new URL(import.meta.resolve('acorn')), 'utf8');

export const turn = () => parse(source, { ecmaVersion: 'latest', sourceType: 'module' });
export const fail = (id) => parse(`(${id}`, { ecmaVersion: 'latest' });
export const sample = Parser.prototype.parseStatement;
