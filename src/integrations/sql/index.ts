import { types } from 'node:util';
import { accessTo } from '../../core.js';
import { USAGE_LISTENER } from '../../database/borrowing/usage.js';
import { connections } from '../../database/connection.js';
import { Database, databaseBehind } from '../../database/database.js';
import { diagnosisListener } from '../../diagnosis/listener.js';
import type { TraceLog } from '../../index.js';
import { MYSQL2 } from './drivers/mysql2.js';
import { PG } from './drivers/pg.js';
import { PGLITE } from './drivers/pglite.js';
import { POSTGRES_JS } from './drivers/postgres-js.js';
import { SQLITE } from './drivers/sqlite.js';
import { isObject } from './hooking/hooks.js';
import { HANG_REPORTS } from './listeners/hang-reports.js';
import { KEEP_FOR_PROBES, offerToProbes } from './listeners/probes.js';
import { STATEMENT_LOG } from './listeners/statement-log.js';
import type { TraceSqlOptions } from './options.js';

export type { TraceSqlOptions };

const ADAPTERS = [PGLITE, POSTGRES_JS, MYSQL2, PG, SQLITE];

/**
 * Traces the `pg` or `mysql2` module, and so every ORM on top of it; or one pool, connection or database of pg,
 * mysql2, postgres.js, PGlite, better-sqlite3 or node:sqlite. Returns that same object. Failing statements are logged
 * as errors, the others as trace lines, until the log is closed. Tracing it again moves it to the new log.
 * @throws {TypeError} if `db` is none of these.
 */
export function traceSql<Db extends object>(log: TraceLog, db: Db, options: TraceSqlOptions = {}): Db {
  const access = accessTo(log);
  const adapter = isObject(db) ? ADAPTERS.find((each) => each.accepts(db)) : undefined;
  if (!adapter) throw new TypeError(refusal(db));
  const { expectedCodes = [], probes, diagnose } = options;
  const { dialect, blocks = false } = adapter;
  const database = new Database(access, dialect, blocks, probes !== false, expectedCodes.map(String));
  // Diagnosis and probes hear of a located failure after the log has it.
  const diagnosis = diagnosisListener(database, diagnose === true);
  for (const each of [USAGE_LISTENER, HANG_REPORTS, STATEMENT_LOG, diagnosis, KEEP_FOR_PROBES]) database.listen(each);
  const way = adapter.trace(db, database);
  if (typeof way === 'function') database.querySync = way;
  else database.source = way;
  if (database.takesProbes) offerToProbes(database);
  access.onClose(forgetUntraced);
  return db;
}

function forgetUntraced(): void {
  for (const connection of connections) if (!databaseBehind(connection.link)) connection.forget();
}

function refusal(db: unknown): string {
  if (types.isPromise(db)) return 'traceSql was given a promise: await it first.';
  const drivers = 'pg, mysql2, postgres.js, PGlite, better-sqlite3 or node:sqlite';
  return `traceSql needs the pg or mysql2 module, or a pool, connection or database of ${drivers}. With an ORM, pass its driver: traceSql(log, pg).`;
}
