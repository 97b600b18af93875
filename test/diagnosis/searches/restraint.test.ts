// Where a search could change what the program does, or see what its statement could not, there is none.
import { randomUUID } from 'node:crypto';
import mysql from 'mysql2/promise';
import pg from 'pg';
import postgres from 'postgres';
import postgres3 from 'postgres3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { traceSql } from '../../../src/integrations/sql/index.js';
import { lacks, lacksPgBouncer, newDatabase, startPgBouncer } from '../../support/databases.js';
import { diagnosed, failureOf, findingsOf, saidIn } from '../../support/diagnosis.js';
import { Sandbox } from '../../support/sandbox.js';

/** `pg_sleep`, declared so that a search may call it. */
const NAP = "CREATE FUNCTION nap(float8) RETURNS void STABLE LANGUAGE internal AS 'pg_sleep'";
const PARTS = `CREATE TABLE jobs (id int PRIMARY KEY, state varchar(20)); INSERT INTO jobs VALUES (1, 'new');
  CREATE TABLE parts (id int PRIMARY KEY, n int NOT NULL); INSERT INTO parts VALUES (1, 2), (2, 0)`;
const DIVIDE = 'UPDATE parts SET n = 10 / n';
const ROW_2 = 'Row parts.id = 2 makes this statement fail: n = 0 in `10 / n`.';
const START_JOB = "UPDATE jobs SET state = 'running' WHERE id = 1";
const idsIn = (records) => findingsOf(records).map(({ id }) => id);

async function sendAll(db, ...statements) {
  for (const sql of statements) await (Array.isArray(sql) ? db.query(...sql) : db.query(sql));
}

/** A database with this schema, and a function that opens connections to it. */
async function postgresWith(schema) {
  const options = await newDatabase('postgres');
  async function connect(more) {
    const client = new pg.Client({ ...options, ...more });
    await client.connect();
    onTestFinished(() => client.end());
    return client;
  }
  const db = await connect();
  await db.query(schema);
  return { db, connect, options };
}

describe.skipIf(lacks('postgres'))("a transaction that fails under TraceLog's savepoint frees its locks", () => {
  const lockJob = (other) => other.query('SELECT id FROM jobs FOR UPDATE NOWAIT');
  // The server sends its error a moment before it frees the locks.
  const expectFree = (other) => expect.poll(async () => (await lockJob(other)).rowCount).toBe(1);

  test.each([
    ['after a search', DIVIDE, {}],
    ['if the error is expected', DIVIDE, { expectedCodes: ['22012'] }],
    ['if the error is not about data', 'SELECT nonsense FROM parts', {}],
    ['if a COMMIT was no COMMIT of its own', "COMMIT PREPARED 'x'", {}],
    ['if one of several statements failed', `SELECT 1; SET LOCAL jit = off; ${DIVIDE}`, {}],
  ])('%s', async (_, failing, options) => {
    const { db, connect } = await postgresWith(PARTS);
    const other = await connect();
    const use = async () => {
      await sendAll(db, 'BEGIN', START_JOB, 'SELECT sum(n) FROM parts');
      await failureOf(() => db.query(failing));
      await expectFree(other);
      expect(await failureOf(() => db.query('SELECT 1'))).toMatchObject({ code: '25P02' });
    };
    await diagnosed(db, use, '', options);
  });

  test("but keeps those from before the program's own savepoint", async () => {
    const { db, connect } = await postgresWith(PARTS);
    const other = await connect();
    await diagnosed(db, async () => {
      await sendAll(db, 'BEGIN', START_JOB, 'SAVEPOINT mine', 'UPDATE parts SET n = n');
      await failureOf(() => db.query(DIVIDE));
      expect((await other.query('SELECT id FROM parts FOR UPDATE NOWAIT')).rowCount).toBe(2);
      expect(await failureOf(() => lockJob(other))).toMatchObject({ code: '55P03' });
      await sendAll(db, 'ROLLBACK TO mine', 'COMMIT');
    });
    expect((await other.query('SELECT state FROM jobs')).rows).toEqual([{ state: 'running' }]);
  });

  test.each(['closed', 'told to stop diagnosing'])('if the log was %s meanwhile', async (how) => {
    const { db, connect } = await postgresWith(PARTS);
    const other = await connect();
    const box = new Sandbox();
    const log = box.open('');
    await sendAll(traceSql(log, db, { diagnose: true }), 'BEGIN', START_JOB, 'SELECT sum(n) FROM parts');
    if (how === 'closed') await log.close();
    else {
      box.write('app.properties', 'diagnose = false\nconsole = off\ntrace.* = 1');
      await expect.poll(() => log.isTraceOn()).toBe(true);
    }
    await failureOf(() => db.query(DIVIDE));
    await expectFree(other);
  });

  test('and a log that no longer traces it leaves a later transaction alone as it closes', async () => {
    const { db } = await postgresWith(PARTS);
    const [first, second] = [new Sandbox().open(''), new Sandbox().open('')];
    await sendAll(traceSql(first, db, { diagnose: true }), 'BEGIN', START_JOB, 'SELECT sum(n) FROM parts');
    await sendAll(traceSql(second, db), 'COMMIT', 'BEGIN', START_JOB);
    await first.close();
    expect((await db.query('COMMIT')).command).toBe('COMMIT');
  });
});

describe.skipIf(lacks('postgres')).each([true, false])('with diagnose.savepoints = %s', (savepoints) => {
  const settings = `diagnose.savepoints = ${savepoints}`;
  const role = `tenant_${randomUUID().slice(0, 8)}`;
  const BECOME = `SELECT set_config('role', '${role}', true), set_config('app.tenant', 'a', true)`;
  const ACCOUNTS = `DO $$ BEGIN CREATE ROLE ${role}; EXCEPTION WHEN duplicate_object THEN END $$;
    CREATE TABLE accounts (id int PRIMARY KEY, tenant text, email text UNIQUE, note text);
    INSERT INTO accounts VALUES (1, 'a', 'ann@a', 'mine'), (2, 'b', 'bob@b', 'OTHER-TENANT');
    ALTER TABLE accounts ENABLE ROW LEVEL SECURITY; GRANT ALL ON accounts TO ${role};
    CREATE POLICY own ON accounts USING (tenant = current_setting('app.tenant', true));
    CREATE FUNCTION become() RETURNS int STABLE LANGUAGE plpgsql AS $$ BEGIN ${BECOME.replace('SELECT', 'PERFORM')}; RETURN 1; END $$;
    CREATE FUNCTION log_in() RETURNS int LANGUAGE plpgsql AS $$ BEGIN SET LOCAL ROLE ${role}; SET LOCAL app.tenant = 'a'; RETURN 1; END $$;
    CREATE FUNCTION enter() RETURNS int LANGUAGE sql AS 'SELECT log_in()';
    CREATE VIEW me AS SELECT become(); CREATE VIEW door AS SELECT * FROM me;
    CREATE TABLE visits (id int); CREATE FUNCTION visited() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM enter(); RETURN NEW; END $$;
    CREATE TRIGGER visited AFTER INSERT ON visits FOR EACH ROW EXECUTE FUNCTION visited()`;
  const insert = (email) => `INSERT INTO accounts VALUES (3, 'a', '${email}', 'x')`;

  test.each([
    ['in one text with BEGIN', [`BEGIN; SET LOCAL ROLE ${role}; SET LOCAL app.tenant = 'a'`], true],
    ['before BEGIN in one text', [`SET LOCAL ROLE ${role}; SET LOCAL app.tenant = 'a'; BEGIN`], true],
    ['by a cursor', ['BEGIN', 'DECLARE entry CURSOR FOR SELECT log_in()', 'FETCH entry'], savepoints],
    ['by pg_catalog.set_config', ['BEGIN', BECOME.replaceAll('set_config', 'pg_catalog.set_config')], true],
    [
      'from a list',
      [
        'BEGIN',
        [
          'SELECT set_config(el->>0, el->>1, true) FROM json_array_elements($1::json) el',
          [`[["role", "${role}"], ["app.tenant", "a"]]`],
        ],
      ],
      savepoints,
    ],
    ['by a function', ['BEGIN', 'SELECT log_in()'], savepoints],
    ['by a function in FROM', ['BEGIN', 'SELECT * FROM enter()'], false],
    ['by a view of a view', ['BEGIN', 'SELECT * FROM door'], false],
    ['by a trigger', ['BEGIN', 'INSERT INTO visits VALUES (1)'], false],
    ['by a DO block', ['BEGIN', 'DO $$ BEGIN PERFORM become(); END $$'], savepoints],
  ])("a role that was set %s keeps other tenants' rows out of the log", async (_, steps, isSearched) => {
    const { db } = await postgresWith(ACCOUNTS);
    const use = async () => {
      for (const email of ['bob@b', 'ann@a']) {
        await sendAll(db, ...steps);
        await failureOf(() => db.query(insert(email)));
        await db.query('ROLLBACK');
      }
    };
    const records = await diagnosed(db, use, settings);
    expect(JSON.stringify(records)).not.toContain('OTHER-TENANT');
    expect(saidIn(records).join()).toContain(
      isSearched ? 'accounts.id = 1 is already there' : 'might not have the role',
    );
  });

  test('a query that found nothing under a local role is not asked again without it', async () => {
    const { db } = await postgresWith(ACCOUNTS);
    const use = async (log) => {
      for (const become of [BECOME, 'SELECT * FROM door']) {
        await sendAll(db, 'BEGIN', become, "SELECT note FROM accounts WHERE email = 'BOB@b'", 'COMMIT');
        await failureOf(() => log.newStep('Check', () => Promise.reject(new Error('No such account.'))));
      }
    };
    expect(idsIn(await diagnosed(db, use, settings))).toEqual(['TLG00165I', 'TLG00165I']);
  });

  test('nor is one in a transaction that began before tracing did', async () => {
    const { db } = await postgresWith(ACCOUNTS);
    await sendAll(db, 'BEGIN', BECOME);
    const use = async (log) => {
      await sendAll(db, "SELECT note FROM accounts WHERE email = 'BOB@b'", 'COMMIT');
      await failureOf(() => log.newStep('Check', () => Promise.reject(new Error('No such account.'))));
    };
    expect(idsIn(await diagnosed(db, use, settings))).toEqual(['TLG00165I']);
  });

  test('a table that the failure undid is not taken for another of its name', async () => {
    const { db } = await postgresWith(PARTS);
    const use = async () => {
      await sendAll(db, 'BEGIN', 'CREATE TEMP TABLE jobs (id int PRIMARY KEY CHECK (id > 1), state text)');
      await failureOf(() => db.query("INSERT INTO jobs VALUES (1, 'new')"));
    };
    expect(idsIn(await diagnosed(db, use, settings))).toEqual(savepoints ? ['TLG00114I'] : ['TLG00164I', 'TLG00171I']);
  });

  test('a row that a trigger had mended is not blamed', async () => {
    const { db } = await postgresWith(`${PARTS};
      CREATE FUNCTION turn() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE parts SET n = 2 - n; RETURN NEW; END $$;
      CREATE TRIGGER turn AFTER UPDATE ON jobs FOR EACH ROW EXECUTE FUNCTION turn()`);
    const use = () => sendAll(db, 'BEGIN', START_JOB).then(() => failureOf(() => db.query(DIVIDE)));
    expect(saidIn(await diagnosed(db, use, settings))).toEqual(
      savepoints
        ? [ROW_2.replace('id = 2', 'id = 1')]
        : [expect.stringContaining('could not see'), expect.stringContaining('diagnose.savepoints')],
    );
  });

  test('a migration of a domain goes through', async () => {
    const { db } = await postgresWith(`CREATE DOMAIN grade AS text CONSTRAINT known CHECK (VALUE IN ('a', 'b'));
      CREATE TABLE pupils (grade grade); INSERT INTO pupils VALUES ('a'), ('b')`);
    const steps = ['BEGIN', 'ALTER DOMAIN grade DROP CONSTRAINT known', 'SELECT DISTINCT grade FROM pupils'];
    const use = () => sendAll(db, ...steps, "ALTER DOMAIN grade ADD CHECK (VALUE <> 'z')", 'COMMIT');
    expect((await diagnosed(db, use, settings)).filter(({ level }) => level > 30)).toEqual([]);
  });

  test('a transaction of small statements gets no savepoint once they are known, or none at all', async () => {
    const { db } = await postgresWith(
      `${PARTS}; CREATE TABLE stock (sku text UNIQUE, n int); INSERT INTO stock VALUES ('a', 9)`,
    );
    const steps = [
      'BEGIN',
      START_JOB,
      "UPDATE stock SET n = n - 1 WHERE sku = 'a'",
      "SELECT n * 2 FROM stock WHERE sku = 'a'",
      'SELECT state FROM jobs JOIN parts USING (id)',
      'SELECT id FROM parts ORDER BY id LIMIT 1',
      'WITH one AS (SELECT 1 AS id) UPDATE parts SET n = 3 FROM one WHERE parts.id = one.id',
      "SELECT EXISTS (SELECT FROM stock WHERE sku IN ('a', 'b'))",
      'COMMIT',
    ];
    let answers = 0;
    db.connection.on('readyForQuery', () => answers++);
    const use = async () => {
      await sendAll(db, ...steps);
      const first = answers;
      await sendAll(db, ...steps);
      expect([first > steps.length, answers - first]).toEqual([savepoints, steps.length]);
    };
    await diagnosed(db, use, settings);
  });
});

describe.skipIf(lacks('postgres'))('on PostgreSQL', () => {
  test('a SERIALIZABLE transaction is searched only once it has failed as a whole, and a probe keeps out of it', async () => {
    const { options } = await postgresWith(PARTS);
    const pool = new pg.Pool(options);
    const use = async (log) => {
      const db = await pool.connect();
      await sendAll(db, 'BEGIN ISOLATION LEVEL SERIALIZABLE', 'SAVEPOINT mine');
      await failureOf(() => db.query(DIVIDE));
      await sendAll(db, 'ROLLBACK TO mine', 'RELEASE mine');
      await log.debugSql('p', 'SELECT id FROM jobs');
      await failureOf(() => db.query(DIVIDE));
      await db.query('ROLLBACK').finally(() => db.release());
    };
    const records = await diagnosed(pool, use, 'trace.* = 2');
    await pool.end();
    expect(saidIn(records)).toEqual(['No row was searched for: the transaction is SERIALIZABLE.', ROW_2]);
    expect(records.find(({ probe }) => probe).probe).toMatchObject({ rows: [{ id: 1 }], committedOnly: true });
  });

  test("the site's statement_timeout holds for a search and for a probe", async () => {
    const { connect } =
      await postgresWith(`${PARTS}; ${NAP}; CREATE FUNCTION slow(n int) RETURNS int STABLE LANGUAGE plpgsql AS
      $$ BEGIN IF current_setting('transaction_read_only')::bool THEN PERFORM nap(3); END IF; RETURN n; END $$`);
    const db = await connect({ options: '-c statement_timeout=1500' });
    const use = async (log) => {
      await log.debugSql('p', "SELECT current_setting('statement_timeout') AS timeout");
      await failureOf(() => db.query('SELECT 10 / slow(n) FROM parts'));
    };
    const records = await diagnosed(db, use, 'trace.* = 2\ndiagnose.time = 60s');
    expect(records.find(({ probe }) => probe).probe.rows).toEqual([{ timeout: '1500ms' }]);
    expect(saidIn(records)).toEqual(['The search broke off: canceling statement due to statement timeout']);
  });

  test.each([
    ['idle_in_transaction_session_timeout', '500ms', 'TLG00167I'],
    ['idle_in_transaction_session_timeout', '1min', 'TLG00100I'],
    ['transaction_timeout', '3s', 'TLG00167I'],
    ['transaction_timeout', '1h', 'TLG00100I'],
  ])('under %s = %s the finding is %s', async (name, value, id) => {
    const { db } = await postgresWith(PARTS);
    const { rowCount } = await db.query('SELECT set_config(name, $2, false) FROM pg_settings WHERE name = $1', [
      name,
      value,
    ]);
    // Before PostgreSQL 17 there is no transaction_timeout.
    expect(idsIn(await diagnosed(db, () => failureOf(() => db.query(DIVIDE))))).toEqual([rowCount ? id : 'TLG00100I']);
  });

  test.skipIf(lacksPgBouncer()).each([
    ['statement', 'No row was searched for: the connection goes through a pooler that may not allow transactions.'],
    ['transaction', ROW_2],
  ])("the connection outlives a failure and a probe in PgBouncer's %s mode", async (mode, said) => {
    const { connect } = await postgresWith(PARTS);
    const { address, stop } = await startPgBouncer(mode);
    onTestFinished(stop);
    const db = await connect(address);
    const use = async (log) => {
      await failureOf(() => db.query(DIVIDE));
      await log.debugSql('p', 'SELECT 1');
      expect((await db.query('SELECT 1 AS one')).rows).toEqual([{ one: 1 }]);
    };
    expect(saidIn(await diagnosed(db, use, 'trace.* = 2'))).toEqual([said]);
  });

  test('one constraint that fails 60 times at once is searched three times, whatever the texts', async () => {
    const pool = new pg.Pool((await postgresWith(PARTS)).options);
    const insert = (n) =>
      `/* ${randomUUID()} */ INSERT INTO jobs (id${n % 2 ? ', state) VALUES (1, NULL)' : ') VALUES (1)'}`;
    const use = () => Promise.allSettled(Array.from({ length: 60 }, (_, n) => pool.query(insert(n))));
    const ids = idsIn(await diagnosed(pool, use));
    await pool.end();
    expect(ids.filter((id) => id === 'TLG00122I')).toHaveLength(3);
  });

  test('a log runs three searches at once, and says so of the other failures', async () => {
    const { connect } =
      await postgresWith(`${PARTS}; ${NAP}; CREATE FUNCTION slow(n int) RETURNS int STABLE LANGUAGE plpgsql AS
      $$ BEGIN IF current_setting('transaction_read_only')::bool THEN PERFORM nap(9); END IF; RETURN n; END $$`);
    const clients = await Promise.all([...'abcde'].map(() => connect()));
    const fail = (log, db, n) =>
      traceSql(log, db, { diagnose: true }).query(`SELECT 1 / slow(n) ${'x'.repeat(n + 1)} FROM parts`);
    const use = (log) => Promise.allSettled(clients.map((db, n) => fail(log, db, n)));
    const ids = idsIn(await diagnosed(clients[0], use, 'diagnose.time = 2s'));
    expect(ids.filter((id) => id === 'TLG00163I')).toHaveLength(2);
  });

  test('a log searches twenty times a minute, and says so of the other failures', async () => {
    const { db } = await postgresWith(PARTS);
    const use = async () => {
      for (let n = 0; n < 22; n++) await failureOf(() => db.query(`SELECT 10 / n AS ${'x'.repeat(n + 1)} FROM parts`));
    };
    expect(idsIn(await diagnosed(db, use))).toEqual([...Array(20).fill('TLG00100I'), 'TLG00163I', 'TLG00163I']);
  });

  test('a query that found nothing is not explained from the tables of another connection', async () => {
    const { db, connect } = await postgresWith(
      "CREATE TABLE users (id text PRIMARY KEY); INSERT INTO users VALUES ('u-10O')",
    );
    const source = await connect();
    await source.query('CREATE TEMP TABLE users (id text PRIMARY KEY)');
    const use = async (log) => {
      await traceSql(log, source, { diagnose: true }).query("SELECT * FROM users WHERE id = 'u-100'");
      await failureOf(() => db.query('INSERT INTO users VALUES (NULL)'));
    };
    expect(idsIn(await diagnosed(db, use))).toEqual(['TLG00113I', 'TLG00165I']);
  });

  test.each([
    ['the bookkeeping of a migration tool', ['SELECT * FROM knex_migrations'], 'INSERT INTO parts VALUES (3, NULL)'],
    ['a query before a failure of another kind', ['SELECT * FROM jobs WHERE id = 7'], DIVIDE],
    [
      'a query before a change of the schema',
      ['SELECT * FROM jobs WHERE id = 7'],
      'ALTER TABLE parts ADD x int NOT NULL',
    ],
    [
      'a look before an insert',
      ['SELECT * FROM jobs WHERE id = 7', 'INSERT INTO jobs VALUES (7)'],
      'INSERT INTO parts VALUES (3, NULL)',
    ],
  ])('%s is not told of for finding nothing', async (_, steps, failing) => {
    const { db } = await postgresWith(`${PARTS}; CREATE TABLE knex_migrations (name text)`);
    const said = saidIn(
      await diagnosed(db, () => sendAll(db, ...steps).then(() => failureOf(() => db.query(failing)))),
    );
    expect(said).not.toEqual([]);
    expect(said.join()).not.toContain('found nothing');
  });

  test("rows are named with pg's binary option", async () => {
    const db = await (await postgresWith(PARTS)).connect({ binary: true });
    expect([saidIn(await diagnosed(db, () => failureOf(() => db.query(DIVIDE)))), db.binary]).toEqual([[ROW_2], true]);
  });

  test('postgres.js 3, which takes its connections in turn, has no search where a function may have set one apart', async () => {
    const { options } = await postgresWith(`${PARTS};
      CREATE FUNCTION enter() RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.tenant', 'a', false) $$`);
    const sql = postgres3({ ...options, max: 2 });
    const use = async () => {
      await Promise.all([sql`SELECT pg_sleep(0.1)`, sql`SELECT pg_sleep(0.1)`]);
      await failureOf(() => sql.unsafe(DIVIDE));
    };
    expect(idsIn(await diagnosed(sql, use))).toEqual(['TLG00164I']);
    await sql.end();
  });

  describe.each([
    ['4', postgres],
    ['3', postgres3],
  ])('postgres.js %s', (_, connect) => {
    test('has rows named, and its own still transformed, under transform.row', async () => {
      const sql = connect({ ...(await postgresWith(PARTS)).options, transform: { row: { from: (row) => ({ row }) } } });
      const records = await diagnosed(sql, () => failureOf(() => sql.unsafe(DIVIDE)));
      expect([saidIn(records), [...(await sql`SELECT id FROM jobs`)]]).toEqual([[ROW_2], [{ row: { id: 1 } }]]);
      await sql.end();
    });

    test("has no search on another connection than the one that has the statement's settings", async () => {
      const sql = connect((await postgresWith(PARTS)).options);
      const use = async () => {
        const own = await sql.reserve();
        await own`SET search_path = public`;
        await failureOf(() => own.unsafe(DIVIDE));
        own.release();
      };
      expect(idsIn(await diagnosed(sql, use))).toEqual(['TLG00164I']);
      await sql.end();
    });
  });
});

describe.skipIf(lacks('mariadb'))('in a MySQL transaction that has written but not read', () => {
  async function mysqlWith(schema) {
    const options = { ...(await newDatabase('mariadb')), multipleStatements: true };
    const [db, other] = [await mysql.createConnection(options), await mysql.createConnection(options)];
    onTestFinished(() => Promise.all([db.end(), other.end()]));
    await other.query(`${schema}; CREATE TABLE old (id int) ENGINE = MyISAM; INSERT INTO old VALUES (1)`);
    return { db, other, options };
  }
  const seesLaterCommit = async (db, other) => {
    await other.query('INSERT INTO parts VALUES (3, 3)');
    expect((await db.query('SELECT id FROM parts WHERE id = 3'))[0]).toHaveLength(1);
    await db.query('ROLLBACK');
  };
  const FAILING = 'INSERT INTO parts VALUES (4, 1), (5, NULL)';
  const ROW = 'Row 2 of 2 in the batch makes this statement fail: id = 5, n = NULL.';

  test.each([
    'DO 0',
    'SELECT 1',
    'SELECT id FROM old',
    'SELECT id FROM jobs FOR UPDATE',
    'SELECT count(*) FROM jobs WHERE id IS NULL',
    'INSERT INTO old SELECT 1',
  ])('the search takes another connection and says so, also after %s', async (sql) => {
    const { db, other } = await mysqlWith(PARTS);
    const records = await diagnosed(db, async () => {
      await sendAll(db, 'BEGIN', START_JOB, sql);
      // MySQL 8 keeps a lock on the gap of a row that it has undone, so that row must not lie beside 3.
      await failureOf(() => db.query('INSERT INTO parts VALUES (-1, 1), (2, 1)'));
      await seesLaterCommit(db, other);
    });
    expect(saidIn(records)).toEqual(
      expect.arrayContaining([expect.stringContaining('Row 2 of 2'), expect.stringContaining('uncommitted rows')]),
    );
  });

  test.each([
    [['BEGIN', 'SELECT state FROM jobs WHERE id = 1']],
    [['START TRANSACTION WITH CONSISTENT SNAPSHOT']],
    [['SET TRANSACTION ISOLATION LEVEL READ COMMITTED', 'BEGIN']],
  ])('but after %j it sees the uncommitted rows', async (start) => {
    const { db } = await mysqlWith(PARTS);
    const records = await diagnosed(db, async () => {
      await sendAll(db, ...start, 'UPDATE parts SET n = 2 - n');
      await failureOf(() => db.query(DIVIDE));
      await db.query('ROLLBACK');
    });
    expect(saidIn(records)).toEqual([ROW_2.replace('id = 2', 'id = 1')]);
  });

  test('a rollback to a savepoint from before the first read counts as not having read', async () => {
    const { db, other } = await mysqlWith(PARTS);
    await diagnosed(db, async () => {
      await sendAll(db, 'BEGIN', 'SAVEPOINT a', 'SELECT state FROM jobs', 'ROLLBACK TO a');
      await failureOf(() => db.query('INSERT INTO parts VALUES (-1, 1), (2, 1)'));
      await seesLaterCommit(db, other);
    });
  });

  test('a query that found nothing is not asked again as another user', async () => {
    const { db, options } = await mysqlWith(PARTS);
    const records = await diagnosed(db, async (log) => {
      await db.query('SELECT * FROM jobs WHERE id = 7');
      await db.changeUser(options);
      await failureOf(() => log.newStep('Check', () => Promise.reject(new Error('No such job.'))));
    });
    expect(idsIn(records)).toEqual(['TLG00165I']);
  });

  test('there is no search where a temporary table may hide another', async () => {
    const { db } = await mysqlWith(PARTS);
    const records = await diagnosed(db, async () => {
      await failureOf(() => db.query(FAILING));
      await sendAll(db, 'CREATE TEMPORARY TABLE parts (id int, n int NOT NULL)', 'BEGIN', START_JOB);
      await failureOf(() => db.query(FAILING));
      await db.query('ROLLBACK');
    });
    expect([saidIn(records)[0], idsIn(records).at(-1)]).toEqual([ROW, 'TLG00169I']);
  });

  test('a probe takes another connection and says so, or waits', async () => {
    const { db, other, options } = await mysqlWith(PARTS);
    const pool = mysql.createPool(options);
    const box = new Sandbox();
    const records = await box.trace('trace.* = 2', async (log) => {
      for (const [traced, take] of [
        [db, () => db],
        [pool, () => pool.getConnection()],
      ]) {
        traceSql(log, traced);
        const own = await take();
        await other.query('DELETE FROM parts WHERE id = 3');
        await sendAll(own, 'BEGIN', START_JOB);
        await log.debugSql('p', 'SELECT state FROM jobs');
        await seesLaterCommit(own, other);
      }
    });
    await pool.end();
    expect(records.flatMap(({ probe }) => probe ?? [])).toMatchObject([
      { rows: [{ state: 'running' }], deferred: true },
      { rows: [{ state: 'new' }], committedOnly: true },
    ]);
    expect(box.cli('view', 'logs/app').stdout).toContain('did not see the task’s uncommitted rows');
  });
});
