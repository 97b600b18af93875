import { expect, test } from 'vitest';
import { kindOf } from '../../src/views/message-kind.js';
import { error, logOf } from '../support/locals.js';

const failed = (msg, message, fields = {}) => error(undefined, { msg, err: { type: 'Error', message }, ...fields });
const summary = (...records) => logOf(...records).cli('summary', 'logs/app').stdout;
const counts = (text) => [...text.matchAll(/^(?:ERROR|\w{3}\d{5}E) +([\d,]+)/gm)].map(([, count]) => count);

test('one free text is counted apart for each reason, and shows it', () => {
  const text = summary(...['x is null', 'disk full', 'disk full'].map((reason) => failed('Import failed', reason)));
  expect(counts(text)).toEqual(['2', '1']);
  expect(text).toMatch(/Caused by {2}disk full\n.*\n.*Caused by {2}x is null/);
  expect(text).not.toContain('Others differ');
});

test('where errors differ only in values, one example does not pass for all', () => {
  const gathered = (message) =>
    failed('Sync failed', '', { err: { type: 'AggregateError', message: '', errors: [{ type: 'Error', message }] } });
  const uploads = ['quota exceeded', 'bad signature'].map((why) => `Upload failed: "${why}"`);
  const text = summary(gathered('HTTP 404'), gathered('HTTP 503'), ...uploads.map((msg) => failed(msg, msg)));
  expect(counts(text)).toEqual(['2', '2']);
  expect(text).toContain('Others differ, such as: HTTP 503\n');
  expect(text).toContain('Others differ, such as: Upload failed: "bad signature"\n');
});

test("a program's id stays one group", () => {
  const text = summary(...['x is null', 'disk full'].map((reason) => failed('No import', reason, { id: 'ORD00001E' })));
  expect(counts(text)).toEqual(['2']);
  expect(text).toContain('Others differ, such as: disk full');
});

test('reasons with a name in each flood neither the summary nor the console', () => {
  const name = (index) => String(index).replace(/\d/g, (digit) => 'abcdefghij'[digit]);
  const records = Array.from({ length: 20_000 }, (_, index) => failed('Import failed', `no user ${name(index)}`));
  expect(counts(summary(...records))).toEqual(['19,990', ...Array(10).fill('1')]);
  expect(new Set(records.map(kindOf)).size).toBe(1);
});
