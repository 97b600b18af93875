import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { REGISTER, Unchanged } from '../support/attached.js';
import { CLI, errorsOf, ROOT, Sandbox, textsOf, withId } from '../support/sandbox.js';

const FAILING = "try { JSON.parse('{'); } catch (error) { console.error('Cannot read', error); process.exitCode = 3; }";
const LAST_LINE = /\ntracelog: errors were logged\. Read them with: tracelog view \S+logs\/app --last -s E\n$/;
const runsOf = (records) => records.filter(({ kind }) => kind === 'run');

describe.each(['cjs', 'mjs'])('a program in a .%s file', (extension) => {
  const main = `main.${extension}`;

  test('has the input, output and exit code that it has without TraceLog', () => {
    const box = new Unchanged({
      [main]: `process.stdin.on('data', (data) => { console.log('%s!', data, { n: 1 }); console.warn('Careful'); process.exitCode = 4; });`,
    });
    const seen = ({ status, stdout, stderr }) => ({ status, stdout, stderr });
    const plain = seen(box.node([main], { input: 'Hello' }));
    expect(plain).toMatchObject({ status: 4, stderr: 'Careful\n' });
    expect(seen(box.attached(main, { input: 'Hello' }))).toEqual(plain);
    expect(box.records().at(-1)).toMatchObject({ of: 'run', outcome: 'failed', exitCode: 4 });
  });

  test('gets a log of the error that it caught, and one last line says where', () => {
    const box = new Unchanged({ [main]: FAILING });
    const { status, stderr } = box.attached(main, '--password', 'hunter2', 'orders.csv');
    expect([status, stderr]).toEqual([3, expect.stringMatching(LAST_LINE)]);
    expect(stderr).not.toContain('TLG');
    expect(errorsOf(box.records())).toMatchObject([
      { id: 'TLG00200E', err: { type: 'SyntaxError' }, vars: { reportedAs: 'Cannot read' } },
    ]);
    expect(box.records()[0]).toMatchObject({
      program: 'app',
      programVersion: '1.2.3',
      command: ['node', box.path(main), '--password', '[redacted]', 'orders.csv'],
    });
    expect(box.cli('view', 'logs/app').stdout).toMatch(/app 1\.2\.3.*\n.*--password \[redacted\] orders\.csv/);
  });

  test('is attached to by --import, with the properties file that it would have', () => {
    const box = new Unchanged({ [main]: "throw new Error('boom');", 'app.properties': 'log.dir = logs' });
    expect(box.node(['--import', REGISTER, main]).status).toBe(1);
    expect(errorsOf(box.records())).toMatchObject([{ id: 'TLG00031F', err: { message: 'boom' } }]);
  });
});

test('under npm and npx, the programs of one start have logs, and the launchers none', () => {
  const box = new Unchanged(
    { 'first.cjs': '', 'main.cjs': FAILING },
    { scripts: { start: 'node first.cjs && npx --no-install tsx main.cjs' } },
  );
  expect(box.attached(['npm', 'start'])).toMatchObject({ status: 3, stderr: expect.stringMatching(LAST_LINE) });
  const runs = runsOf(box.records());
  expect(readdirSync(box.path('logs'))).toEqual(['app']);
  expect(runs.map(({ command }) => command.at(-1))).toEqual([box.path('first.cjs'), box.path('main.cjs')]);
  expect(new Set(runs.map(({ start }) => start)).size).toBe(1);
});

test('the options of the command are its own, also without --', () => {
  const box = new Unchanged({
    'main.cjs': 'console.log(process.argv.slice(2).join())',
    'own.properties': 'log.dir = elsewhere',
  });
  const { stdout } = box.cli(
    'run',
    '--name',
    'shop',
    '--properties',
    'own.properties',
    'node',
    'main.cjs',
    '--name',
    '-h',
  );
  expect([stdout, box.records('elsewhere/shop')[0].program]).toEqual(['--name,-h\n', 'shop']);
});

test.each([
  [['no-such-command'], 127, 'no-such-command: no such command'],
  [['./package.json'], 126, './package.json cannot be started: EACCES'],
  [['sh', '-c', 'exit 5'], 5, 'sh started no Node program'],
  [['npm', '--version'], 0, 'npm started no Node program'],
])('%j ends with code %i, and says why there is no log', (command, status, said) => {
  expect(new Unchanged({}).attached(command)).toMatchObject({ status, stderr: expect.stringContaining(said) });
});

test.each(['SIGTERM', 'SIGINT', 'SIGHUP'])('%s reaches the program, whether or not it listens', async (signal) => {
  const waiting = "console.log('ready'); setInterval(() => {}, 1000);";
  const box = new Unchanged({
    'deaf.cjs': waiting,
    'polite.cjs': `process.on('${signal}', () => process.exit(7)); ${waiting}`,
  });
  const ends = [];
  for (const main of ['deaf.cjs', 'polite.cjs']) {
    const { child, output, ended } = box.start(Unchanged.args(process.execPath, main));
    await expect.poll(() => output.stdout).toBe('ready\n');
    child.kill(signal);
    ends.push(await ended);
  }
  expect(ends).toEqual([
    { code: null, signal },
    { code: 7, signal: null },
  ]);
});

test('a failure without an error object gets an error with the trail', () => {
  const box = new Unchanged({ 'main.cjs': "console.error('No header in orders.csv'); process.exit(2);" });
  expect(box.attached('main.cjs').stderr).toMatch(LAST_LINE);
  expect(errorsOf(box.records())).toMatchObject([
    { msg: 'The program exited with code 2.', trail: [{ msg: 'console.error: No header in orders.csv' }] },
  ]);
});

test('a module whose exports are a getter loads as ever', () => {
  const box = new Unchanged({
    'styles.cjs': "let reads = 0; Object.defineProperty(module, 'exports', { get: () => ({ reads: ++reads }) });",
    'main.cjs': "console.log(require('./styles.cjs'))",
  });
  expect(box.attached('main.cjs').stdout).toBe(box.node(['main.cjs']).stdout);
});

test('if attaching fails, the program runs, and one line says why', () => {
  const box = new Unchanged({ 'main.cjs': "console.log('Done')" });
  expect(box.node(['--import', REGISTER, 'main.cjs'], { env: { TRACELOG_ATTACH: '{' } })).toMatchObject({
    status: 0,
    stdout: 'Done\n',
    stderr: expect.stringMatching(/^tracelog: not attached, and the program runs without it: .*JSON.*\n$/),
  });
});

test("the program's own directory of messages is left alone, and attach chooses the parts", () => {
  const box = new Unchanged({ 'main.cjs': FAILING, 'messages/en.json': '{', 'app.properties': 'attach = sql, http' });
  box.attached('main.cjs');
  expect(textsOf(box.records())).toEqual([]);
});

test('a thread leaves a log only if it has something to tell', () => {
  const box = new Unchanged({
    'main.mjs': `import { Worker, isMainThread, workerData } from 'node:worker_threads';
      if (isMainThread) for (const job of ['idle', 'report', 'crash']) new Worker(new URL(import.meta.url), { workerData: job }).on('error', () => {});
      else if (workerData === 'report') console.error(new Error('reported'));
      else if (workerData === 'crash') throw new Error('crashed');`,
  });
  box.attached('main.mjs');
  expect(box.logs()).toHaveLength(3);
  expect(
    errorsOf(box.records())
      .map(({ err }) => err.message)
      .sort(),
  ).toEqual(['crashed', 'reported']);
});

describe('a program that calls newLog itself', () => {
  const main = (ending) => `import Database from 'better-sqlite3';
    import { TraceLog } from 'tracelog'; import { traceSql } from 'tracelog/sql';
    const db = new Database().exec('CREATE TABLE orders (id integer NOT NULL)');
    const insert = db.prepare('INSERT INTO orders VALUES (?)');
    const log = TraceLog.newLog('own', 'logs');
    ${ending}`;

  /** With a copy of TraceLog of its own, which is not the one that `run` comes from. */
  function program(source) {
    const box = new Sandbox({ 'package.json': '{ "name": "app" }', 'main.mjs': source });
    mkdirSync(box.path('node_modules'));
    symlinkSync(join(ROOT, 'node_modules/better-sqlite3'), box.path('node_modules/better-sqlite3'));
    for (const name of ['dist', 'package.json'])
      cpSync(join(ROOT, name), box.path(`node_modules/tracelog/${name}`), { recursive: true });
    return { box, ...box.node([CLI, 'run', '--log-dir', 'logs', '--', process.execPath, 'main.mjs']) };
  }

  test.each(['', 'traceSql(log, db);', 'traceSql(log, Database);'])(
    'keeps its one log, with each error once: %s',
    (tracing) => {
      const { box, stderr } = program(
        main(
          `${tracing} try { insert.run(null); } catch (error) { console.error(error); } console.error(new Error('boom'));`,
        ),
      );
      expect([readdirSync(box.path('logs')), box.files('logs/own').length]).toEqual([['own'], 1]);
      const records = box.records('logs/own');
      expect(errorsOf(records).map(({ id }) => id)).toEqual(['TLG00051E', 'TLG00200E']);
      expect(records.filter(({ kind }) => kind === 'finding')).not.toEqual([]);
      expect(withId(records, 'TLG00204I')).toHaveLength(1);
      expect(stderr).toContain('logs/own --last');
      // Its console shows what it did before: the SQL error if it traces the database itself.
      expect(stderr.match(/TLG\d+E/g) ?? []).toEqual(tracing ? ['TLG00051E'] : []);
    },
  );

  test('still tells its user of an SQL error that escapes a task, and logs that once', () => {
    const { box, stderr } = program(main("try { log.newTask('Import', () => insert.run(null)); } catch {}"));
    expect(stderr.match(/TLG\d+E/g)).toEqual(['TLG00030E']);
    expect(errorsOf(box.records('logs/own')).map(({ id }) => id)).toEqual(['TLG00051E']);
  });

  test('has a crash in that log alone', () => {
    const { box } = program(main("throw new Error('boom');"));
    expect([existsSync(box.path('logs/app')), errorsOf(box.records('logs/own')).length]).toEqual([false, 1]);
  });

  test('gives what is attached to its next log, after it has closed one', () => {
    const { box } = program(
      main("await log.close(); TraceLog.newLog('next', 'logs'); try { insert.run(null); } catch {}"),
    );
    expect(errorsOf(box.records('logs/next'))).toMatchObject([{ id: 'TLG00051E' }]);
  });
});
