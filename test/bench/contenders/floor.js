// The least that any library must do for a piece of work.
import { AsyncLocalStorage } from 'node:async_hooks';
import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { context, customer, english, total } from '../work.js';

export function open(work, directory) {
  return work === 'record' ? forRecords() : forLines(directory);
}

/** Keep a context, hear how the record's promise ends, and note the time of its call. Nothing is copied. */
function forRecords() {
  const storage = new AsyncLocalStorage();
  const call = (i) => {
    const record = { vars: { orderId: i }, line: undefined, ended: false };
    const end = () => {
      record.ended = true;
    };
    const work = async () => {
      await null;
      storage.getStore().line = { time: Date.now(), vars: { customer: customer(i), total: total(i) } };
    };
    return storage.run(record, work).then(end, end);
  };
  return { call, close() {} };
}

/** Read the clock, and copy a finished line to a buffered file. */
function forLines(directory) {
  const i = 400_001;
  const vars = { orderId: i, customer: customer(i), total: total(i) };
  const line = Buffer.from(
    `${JSON.stringify({ time: Date.now(), level: 20, kind: 'trace', ...context, msg: english(i), vars })}\n`,
  );
  const buffer = Buffer.alloc(65_536);
  const file = openSync(join(directory, 'out.jsonl'), 'w');
  let length = 0;
  const flush = () => {
    writeSync(file, buffer, 0, length);
    length = 0;
  };
  const call = () => {
    if (length + line.length > buffer.length) flush();
    buffer.set(line, length);
    length += line.length;
    return Date.now();
  };
  return { call, close: () => [flush(), closeSync(file)] };
}
