// How long the diagnosis takes to find one bad row among a million, beside the time of the statement that failed.
//   npm run build && node test/bench/diagnosis.js [rows] [PostgreSQL | PGlite | MariaDB | SQLite] [part of a title]
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import Database from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { TraceLog } from '../../dist/index.js';
import { traceSql } from '../../dist/sql.js';
import { SERVERS } from '../support/servers.js';

const ROWS = Number(process.argv[2] ?? 1_000_000);
const BAD = Math.round((ROWS * 2) / 3);
const REPEATS = 3;

const NUMBERS = {
  postgres: `generate_series(1, ${ROWS}) AS numbers (n)`,
  mysql: `(SELECT seq AS n FROM seq_1_to_${ROWS}) AS numbers`,
  sqlite: `(WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${ROWS}) SELECT n FROM numbers)`,
};
const unless = (good, bad) => `CASE WHEN n = ${BAD} THEN ${bad} ELSE ${good} END`;
const schema = (dialect) => [
  'CREATE TABLE customers (id int PRIMARY KEY, discount decimal(4,2))',
  'CREATE TABLE contracts (id varchar(12) PRIMARY KEY, customer_id int, net decimal(8,2), seats int, label varchar(40), payer_id int, ref varchar(12), twin varchar(12))',
  'CREATE TABLE new_contracts (id varchar(12) PRIMARY KEY, ref varchar(12) NOT NULL)',
  'CREATE TABLE invoices (contract_id varchar(12) PRIMARY KEY, label varchar(10), amount decimal(8,2) NOT NULL)',
  `INSERT INTO customers SELECT n, 0.1 FROM ${NUMBERS[dialect]} WHERE n <= 1000`,
  `INSERT INTO contracts SELECT concat('K-', n), 1 + n % 1000, 100, ${unless(5, 0)}, ${unless("'short'", "'far too long a label'")}, ${unless(1, 0)}, ${unless("concat('R-', n)", 'NULL')}, concat('T-', ${unless('n', 1)}) FROM ${NUMBERS[dialect]}`,
  dialect === 'mysql' ? 'ANALYZE TABLE contracts, customers' : 'ANALYZE',
  // Else a scan would start where the last one failed.
  ...(dialect === 'postgres' ? ['SET synchronize_seqscans = off'] : []),
];
const JOIN = 'FROM contracts k JOIN customers c ON c.id = k.customer_id';
const statements = (dialect) => ({
  'INSERT … SELECT with a join, division by zero': `INSERT INTO invoices SELECT k.id, 'x', net * (1 - discount) / seats ${JOIN}`,
  'INSERT … SELECT, value too long': 'INSERT INTO invoices SELECT id, label, net FROM contracts',
  'UPDATE, division by zero': 'UPDATE contracts SET net = net / seats',
  'SELECT sum(…), division by zero': 'SELECT sum(net / seats) FROM contracts',
  'SET NOT NULL': {
    postgres: 'ALTER TABLE contracts ALTER ref SET NOT NULL',
    mysql: 'ALTER TABLE contracts MODIFY ref varchar(12) NOT NULL',
  }[dialect],
  'A shorter column': {
    postgres: 'ALTER TABLE contracts ALTER label TYPE varchar(10)',
    mysql: 'ALTER TABLE contracts MODIFY label varchar(10)',
  }[dialect],
  'A unique index': `CREATE UNIQUE INDEX one_ref ON contracts (${dialect === 'mysql' ? 'twin' : 'lower(twin)'})`,
  'A foreign key': dialect !== 'sqlite' && 'ALTER TABLE contracts ADD FOREIGN KEY (payer_id) REFERENCES customers (id)',
  'A CHECK': dialect !== 'sqlite' && 'ALTER TABLE contracts ADD CHECK (seats > 0)',
  'A copy of the table': dialect === 'sqlite' && 'INSERT INTO new_contracts SELECT id, ref FROM contracts',
});

async function onServer(name, connect) {
  const { address, stop } = await SERVERS[name].start();
  await SERVERS[name].run(address, 'CREATE DATABASE bench');
  const db = await connect({ ...address, database: 'bench' });
  return { db, run: (sql) => db.query(sql), end: () => db.end().finally(stop) };
}

const DATABASES = {
  PostgreSQL: ['postgres', () => onServer('postgres', (options) => new pg.Client(options).connect())],
  PGlite: [
    'postgres',
    () => PGlite.create().then((db) => ({ db, run: (sql) => db.query(sql), end: () => db.close() })),
  ],
  MariaDB: ['mysql', () => onServer('mariadb', (options) => mysql.createConnection(options))],
  SQLite: ['sqlite', async (db = new Database()) => ({ db, run: async (sql) => db.exec(sql), end: () => db.close() })],
};

const directory = mkdtempSync(join(tmpdir(), 'tracelog-bench-'));
const properties = join(directory, 'bench.properties');
writeFileSync(properties, 'diagnose.time = 10min\nconsole = off\n');

/** Milliseconds until the error was logged, and from then until the program got it. Nothing, if it did not fail. */
async function measure({ db, run }, sql) {
  const records = [];
  const log = TraceLog.newLog('bench', directory, {
    properties,
    destinations: [{ write: (record) => records.push(record) }],
  });
  traceSql(log, db, { diagnose: true });
  await run('BEGIN');
  const start = Date.now();
  await run(sql).catch(() => {});
  const end = Date.now();
  await run('ROLLBACK');
  await log.close();
  const error = records.find(({ level }) => level >= 50);
  if (!error) return undefined;
  assert.match(String(records.map(({ kind, msg }) => kind === 'finding' && msg)), new RegExp(`id = "K-${BAD}"`));
  return [error.time - start, end - error.time];
}

const median = (numbers) => (numbers.sort((a, b) => a - b)[numbers.length >> 1] / 1000).toFixed(2);
console.log('| Database | Statement | It fails after | The search takes |\n| --- | --- | --- | --- |');
for (const [name, [dialect, open]] of Object.entries(DATABASES)) {
  if (process.argv[3] && process.argv[3] !== name) continue;
  const connection = await open();
  try {
    for (const sql of schema(dialect)) await connection.run(sql);
    for (const [title, sql] of Object.entries(statements(dialect))) {
      if (!sql || !title.includes(process.argv[4] ?? '')) continue;
      const times = [await measure(connection, sql)];
      while (times[0] && times.length < REPEATS) times.push(await measure(connection, sql));
      if (times[0])
        console.log(
          `| ${name} | ${title} | ${[0, 1].map((at) => `${median(times.map((each) => each[at]))} s`).join(' | ')} |`,
        );
    }
  } finally {
    await connection.end();
  }
}
rmSync(directory, { recursive: true });
