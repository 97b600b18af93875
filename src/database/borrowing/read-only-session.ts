import type { Rows } from '../../core.js';
import type { Connection, Loan } from '../connection.js';
import { databaseBehind } from '../database.js';
import { transactionsAllowed, usageOf } from './usage.js';

// Probes and searches both read on the program's connections. Here is when that is harmless, and how it is undone.

/**
 * Why reading on a connection now could change what the program does.
 * - `serializable`: reads would lock rows, or make other transactions fail.
 * - `snapshot`: a read would fix the snapshot of a MySQL transaction that has none yet.
 * - `timeLimit`: the server ends a session whose transaction lasts or idles that long.
 * - `pooler`: a pooler in front of the server may end a session that begins a transaction.
 */
export type Obstacle = 'serializable' | 'snapshot' | 'timeLimit' | 'pooler';

/** Whose transaction the connection is in. `restarted`: the program's has failed, and TraceLog has begun it anew. */
export type Enclosure = 'none' | 'open' | 'restarted';

/** A connection that is ready for reading. The end of its loan leaves it as it was. */
export interface ReadOnlySession {
  /** Runs a query that the server stops after `ms`, or at the site's own limit if that is less. */
  query(sql: string, params: readonly unknown[], ms: number): Promise<Rows>;
}

const SAVEPOINT = 'SAVEPOINT tracelog_reading';
const QUERY_SAVEPOINT = 'SAVEPOINT tracelog_query';
/** The server's time limit is set anew once it is this much too long. */
const SLACK_MS = 100;
/** Less than the default `deadlock_timeout`, so that a query of ours is no part of a deadlock. */
const LOCK_WAIT_MS = 500;
/** A busy program may keep TraceLog from sending its next query for this long. */
const LONGEST_PAUSE_MS = 1000;
const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 };

/** A site's limit of 0 is none. */
const within = (siteMs: number, ms: number): number => Math.max(1, Math.round(Math.min(siteMs || Infinity, ms)));

export function beginReadOnly(
  loan: Loan,
  connection: Connection,
  enclosure: Enclosure,
  ms: number,
): Promise<ReadOnlySession | Obstacle> {
  // SQLite's link sends only subqueries, which cannot write. It has no time limit to set.
  if (loan.dialect === 'sqlite') return Promise.resolve({ query: (sql, params) => loan.query(sql, params) });
  return (loan.dialect === 'mysql' ? beginMysql : beginPostgres)(loan, connection, enclosure, ms);
}

const POSTGRES_SESSION = `SELECT current_setting('transaction_isolation'), pg_backend_pid()::text,
  current_setting('statement_timeout'), current_setting('lock_timeout'),
  current_setting('transaction_timeout', true), current_setting('idle_in_transaction_session_timeout')`;

function millisecondsIn(setting: unknown): number {
  const [, number = 0, unit = ''] = /^(\d+)(\w*)$/.exec(String(setting)) ?? [];
  return Number(number) * (UNIT_MS[unit] ?? 1);
}

async function beginPostgres(
  loan: Loan,
  connection: Connection,
  enclosure: Enclosure,
  totalMs: number,
): Promise<ReadOnlySession | Obstacle> {
  if (enclosure !== 'none') {
    loan.undo.unshift(`ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`);
    await loan.control(SAVEPOINT);
  }
  const [[isolation, process, ...limits] = []] = (await loan.query(POSTGRES_SESSION, [])).rows;
  const [statementMs = 0, lockMs = 0, transactionMs = 0, idleMs = 0] = limits.map(millisecondsIn);
  if (enclosure !== 'none' && isolation === 'serializable') return 'serializable';
  const mayOutlast = transactionMs > 0 && (enclosure === 'open' || transactionMs < totalMs + 2 * LONGEST_PAUSE_MS);
  if (mayOutlast || (idleMs > 0 && idleMs < LONGEST_PAUSE_MS)) return 'timeLimit';
  if (enclosure === 'none') {
    if (!(await allowsTransactions(connection, Number(process)))) return 'pooler';
    loan.undo.unshift('ROLLBACK');
  }
  const settings = [
    'transaction_read_only = on',
    `lock_timeout = ${within(lockMs, LOCK_WAIT_MS)}`,
    // What a function says while TraceLog calls it is not for the program's listener.
    'client_min_messages = error',
    // Compiling each of many short queries would take longer than running it.
    'jit = off',
  ];
  const begin = enclosure === 'none' ? 'BEGIN ISOLATION LEVEL READ COMMITTED; ' : '';
  await loan.control(`${begin}${settings.map((each) => `SET LOCAL ${each}; `).join('')}${QUERY_SAVEPOINT}`);
  let limit = Infinity;
  return {
    async query(sql, params, ms) {
      // After a failed query, this also makes the connection usable again.
      if (limit > ms + SLACK_MS) {
        await loan.control(`ROLLBACK TO ${QUERY_SAVEPOINT}; SET LOCAL statement_timeout = ${within(statementMs, ms)}`);
        limit = ms;
      }
      return loan.query(sql, params).catch((error: unknown) => {
        limit = Infinity;
        throw error;
      });
    },
  };
}

/**
 * PgBouncer's statement mode ends a connection at BEGIN. A pooler shows in the session's number, which it makes up.
 * Its mode shows only in the trying, so that is done on a connection of TraceLog's own.
 */
async function allowsTransactions({ link }: Connection, serverProcess: number): Promise<boolean> {
  const database = databaseBehind(link);
  if (!database || (link.session?.() ?? serverProcess) === serverProcess) return true;
  const known = transactionsAllowed(database);
  if (!known.has(link.address)) {
    const twin = link.twin?.();
    if (!twin) return false;
    try {
      const own = await twin.opened;
      const tried = own.control('BEGIN').then(() => own.control('ROLLBACK'));
      known.set(link.address, await tried.then(Boolean, () => false));
    } finally {
      twin.close();
    }
  }
  return known.get(link.address) === true;
}

/** MySQL and MariaDB each pass over the comments that are meant for the other. */
const MYSQL_SESSION = `SELECT CONCAT(@@autocommit), VERSION(),
  CONCAT('' /*M! , @@tx_isolation */ /*!50720 , @@transaction_isolation */),
  CONCAT('' /*M! , @@max_statement_time * 1000 */ /*!50708 , @@max_execution_time */)`;

async function beginMysql(
  loan: Loan,
  connection: Connection,
  enclosure: Enclosure,
): Promise<ReadOnlySession | Obstacle> {
  const [session = []] = (await loan.query(MYSQL_SESSION, [])).rows;
  const [autocommit, version = '', sessionLevel = '', siteMs] = session.map(String);
  const isManual = autocommit === '0';
  if (enclosure === 'open' || isManual) {
    // A transaction that began unseen may have been given a level of its own.
    const isSeen = connection.phase !== 'none' || isManual;
    const level = usageOf(connection).snapshot?.level ?? (isSeen ? sessionLevel : 'unknown');
    if (/serializable/i.test(level)) return 'serializable';
    const isHarmless =
      /committed/i.test(level) ||
      (/repeatable/i.test(level) && (enclosure === 'none' || (await hasSnapshot(loan, connection))));
    if (!isHarmless) return 'snapshot';
    loan.undo.unshift(...(enclosure === 'open' ? [`ROLLBACK TO ${SAVEPOINT}`, `RELEASE ${SAVEPOINT}`] : ['ROLLBACK']));
    if (enclosure === 'open') await loan.control(SAVEPOINT);
  }
  return {
    async query(sql, params, ms) {
      const limit = within(Number(siteMs), ms);
      if (version.includes('MariaDB'))
        return loan.query(`SET STATEMENT max_statement_time = ${limit / 1000} FOR ${sql}`, params);
      if (sql.startsWith('SELECT '))
        return loan.query(`SELECT /*+ MAX_EXECUTION_TIME(${limit}) */${sql.slice(6)}`, params);
      // Only the word SELECT takes the hint.
      loan.undo.push(`/*!50708 SET max_execution_time = ${Number(siteMs)} */`);
      await loan.control(`/*!50708 SET max_execution_time = ${limit} */`);
      return loan.query(sql, params);
    },
  };
}

async function hasSnapshot(loan: Loan, connection: Connection): Promise<boolean> {
  const { snapshot } = usageOf(connection);
  if (!snapshot?.tableRead || snapshot.isTaken) return snapshot?.isTaken === true;
  const { schema, name } = snapshot.tableRead;
  // On MySQL 8 a query of information_schema would itself take the snapshot.
  const shown = loan.query(`SHOW CREATE TABLE ${schema ? `\`${schema}\`.` : ''}\`${name}\``, []);
  const definition = await shown.then(
    ({ rows }) => String(rows[0]?.[1]),
    () => '',
  );
  return /^\) (?:\/\*.*?\*\/ )?ENGINE=InnoDB\b/m.test(definition);
}
