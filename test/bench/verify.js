// A figure counts only if the run really wrote what it was to write.
import assert from 'node:assert/strict';
import { createReadStream, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { customer, english, error, french, order, total } from './work.js';

export function outputIn(directory) {
  const [name] = readdirSync(directory, { recursive: true }).filter((file) => file.endsWith('.jsonl'));
  return name && join(directory, name);
}

/** In batches, as waiting for each line would take longer than the runs that are measured. */
export async function* linesOf(file) {
  let rest = '';
  for await (const chunk of createReadStream(file, { encoding: 'utf8', highWaterMark: 1024 * 1024 })) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop();
    yield lines;
  }
  assert.equal(rest, '', `${file} ends in the middle of a line`);
}

function checkLine(text) {
  return (msg, vars, i) => {
    // LogTape puts quotes around a text that it fills in.
    assert.equal(msg.replaceAll('"', ''), text(i));
    assert.ok(vars.orderId === i && vars.customer === customer(i) && vars.total === total(i));
  };
}

const CHECKS = {
  line: checkLine(english),
  catalog: checkLine(french),
  nested: (_msg, vars, i) => assert.equal(JSON.stringify(vars.order), JSON.stringify(order(i))),
  error: (_msg, vars, i, record) => {
    assert.ok(vars.orderId === i && vars.warehouse === 'Nantes');
    assert.equal((record.err ?? vars.err).message, error.message);
  },
};

export async function verify(contender, work, count, directory) {
  const file = outputIn(directory);
  const check = contender === 'floor' ? undefined : CHECKS[work];
  let found = 0;
  for await (const lines of file ? linesOf(file) : [])
    for (const line of lines) {
      const record = JSON.parse(line);
      const isAround = ['run', 'catalog', 'task', 'step', 'end'].includes(record.kind);
      if (isAround && !(work === 'task' && record.task > 1)) continue;
      check?.(record.msg ?? record.message, record.vars ?? record.properties ?? record, found, record);
      found++;
    }
  const expected = work === 'task' ? count * 8 : work in CHECKS || work === 'start' ? count : 0;
  assert.equal(found, expected, `${contender} wrote ${found} records for "${work}", not ${expected}`);
}
