import { identifier } from '@electric-sql/pglite/template';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import Database from 'better-sqlite3';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { traceSql } from '../../../src/integrations/sql/index.js';
import { newPGlite } from '../../support/pglite.js';
import { errorsOf, messagesOf, Sandbox, textsOf, withId } from '../../support/sandbox.js';

const SCHEMA = `
  DROP TABLE IF EXISTS late; DROP TABLE IF EXISTS orders; DROP TABLE IF EXISTS customers;
  CREATE TABLE customers (id text PRIMARY KEY, name text, password text);
  CREATE TABLE orders (id integer PRIMARY KEY, customer text REFERENCES customers);
  CREATE TABLE late (customer text REFERENCES customers DEFERRABLE INITIALLY DEFERRED);
  INSERT INTO customers VALUES ('C1', 'Zoë', 'hunter2'); INSERT INTO orders VALUES (1, 'C1');`;
const INSERT = 'INSERT INTO orders VALUES ($1, $2)';
const ALLOW = { allowProbes: { sql: true } };
const probesOf = (records) => records.filter(({ kind }) => kind === 'probe');
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

// Starting PostgreSQL is slow, so each of the two serves all tests.
let embedded;
let served;
let server;
let address;
beforeAll(async () => {
  embedded = await newPGlite();
  served = await newPGlite();
  server = new PGLiteSocketServer({ db: served, host: '127.0.0.1', port: 0, maxConnections: 20 });
  await server.start();
  address = {
    host: '127.0.0.1',
    port: Number(server.getServerConn().split(':').at(-1)),
    user: 'postgres',
    database: 'postgres',
  };
});
afterAll(async () => {
  await server.stop();
  await Promise.all([embedded.close(), served.close()]);
});

async function withRows(db, close) {
  await (db.exec ?? db.query).call(db, SCHEMA);
  if (close) onTestFinished(close);
  return { db, run: async (sql, params) => (await db.query(sql, params)).rows, foreignKey: '23503' };
}

const DRIVERS = {
  PGlite: () => withRows(embedded),
  async 'pg Client'() {
    const client = new pg.Client(address);
    await client.connect();
    return withRows(client, () => client.end());
  },
  'pg Pool'() {
    const pool = new pg.Pool({ ...address, max: 1 });
    return withRows(pool, () => pool.end());
  },
  'better-sqlite3'() {
    const db = new Database(':memory:').exec(SCHEMA);
    const run = async (sql, params = []) => {
      const statement = db.prepare(sql.replace(/\$\d/g, '?'));
      return statement.reader ? statement.all(params) : statement.run(params) && [];
    };
    return { db, run, foreignKey: 'SQLITE_CONSTRAINT_FOREIGNKEY' };
  },
};

async function traced(driver, settings, use, options) {
  const connection = await DRIVERS[driver]();
  const box = new Sandbox();
  const body = (log) => {
    expect(traceSql(log, connection.db, options)).toBe(connection.db);
    log.newTask('Import');
    return use({ log, ...connection });
  };
  return { records: await box.trace(settings, body, ALLOW), box, ...connection };
}

describe.each(Object.keys(DRIVERS))('%s', (driver) => {
  test('a failing statement is logged once with its values, variables and the SELECT that found nothing', async () => {
    let thrown;
    const { records, foreignKey } = await traced(driver, '', async ({ log, run }) => {
      log.addVar('orderId', 2);
      thrown = await failureOf(
        log.newStep('Load', async () => {
          const params = ['C9'];
          await run('SELECT name\n  FROM customers WHERE id = $1', params);
          params[0] = 'reused';
          await run(INSERT, [2, 'C9']);
        }),
      );
    });
    expect(thrown.code).toBe(foreignKey);
    expect(errorsOf(records)).toMatchObject([
      {
        id: 'TLG00051E',
        section: 'Import.Load',
        vars: { orderId: 2 },
        sql: { text: expect.stringContaining('INSERT INTO orders'), params: [2, 'C9'] },
        err: {
          code: foreignKey,
          message: thrown.message,
          ...(thrown.detail && { detail: thrown.detail, constraint: 'orders_customer_fkey' }),
        },
        trail: [
          {
            msg: expect.stringMatching(/^SQL \(rows: 0, [\d.]+ ms\): SELECT name FROM customers/),
            vars: { params: ['C9'] },
          },
        ],
      },
    ]);
  });

  test('successes and expected failures are trace lines', async () => {
    const use = async ({ run }) => {
      await run(INSERT, [2, 'C1']);
      expect(await run('SELECT id FROM orders ORDER BY id')).toEqual([{ id: 1 }, { id: 2 }]);
      await failureOf(run(INSERT, [2, 'C1']));
    };
    const { records } = await traced(driver, 'trace.* = 1', use, { expectedCodes: ['23505', 'SQLITE_CONSTRAINT*'] });
    expect(messagesOf(records).map(({ kind, id, vars }) => [kind, id, vars.rows])).toEqual([
      ['trace', 'TLG00050I', 1],
      ['trace', 'TLG00050I', 2],
      ['trace', 'TLG00052I', undefined],
    ]);
  });

  test('sql.values = false keeps bound values out, also when the program logs the error itself', async () => {
    const { records } = await traced(driver, 'sql.values = false', async ({ log, run }) => {
      await run('SELECT 1 FROM customers WHERE id = $1', ['PRIVATE']);
      for (const params of [
        [2, 'PRIVATE'],
        ['PRIVATE', 'C1'],
      ])
        log.logError('Mine', await failureOf(run(INSERT, params)));
    });
    expect(errorsOf(records)).toHaveLength(4);
    expect(JSON.stringify(records)).not.toContain('PRIVATE');
  });

  test('the values of a statement that names a redacted column are withheld, as is that column in a probe', async () => {
    const { records } = await traced(driver, 'trace.* = 2', async ({ log, run }) => {
      await run('UPDATE customers SET password = $1', ['PRIVATE']);
      await log.debugSql('all', 'SELECT password, id FROM customers');
    });
    expect(JSON.stringify(records)).not.toContain('PRIVATE');
    expect(probesOf(records)[0].probe).toMatchObject({
      columns: ['password', 'id'],
      rows: [{ password: '[redacted]', id: 'C1' }],
    });
  });

  test("support's probe binds the task's variables, and view prints its rows as a table", async () => {
    const settings =
      "trace.Import = 2 when orderId=2\nprobe.who.in = Import\nprobe.who.sql = SELECT id, name FROM customers WHERE id <> '{{customerId}}';";
    const { records, box } = await traced(driver, settings, async ({ log, run }) => {
      log.addVar('customerId', "'; DROP TABLE orders; --");
      for (const orderId of [2, 3]) {
        log.addVar('orderId', orderId);
        await failureOf(run(INSERT, [orderId, 'C9']));
      }
      expect(await run('SELECT id FROM orders')).toEqual([{ id: 1 }]);
    });
    expect(probesOf(records)).toMatchObject([
      { msg: 'who', probe: { params: ["'; DROP TABLE orders; --"], rows: [{ id: 'C1', name: 'Zoë' }] } },
    ]);
    expect(box.cli('view', 'logs/app').stdout).toMatch(/id +name\n +── +────\n +C1 +Zoë/);
  });

  test('a probe that tries to write is refused by the database, and changes nothing', async () => {
    const attempts = [
      'DELETE FROM orders',
      'DELETE FROM orders RETURNING *',
      'DROP TABLE orders',
      'SELECT 1; DELETE FROM orders',
      'SELECT 1); DELETE FROM orders; SELECT (1',
      'WITH gone AS (DELETE FROM orders RETURNING *) SELECT * FROM gone',
      'EXPLAIN ANALYZE DELETE FROM orders',
      'COMMIT',
      'SET TRANSACTION READ WRITE',
      'PRAGMA foreign_keys = OFF',
    ];
    const { records, run, foreignKey } = await traced(driver, 'trace.* = 2', async ({ log }) => {
      for (const sql of attempts) await log.debugSql('write', sql);
    });
    expect(messagesOf(records).map(({ id }) => id)).toEqual(attempts.map(() => 'TLG00060W'));
    expect(await run('SELECT id FROM orders')).toEqual([{ id: 1 }]);
    expect((await failureOf(run(INSERT, [2, 'C9']))).code).toBe(foreignKey);
  });

  test('a probe shows at most a hundred rows', async () => {
    const endless = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n';
    const { records } = await traced(driver, 'trace.* = 2', ({ log }) => log.debugSql('many', endless));
    expect(probesOf(records)[0].probe).toMatchObject({ rows: { length: 100 }, truncated: true });
  });
});

describe.each(['PGlite', 'pg Client', 'better-sqlite3'])("in the program's transaction on %s", (driver) => {
  test.each([
    ['COMMIT', 3],
    ['ROLLBACK', 1],
  ])('probes see its rows, and good or bad they leave it to its own %s', async (ending, count) => {
    const { records, run } = await traced(driver, 'trace.* = 2', async ({ log, run }) => {
      await run('BEGIN');
      await run(INSERT, [2, 'C1']);
      // Not awaited, so that the next statement comes while they run.
      for (const sql of ['SELECT id FROM orders', 'SELECT nonsense', 'COMMIT', 'ROLLBACK']) log.debugSql('p', sql);
      await run(INSERT, [3, 'C1']);
      await run(ending);
    });
    expect(probesOf(records).map(({ probe }) => probe.rows)).toEqual([[{ id: 1 }, { id: 2 }]]);
    expect(await run('SELECT id FROM orders')).toHaveLength(count);
  });
});

describe.each(['PGlite', 'pg Client'])('on %s', (driver) => {
  test('an aborted transaction stays aborted, and the probe runs once it has ended', async () => {
    const { records } = await traced(driver, 'trace.* = 2', async ({ log, run }) => {
      await run('BEGIN');
      await failureOf(run(INSERT, [2, 'C9']));
      await log.debugSql('after', 'SELECT id FROM customers WHERE id = $1', ['C1']);
      expect((await failureOf(run('SELECT 1'))).code).toBe('25P02');
      await run('ROLLBACK');
    });
    expect(messagesOf(records).at(-1)).toMatchObject({ msg: 'after', probe: { rows: [{ id: 'C1' }] } });
  });

  test.each(['BEGIN', '/* app */ begin;', "BEGIN; SET LOCAL lock_timeout = '1s'"])(
    'a probe straight after %s waits, says so, and does not spoil SET TRANSACTION',
    async (begin) => {
      const { records } = await traced(driver, 'trace.* = 2', async ({ log, db, run }) => {
        await (db.exec ?? db.query)(begin);
        await log.debugSql('early', 'SELECT 1 AS one');
        await run('SET TRANSACTION ISOLATION LEVEL SERIALIZABLE');
        await run('COMMIT');
      });
      expect([errorsOf(records), probesOf(records)]).toMatchObject([[], [{ probe: { deferred: true } }]]);
    },
  );

  test('a row that the database quotes shows only what the statement bound, and literals beside a secret are masked', async () => {
    const { records } = await traced(driver, 'trace.* = 2', async ({ log, run }) => {
      await failureOf(run('UPDATE customers SET id = NULL, name = $1', ['Ann']));
      await failureOf(run("INSERT INTO customers (id, password) VALUES (NULL, 'hunter2')"));
      await log.debugSql('p', 'SELECT 1 FROM customers WHERE length(password) = $1', ['hunter2']);
    });
    expect(errorsOf(records)[0].err.detail).toBe('Failing row contains (null, Ann, [redacted]).');
    expect([messagesOf(records).length, JSON.stringify(records).includes('hunter2')]).toEqual([3, false]);
  });

  test('a function that writes is stopped by read-only mode', async () => {
    const { records, run } = await traced(driver, 'trace.* = 2', async ({ log, run }) => {
      await run("CREATE OR REPLACE FUNCTION wipe() RETURNS void LANGUAGE sql AS 'DELETE FROM orders'");
      await log.debugSql('sly', 'SELECT wipe()');
    });
    expect(textsOf(withId(records, 'TLG00060W'))).toEqual([expect.stringContaining('read-only transaction')]);
    expect(await run('SELECT id FROM orders')).toHaveLength(1);
  });
});

test("PGlite's transactions, templates and deferred constraints are traced", async () => {
  const settings = 'trace.* = 2\nprobe.p.in = Import\nprobe.p.sql = SELECT count(*)::int AS n FROM orders';
  const { records } = await traced('PGlite', settings, async ({ log, db }) => {
    await db.sql`SELECT ${1}::int`;
    await failureOf(
      db.transaction(async (tx) => {
        await tx.query(INSERT, [2, 'C1']);
        await log.debugSql('inside', 'SELECT count(*)::int AS n FROM orders');
        await tx.sql`INSERT INTO ${identifier`orders`} VALUES (${3}, ${'C9'})`;
      }),
    );
    await failureOf(db.transaction((tx) => tx.exec("INSERT INTO late VALUES ('C9')")));
  });
  expect(messagesOf(records)[0].vars.sql).toBe('SELECT $1::int');
  expect(errorsOf(records).map(({ sql }) => sql)).toEqual([
    { text: 'INSERT INTO "orders" VALUES ($1, $2)', params: [3, 'C9'] },
    { text: 'COMMIT' },
  ]);
  expect(
    probesOf(records)
      .slice(0, 2)
      .map(({ msg, probe }) => [msg, probe.rows[0].n]),
  ).toEqual([
    ['inside', 2],
    ['p', 1],
  ]);
});

test("pg's callbacks and named statements are traced", async () => {
  const { records } = await traced('pg Client', '', async ({ db }) => {
    await db.query({ name: 'insert', text: INSERT, values: [2, 'C1'] });
    const error = await new Promise((resolve) => db.query({ name: 'insert', text: INSERT }, [3, 'C9'], resolve));
    expect(error).toBeInstanceOf(pg.DatabaseError);
  });
  expect(errorsOf(records)).toMatchObject([
    { sql: { text: INSERT, params: [3, 'C9'] }, trail: [{ vars: { rows: 1 } }] },
  ]);
});

test("tasks that wait for a pool's one client each log their own statement", async () => {
  const { records } = await traced('pg Pool', '', ({ log, db }) => {
    const task = async (n) => {
      log.addVar('n', n);
      const client = n % 2 ? db : await db.connect();
      await failureOf(client.query(INSERT, [n, 'C9']));
      client.release?.();
    };
    return Promise.all([10, 11, 12, 13, 14, 15].map((n) => log.newTask('T', () => task(n))));
  });
  expect(errorsOf(records).map(({ vars, sql }) => vars.n - sql.params[0])).toEqual(Array(6).fill(0));
});

test('a statement for which a pool gets no connection is logged', async () => {
  const box = new Sandbox();
  const records = await box.trace('', (log) =>
    failureOf(traceSql(log, new pg.Pool({ host: box.dir })).query('SELECT 1')),
  );
  expect(errorsOf(records)).toMatchObject([{ sql: { text: 'SELECT 1' }, err: { code: 'ENOENT' } }]);
});

test("better-sqlite3's prepared statements, iteration and transactions are traced, and work as before", async () => {
  const { records } = await traced('better-sqlite3', 'trace.* = 1', ({ db }) => {
    const insert = db.prepare('INSERT INTO orders VALUES (@id, @customer)');
    const insertAll = db.transaction((rows) => rows.map((row) => insert.run(row).changes));
    expect(insertAll.immediate([{ id: 2, customer: 'C1' }])).toEqual([1]);
    expect(() =>
      insertAll([
        { id: 3, customer: 'C1' },
        { id: 4, customer: 'C9' },
      ]),
    ).toThrow(Database.SqliteError);
    expect([...db.prepare('SELECT id FROM orders WHERE id > ?').pluck().bind(0).iterate()]).toEqual([1, 2]);
    expect(() => db.prepare('SELEC')).toThrow('syntax error');
    expect(db.transaction(() => db.exec("INSERT INTO late VALUES ('C9')"))).toThrow('FOREIGN KEY');
  });
  expect(errorsOf(records).map(({ sql }) => sql.params ?? sql.text)).toEqual([
    { id: 4, customer: 'C9' },
    'SELEC',
    'COMMIT',
  ]);
  expect(messagesOf(records)[3].vars).toMatchObject({ rows: 2, params: [0] });
});

test('anything else is refused', () => {
  expect(() => traceSql(new Sandbox().open(), Promise.resolve())).toThrow('await it first');
});

test('a statement that waits for a probe keeps the values that it was given', async () => {
  const { run } = await traced('pg Client', 'trace.* = 2', ({ log, db }) => {
    const values = [2, 'C1'];
    log.debugSql('p', 'SELECT 1');
    const inserted = db.query(INSERT, values);
    values[0] = 3;
    return inserted;
  });
  expect(await run('SELECT max(id) FROM orders')).toEqual([{ max: 2 }]);
});

test("a probe that outlasts the client's query_timeout still rolls back", async () => {
  const { run } = await traced('pg Client', 'trace.* = 2', async ({ log, db }) => {
    db.connectionParameters.query_timeout = 1;
    await log.debugSql('slow', 'SELECT pg_sleep(0.2)');
    db.connectionParameters.query_timeout = 0;
  });
  expect(await run(`${INSERT} RETURNING id`, [2, 'C1'])).toEqual([{ id: 2 }]);
});

test("a pg callback logs in its caller's task", async () => {
  const { records } = await traced('pg Pool', '', ({ log, db }) => {
    const request = (name) =>
      log.newTask(name, () => new Promise((resolve) => db.query('SELECT 1', () => resolve(log.logError(name)))));
    return Promise.all(['A', 'B'].map(request));
  });
  expect(errorsOf(records).map(({ section, msg }) => section + msg)).toEqual(['AA', 'BB']);
});

test('a destination that writes to the traced database does not feed itself', async () => {
  let calls = 0;
  await traced('PGlite', 'trace.* = 1', async ({ log, db }) => {
    const stored = new Promise((resolve) => {
      const write = async () => ++calls < 50 && resolve(await Promise.resolve().then(() => db.query('SELECT 1')));
      log.addDestination({ severities: ['W', 'trace'], write });
    });
    log.logNote('APP00001W');
    await stored;
  });
  expect(calls).toBe(1);
});

test('a secret column that a join repeats is redacted both times', async () => {
  const { records } = await traced('better-sqlite3', 'trace.* = 2', ({ log }) =>
    log.debugSql('p', 'SELECT a.password, b.password FROM customers a, customers b'),
  );
  expect(Object.values(probesOf(records)[0].probe.rows[0])).toEqual(['[redacted]', '[redacted]']);
});

const nodeSqlite = process.getBuiltinModule('node:sqlite');

for (const [name, open] of [
  ['better-sqlite3', () => new Database()],
  ['node:sqlite', nodeSqlite && (() => new nodeSqlite.DatabaseSync(':memory:'))],
]) {
  test.skipIf(!open)(`on ${name}, exec and iterate count their rows, and a probe can ask for a plan`, async () => {
    const db = open();
    const records = await new Sandbox().trace('trace.* = 2', (log) => {
      traceSql(log, db).exec('CREATE TABLE t (n); INSERT INTO t VALUES (1), (2); INSERT INTO t VALUES (3)');
      expect([...db.prepare('SELECT n FROM t WHERE n > ?').iterate(1)]).toHaveLength(2);
      for (const sql of ['DELETE FROM t WHERE n = 1', 'PRAGMA foreign_keys = OFF'])
        log.debugSql('plan', `EXPLAIN QUERY PLAN ${sql}`);
    });
    expect(messagesOf(records).map(({ vars, probe, id }) => vars?.rows ?? probe?.rows[0].detail ?? id)).toEqual([
      3,
      2,
      'SCAN t',
      'TLG00060W',
    ]);
    expect(db.prepare('SELECT n FROM t').all()).toHaveLength(3);
  });
}
