import { type Lender, lenderOf } from '../../../database/borrowing/lender.js';
import type { Database, SqlListener, Statement } from '../../../database/database.js';
import { onLoan, onSqlite } from './probe-queries.js';

const kept = new WeakMap<Statement, () => void>();

/** Keeps a failed statement's connection until its error is logged. A pool would drop it before a probe could ask. */
export const KEEP_FOR_PROBES: SqlListener = {
  failed(statement) {
    const giveBack = statement.site.level() > 1 && statement.connection?.keep();
    if (giveBack) kept.set(statement, giveBack);
    return undefined;
  },
  located: (statement) => kept.get(statement)?.(),
};

/** Makes this the database that the log's probes query. */
export function offerToProbes(database: Database): void {
  const { log, dialect, privacy, querySync } = database;
  log.probeWith({
    parameter: (position) => (dialect === 'postgres' ? `$${position}` : '?'),
    read: querySync ? onSqlite(querySync) : onLoan(database, lenderOf(database) as Lender),
    withholds: (sql) => privacy.withholds(sql),
  });
}
