import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { PROBE_LIMITS } from '../../src/probes/probe-runner.js';
import { messagesOf, Sandbox, textsOf, withId } from '../support/sandbox.js';

const probesOf = (records) => records.filter(({ kind }) => kind === 'probe');
const ON = 'trace.* = 2';

function isRunning(pid) {
  try {
    process.kill(pid, 0);
    // A killed process stays listed until its new parent collects it.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test('debugCode logs a result, a later result, or a warning, and close() waits', async () => {
  const records = await new Sandbox().trace(ON, (log) => {
    log.newTask('Import');
    log.debugCode('later', () => sleep(30, { rows: 2 }));
    log.debugCode('now', () => 1);
    log.debugCode('broken', () => JSON.parse('{'));
    log.debugCode('rejected', () => Promise.reject(new Error('no')));
    log.newTask('Next');
  });
  expect(messagesOf(records)).toMatchObject([
    { msg: 'now', probe: { result: 1 } },
    { level: 40, msg: expect.stringContaining('Probe "broken" failed') },
    { level: 40, msg: 'Probe "rejected" failed: no' },
    { msg: 'later', section: 'Import', probe: { result: { rows: 2 } } },
  ]);
});

test('below level 2 no probe runs', async () => {
  const box = new Sandbox();
  const records = await box.trace('trace.* = 1', (log) =>
    Promise.all([log.debugCommand('c', 'touch', [box.path('ran')]), log.debugSql('s', 'SELECT 1')]),
  );
  expect([messagesOf(records), box.files('.').includes('ran')]).toEqual([[], false]);
});

test('debugCommand uses no shell, caps the output, and turns a failure into a warning', async () => {
  const records = await new Sandbox().trace(ON, async (log) => {
    await log.debugCommand('echo', 'echo', ['$HOME; `id`']);
    await log.debugCommand('long', process.execPath, ['-e', 'process.stdout.write("x".repeat(1e6))']);
    await log.debugCommand('missing', 'no-such-program');
    await log.debugCommand('exits', process.execPath, ['-e', 'console.error("why"); process.exit(3)']);
    await log.debugSql('sql', 'SELECT 1');
  });
  expect(messagesOf(records)).toMatchObject([
    { probe: { exitCode: 0, stdout: '$HOME; `id`\n' } },
    { probe: { stdout: 'x'.repeat(PROBE_LIMITS.outputBytes), truncated: true } },
    { level: 40, err: { code: 'ENOENT' } },
    { level: 40, err: { exitCode: 3, stderr: 'why\n' } },
    { level: 40, msg: expect.stringContaining('must call traceSql') },
  ]);
});

test('probes that time out are warnings, and leave no child or grandchild', async () => {
  const box = new Sandbox();
  const records = await box.trace(ON, (log) => {
    log.debugCode('never', () => new Promise(() => {}));
    log.debugCommand('stuck', 'sh', ['-c', 'trap "" TERM; sleep 600 & echo $$ $! > "$0"; wait', box.path('pids')]);
  });
  expect(textsOf(records).sort()).toEqual(['never', 'stuck'].map((name) => `Probe "${name}" timed out after 5000 ms.`));
  await expect.poll(() => box.read('pids').trim().split(' ').map(Number).map(isRunning)).toEqual([false, false]);
});

test('a command still running at process.exit() is killed', async () => {
  const box = new Sandbox({ 'app.properties': ON });
  box.run(
    `open().debugCommand('stuck', 'sh', ['-c', 'sleep 600 & echo $! > tmp; mv tmp pid; wait']); setInterval(() => fs.existsSync('pid') && process.exit(), 10);`,
  );
  await expect.poll(() => isRunning(Number(box.read('pid')))).toBe(false);
});

test('a probe that never settles holds the process only if it is awaited', () => {
  const box = new Sandbox({ 'app.properties': ON });
  const run = (prefix) =>
    box.run(`${prefix} open().debugCode('never', () => new Promise(() => {})); console.log('went on');`);
  expect([run('').status, textsOf(box.records())]).toEqual([0, ['Probe "never" failed: the process ended first']]);
  expect([run('await').stdout, textsOf(box.records())[1]]).toEqual([
    'went on\n',
    'Probe "never" timed out after 5000 ms.',
  ]);
});

test('too many probes at once are skipped, with one warning', async () => {
  const records = await new Sandbox().trace(ON, (log) => {
    for (let n = 0; n < 100; n++) log.debugCode('slow', () => sleep(1));
  });
  expect([probesOf(records).length, withId(records, 'TLG00064W').length]).toEqual([PROBE_LIMITS.running, 1]);
});

const SUPPORT = `
trace.Import.Load = 2
probe.entering.in = Import.Load
probe.entering.on = enter
probe.entering.command = echo entering
probe.failing.in = Import
probe.failing.command = printf "[%s]" {{file}} --name={{file}}
`;

function importFile(log, file) {
  log.newTask('Import');
  log.addVar('file', file);
  log.newStep('Read');
  log.logError('At level 0');
  log.newStep('Load');
  log.newAction('Row');
  log.logError('At level 2');
  log.logError('The same failure again');
}

test("support's probes run on entering and on an error, at level 2, with a value as one argument", async () => {
  const records = await new Sandbox().trace(SUPPORT, (log) => importFile(log, 'a b; $(id)'), {
    allowProbes: { commands: ['echo', 'printf'] },
  });
  expect(
    probesOf(records)
      .map(({ msg, probe }) => `${msg} ${probe.stdout}`)
      .sort(),
  ).toEqual(['entering entering\n', 'failing [a b; $(id)][--name=a b; $(id)]']);
});

test('a value is never an option', async () => {
  const records = await new Sandbox().trace(SUPPORT, (log) => importFile(log, '--version'), {
    allowProbes: { commands: ['printf'] },
  });
  expect([probesOf(records), textsOf(withId(records, 'TLG00060W'))]).toEqual([
    [],
    [expect.stringContaining('would be taken for an option')],
  ]);
});

test('a probe cannot have a redacted variable', async () => {
  const records = await new Sandbox().trace(`${SUPPORT}redact = file`, (log) => importFile(log, 'hidden'), {
    allowProbes: { commands: ['printf'] },
  });
  expect(textsOf(withId(records, 'TLG00060W'))).toEqual(['Probe "failing" failed: {{file}} is redacted']);
});

test('without the opt-in they are refused, with how to allow them', async () => {
  const records = await new Sandbox().trace(
    `${SUPPORT}probe.q.in = Import\nprobe.q.sql = SELECT 1`,
    (log) => importFile(log, 'a'),
    { allowProbes: { commands: ['/bin/echo'] } },
  );
  expect(probesOf(records)).toEqual([]);
  expect(textsOf(records).slice(0, 3)).toEqual(
    ["commands: ['echo']", "commands: ['printf']", 'sql: true'].map((how) =>
      expect.stringContaining(`allowProbes: { ${how} }`),
    ),
  );
});
