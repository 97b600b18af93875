import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Sandbox } from '../support/sandbox.js';

const CRASH = "throw new Error('the ledger is closed')";
const program = (box, stream, rows, ending) =>
  box.script(`import { toStream } from ${JSON.stringify(new URL('../../dist/index.js', import.meta.url).href)};
    const log = open({ destinations: [toStream(process.${stream})] });
    for (let row = 0; row < ${rows}; row++) log.logNote('Row {{row}} {{pad}}', { row, pad: 'x'.repeat(1000) });
    fs.writeFileSync('ending', '');
    ${ending};`);
const fatalOf = (text) =>
  text
    .split('\n')
    .filter((line) => line.includes('"level":60'))
    .map((line) => JSON.parse(line));

test.each([
  ['stdout', 1000, CRASH],
  ['stderr', 1000, "log.logError('APP00001F')"],
  ['stdout', 1000, "process.on('exit', () => log.logError('APP00001F')); process.exit()"],
  ['stdout', 10_000, CRASH],
  ['stdout', 0, CRASH],
])('a slow reader of %s gets the fatal record once, after %i rows and %s', async (stream, rows, ending) => {
  const box = new Sandbox({ 'app.properties': 'console = off' });
  const { child, output, ended } = box.start([program(box, stream, rows, ending)]);
  child[stream].pause();
  while (!box.files('.').includes('ending')) await sleep(20);
  await sleep(500);
  child[stream].resume();
  await ended;
  expect(fatalOf(output[stream])).toHaveLength(1);
});

test('a reader that never reads does not keep the program from ending', async () => {
  const box = new Sandbox();
  const { child } = box.start([program(box, 'stdout', 1000, CRASH)]);
  child.stdout.pause();
  expect(await once(child, 'exit')).toEqual([1, null]);
});
