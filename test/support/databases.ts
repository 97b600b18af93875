import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { inject } from 'vitest';
import { PGBOUNCER, SERVERS } from './servers.js';

/** For `skipIf`. The servers are `postgres` and `mariadb`. */
export const lacks = (server) => inject('servers')[server] === undefined;

/** Whether MySQL 8 stands in for `mariadb`. */
export const isMysql8 = Boolean(process.env.TEST_MYSQLD);

/** For `skipIf`. */
export const lacksPgBouncer = () => lacks('postgres') || !PGBOUNCER.isInstalled;

/**
 * Starts a PgBouncer in front of the tests' PostgreSQL, and gives its `address` and `stop`. Connect with
 * `{ ...(await newDatabase('postgres')), ...address }`. `poolMode` is `session`, `transaction` or `statement`.
 */
export const startPgBouncer = (poolMode, settings = {}) =>
  PGBOUNCER.start(inject('servers').postgres.address, { pool_mode: poolMode, ...settings });

/** An empty database of its own, as the options that pg, postgres.js and mysql2 connect with. */
export async function newDatabase(server) {
  const { address } = inject('servers')[server];
  const database = `test_${randomUUID().slice(0, 8)}`;
  await SERVERS[server].run(address, `CREATE DATABASE ${database}`);
  return { ...address, database };
}

/** What the server has written to its own log, for all tests. */
export const serverLog = (server) => readFileSync(inject('servers')[server].logFile, 'utf8');
