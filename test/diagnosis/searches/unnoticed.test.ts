// Generated transactions are sent twice, untraced and diagnosed. All that the program or another session can see of
// them must be the same.
import { once } from 'node:events';
import fc from 'fast-check';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { lacks, newDatabase } from '../../support/databases.js';
import { diagnosed, findingsOf } from '../../support/diagnosis.js';

const RUNS = Number(process.env.UNNOTICED_RUNS ?? 12);
const LEVELS = ['READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'];

const SCHEMA = `CREATE TABLE customers (id int PRIMARY KEY, name varchar(10));
  CREATE TABLE orders (id int PRIMARY KEY, customer int, seats int NOT NULL, FOREIGN KEY (customer) REFERENCES customers (id));
  CREATE TABLE prices (id int PRIMARY KEY, cents int)`;
const RESET = `DELETE FROM orders; DELETE FROM customers; DELETE FROM prices;
  INSERT INTO customers VALUES (1, 'Ann'), (2, 'Bob'), (3, 'Cy');
  INSERT INTO orders VALUES (1, 1, 2), (2, 2, 0), (3, 2, 5); INSERT INTO prices VALUES (1, 10), (2, 20)`;

/** Stands for a write that another session commits, and for an error that the program logs. */
const [OTHER, ERROR] = ['UPDATE prices SET cents = cents + 1 WHERE id = 1', 'error'];
const STEPS = [
  (n) => `INSERT INTO orders VALUES (${n}, ${n % 5}, 1)`,
  (n) => `INSERT INTO orders VALUES (${n + 10}, 1, 1), (${n + 11}, ${n % 5}, ${n % 2})`,
  (n) => `INSERT INTO customers VALUES (${n}, '${'x'.repeat(n * 2)}')`,
  (n) => `INSERT INTO orders SELECT id + ${n * 10}, id, NULLIF(cents, 20) FROM prices`,
  (n) => `UPDATE orders SET seats = seats + 1 WHERE id = ${n % 4}`,
  (n) => `UPDATE customers SET name = 'Z' WHERE id = ${n % 4}`,
  () => 'UPDATE orders SET seats = 10 / seats',
  (n) => `DELETE FROM customers WHERE id = ${n % 4}`,
  (n) => `SELECT id, name FROM customers WHERE id = ${n}`,
  () => 'SELECT id, cents FROM prices ORDER BY id',
  () => 'SELECT sum(10 / seats) AS total FROM orders',
  () => 'SELECT nonsense FROM orders',
  () => 'SAVEPOINT mine',
  () => 'ROLLBACK TO SAVEPOINT mine',
  () => 'RELEASE SAVEPOINT mine',
  () => OTHER,
  () => ERROR,
];

const DATABASES = {
  postgres: {
    schema: `CREATE TABLE notes (id int, of_order int REFERENCES orders ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED);
      CREATE FUNCTION share(n int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN RAISE NOTICE 'among %', n; RETURN 10 / n; END $$`,
    steps: [
      () => 'SELECT share(seats) FROM (SELECT seats FROM orders ORDER BY id) AS sorted',
      (n) => `INSERT INTO notes VALUES (${n}, ${n})`,
      (n) => `SET LOCAL statement_timeout = '${n + 20}s'`,
      (n) => `SELECT set_config('app.n', n::text, true) FROM (VALUES (${n})) AS given (n)`,
      () => "SELECT current_setting('statement_timeout') AS timeout, current_setting('transaction_isolation') AS level",
      (n) => `SELECT pg_advisory_xact_lock(${n})`,
      () => 'SAVEPOINT mine; UPDATE orders SET seats = 10 / seats',
    ],
    begin: (level) => [`BEGIN ISOLATION LEVEL ${level}`],
    async connect(options) {
      const db = new pg.Client(options);
      const notices = [];
      await db.on('notice', ({ message }) => notices.push(message)).connect();
      const send = async (sql) => {
        const { command, rowCount, rows } = [await db.query(sql)].flat().at(-1);
        return [command, rowCount, rows];
      };
      return { db, notices, send };
    },
    async locksOf({ db }, other) {
      // The server sends an error before it frees the locks.
      if (!db.readyForQuery) await once(db.connection, 'readyForQuery');
      const held =
        await other.send(`SELECT DISTINCT locktype, relname, mode FROM pg_locks LEFT JOIN pg_class ON oid = relation
        WHERE pid = ${db.processID} AND (relname IN ('customers', 'orders', 'prices', 'notes') OR locktype = 'advisory')
        ORDER BY 1, 2, 3`);
      return [held, await unlockedRows(other)];
    },
  },
  mariadb: {
    schema: 'DO 0',
    steps: [(n) => `SELECT id FROM orders WHERE id = ${n % 4} FOR UPDATE`, () => 'SELECT 1 AS one'],
    begin: (level, n) =>
      [
        [`SET TRANSACTION ISOLATION LEVEL ${level}`, 'BEGIN'],
        [`SET SESSION TRANSACTION ISOLATION LEVEL ${level}`, 'START TRANSACTION'],
        [`SET SESSION TRANSACTION ISOLATION LEVEL ${level}`, 'SET autocommit = 0'],
      ][n % 3],
    reset: 'SET autocommit = 1; SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
    async connect(options) {
      const db = await mysql.createConnection({ ...options, multipleStatements: true });
      await db.query('SET innodb_lock_wait_timeout = 0');
      const send = async (sql) => {
        const [result] = await db.query(sql);
        return result.affectedRows ?? result;
      };
      return { db, notices: [], send };
    },
    locksOf: (_, other) => unlockedRows(other),
  },
};

async function unlockedRows(other) {
  const rows = [];
  for (const table of ['customers', 'orders', 'prices'])
    rows.push(await other.send(`SELECT id FROM ${table} ORDER BY id FOR UPDATE SKIP LOCKED`));
  return rows;
}

const outcomeOf = (promise) => promise.catch(({ code, message, detail }) => ({ code, message, detail }));

describe.each(Object.keys(DATABASES).filter((server) => !lacks(server)))('on %s', (server) => {
  const { schema, steps, begin, reset = 'RESET ALL', connect, locksOf } = DATABASES[server];
  const step = fc.tuple(fc.constantFrom(...STEPS, ...steps), fc.integer({ min: 1, max: 7 })).map(([of, n]) => of(n));
  const transactions = fc.record({
    way: fc.nat(2),
    statements: fc.array(step, { minLength: 3, maxLength: 10 }),
    end: fc.constantFrom('COMMIT', 'COMMIT', 'ROLLBACK'),
    savepoints: fc.constantFrom(true, true, false),
  });

  test.each(LEVELS)('under %s, diagnosis changes no result, error, notice, lock or row', async (level) => {
    const options = await newDatabase(server);
    const [program, other] = [await connect(options), await connect(options)];
    onTestFinished(() => Promise.all([program.db.end(), other.db.end()]));
    await other.send(`${SCHEMA}; ${schema}`);

    async function observe({ way, statements, end }, log) {
      const seen = [];
      for (const sql of [...begin(level, way), ...statements, end]) {
        const logging = async () => {
          throw new Error('No such record.');
        };
        if (sql === ERROR) await log?.newStep('Check', logging).catch(() => {});
        else seen.push([sql, await outcomeOf((sql === OTHER ? other : program).send(sql))]);
        seen.push([program.notices.splice(0), await locksOf(program, other)]);
      }
      await program.send(reset);
      for (const table of ['customers', 'orders']) seen.push(await other.send(`SELECT * FROM ${table} ORDER BY id`));
      return seen;
    }

    let findings = 0;
    const comparison = fc.asyncProperty(transactions, async (transaction) => {
      await program.send(`${reset}; ${RESET}`);
      const untraced = await observe(transaction);
      await program.send(RESET);
      const use = async (log) => expect(await observe(transaction, log)).toEqual(untraced);
      findings += findingsOf(
        await diagnosed(program.db, use, `diagnose.savepoints = ${transaction.savepoints}`),
      ).length;
    });
    await fc.assert(comparison, { numRuns: RUNS, seed: 4711 + LEVELS.indexOf(level), endOnFailure: true });
    expect(findings).toBeGreaterThan(0);
  });
});
