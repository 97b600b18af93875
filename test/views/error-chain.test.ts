import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { Sandbox } from '../support/sandbox.js';

/** Runs a program with `fail(error)` in scope, and gives what its user and support then read. */
function told(body) {
  const box = new Sandbox();
  const { stderr } = box.run(`const log = open();
    const fail = (error) => log.newTask('Upload', async () => { throw error; }).catch(() => {});
    const all = (...reasons) => new AggregateError(reasons.map((reason) => new Error(reason)));
    ${body}`);
  const { days } = JSON.parse(box.cli('summary', 'logs/app', '--json').stdout);
  const counts = days[0].messages.map(({ count }) => count);
  return { box, counts, screen: causesIn(stderr), summary: causesIn(box.cli('summary', 'logs/app').stdout) };
}
const causesIn = (text) => text.match(/(?<=Caused by +)\S.*/g);

test('the console and the summary give the reasons of an AggregateError, and count different ones apart', () => {
  const { screen, summary, counts } = told(`await fail(all('disk full', 'refused by 10.0.0.1'));
    await fail(all('refused by 10.0.0.2', 'refused by 10.0.0.3', 'disk full'));
    await fail(all('certificate expired', 'certificate expired'));`);
  expect(screen.slice(0, 2)).toEqual(['disk full', 'refused by 10.0.0.1']);
  expect(summary).toEqual(['disk full', 'refused by 10.0.0.1', 'certificate expired']);
  expect(counts).toEqual([2, 1]);
});

test('reasons are found behind wrappers, need not be errors, and beyond three are counted', () => {
  const { screen, summary } = told(`const inner = new Error('fetch failed', { cause: all('no route') });
    await fail(new Error('Sync', { cause: new AggregateError([inner, 'busy', { status: 503 }, all('locked', 'gone')]) }));`);
  expect(screen).toEqual(['no route', 'busy', '{"status":503}', '…[more errors: 2]']);
  expect(summary).toEqual(screen);
});

test('an AggregateError that is logged by itself is counted by its reasons', () => {
  const { summary, counts } = told("for (const reason of ['busy', 'busy', 'gone']) log.logError(all(reason));");
  expect([summary, counts]).toEqual([
    ['busy', 'gone'],
    [2, 1],
  ]);
});

test('the console does not hold a new reason back among repeats of another', () => {
  const { screen } = told("for (let turn = 0; turn < 9; turn++) await fail(all('busy')); await fail(all('gone'));");
  expect(screen).toEqual([...Array(5).fill('busy'), 'gone']);
});

test('a SuppressedError gives the first failure, and then that of the disposal', () => {
  const source = `function write(reason) {
    using file = { [Symbol.dispose ?? Symbol.for('Symbol.dispose')]() { throw new Error('not closed'); } };
    throw new Error(reason);
  }`;
  const { box, screen, summary, counts } = told(`${transformSync(source, { target: 'node20' }).code}
    for (const reason of ['disk full', 'read-only']) try { write(reason); } catch (error) { await fail(error); }`);
  expect(screen).toEqual(['disk full', 'not closed', 'read-only', 'not closed']);
  expect([summary, counts]).toEqual([screen, [1, 1]]);
  expect(box.cli('view', 'logs/app').stdout).toMatch(
    /Error 1 +Error: disk full\n(?: +at .*\n)+ +Error 2 +Error: not closed/,
  );
});
