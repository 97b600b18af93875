import pg from 'pg';
import postgres from 'postgres';
import postgres3 from 'postgres3';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { lacks, newDatabase } from '../../support/databases.js';
import { CONNECTIONS, diagnosed, failureOf, findingsOf, saidIn } from '../../support/diagnosis.js';

const SCHEMA = `DROP SCHEMA public CASCADE; CREATE SCHEMA public; DROP SCHEMA IF EXISTS tenant CASCADE;
  CREATE TABLE lines (id serial PRIMARY KEY, code text UNIQUE, seats int CHECK (seats < 100));
  CREATE TABLE notes (id int PRIMARY KEY, line int REFERENCES lines DEFERRABLE INITIALLY DEFERRED);
  INSERT INTO lines (code, seats) VALUES ('a', 1), ('b', 2)`;
const LOAD = "INSERT INTO lines (code, seats) VALUES ('c', 3), ('d', 0)";
const DIVIDE = 'SELECT 10 / seats FROM lines';
const ROW_D = 'Row lines.id = 4 makes this statement fail: seats = 0 in `10 / seats`.';

describe.each(['pg', 'postgres.js 4', 'postgres.js 3', 'PGlite'].filter((name) => !CONNECTIONS[name].isMissing))(
  'on %s',
  (driver) => {
    let db, run, exec, end;
    beforeAll(async () => {
      ({ db, run, exec, end } = await CONNECTIONS[driver].open());
    });
    beforeEach(() => exec(SCHEMA));
    afterAll(() => end());
    const codes = async () => (await run('SELECT code FROM lines ORDER BY id')).map(({ code }) => code).join('');
    const runAll = async (...statements) => {
      for (const sql of statements) await run(sql);
    };

    test('a transaction is aborted again after the search, and its COMMIT stores nothing', async () => {
      const records = await diagnosed(db, async () => {
        await runAll('BEGIN', LOAD);
        expect(await failureOf(() => run(DIVIDE))).toMatchObject({ code: '22012' });
        expect(await failureOf(codes)).toMatchObject({ code: '25P02' });
        await run('COMMIT').catch(() => {});
      });
      expect([saidIn(records), await codes()]).toEqual([[ROW_D], 'ab']);
    });

    test("the program's own savepoints keep working", async () => {
      const records = await diagnosed(db, async () => {
        await runAll('BEGIN', "INSERT INTO lines (code) VALUES ('x')", 'SAVEPOINT "Outer"', 'SAVEPOINT two');
        await runAll("INSERT INTO lines (code, seats) VALUES ('d', 0)");
        await failureOf(() => run(DIVIDE));
        await runAll('ROLLBACK TO two', 'RELEASE two');
        await failureOf(() => run("INSERT INTO lines (code) VALUES ('x')"));
        await runAll('ROLLBACK TO SAVEPOINT "Outer"', 'COMMIT');
      });
      expect(saidIn(records).slice(0, 2)).toEqual([
        ROW_D,
        'Row lines.id = 3 is already there, and conflicts with code = "x".',
      ]);
      expect(await codes()).toBe('abx');
    });

    test('a COMMIT that was sent before the failure came back stores nothing', async () => {
      const records = await diagnosed(db, async () => {
        await runAll('BEGIN', LOAD);
        await Promise.allSettled([run(DIVIDE), run('COMMIT')]);
      });
      expect([saidIn(records), await codes()]).toEqual([['No row was searched for: the connection was in use.'], 'ab']);
    });

    test('of statements sent side by side, the one that failed is diagnosed before the program can roll back', async () => {
      const records = await diagnosed(db, async () => {
        await runAll('BEGIN', LOAD);
        expect(await failureOf(() => Promise.all([run(DIVIDE), run('SELECT 1'), run('SELECT 2')]))).toMatchObject({
          code: '22012',
        });
        await run('ROLLBACK');
      });
      expect(saidIn(records)).toEqual([ROW_D]);
    });

    test('a search after a single-row statement has the settings of its transaction', async () => {
      await exec(
        "CREATE SCHEMA tenant; CREATE TABLE tenant.lines (id int PRIMARY KEY, code text UNIQUE); INSERT INTO tenant.lines VALUES (50, 'a')",
      );
      const records = await diagnosed(db, async () => {
        await runAll('BEGIN', 'SET LOCAL search_path = tenant');
        await failureOf(() => run("INSERT INTO lines VALUES (51, 'a')"));
        await run('ROLLBACK');
      });
      expect(saidIn(records)[0]).toContain('Row lines.id = 50 is already there');
      expect(await codes()).toBe('ab');
    });

    test('where single rows that the transaction wrote are lost, the findings say so', async () => {
      const records = await diagnosed(db, async () => {
        await runAll('BEGIN', "INSERT INTO lines (code) VALUES ('x')");
        await failureOf(() => run("INSERT INTO lines (code) VALUES ('x')"));
        await runAll('ROLLBACK', 'BEGIN', 'UPDATE lines SET seats = seats + 60 WHERE id = 1');
        await failureOf(() => run('UPDATE lines SET seats = seats + 60 WHERE id = 1'));
        await run('ROLLBACK');
      });
      expect(findingsOf(records).map(({ id }) => id)).toEqual(['TLG00127I', 'TLG00156I']);
    });

    test('past the last savepoint, a row that has been mended since is not blamed', async () => {
      const records = await diagnosed(db, async () => {
        await runAll('BEGIN', LOAD, ...Array(40).fill('UPDATE lines SET code = code'));
        await run("UPDATE lines SET seats = CASE code WHEN 'a' THEN 0 ELSE 1 END");
        await failureOf(() => run(DIVIDE));
        await run('ROLLBACK');
      });
      expect(saidIn(records)).toEqual(['The search could not see what this transaction last wrote to lines.']);
    });

    test('a transaction that began before tracing is left alone', async () => {
      await runAll('BEGIN', LOAD, 'SAVEPOINT early');
      const records = await diagnosed(db, async () => {
        await run('SELECT 1');
        await failureOf(() => run(DIVIDE));
      });
      await runAll('ROLLBACK TO early', 'COMMIT');
      expect([findingsOf(records).map(({ id }) => id), await codes()]).toEqual([
        [expect.stringMatching(/^TLG001(62|58|59)I$/)],
        'abcd',
      ]);
    });

    test('statements that need the top level of a transaction still get it', async () => {
      await diagnosed(db, async () => {
        await runAll(
          'BEGIN',
          LOAD,
          'SELECT count(*) FROM lines',
          'SELECT pg_export_snapshot()',
          'SELECT count(*) FROM lines',
        );
        await runAll('SET TRANSACTION READ ONLY');
        expect(await failureOf(() => run(LOAD))).toMatchObject({ code: '25006' });
        await run('ROLLBACK');
      });
    });

    test('a deferred key that is mended before COMMIT gives no finding', async () => {
      const records = await diagnosed(db, () =>
        runAll('BEGIN', 'INSERT INTO notes VALUES (1, 9)', "INSERT INTO lines VALUES (9, 'z')", 'COMMIT'),
      );
      expect([saidIn(records), await codes()]).toEqual([[], 'abz']);
    });

    test('nothing with an effect runs a second time', async () => {
      await exec(`CREATE SEQUENCE calls; CREATE TABLE audit (n int);
      CREATE FUNCTION counted(n int) RETURNS int LANGUAGE sql AS $$ SELECT n + 0 * nextval('calls')::int $$;
      CREATE FUNCTION locking(n int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_advisory_lock(n); RETURN n; END $$;
      CREATE FUNCTION audited(n int) RETURNS int LANGUAGE sql AS $$ INSERT INTO audit VALUES (n) RETURNING n $$;
      CREATE VIEW locked AS SELECT locking(seats) AS seats FROM lines; UPDATE lines SET seats = 0 WHERE id = 1; UPDATE lines SET seats = 7 WHERE id = 2`);
      const records = await diagnosed(db, async () => {
        for (const from of ['counted(seats) FROM lines', 'seats FROM locked', 'audited(seats) FROM lines'])
          await failureOf(() => run(`SELECT 1 / ${from}`));
      });
      expect(findingsOf(records).map(({ id, vars }) => vars.name ?? id)).toEqual(['counted', 'locked', 'TLG00153I']);
      const [left] =
        await run(`SELECT (SELECT last_value::int FROM calls) AS calls, (SELECT count(*)::int FROM audit) AS audits,
      (SELECT count(*)::int FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()) AS locks`);
      expect(left).toEqual({ calls: 1, audits: 0, locks: 1 });
    });
  },
);

describe.skipIf(lacks('postgres'))('on a server', () => {
  /** A client, and what it has sent. */
  async function watched() {
    const client = new pg.Client(await newDatabase('postgres'));
    await client.connect();
    await client.query(SCHEMA);
    const sent = [];
    client.connection.on('readyForQuery', () => sent.push('answer'));
    return { client, sent };
  }

  test('single-row statements that succeed cost no round trip of ours', async () => {
    const { client, sent } = await watched();
    await diagnosed(client, async () => {
      await client.query('BEGIN');
      for (let n = 10; n < 60; n++) {
        await client.query('INSERT INTO lines VALUES ($1, $2, 1)', [n, `n${n}`]);
        await client.query('UPDATE lines SET seats = seats + 1 WHERE id = $1', [n]);
        await client.query('SELECT * FROM lines WHERE code = $1', [`n${n}`]);
      }
      expect(sent.length).toBe(151);
    });
    await client.end();
  });

  test('a transaction gets at most 32 savepoints, after one look at its isolation level', async () => {
    const { client, sent } = await watched();
    await diagnosed(client, async () => {
      await client.query('BEGIN');
      for (let n = 0; n < 100; n++) await client.query('INSERT INTO lines (seats) VALUES (1), (2)');
      expect(sent.length).toBe(101 + 1 + 32);
    });
    await client.end();
  });

  test('a search that runs out of time says so, and leaves the transaction aborted', async () => {
    const { client } = await watched();
    const records = await diagnosed(
      client,
      async () => {
        await client.query('BEGIN');
        await client.query(LOAD);
        // The statement fails on its first row, but the search must count them all.
        await failureOf(() =>
          client.query(
            'SELECT 10 / seats FROM (SELECT seats FROM lines WHERE id = 4) l, generate_series(1, 1e5) a, generate_series(1, 1e5) b',
          ),
        );
        expect(await failureOf(() => client.query('SELECT 1'))).toMatchObject({ code: '25P02' });
        await client.query('ROLLBACK');
        expect((await client.query('SHOW statement_timeout')).rows).toEqual([{ statement_timeout: '0' }]);
      },
      'diagnose.time = 300ms',
    );
    expect(saidIn(records)).toEqual([
      expect.stringMatching(/^The search ran out of time after 300 ms and \d+ queries\.$/),
    ]);
    await client.end();
  });

  test('the program gets its own error when the connection is lost during the search', async () => {
    const { client } = await watched();
    client.on('error', () => {});
    const records = await diagnosed(client, async (log) => {
      await client.query(LOAD);
      log.addDestination({ severities: 'E', write: () => void client.connection.stream.destroy() });
      expect(await failureOf(() => client.query(DIVIDE))).toMatchObject({ code: '22012' });
    });
    expect(findingsOf(records).map(({ id }) => id)).toEqual([expect.stringMatching(/^TLG0015[89]I$/)]);
  });
});

test.skipIf(lacks('postgres')).each([
  ['4', postgres],
  ['3', postgres3],
])("postgres.js %s's own transaction is searched, whatever it calls columns", async (_, connect) => {
  const sql = connect({ ...(await newDatabase('postgres')), transform: connect.camel, onnotice() {} });
  await sql.unsafe(SCHEMA);
  const records = await diagnosed(sql, async () => {
    const divide = async (tx) => {
      await tx`INSERT INTO lines ${tx([
        { code: 'c', seats: 3 },
        { code: 'd', seats: 0 },
      ])}`;
      await tx`WITH l AS (SELECT id AS line_id, 10 / seats AS per_seat FROM lines WHERE ${true}) SELECT * FROM l`;
    };
    await failureOf(() => sql.begin(divide));
    await failureOf(() => sql.begin((tx) => tx`INSERT INTO notes VALUES (1, 1), (2, 9)`));
  });
  expect(saidIn(records).slice(0, 2)).toEqual([ROW_D, 'Row notes.id = 2 makes this statement fail: line = 9.']);
  expect(await sql`SELECT * FROM lines`).toHaveLength(2);
  await sql.end();
});

test("PGlite's own transaction is searched, also when its COMMIT fails", async () => {
  const { db, exec, end } = await CONNECTIONS.PGlite.open();
  await exec(SCHEMA);
  const records = await diagnosed(db, async () => {
    await failureOf(() => db.transaction((tx) => tx.query(LOAD).then(() => tx.query(DIVIDE))));
    await failureOf(() => db.transaction((tx) => tx.query('INSERT INTO notes VALUES (1, 1), (2, 9)')));
  });
  expect(saidIn(records)).toEqual([
    ROW_D,
    'Row notes.id = 2 makes this statement fail: line = 9.',
    'No row of lines has id = 9.',
  ]);
  expect((await db.query('SELECT * FROM lines')).rows).toHaveLength(2);
  await end();
});

test("better-sqlite3's own transaction is searched before it rolls back", async () => {
  const { db } = await CONNECTIONS['better-sqlite3'].open();
  db.exec(
    'CREATE TABLE lines (id integer PRIMARY KEY); CREATE TABLE notes (id integer PRIMARY KEY, line int REFERENCES lines DEFERRABLE INITIALLY DEFERRED)',
  );
  const records = await diagnosed(db, async (log) => {
    expect(
      db.transaction(() => db.exec('INSERT INTO lines VALUES (1); INSERT INTO notes VALUES (1, 1), (2, 9)')),
    ).toThrow('FOREIGN KEY');
    const lookUp = db.transaction(() => {
      db.prepare('INSERT INTO lines VALUES (5)').run();
      return db.prepare('SELECT id FROM lines WHERE id = 6').get().id;
    });
    expect(() => log.newTask('Look up', lookUp)).toThrow(TypeError);
  });
  expect(saidIn(records)).toEqual([
    'Row notes.id = 2 makes this statement fail: line = 9.',
    'No row of lines has id = 9.',
    'A query found nothing, but the search cannot see lines as the query saw it.',
  ]);
  expect([db.inTransaction, db.prepare('SELECT * FROM notes').all()]).toEqual([false, []]);
});

test.skipIf(lacks('mariadb'))(
  'on MariaDB, functions and variables are left alone, and so is a table that keeps half a batch',
  async () => {
    const { db, exec, run, end } = await CONNECTIONS['mysql2 query'].open();
    await exec(`CREATE TABLE lines_ (id int PRIMARY KEY, seats int NOT NULL); INSERT INTO lines_ VALUES (1, 0);
    CREATE TABLE old (id int PRIMARY KEY) ENGINE = MyISAM; SET @calls = 0;
    CREATE FUNCTION counted(n int) RETURNS int RETURN n + 0 * (@calls := @calls + 1)`);
    const records = await diagnosed(db, async () => {
      await failureOf(() => run('UPDATE lines_ SET seats = 1 / counted(seats)'));
      await failureOf(() => run('UPDATE lines_ SET seats = (@calls := @calls + 1) / seats'));
      await failureOf(() => run('INSERT INTO old VALUES (1), (2), (2)'));
    });
    expect(findingsOf(records).map(({ id }) => id)).toEqual(['TLG00155I', 'TLG00155I', 'TLG00152I']);
    expect(Number((await run('SELECT @calls AS calls'))[0].calls)).toBe(2);
    await end();
  },
);

test.skipIf(lacks('mariadb'))(
  'a statement is not taken apart where the session reads its backslashes in another way',
  async () => {
    const { db, exec, run, end } = await CONNECTIONS['mysql2 query'].open();
    await exec(
      "CREATE TABLE paths (path text, size int NOT NULL); SET sql_mode = 'STRICT_ALL_TABLES,NO_BACKSLASH_ESCAPES'",
    );
    const records = await diagnosed(db, () =>
      failureOf(() => run("INSERT INTO paths VALUES ('C:\\', 1), ('D:', NULL)")),
    );
    expect(findingsOf(records).map(({ id }) => id)).toEqual(['TLG00152I']);
    await end();
  },
);
