import { describe, expect, test } from 'vitest';
import { traceSql } from '../../../src/integrations/sql/index.js';
import { Unchanged } from '../../support/attached.js';
import { diagnosed, failureOf, findingsOf, saidIn } from '../../support/diagnosis.js';
import { errorsOf, Sandbox, withId } from '../../support/sandbox.js';
import { called, lacksSqlite3, sqlite3 } from '../../support/sqlite3.js';

const SCHEMA = "CREATE TABLE parts (id integer PRIMARY KEY, name text NOT NULL); INSERT INTO parts VALUES (1, 'bolt')";
const ADD = 'INSERT INTO parts VALUES (?, ?)';
const ALL = 'SELECT * FROM parts';
const BUSY = 'TLG00159I';

async function opened() {
  const db = new sqlite3.Database(':memory:');
  await called(db, 'exec', SCHEMA);
  return db;
}

/** Each gets a database, and `note(name)`, which gives a callback that records what it is called with. */
const PROGRAMS = {
  'every method': (db, note) =>
    db.serialize(() => {
      db.run(ADD, 2, 'nut', note('run')).run(ADD, [2, 'twice'], note('bad run'));
      db.get(ALL, note('get')).get(`${ALL} WHERE 0`, note('no row')).all(ALL, note('all')).map(ALL, note('map'));
      db.each(ALL, note('row'), note('complete')).each(ALL, note('row alone')).each(ALL);
      db.exec('DELETE FROM parts WHERE id = 1', note('exec')).exec('nonsense', note('bad exec'));
      db.run('UPDATE parts SET name = $name', { $name: new Date(5) }).all(ALL, undefined, note('updated'));
    }),
  'texts that cannot be prepared': (db, note) =>
    db.serialize(() => {
      for (const method of ['run', 'get', 'all', 'map', 'each']) db[method]('nonsense', note(method));
      db.each('nonsense', note('row'), note('complete'));
      db.prepare('nonsense', note('prepare')).run(note('dropped')).finalize(note('dropped'));
      db.prepare('nonsense').on('error', note('emitted')).run();
    }),
  'prepared statements': (db, note) =>
    db.serialize(() => {
      const add = db.prepare(ADD).on('error', note('emitted'));
      add.run(2, 'nut', note('run')).run(2, 'twice').bind(3, 'pin', note('bind')).run(note('bound'));
      expect(add.finalize(note('finalize'))).toBe(db);
      add.run(4, 'late', note('late'));
      const read = db.prepare(`${ALL} WHERE id > ?`, 1, note('prepare'));
      read.get(note('first')).get(note('second')).get(note('end')).reset(note('reset')).map(note('map'));
      read.each(0, note('row'), note('complete')).get(note('after each')).finalize();
    }),
  'a failure with a callback queued behind it': (db, note) => {
    db.prepare(ADD).run(1, 'twice', note('run')).finalize(note('finalize'));
  },
  'a failure alone, whose callback goes on': (db, note) =>
    new Promise((resolve) => {
      db.run(ADD, 1, 'twice', function (error) {
        note('run').call(this, error);
        db.on('error', note('emitted')).exec('INSERT INTO parts VALUES (2, NULL)').wait(resolve);
      });
    }),
  'a run behind an exec': (db, note) => {
    db.exec('CREATE TABLE more (id)')
      .run('INSERT INTO more VALUES (1)', note('run'))
      .all('nonsense', () => {});
  },
  'calls with wrong arguments': (db, note) => {
    for (const call of [() => db.exec(ALL, 5), () => db.close(5), () => db.serialize(5)])
      expect(call).toThrow(TypeError);
    db.run(ADD, 2, 'nut', 'more', note('too many'));
  },
  'calls after close': async (db, note) => {
    db.on('error', note('emitted')).on('close', note('closed'));
    await new Promise((resolve) => db.close().run(ALL).run(ALL).once('error', resolve));
    db.run(ALL).all(ALL, note('all')).each(ALL, note('row'), note('complete')).close(note('close'));
    db.prepare(ALL, note('prepare'));
  },
};

async function eventsOf(program, db) {
  const events = [];
  const note = (name) =>
    function (error, ...results) {
      const counts = /^(?:run|bound)$/.test(name) && !error ? [this.lastID, this.changes] : [];
      events.push([name, this?.constructor.name, error?.message ?? error, ...results, ...counts]);
    };
  await program(db, note);
  await new Promise((resolve) => db.wait(resolve));
  await new Promise((resolve) => db.close(resolve));
  return events;
}

describe.skipIf(lacksSqlite3)('sqlite3', () => {
  test.each(Object.entries(PROGRAMS))('%s: the callbacks are as without tracing', async (_, program) => {
    const untraced = await eventsOf(program, await opened());
    const db = await opened();
    const records = await diagnosed(db, async () => expect(await eventsOf(program, db)).toEqual(untraced));
    expect(errorsOf(records).length).toBeGreaterThan(0);
  });

  test('each method has its count of rows', async () => {
    const db = await opened();
    const records = await diagnosed(db, () => eventsOf(PROGRAMS['every method'], db), 'trace.* = 1');
    expect(withId(records, 'TLG00050I').map(({ vars }) => vars.rows)).toEqual([1, 1, 0, 2, 2, 2, 2, 2, '?', 1, 1]);
  });

  test.each([
    ['names given by position', 'INSERT INTO parts VALUES ($2, $1)', [1, 'nut']],
    ['names', 'INSERT INTO parts VALUES (:id, @name)', { '@name': 'nut', ':id': 1 }],
    ['numbers as keys', ADD, { 2: 'nut', 1: 1 }],
    ['a date', ADD, [new Date(1), 'nut']],
  ])('a search binds %s as the driver does', async (_, sql, values) => {
    const db = await opened();
    const records = await diagnosed(db, () => failureOf(() => called(db, 'run', sql, values)));
    expect(saidIn(records)[0]).toContain('id = 1');
  });

  test('a failure in `each` is searched, and both callbacks are called', async () => {
    const db = await opened();
    const records = await diagnosed(db, async () => {
      const calls = [];
      const note = (error) => calls.push(error?.code ?? 'complete');
      db.each('SELECT json(name) FROM parts', note, note);
      await expect.poll(() => calls.toSorted()).toEqual(['SQLITE_ERROR', 'complete']);
    });
    expect(saidIn(records)[0]).toContain('bolt');
  });

  test.each([
    ['a statement', (db) => db.run('DELETE FROM parts')],
    ['close', (db) => db.close()],
  ])('a failure with %s queued behind it is not searched, and a finding says so', async (_, next) => {
    const db = await opened();
    const work = () => new Promise((resolve) => db.serialize(() => next(db.run(ADD, 1, 'twice', resolve))));
    expect(findingsOf(await diagnosed(db, work)).map(({ id }) => id)).toEqual([BUSY]);
  });

  async function probed(use) {
    const db = await opened();
    const work = (log) => use(traceSql(log, db), log);
    const records = await new Sandbox().trace('trace.* = 2', work, { allowProbes: { sql: true } });
    return { records, rows: records.filter(({ kind }) => kind === 'probe').map(({ probe }) => probe.rows) };
  }

  test('calls that wait for a probe keep their mode and their values', async () => {
    const { rows } = await probed(async (db, log) => {
      log.debugSql('p', ALL);
      const values = [0, Buffer.alloc(1)];
      db.serialize(() => {
        db.run('CREATE TABLE copies (n, bytes)');
        for (values[0] = 1; values[0] < 30; values[0]++) {
          values[1][0] = values[0];
          db.run('INSERT INTO copies VALUES (?, ?)', values);
        }
      });
      await called(db, 'exec', '');
      const copies = await called(db, 'all', 'SELECT * FROM copies');
      expect(copies.map(({ n, bytes }) => [n, bytes[0]])).toEqual([...Array(29).keys()].map((n) => [n + 1, n + 1]));
      await log.debugSql('p', 'SELECT name, 7, id AS "1" FROM parts');
    });
    expect(rows).toEqual([[{ id: 1, name: 'bolt' }], [{ name: 'bolt', 7: 7, 1: 1 }]]);
  });

  test('`prepare` ends a probe, and does not overtake what waited for it', async () => {
    const { records, rows } = await probed(async (db, log) => {
      log.debugSql('p', ALL);
      await new Promise((resolve) =>
        db.serialize(() => db.run('CREATE TABLE t (n)').prepare('INSERT INTO t VALUES (1)').run().finalize(resolve)),
      );
    });
    expect([rows, errorsOf(records), withId(records, 'TLG00060W').length]).toEqual([[], [], 1]);
  });

  test('`prepare` breaks a search off, which then names nothing', async () => {
    const db = await opened();
    const records = await diagnosed(db, async () => {
      db.on('trace', (sql) => /sqlite_master/.test(sql) && db.removeAllListeners('trace').prepare(ALL).finalize());
      expect((await failureOf(() => called(db, 'run', ADD, 1, 'twice'))).code).toBe('SQLITE_CONSTRAINT');
      await called(db, 'close');
    });
    expect(findingsOf(records).map(({ id }) => id)).toEqual(['TLG00158I']);
  });

  test.each(['require("sqlite3")', 'require("sqlite3").verbose()'])(
    'with %s, a failure without a callback is logged, and still ends the program',
    (driver) => {
      const box = new Unchanged({
        'main.cjs': `const db = new (${driver}.cached.Database)('parts.db');
          db.exec("DROP TABLE IF EXISTS parts; ${SCHEMA}", () => db.run('${ADD}', 1, 'twice'));`,
      });
      const [bare, attached] = [box.node(['main.cjs']), box.attached('main.cjs')];
      for (const { stderr } of [bare, attached]) expect(stderr).toContain("Emitted 'error' event on Statement");
      expect(attached.status).toBe(bare.status);
      expect(errorsOf(box.records())[0]).toMatchObject({ id: 'TLG00051E', sql: { params: [1, 'twice'] } });
      expect(saidIn(box.records())[0]).toContain('id = 1');
    },
  );

  test('a secret that `verbose()` writes into the stack stays out of the log', () => {
    const box = new Unchanged({
      'main.cjs': `const db = new (require('sqlite3').verbose().Database)(':memory:');
        db.run('UPDATE nobody SET password = ?', process.argv[2] + '-Kettle-88', (error) => { throw error; });`,
    });
    box.attached('main.cjs', 'plum');
    expect(errorsOf(box.records())).not.toEqual([]);
    expect(JSON.stringify(box.records())).not.toContain('plum-Kettle');
  });

  test('a database that the program has dropped is not kept alive', () => {
    const box = new Unchanged({
      'main.mjs': `import sqlite3 from 'sqlite3';
        const all = [];
        for (let n = 0; n < 40; n++)
          await new Promise((resolve) => all.push(new WeakRef(new sqlite3.Database(':memory:').get('SELECT 1', resolve))));
        for (let n = 0; n < 3; n++) await new Promise((resolve) => setTimeout(resolve, 10)).then(() => gc());
        console.log(all[5].deref());`,
    });
    expect(box.attached('--expose-gc', 'main.mjs').stdout).toBe('undefined\n');
  });
});
