import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { lacks, newDatabase } from '../support/databases.js';
import { errorsOf, ROOT, Sandbox, textsOf } from '../support/sandbox.js';

const PREAMBLE = `const fs = require('node:fs');
  const { TraceLog, readLog, toStream } = require('tracelog');
  const { traceSql } = require('tracelog/sql');
  const open = (options) => TraceLog.newLog('app', 'logs', options);
  const { setTimeout: sleep } = require('node:timers/promises');
  const until = async (isDone) => { while (!isDone()) await sleep(20); };`;

const VERSIONS = process.env.TEST_OLD_JEST ? ['29.7.0', '30.5.2'] : ['30.5.2'];

describe.each(VERSIONS)('under Jest %s', (version) => {
  const project = mkdtempSync(join(tmpdir(), 'tracelog-jest-'));
  const modules = join(project, 'node_modules');
  beforeAll(() => {
    writeFileSync(join(project, 'package.json'), '{}');
    execFileSync('npm', ['install', '--prefer-offline', '--no-audit', '--ignore-scripts', `jest@${version}`], {
      cwd: project,
      stdio: 'pipe',
    });
    for (const name of ['dist', 'package.json'])
      cpSync(join(ROOT, name), join(modules, 'tracelog', name), { recursive: true });
  });
  afterAll(() => rmSync(project, { recursive: true }));

  /** Runs one test file, which must pass without a warning, and gives its log's records. */
  function jest(source, { config = {}, files = {}, file = 'app.test.js', flags = [] } = {}) {
    const box = new Sandbox({
      'app.properties': 'console = off',
      'package.json': JSON.stringify({
        jest: { modulePaths: [join(ROOT, 'node_modules')], testRegex: file, testTimeout: 30_000, ...config },
      }),
      [file]: file.endsWith('.mjs') ? source : `${PREAMBLE}\n${source}`,
      ...files,
    });
    symlinkSync(modules, box.path('node_modules'));
    const { status, stderr } = box.node([
      ...flags,
      'node_modules/jest/bin/jest.js',
      '--cacheDirectory=cache',
      '--runInBand',
    ]);
    expect(status, stderr).toBe(0);
    expect(stderr).not.toMatch(/Warning|torn down|did not exit/);
    return box.records();
  }

  test("all entry points load, and Node's own errors, dates and promises are understood", () => {
    const records = jest(
      `test('logs', async () => {
        const log = open({ locale: 'fr' });
        require('tracelog/otel').traceOtel(log);
        const failing = log.newTask('Import', async () => {
          log.addVar('day', structuredClone(new Date(0)));
          log.addVar('parsed', structuredClone({ list: [new Map([['a', 1]])], password: 'hunter2' }));
          log.logTrace('On {{day}}');
          await fs.promises.readFile('missing');
        });
        await expect(failing).rejects.toThrow('ENOENT');
        await log.close();
      });`,
      { files: { 'app.properties': 'console = off\ntrace.Import = 1 when day=1970-01-01T00:00:00.000Z' } },
    );
    expect(records.find(({ kind }) => kind === 'trace').msg).toBe('On 1970-01-01T00:00:00.000Z');
    expect(errorsOf(records)).toMatchObject([
      {
        msg: expect.stringMatching(/^Échec de Import/),
        err: { type: 'Error', code: 'ENOENT', stack: expect.stringContaining('ENOENT') },
        vars: { parsed: { list: [{ a: 1 }], password: '[redacted]' } },
      },
    ]);
  });

  test("readLog gives objects and errors that pass for the test's own", () => {
    const records = jest(`test('reads', async () => {
      const log = open();
      log.logNote('Noted', { list: [1] });
      await log.close();
      const vars = [];
      for await (const record of readLog('logs/app')) if (record.vars) vars.push(record.vars);
      expect(vars).toStrictEqual([{ list: [1] }]);
      await expect(readLog('missing').next()).rejects.toBeInstanceOf(Error);
    });`);
    expect(textsOf(records)).toEqual(['Noted']);
  });

  test('a test that is an ES module imports it', () => {
    const source = `import { TraceLog } from 'tracelog'; import { traceSql } from 'tracelog/sql';
      test('logs', () => TraceLog.newLog('app', 'logs').logNote(traceSql.name));`;
    const flags = ['--experimental-vm-modules', '--no-warnings'];
    expect(textsOf(jest(source, { file: 'app.test.mjs', flags }))).toEqual(['traceSql']);
  });

  test.each([
    ['before TraceLog is loaded', { fakeTimers: { enableGlobally: true } }, 'const log = open();'],
    ['after the log is opened', {}, 'const log = open(); jest.useFakeTimers();'],
  ])('with fake timers switched on %s, a log is written, steered and closed', (_, config, opening) => {
    const records = jest(
      `test('logs', async () => {
        ${opening}
        log.addDestination(toStream(new (require('node:stream').PassThrough)().resume()));
        log.newTask('Import');
        fs.writeFileSync('app.properties', 'console = off\\ntrace.* = 1');
        await until(() => log.isTraceOn());
        for (let line = 1; line <= 100; line++) log.logTrace('Line {{line}}', { line });
        await until(() => fs.readFileSync(log.path, 'utf8').includes('Line 100'));
        expect(jest.getTimerCount()).toBe(0);
        jest.runAllTimers();
        await log.close();
      });`,
      { config },
    );
    expect(records.at(-1)).toMatchObject({ kind: 'end', of: 'run' });
  });

  test('a log that a test file leaves open under fake timers does not fail the next file', () => {
    const source = "test('logs', async () => { open().logNote('Noted'); jest.useFakeTimers(); await sleep(600); });";
    const config = { testRegex: 'test.js$', testEnvironmentOptions: { globalsCleanup: 'on' } };
    const files = { 'next.test.js': `${PREAMBLE}\n${source}` };
    expect(textsOf(jest(source, { config, files }))).toEqual(['Noted', 'Noted']);
  });

  test('a failing SQLite statement is logged once, with its values', () => {
    const records = jest(`test('logs', () => {
      const log = open();
      const db = traceSql(log, new (require('better-sqlite3'))(':memory:'));
      db.exec('CREATE TABLE orders (id integer NOT NULL)');
      const insert = () => db.prepare('INSERT INTO orders VALUES (?)').run(null);
      expect(() => log.newTask('Import', insert)).toThrow('NOT NULL');
    });`);
    expect(errorsOf(records)).toMatchObject([{ sql: { params: [null] }, err: { code: 'SQLITE_CONSTRAINT_NOTNULL' } }]);
  });

  test('the diagnosis is loaded on demand, and names the row at fault', () => {
    const records = jest(`test('logs', async () => {
      jest.useFakeTimers();
      const log = open();
      const db = traceSql(log, new (require('better-sqlite3'))(':memory:'), { diagnose: true });
      db.exec('CREATE TABLE staging (id integer PRIMARY KEY, total); INSERT INTO staging VALUES (4710, 5), (4711, NULL)');
      db.exec('CREATE TABLE orders (id integer, total NOT NULL)');
      expect(() => db.prepare('INSERT INTO orders SELECT id, total FROM staging').run()).toThrow('NOT NULL');
      await log.close();
    });`);
    expect(
      records
        .filter(({ kind }) => kind === 'finding')
        .map(({ msg }) => msg)
        .join(),
    ).toContain('4711');
  });

  test.skipIf(lacks('postgres'))('the pg module is traced and probed under fake timers', async () => {
    const records = jest(
      `test('logs', async () => {
        const log = open({ allowProbes: { sql: true } });
        const pool = new (traceSql(log, require('pg')).Pool)(${JSON.stringify(await newDatabase('postgres'))});
        // pg itself needs the real nextTick.
        jest.useFakeTimers({ doNotFake: ['nextTick'] });
        await expect(log.newTask('Import', () => pool.query('SELECT 1 / $1', [0]))).rejects.toThrow('division');
        await log.close();
        await pool.end();
      });`,
      {
        files: {
          'app.properties':
            'console = off\ntrace.* = 2\nprobe.one.in = Import\nprobe.one.sql = SELECT 1 AS one\nprobe.one.on = error',
        },
      },
    );
    expect(errorsOf(records)).toMatchObject([{ section: 'Import', sql: { params: [0] }, err: { code: '22012' } }]);
    expect(records.find(({ kind }) => kind === 'probe').probe.rows).toEqual([{ one: 1 }]);
  });
});
