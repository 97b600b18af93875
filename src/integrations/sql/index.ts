import { types } from 'node:util';
import { accessTo, attached, type LogAccess } from '../../core.js';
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
import { SQLITE3 } from './drivers/sqlite3.js';
import type { Adapter } from './hooking/adapter.js';
import { traceOnFirstUse } from './hooking/first-use.js';
import { hasMethods, isObject } from './hooking/hooks.js';
import { HANG_REPORTS } from './listeners/hang-reports.js';
import { KEEP_FOR_PROBES, offerToProbes } from './listeners/probes.js';
import { SERVER_VERSIONS } from './listeners/server-versions.js';
import { STATEMENT_LOG } from './listeners/statement-log.js';
import type { TraceSqlOptions } from './options.js';

export type { TraceSqlOptions };

const ADAPTERS = [PGLITE, POSTGRES_JS, MYSQL2, PG, SQLITE3, SQLITE];

/**
 * Traces the module of pg, mysql2, PGlite, sqlite3, better-sqlite3 or node:sqlite, and so every ORM on top of it; or
 * one pool, connection or database of those or of postgres.js. Returns that same object. Failing statements are
 * logged as errors, the others as trace lines, until the log is closed. Tracing it again moves it to the new log.
 * @throws {TypeError} if `db` is none of these.
 */
export function traceSql<Db extends object>(log: TraceLog, db: Db, options: TraceSqlOptions = {}): Db {
  const access = accessTo(log);
  const adapter = isObject(db) ? ADAPTERS.find((each) => each.accepts(db)) : undefined;
  if (adapter) trace(access, adapter, db, options);
  else if (!isObject(db) || !traceModule(access, db, options)) throw new TypeError(refusal(db));
  return db;
}

function traceModule(log: LogAccess, module: object, options: TraceSqlOptions): boolean {
  for (const adapter of ADAPTERS) {
    const prototype = adapter.prototypeIn?.(module);
    if (!hasMethods(prototype, 'exec', 'close')) continue;
    traceOnFirstUse(prototype, { log, trace: (db) => trace(log, adapter, db, options) });
    return true;
  }
  return false;
}

function trace(access: LogAccess, adapter: Adapter, db: object, options: TraceSqlOptions): void {
  const { expectedCodes = [], probes, diagnose } = options;
  const { dialect, blocks = false } = adapter;
  const database = new Database(access, dialect, blocks, probes !== false, expectedCodes.map(String));
  database.isUnasked = options.isUnasked === true;
  // Diagnosis and probes hear of a located failure after the log has it.
  const diagnosis = diagnosisListener(database, diagnose);
  for (const each of [USAGE_LISTENER, HANG_REPORTS, STATEMENT_LOG, diagnosis, KEEP_FOR_PROBES]) database.listen(each);
  if (attached.current) database.listen(SERVER_VERSIONS);
  const way = adapter.trace(db, database);
  if (typeof way === 'function') database.querySync = way;
  else database.source = way;
  if (database.takesProbes) offerToProbes(database);
  access.onClose(forgetUntraced);
}

function forgetUntraced(): void {
  for (const connection of connections) if (!databaseBehind(connection.link)) connection.forget();
}

function refusal(db: unknown): string {
  if (types.isPromise(db)) return 'traceSql was given a promise: await it first.';
  const drivers = 'pg, mysql2, PGlite, sqlite3, better-sqlite3 or node:sqlite';
  return `traceSql needs the module, a pool, a connection or a database of ${drivers}, or what postgres() gives. With an ORM, pass its driver: traceSql(log, pg).`;
}
