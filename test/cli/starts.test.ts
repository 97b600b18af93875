import { expect, test } from 'vitest';
import { parseLines, Sandbox } from '../support/sandbox.js';
import { startWithWorkers } from '../support/starts.js';

test('--last, summary and toc take the processes and threads of a start together', () => {
  const box = new Sandbox();
  box.run("open().logError('An older error');");
  startWithWorkers(box);
  const errors = box.cli('view', 'logs/app', '--last', '-s', 'E').stdout;
  expect(errors).toMatch(/pid \d+\n.*Part 41 has no header.*pid \d+, thread 1\n.*No such size/s);
  expect(errors).not.toContain('older');

  expect(box.cli('summary', 'logs/app').stdout).toContain('Runs: 2 (2 with errors) · Processes and threads: 5');
  const { days, newErrors } = JSON.parse(box.cli('summary', 'logs/app', '--json').stdout);
  expect(days.flatMap(({ runs }) => runs)).toHaveLength(5);
  expect(newErrors.map(({ text, runs, starts }) => [text, runs, starts])).toEqual([
    ['Part 41 has no header', 2, 1],
    ['No such size', 1, 1],
  ]);

  const toc = box.cli('toc', 'logs/app', '--last').stdout;
  expect([toc.match(/^━━ /gm).length, toc.match(/^── app .* pid \d+/gm).length]).toEqual([1, 4]);
  expect(toc).toContain('Errors: 3 · Warnings: 0 · Processes and threads: 4');
  const { runs } = JSON.parse(box.cli('toc', 'logs/app', '--last', '--json').stdout);
  expect(runs.map(({ startId, errors }) => [startId, errors])).toEqual([0, 1, 1, 1].map((n) => [runs[0].run, n]));
});

test.each([
  ['process.exit(0)', false],
  ['await worker.terminate(); await log.close()', false],
  ['process.exit(2)', true],
  ["process.kill(process.pid, 'SIGKILL')", true],
])('after %s, a thread without an end reads as killed: %s', (ending, isKilled) => {
  const box = new Sandbox();
  startWithWorkers(
    box,
    `while (!fs.readdirSync('logs/app').some((name) => name.endsWith('4.state'))) await sleep(50); ${ending}`,
  );
  const records = parseLines(box.cli('view', 'logs/app', '--json').stdout);
  expect(records.some(({ kind, section }) => kind === 'state' && section === 'Wait')).toBe(isKilled);
  expect(records.filter(({ inferred }) => inferred).map(({ outcome }) => outcome)).toEqual(isKilled ? [] : ['errors']);
  for (const command of ['view', 'toc', 'summary'])
    expect(box.cli(command, 'logs/app').stdout.includes('No end record')).toBe(isKilled);
});

test('an older log that says "ok" beside exit code 1 reads as failed', () => {
  const box = new Sandbox();
  box.write('old.jsonl', '{"time":1,"level":30,"kind":"end","of":"run","ms":1,"outcome":"ok","exitCode":1}\n');
  expect(box.cli('view', 'old.jsonl').stdout).toMatch(/Run ended {2}failed, .*exit code 1/);
});
