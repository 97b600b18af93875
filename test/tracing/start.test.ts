import { expect, test } from 'vitest';
import { Sandbox } from '../support/sandbox.js';

const IMPORTS = `import { execFileSync } from 'node:child_process';
  import { isMainThread, parentPort, Worker } from 'node:worker_threads';
  const child = (role) => execFileSync(process.execPath, [process.argv[1], role]);
  const role = process.argv[2];`;
const runsOf = (box, program = 'app') => box.records(`logs/${program}`).filter(({ kind }) => kind === 'run');

test('child processes and threads join the start of the log that was open', () => {
  const box = new Sandbox();
  box.run(`${IMPORTS} open(); if (isMainThread && !role) { child('child'); new Worker(new URL(import.meta.url)); }`);
  const [first, ...others] = runsOf(box);
  expect([first.start, first.thread]).toEqual([undefined, undefined]);
  expect(others.map(({ start, thread, pid }) => [start, thread, pid === first.pid])).toEqual([
    [first.run, undefined, false],
    [first.run, 1, true],
  ]);
});

test('logs of one thread stay apart, and the last to close takes the variable away', () => {
  const box = new Sandbox();
  const { stdout } = box.run(`const [a, b] = [open(), open()];
    await a.close(); console.log(process.env.TRACELOG_START);
    await b.close(); await open().close(); console.log(process.env.TRACELOG_START);`);
  expect(runsOf(box).map(({ start }) => start)).toEqual([undefined, undefined, undefined]);
  expect(stdout).toBe(`${runsOf(box)[1].run} app\nundefined\n`);
});

test("each job of a scheduler is a start of its own, which the job's workers join", () => {
  const box = new Sandbox();
  box.run(`${IMPORTS} TraceLog.newLog(role ? 'app' : 'scheduler', 'logs');
    if (!role) { child('job'); child('job'); }
    if (role === 'job') child('worker');`);
  const runs = runsOf(box);
  expect(runs.map(({ start }) => start)).toEqual([undefined, runs[0].run, undefined, runs[2].run]);
});

test.each([
  ['0123456789ab', '0123456789ab'],
  ['nonsense', undefined],
])('under TRACELOG_START=%s every log has the start %s, and the value stays', (value, start) => {
  const box = new Sandbox();
  const { stdout } = box.run(
    `await open().close(); await TraceLog.newLog('other', 'logs').close(); console.log(process.env.TRACELOG_START);`,
    { env: { TRACELOG_START: value } },
  );
  expect([runsOf(box)[0].start, runsOf(box, 'other')[0].start, stdout]).toEqual([start, start, `${value}\n`]);
});

test('process.exit() in the main thread loses no line of a task that a thread has finished', () => {
  const box = new Sandbox({ 'app.properties': 'trace.* = 1' });
  box.run(`${IMPORTS} const log = open();
    if (isMainThread) new Worker(new URL(import.meta.url)).once('message', () => process.exit(0));
    else {
      Date.now = ((now) => () => now)(Date.now());
      log.newTask('Search', () => { for (let i = 0; i < 300; i++) log.logTrace('Candidate {{i}}', { i }); });
      parentPort.postMessage('found');
      for (;;);
    }`);
  expect(box.records().filter(({ kind, of }) => kind === 'trace' || of === 'task')).toHaveLength(301);
});

test('a run that exits with a code other than 0 has failed', () => {
  const box = new Sandbox();
  box.run('open(); process.exitCode = 3;');
  expect(box.records().at(-1)).toMatchObject({ of: 'run', outcome: 'failed', exitCode: 3 });
});
