import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { briefValue } from '../../src/views/brief-value.js';
import { REPORT_LIMITS, Sampler } from '../../src/views/report/sampler.js';
import { CUSTOMER, EXPORT_ALL, error, frame, LABEL, local, locals, logOf } from '../support/locals.js';
import { CLI, HOSTILE, parseLines } from '../support/sandbox.js';

const OTHER = [error(2, { msg: 'Disk full' }), locals(2, [frame('save', [local('path', '/mnt/a', 'read')])])];
const exported = () => logOf(error(1), locals(1, [LABEL]), ...OTHER, locals(1, [EXPORT_ALL]));
const view = (box, ...args) => box.cli('view', 'logs/app', ...args).stdout;
const localsLines = (text) =>
  text
    .slice(text.search(/^ +Locals/m), text.search(/^ +Error/m))
    .trimEnd()
    .split('\n');

test("an error's locals stand beneath it, joined in order, and shorten its stack", () => {
  const text = view(exported());
  expect(localsLines(text).map((line) => line.slice(15))).toEqual([
    'Locals  label  src/export.ts:41   return address.city.toUpperCase();',
    '          address = null',
    '        exportAll  src/export.ts:18   lines.push(label(customers[i].address));',
    '          customers[i] = {id: "C-0157", name: "Dune Freight", vat: "NL8841", address: null, …}',
    '          i = 156 of 320',
    '        …[more values: 1]',
  ]);
  expect(text.split('Disk full')[0].match(/ at /g)).toHaveLength(3);
  expect(text).toContain('… shortened');
});

test('--full has every value and stack line', () => {
  const text = view(exported(), '--full');
  for (const part of ['lines = [list of 156]', CUSTOMER.email, 'at step7']) expect(text).toContain(part);
  expect(text).not.toContain('…');
});

test('a deep recursion fits a screen, and keeps the fault and the outermost loop', () => {
  const reads = Array.from({ length: 9 }, (_, index) => local(`v${index}`, 'x'.repeat(300), 'read'));
  const walk = frame('walk', [...reads, local('child', CUSTOMER, 'loop'), local('odd', 1, 'later role')]);
  const first = frame('first', [...reads, local('parent', null, 'read')]);
  const text = view(logOf(error(1), locals(1, [first, ...Array(30).fill(walk), EXPORT_ALL])));
  const lines = localsLines(text);
  expect(lines.length).toBeLessThanOrEqual(16);
  expect(Math.max(...lines.map((line) => line.length))).toBeLessThanOrEqual(110);
  for (const part of ['parent = null', 'i = 156 of 320', '…[more frames: ']) expect(text).toContain(part);
  expect(text).not.toContain('odd');
});

test.each([
  [
    { id: 1, name: 'A', a: 'healthy', b: 'healthy', c: '', d: '[undefined]' },
    '{id: 1, name: "A", c: "", d: undefined, …}',
  ],
  [{ id: 1, n: 2, a: 'healthy', to: { street: 'Long Lane 1', zip: null } }, '{id: 1, n: 2, to: {zip: null, …}, …}'],
  [{ id: 'x'.repeat(99), name: 'y'.repeat(99), zip: null }, `{id: "${'x'.repeat(15)}…", zip: null, …}`],
  [Array(30).fill(1000), '[1000, 1000, 1000, 1000, 1000, 1000, …]'],
])('a shortened value keeps its first and its empty parts: %#', (value, expected) => {
  expect(briefValue(value, 44)).toBe(expected);
});

test.each([
  [
    ['-s', 'E'],
    [1, 1, 2, 2, 1],
  ],
  [['-s', '=I', '-t', 'address'], []],
  [
    ['-t', 'disk'],
    [2, 2],
  ],
  [
    ['-t', 'dune'],
    [1, 1, 1],
  ],
  [
    ['-s', 'E', '-w', 'id=C-0157', '-w', 'address=null'],
    [1, 1, 1],
  ],
  [['-w', 'i=157'], []],
])('with %j, errors and their locals pass together', (args, failures) => {
  const records = parseLines(view(exported(), '--json', ...args));
  expect(records.map(({ failure }) => failure)).toEqual(failures);
  expect(records[0]?.kind).not.toBe('locals');
});

test('--last does not count locals', () => {
  expect(view(logOf(error(1), locals(1, [LABEL])), '--last', '1')).toMatch(/ERROR.*Locals/s);
});

test('a trace line has its locals, shortened', () => {
  const text = view(logOf(error(1, { level: 20, kind: 'trace', err: undefined }), locals(1, [EXPORT_ALL])));
  expect(text).toMatch(/trace {2}Cannot.*\n +Locals.*i = 156 of 320.*shortened/s);
});

test('with --follow, late locals name their error', async () => {
  const box = logOf(error(1), ...OTHER);
  const { output } = box.start([CLI, 'view', 'logs/app', '--follow', '-s', 'E']);
  await expect.poll(() => output.stdout, { timeout: 20_000 }).toContain('Disk full');
  appendFileSync(box.path(`logs/app/${box.files()[0]}`), `${JSON.stringify(locals(1, [LABEL]))}\n`);
  await expect
    .poll(() => output.stdout, { timeout: 20_000 })
    .toMatch(/locals {2}02:00:00.000 ERROR {2}Cannot read.*\n +label .*\n +address = null/);
});

test("the summary has the first error's fault and record", () => {
  const box = logOf(error(1), locals(1, [LABEL]), error(2), locals(2, OTHER[1].frames), locals(1, [EXPORT_ALL]));
  const { stdout } = box.cli('summary', 'logs/app');
  expect(stdout).toMatch(/Locals {2}address = null\n.*Locals {2}customers\[i\] = \{id: "C-0157"/);
  expect(stdout).not.toContain('/mnt/a');
});

test.each([['view'], ['view', '--full'], ['summary']])('texts in locals stay text in %s %s', (command, ...args) => {
  const values = [local(HOSTILE, HOSTILE, 'read'), local('row', { [HOSTILE]: [HOSTILE] }, 'loop')];
  const hostile = { function: HOSTILE, file: HOSTILE, line: 1, code: HOSTILE, values };
  const { stdout } = logOf(error(1), locals(1, [hostile])).cli(command, 'logs/app', ...args);
  expect(stdout).toContain('Locals');
  for (const active of ['\u001b', '\u009b', '\u202e', '\n00:00:00.000', '\n{']) expect(stdout).not.toContain(active);
});

test('a record with a malformed frame is unreadable, and its error is still shown', () => {
  const text = view(logOf(error(1), locals(1, [{ ...LABEL, values: [{ name: 7 }] }])));
  expect(text).toContain('Cannot read');
  expect(text).not.toContain('Locals');
});

test("past its limit a report keeps an error's locals, and not a trace line's", () => {
  const kept = [];
  const keep = ({ record }) => kept.push(record.failure) && REPORT_LIMITS.bytes * 2;
  const sampler = new Sampler({ keep, gap() {} });
  const traced = error(2, { level: 20, kind: 'trace' });
  for (const record of [error(1), traced, locals(2, [LABEL]), locals(1, [LABEL])]) {
    sampler.add({ record, origin: { runId: 'a' } });
    for (let line = 0; line < 60; line++) sampler.add({ record: { level: 20, kind: 'trace' }, origin: {} });
  }
  expect(kept.filter(Boolean)).toEqual([1, 1]);
});
