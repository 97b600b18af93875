// What only a real server shows: timeouts, lost connections, its own log, and streams.
import { errorMonitor, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { Readable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import mysqlCallbacks from 'mysql2';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import Cursor from 'pg-cursor';
import QueryStream from 'pg-query-stream';
import postgres4 from 'postgres';
import postgres3 from 'postgres3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { traceSql } from '../../../src/integrations/sql/index.js';
import { lacks, newDatabase, serverLog } from '../../support/databases.js';
import { errorsOf, messagesOf, Sandbox, withId } from '../../support/sandbox.js';
import { resetDatabase } from '../../support/stacks.js';

const LEVEL_2 = 'trace.* = 2';
const trace = (settings, use) => new Sandbox().trace(settings, use, { allowProbes: { sql: true } });
/** A probe enters a MySQL transaction only once that has read. */
const begin = (db) => db.query('BEGIN').then(() => db.query('SELECT id FROM customers'));
const probesOf = (records) => records.filter(({ kind }) => kind === 'probe');
const failureOf = (promise) => promise.then(expect.unreachable, (error) => error);
const lineHere = () => Number(/:(\d+):\d+\)?$/.exec(new Error().stack.split('\n')[2])[1]);

/** A way to the server that can go dead: it then swallows everything, and closes nothing. */
async function wireTo(options) {
  const sockets = [];
  const wire = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect(options.port, options.host);
    for (const socket of [near, far]) sockets.push(socket.on('error', () => {}));
    if (!wire.isDead) near.pipe(far).pipe(near);
  });
  await once(wire.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => sockets.map((socket) => socket.destroy()) && wire.close());
  const kill = () => {
    wire.isDead = true;
    for (const socket of sockets) socket.unpipe();
  };
  return { options: { ...options, port: wire.address().port }, kill };
}

async function pgClient(more = {}) {
  const client = new pg.Client({ ...(await resetDatabase('postgres')), ...more });
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

/** Runs `way` for three records, each of which ends in a failing statement, and gives the records that are named. */
async function recordsNamed(db, way) {
  const records = await trace('', async (log) => {
    traceSql(log, db);
    for (const id of [1, 2, 3])
      await log.withVars({ id }, () => new Promise((resolve) => way(() => db.query('SELECT nonsense', resolve))));
  });
  return errorsOf(records).map(({ vars }) => vars.id);
}

const SERVERS = [
  ['postgres', pg, 'SELECT pg_sleep(1) AS slept'],
  ['mariadb', mysql, 'SELECT sleep(1) AS slept'],
];
const newPool = (module, options) => (module === pg ? new pg.Pool(options) : module.createPool(options));

const take = (pool) => (pool instanceof pg.Pool ? pool.connect() : pool.getConnection());

async function newConnection(module, options) {
  if (module !== pg) return module.createConnection(options);
  const client = new pg.Client(options);
  await client.connect();
  return client;
}

for (const [server, module, slow] of SERVERS) {
  describe.skipIf(lacks(server))(`on ${server}`, () => {
    test('a module and its pool log each statement once, and after close() the classes are as they were', async () => {
      const pool = newPool(module, await resetDatabase(server));
      const classes = module === pg ? [pg.Client, pg.Pool] : [mysqlCallbacks.Connection, mysqlCallbacks.Pool];
      const methods = () => classes.map(({ prototype }) => [prototype.query, prototype.end, prototype.connect]);
      const before = methods();
      const records = await trace('trace.* = 1', async (log) => {
        for (const db of [module, pool, module]) traceSql(log, db);
        await pool.query('SELECT 1');
        await failureOf(pool.query('SELECT nonsense'));
      });
      expect(messagesOf(records).map(({ id }) => id)).toEqual(['TLG00050I', 'TLG00051E']);
      expect(methods()).toEqual(before);
      await pool.query('SELECT 2');
      await pool.end();
    });

    test('a pool that was not traced stays so', async () => {
      const options = await resetDatabase(server);
      const pools = [newPool(module, options), newPool(module, options)];
      const records = await trace('trace.* = 1', async (log) => {
        traceSql(log, pools[0]);
        for (const [index, pool] of pools.entries()) await pool.query(`SELECT ${index}`).finally(() => pool.end());
      });
      expect(messagesOf(records).map(({ vars }) => vars.sql)).toEqual(['SELECT 0']);
    });

    test('a failure names its own line, also after a thousand statements with the same text', async () => {
      const pool = newPool(module, await resetDatabase(server));
      const insert = `INSERT INTO orders (id) VALUES (${module === pg ? '$1' : '?'})`;
      let line;
      const records = await trace('', async (log) => {
        traceSql(log, pool);
        await Promise.all(Array.from({ length: 1000 }, (_, id) => pool.query(insert, [id])));
        line = lineHere() + 2;
        try {
          await pool.query(insert, [1]);
        } catch (error) {
          expect(error.stack).toContain(`servers.test.ts:${line}:`);
        }
        await pool.end();
      });
      expect(errorsOf(records)[0].err.stack).toContain(`servers.test.ts:${line}:`);
    });

    test.each([
      ['a connection', newConnection],
      ['a pool', newPool],
    ])('end() of %s does not wait for a probe, which is still logged', async (_, open) => {
      const db = await open(module, await resetDatabase(server));
      const records = await trace(LEVEL_2, async (log) => {
        await traceSql(log, db).query('SELECT 1');
        log.debugSql('slow', slow);
        await db.end();
        log.logNote('Ended');
      });
      expect(messagesOf(records).map(({ kind }) => kind)).toEqual(['trace', 'note', 'probe']);
    });

    test('a statement after an end() that passed a probe is refused', async () => {
      const db = await newConnection(module, await resetDatabase(server));
      const records = await trace(LEVEL_2, async (log) => {
        await traceSql(log, db).query('SELECT 1');
        log.debugSql('slow', slow);
        await db.end();
        await expect(db.query('SELECT 2')).rejects.toThrow(/closed/);
      });
      expect([errorsOf(records).map(({ sql }) => sql.text), probesOf(records).length]).toEqual([['SELECT 2'], 1]);
      await expect.poll(() => db.connection.stream.destroyed).toBe(true);
    });

    test.each([
      ['a connection', newConnection, true],
      ['a pool', newPool, true],
      ['a pool that has no connection yet', newPool, false],
    ])('on a dead network, end() of %s does not wait for a probe', async (_, open, isUsed) => {
      const wire = await wireTo(await resetDatabase(server));
      const db = await open(module, wire.options);
      const records = await trace(LEVEL_2, async (log) => {
        traceSql(log, db);
        if (isUsed) await db.query('SELECT 1');
        wire.kill();
        log.debugSql('lost', 'SELECT 1');
        await db.end();
        log.logNote('Ended');
      });
      expect(messagesOf(records).slice(-2)).toMatchObject([{ msg: 'Ended' }, { id: 'TLG00061W' }]);
    });

    test('a probe on a pool that has no connection yet gets the set-up of the others', async () => {
      const pool = newPool(module, await resetDatabase(server));
      const [event, set, read] =
        module === pg
          ? ['connect', "SET application_name = 'set'", "SELECT current_setting('application_name') AS it"]
          : ['connection', "SET @it = 'set'", 'SELECT CAST(@it AS CHAR) AS it'];
      pool.on(event, (connection) => connection.query(set));
      const records = await trace(LEVEL_2, (log) => traceSql(log, pool) && log.debugSql('p', read));
      expect(probesOf(records).map(({ probe }) => probe.rows)).toEqual([[{ it: 'set' }]]);
      await pool.end();
    });

    test("of connections traced one by one, a probe takes the task's own or a free one", async () => {
      const options = await resetDatabase(server);
      const [free, mine, others, closed] = await Promise.all([1, 2, 3, 4].map(() => newConnection(module, options)));
      const records = await trace(LEVEL_2, async (log) => {
        for (const each of [free, mine, others, closed]) traceSql(log, each);
        await closed.end();
        const write = async (db, id) => (await begin(db)) && db.query(`INSERT INTO orders (id) VALUES (${id})`);
        const probe = () => log.debugSql('p', 'SELECT id FROM orders');
        await log.newTask('Mine', async () => {
          await write(mine, 1);
          const resume = log.bind(probe);
          await log.newTask('Other', async () => {
            await write(others, 2);
            await resume();
            await log.newTask('Third', probe);
          });
        });
        await Promise.all([free, mine, others].map((each) => each.end()));
      });
      expect(probesOf(records).map(({ section, probe }) => [section, probe.rows])).toEqual([
        ['Mine', [{ id: 1 }]],
        ['Third', []],
      ]);
    });

    test("a record's probe sees its own transaction, whoever sent the latest statement, and no other record's", async () => {
      const pool = newPool(module, await resetDatabase(server));
      const records = await trace(LEVEL_2, async (log) => {
        traceSql(log, pool);
        const load = async (id) => {
          const db = await take(pool);
          await begin(db);
          await log.withVars({ line: 1 }, () => db.query(`INSERT INTO orders (id) VALUES (${id})`));
          await pool.query('SELECT 1');
          await log.withVars({ line: 2 }, () => log.debugSql(`p${id}`, 'SELECT id FROM orders'));
          await db.query('ROLLBACK').finally(() => db.release());
        };
        await log.newTask('Load', () => Promise.all([1, 2, 3].map((id) => log.withVars({ id }, () => load(id)))));
        await pool.end();
      });
      const seen = probesOf(records).map(({ msg, probe }) => [msg, probe.rows]);
      expect(seen.sort()).toEqual([1, 2, 3].map((id) => [`p${id}`, [{ id }]]));
    });

    test('a probe leaves alone a connection that another task has from the pool', async () => {
      const pool = newPool(module, await resetDatabase(server));
      const records = await trace(LEVEL_2, async (log) => {
        traceSql(log, module);
        await log.newTask('Holder', async () => {
          const db = await take(pool);
          await db.query('CREATE TEMPORARY TABLE mine (n int)');
          await log.newTask('Other', () => log.debugSql('p', 'SELECT n FROM mine'));
          await expect.poll(() => readFileSync(log.path, 'utf8')).toContain('TLG00060W');
          db.release();
        });
        await pool.end();
      });
      expect(withId(records, 'TLG00060W')[0].msg).toMatch(/mine.* does(?: not|n't) exist/);
    });

    test("under a module, a probe after a pool's failure asks that task's database", async () => {
      const options = [await resetDatabase(server), await newDatabase(server)];
      const [mine, other] = options.map((each) => newPool(module, each));
      const records = await trace(LEVEL_2, async (log) => {
        traceSql(log, module);
        await log.newTask('Other', () => other.query('SELECT 1'));
        await log.newTask('Mine', async () => {
          await failureOf(mine.query('SELECT nonsense'));
          await log.debugSql('p', 'SELECT id FROM customers');
        });
        await Promise.all([mine.end(), other.end()]);
      });
      expect(probesOf(records).map(({ probe }) => probe.rows)).toEqual([[{ id: 'C1' }]]);
    });

    test('the server stops a probe at the time limit, and the transaction goes on', async () => {
      const db = await newConnection(module, await resetDatabase(server));
      const endless =
        module === pg ? 'SELECT pg_sleep(60)' : 'SELECT sum(a.seq * b.seq) FROM seq_1_to_999999 a, seq_1_to_999999 b';
      const records = await trace(LEVEL_2, async (log) => {
        await begin(traceSql(log, db));
        await db.query('INSERT INTO orders (id) VALUES (1)');
        log.debugSql('endless', endless);
        await db.query('COMMIT');
        await db.query('SELECT id FROM orders');
        await db.end();
      });
      expect(messagesOf(records).filter(({ level }) => level > 30)).toMatchObject([{ level: 40 }]);
      expect(messagesOf(records).at(-1).vars.rows).toBe(1);
    });

    test.each(['itself', 'its module'])('a statement on a killed connection says why, traced by %s', async (by) => {
      const options = await resetDatabase(server);
      const records = await trace('', async (log) => {
        if (by === 'its module') traceSql(log, module);
        const [db, admin] = await Promise.all([1, 2].map(() => newConnection(module, options)));
        if (by === 'itself') traceSql(log, db);
        const lost = new Promise((resolve) => db.on('error', resolve));
        await admin.query(module === pg ? `SELECT pg_terminate_backend(${db.processID})` : `KILL ${db.threadId}`);
        await lost;
        await failureOf(db.query('SELECT 1'));
        await admin.end();
      });
      expect(errorsOf(records).map(({ err }) => err.cause.code)).toEqual([
        module === pg ? '57P01' : 'PROTOCOL_CONNECTION_LOST',
      ]);
    });
  });
}

describe.skipIf(lacks('postgres'))('pg', () => {
  test('after a query has timed out, a probe neither delays the next timeout nor end()', async () => {
    const client = await pgClient({ query_timeout: 200 });
    const settings = `${LEVEL_2}\nprobe.p.in = *\nprobe.p.on = error\nprobe.p.sql = SELECT 1`;
    const records = await trace(settings, async (log) => {
      traceSql(log, client);
      for (const sql of ['SELECT pg_sleep(30)', 'SELECT 2']) await failureOf(client.query(sql));
      await client.end();
      log.logNote('Ended');
    });
    expect(messagesOf(records).filter(({ id }) => id !== 'TLG00060W')).toMatchObject([
      { err: { message: 'Query read timeout' } },
      { err: { message: 'Query read timeout' } },
      { msg: 'Ended' },
    ]);
  });

  test('on a dead network a waiting statement is sent when the probe times out, and then times out itself', async () => {
    const wire = await wireTo(await resetDatabase('postgres'));
    const client = await newConnection(pg, { ...wire.options, query_timeout: 500 });
    const records = await trace(LEVEL_2, async (log) => {
      traceSql(log, client);
      wire.kill();
      log.debugSql('lost', 'SELECT 1');
      await failureOf(client.query('SELECT 2'));
      await client.end();
    });
    expect(messagesOf(records)).toMatchObject([{ id: 'TLG00061W' }, { err: { message: 'Query read timeout' } }]);
  });

  test("probes leave nothing in the server's log, in or outside a transaction, aborted or not", async () => {
    const client = await pgClient();
    const records = await trace(LEVEL_2, async (log) => {
      traceSql(log, client);
      for (const sql of ['SELECT 1', 'BEGIN', 'SELECT 1', 'SELECT 1 / 0', 'ROLLBACK']) {
        await client.query(sql).catch(() => {});
        await log.debugSql('p', 'SELECT 1');
      }
    });
    expect(probesOf(records)).toHaveLength(5);
    expect(serverLog('postgres')).not.toMatch(/SAVEPOINT tracelog_probe/);
  });

  test('a value that pg cannot serialize is one failure and no success', async () => {
    const client = await pgClient();
    const records = await trace('trace.* = 1', async (log) => {
      await new Promise((resolve) => traceSql(log, client).query('SELECT $1::json', [{ n: 1n }], resolve));
      await client.query('SELECT 1');
    });
    expect(messagesOf(records).map(({ id, sql, vars }) => [id, sql?.text ?? vars.sql])).toEqual([
      ['TLG00051E', 'SELECT $1::json'],
      ['TLG00050I', 'SELECT 1'],
    ]);
  });

  test('under sql.values = false, the value that a COPY fails on is withheld', async () => {
    const client = await pgClient();
    const records = await trace('sql.values = false', (log) =>
      failureOf(
        pipeline(Readable.from(['plum\n']), traceSql(log, client).query(copyFrom('COPY orders (id) FROM STDIN'))),
      ),
    );
    expect([errorsOf(records).length, JSON.stringify(records).includes('plum')]).toEqual([1, false]);
  });

  test.each([1, 5])("a cursor's callback for %i of its 2 rows stays with its record", async (rows) => {
    const client = await pgClient();
    const read = (then) => {
      const cursor = client.query(new Cursor('SELECT generate_series(1, 2)'));
      cursor.read(rows, () => cursor.close(() => {}) ?? then());
    };
    expect(await recordsNamed(client, read)).toEqual([1, 2, 3]);
  });

  test('a callback that is no function is refused at once, as untraced', async () => {
    const client = await pgClient();
    await trace('', (log) => {
      expect(() => traceSql(log, client).query({ text: 'SELECT 1', callback: 5 })).toThrow('not a function');
      expect(() => client.query('SELECT 1', [], 5)).toThrow('not a function');
    });
  });

  test('cursors, query streams and COPY log their statement with its rows, or their failure', async () => {
    let client;
    const series = 'SELECT 6 / ($1 - n) FROM generate_series(1, 3) n';
    const ways = {
      async cursor(value) {
        const cursor = client.query(new Cursor(series, [value]));
        while ((await cursor.read(2)).length > 0);
      },
      stream: (value) => client.query(new QueryStream(series, [value], { batchSize: 2 })).toArray(),
      copyTo: (value) => client.query(copyTo(`COPY (${series.replace('$1', value)}) TO STDOUT`)).toArray(),
      copyFrom: (value) =>
        pipeline(Readable.from([`1\n${value}\n3\n`]), client.query(copyFrom('COPY orders (id) FROM STDIN'))),
    };
    const records = await trace('trace.* = 1', async (log) => {
      for (const [name, way] of Object.entries(ways)) {
        client = traceSql(log, await pgClient());
        await log.newTask(name, () => way(9));
        await failureOf(log.newTask(name, () => way(3)));
      }
    });
    expect(messagesOf(records).map(({ section, id, vars, err }) => [section, id, vars.rows ?? err.code])).toEqual(
      Object.keys(ways).flatMap((name) => [
        [name, 'TLG00050I', 3],
        [name, 'TLG00051E', name === 'copyFrom' ? '23505' : '22012'],
      ]),
    );
    expect(errorsOf(records)[1].sql).toEqual({ text: series, params: ['3'] });
  });
});

describe.skipIf(lacks('mariadb'))('mysql2', () => {
  test('streams, prepared statements, named values and refused values are traced', async () => {
    const db = await mysql.createConnection({ ...(await resetDatabase('mariadb')), namedPlaceholders: true });
    const records = await trace('trace.* = 1', async (log) => {
      traceSql(log, db);
      const prepared = await db.prepare('INSERT INTO orders (id) VALUES (?)');
      await prepared.execute([1]);
      await failureOf(prepared.execute([1]));
      await db.execute('INSERT INTO orders (id) VALUES (:id)', { id: 2 });
      await db.connection.query('SELECT id FROM orders').stream().toArray();
      await failureOf(db.connection.query('SELECT nonsense').stream().toArray());
      await failureOf(db.execute('SELEC ?', [1]));
      await failureOf(db.prepare('SELEC ?'));
      await failureOf(db.execute('SELECT ?', [undefined]));
      await db.end();
    });
    expect(messagesOf(records).map(({ vars, err }) => vars.rows ?? err.code ?? err.type)).toEqual([
      1,
      'ER_DUP_ENTRY',
      1,
      2,
      'ER_BAD_FIELD_ERROR',
      'ER_PARSE_ERROR',
      'ER_PARSE_ERROR',
      'TypeError',
    ]);
    expect(messagesOf(records)[2].vars.params).toEqual({ id: 2 });
  });

  test('a section may return the command of a callback, and many commands may wait without one', async () => {
    const db = mysqlCallbacks.createConnection(await resetDatabase('mariadb'));
    const records = await trace('trace.* = 1', async (log) => {
      traceSql(log, db);
      for (let count = 0; count < 12; count++) db.query('SELECT 1');
      expect(db.listenerCount(errorMonitor)).toBeLessThan(3);
      await new Promise((resolve) => log.withVars({}, () => db.query('SELECT 2', resolve)));
      db.end();
    });
    expect(messagesOf(records).map(({ vars }) => vars.rows)).toEqual(Array(13).fill(1));
  });

  test.each([
    ["ping's callback", (db, then) => db.ping(then)],
    ["changeUser's callback", (db, then) => db.changeUser({}, then)],
    ["a query's listener", (db, then) => db.query('SELECT 1').on('end', then)],
  ])('%s stays with its record', async (_, way) => {
    const db = mysqlCallbacks.createConnection(await resetDatabase('mariadb'));
    onTestFinished(() => db.destroy());
    expect(await recordsNamed(db, (then) => way(db, then))).toEqual([1, 2, 3]);
  });

  test('a secret column that is named among the values withholds them', async () => {
    const db = await mysql.createConnection(await resetDatabase('mariadb'));
    const records = await trace('', async (log) => {
      await failureOf(traceSql(log, db).query('UPDATE customers SET ?', [{ password: 'plum-Kettle-88' }]));
      await failureOf(db.query('UPDATE customers SET ?? = ?', ['password', 'plum-Kettle-88']));
      await db.end();
    });
    expect([errorsOf(records).length, JSON.stringify(records).includes('plum')]).toEqual([2, false]);
  });

  test('a probe can only read, in a transaction or not', async () => {
    const db = await mysql.createConnection({ ...(await resetDatabase('mariadb')), multipleStatements: true });
    await db.query(`INSERT INTO orders (id) VALUES (1), (2);
      CREATE OR REPLACE FUNCTION wipe() RETURNS int MODIFIES SQL DATA BEGIN DELETE FROM orders; RETURN 1; END`);
    const refused = [
      'DELETE FROM orders',
      'DROP TABLE orders',
      'SELECT 1; DELETE FROM orders',
      'SELECT 1); DELETE FROM orders; (SELECT 1',
      'SELECT 1 INTO @it',
      'ANALYZE DELETE FROM orders',
      'SET autocommit = 0',
      'SELECT id FROM orders FOR UPDATE',
    ];
    const allowed = [
      'SELECT id FROM orders ORDER BY id DESC',
      'WITH a AS (SELECT 1 AS id) SELECT * FROM a',
      'SELECT id FROM orders ORDER BY id LIMIT 1',
    ];
    const records = await trace(LEVEL_2, async (log) => {
      traceSql(log, db);
      for (const start of [() => {}, begin]) {
        await start(db);
        for (const sql of refused) await log.debugSql('refused', sql);
        for (const sql of allowed) await log.debugSql('allowed', sql);
        for (const sql of ['SELECT wipe()', 'EXPLAIN SELECT 1', 'SHOW TABLES']) await log.debugSql(sql, sql);
      }
      await db.query('COMMIT');
    });
    const of = (label) => probesOf(records).filter(({ msg }) => msg === label);
    const ids = [[2, 1], [1], [1]];
    expect(of('allowed').map(({ probe }) => probe.rows.map(({ id }) => id))).toEqual([...ids, ...ids]);
    expect(['refused', 'EXPLAIN SELECT 1', 'SHOW TABLES'].map((label) => of(label).length)).toEqual([0, 2, 2]);
    expect((await db.query('SELECT id FROM orders'))[0]).toHaveLength(2);
    await db.end();
  });

  test.each(['LOCK TABLES orders WRITE', 'SET TRANSACTION ISOLATION LEVEL SERIALIZABLE'])(
    'a probe does not undo %s, but waits',
    async (sql) => {
      const db = await mysql.createConnection(await resetDatabase('mariadb'));
      const records = await trace(LEVEL_2, async (log) => {
        await traceSql(log, db).query(sql);
        await log.debugSql('p', 'SELECT 1');
        await db.query(sql.startsWith('LOCK') ? 'UNLOCK TABLES' : 'COMMIT');
        await db.end();
      });
      expect(messagesOf(records).at(-1).probe).toMatchObject({ deferred: true });
    },
  );
});

describe.skipIf(lacks('postgres')).each([
  ['postgres.js 3', postgres3],
  ['postgres.js 4', postgres4],
])('%s', (_, postgres) => {
  test('fragments, cursors, savepoints and a failing commit are traced, and another instance is not', async () => {
    const options = await resetDatabase('postgres');
    const [sql, other] = [postgres(options), postgres(options)];
    await sql`ALTER TABLE orders ALTER CONSTRAINT orders_customer_fkey INITIALLY DEFERRED`;
    const records = await trace('trace.* = 1', async (log) => {
      traceSql(log, sql);
      await other`SELECT 1`;
      await sql`SELECT id FROM customers ${sql`WHERE id = ${'C1'}`}`;
      const read = async () => {
        for await (const _ of sql`SELECT 1 / (3 - n) FROM generate_series(1, 3) n`.cursor());
      };
      await failureOf(read());
      const work = async (inner) => {
        await failureOf(inner.savepoint((nested) => nested`SELECT nonsense`));
        await inner`INSERT INTO orders VALUES (1, 'gone')`;
      };
      await failureOf(log.newTask('Commit', () => sql.begin(work)));
      await Promise.all([sql.end(), other.end()]);
    });
    expect(messagesOf(records)[0].vars).toMatchObject({ sql: 'SELECT id FROM customers WHERE id = $1', rows: 1 });
    expect(errorsOf(records).map(({ sql, err }) => [sql.text.slice(0, 8), err.code])).toEqual([
      ['SELECT 1', '22012'],
      ['SELECT n', '42703'],
      ['commit', '23503'],
    ]);
  });

  test('a COPY is logged when it has ended, and its failure withholds the value', async () => {
    const options = await resetDatabase('postgres');
    const copyIn = async (sql, line) => {
      const stream = await sql`COPY orders (id) FROM STDIN`.writable();
      // Version 3 does not pass on a failure that comes after the stream's end.
      if (line === '1\n') return pipeline(Readable.from([line]), stream);
      stream.write(line);
      await finished(stream);
    };
    // It fails late: version 3 throws a failure that comes before the program has the stream.
    const rowsOut = "SELECT repeat('x', 5000), pg_sleep(0.05), 1 / (# - n) FROM generate_series(1, 3) n";
    const copyOut = async (sql, n) =>
      (await sql.unsafe(`COPY (${rowsOut.replace('#', n)}) TO STDOUT`).readable()).toArray();
    const records = await trace('trace.* = 1\nsql.values = false', async (log) => {
      const sql = traceSql(log, postgres({ ...options, max: 1 }));
      await copyIn(sql, '1\n');
      await copyOut(sql, 9);
      await failureOf(log.newTask('Out', () => copyOut(sql, 3)));
      await failureOf(log.newTask('In', () => copyIn(sql, 'hunter2\n')));
      await sql.end({ timeout: 0 });
    });
    const rows = (count) => (postgres === postgres3 ? count : '?');
    expect(messagesOf(records).map(({ vars, err }) => vars.rows ?? err.code)).toEqual([
      rows(1),
      rows(3),
      '22012',
      '22P02',
    ]);
    expect(errorsOf(records).map(({ section, id }) => `${section} ${id}`)).toEqual(['Out TLG00051E', 'In TLG00051E']);
    expect(JSON.stringify(records)).not.toContain('hunter2');
  });

  test("the failure of a COPY's source is the program's, and no failed statement", async () => {
    const sql = postgres({ ...(await resetDatabase('postgres')), max: 1 });
    const source = new Readable({
      read: () => source.destroy(Object.assign(new Error('Lost'), { code: 'ECONNRESET' })),
    });
    const records = await trace('', async (log) => {
      const copy = async () => pipeline(source, await traceSql(log, sql)`COPY orders FROM STDIN`.writable());
      await failureOf(log.newTask('In', copy));
      await sql.end({ timeout: 0 });
    });
    expect(errorsOf(records).map(({ msg }) => msg)).toEqual(['In failed: Lost']);
  });

  test('a statement after an end() that passed a probe is refused', async () => {
    const sql = postgres(await resetDatabase('postgres'));
    await trace(LEVEL_2, async (log) => {
      await traceSql(log, sql)`SELECT 1`;
      log.debugSql('slow', 'SELECT pg_sleep(0.2)');
      await sql.end();
      await expect(sql`SELECT 2`).rejects.toMatchObject({ code: 'CONNECTION_ENDED' });
    });
  });

  test('with one connection, probes leave a transaction that was begun by hand alone', async () => {
    const sql = postgres({ ...(await resetDatabase('postgres')), max: 1 });
    const records = await trace(LEVEL_2, async (log) => {
      traceSql(log, sql);
      for (const text of ['SELECT 1', 'BEGIN', 'INSERT INTO orders VALUES (1)', 'COMMIT']) {
        const running = sql.unsafe(text).execute();
        log.debugSql('p', 'SELECT id FROM orders');
        await running;
      }
      await log.debugSql('last', 'SELECT id FROM orders');
    });
    expect([withId(records, 'TLG00060W'), probesOf(records).length]).toEqual([[], 5]);
    expect(await sql`SELECT id FROM orders`).toHaveLength(1);
    await sql.end();
  });

  test.each([true, false])(
    'with fetch_types %s, a probe works on a cold pool, and is refused after end()',
    async (types) => {
      const sql = postgres({ ...(await resetDatabase('postgres')), max: 1, fetch_types: types });
      const records = await trace(LEVEL_2, async (log) => {
        await log.debugSql('cold', traceSql(log, sql) && 'SELECT 1');
        await sql`SELECT 2`;
        await sql.end();
        await log.debugSql('late', 'SELECT 1');
      });
      expect(messagesOf(records).map(({ id, msg }) => id ?? msg)).toEqual(['cold', 'TLG00050I', 'TLG00060W']);
    },
  );

  test("what a cursor's or forEach's function throws is no failed statement, and an undefined value is shown", async () => {
    const sql = postgres(await resetDatabase('postgres'));
    const records = await trace('', async (log) => {
      await failureOf(traceSql(log, sql)`SELECT 1`.cursor(() => Promise.reject(new Error('Mine'))));
      await failureOf(sql`SELECT 1`.forEach(() => void JSON.parse('')));
      await failureOf(sql`SELECT ${7}, ${undefined}`);
      await sql.end();
    });
    expect(errorsOf(records).map(({ sql }) => sql)).toEqual([{ text: 'SELECT $1, $2', params: [7, null] }]);
  });

  test('a statement that gets no connection is logged', async () => {
    const box = new Sandbox();
    const sql = postgres({ host: box.dir, connect_timeout: 1 });
    const records = await box.trace('', (log) => failureOf(traceSql(log, sql)`SELECT ${1}`));
    expect(errorsOf(records)).toMatchObject([{ sql: { text: 'SELECT $1' } }]);
    await sql.end({ timeout: 0 });
  });
});
