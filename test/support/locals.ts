import { Sandbox } from './sandbox.js';

const time = Date.UTC(2026, 2, 3, 2);
const message = "Cannot read properties of null (reading 'city')";
const stack = Array.from({ length: 8 }, (_, index) => `\n    at step${index} (/srv/app/src/export.ts:${index + 1}:1)`);

export const local = (name, value, role, of?) => ({ name, value, role, of });
export const frame = (name, values, line = 1, code = 'work();') => ({
  function: name,
  file: 'src/export.ts',
  line,
  code,
  values,
});
export const locals = (failure, frames) => ({ time, level: 30, kind: 'locals', failure, frames });
export const error = (failure, fields = {}) => ({
  time,
  level: 50,
  kind: 'message',
  failure,
  msg: message,
  err: { type: 'TypeError', message, stack: `TypeError: ${message}${stack.join('')}` },
  ...fields,
});

export const CUSTOMER = {
  id: 'C-0157',
  name: 'Dune Freight',
  vat: 'NL8841',
  email: 'accounts@dune-freight.example',
  since: '2019-04-01',
  address: null,
};
export const LABEL = frame('label', [local('address', null, 'read')], 41, 'return address.city.toUpperCase();');
export const EXPORT_ALL = frame(
  'exportAll',
  [local('customers[i]', CUSTOMER, 'loop'), local('i', 156, 'loop', 320), local('lines', '[list of 156]', 'other')],
  18,
  'lines.push(label(customers[i].address));',
);

/** A sandbox whose log has these records. */
export function logOf(...records) {
  const run = { time, level: 30, kind: 'run', format: 1, run: 'a1b2c3d4e5f6', program: 'app', timeZone: 'UTC' };
  const lines = [run, ...records].map((record) => `${JSON.stringify(record)}\n`);
  return new Sandbox({ 'logs/app/2026-03-03_001.jsonl': lines.join('') });
}
