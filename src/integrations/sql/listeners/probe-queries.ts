import { types } from 'node:util';
import {
  causeOf,
  codeOf,
  isCode,
  notOneQuery,
  PROBE_LIMITS,
  type ProbeDatabase,
  type Rows,
  scan,
  type Token,
} from '../../../core.js';
import type { Lender, Use } from '../../../database/borrowing/lender.js';
import { beginReadOnly, type ReadOnlySession } from '../../../database/borrowing/read-only-session.js';
import type { Connection, Loan } from '../../../database/connection.js';
import type { Database } from '../../../database/database.js';
import type { SyncQuery, TransactionState } from '../../../database/link.js';
import { statementStarts } from '../../../database/phase.js';

// A probe runs so that the database itself refuses a write, and leaves the program's transaction as it was.

const SYNTAX_ERRORS = ['42601', 'ER_PARSE_ERROR'];
/** The server gives up a little before the probe's own limit, so that the connection is free by then. */
const SERVER_MS = PROBE_LIMITS.timeMs - 500;

interface Request {
  readonly sql: string;
  readonly params: readonly unknown[];
  readonly limit: number;
  /** What is left of the time. */
  readonly ms: number;
}

const REFUSALS = {
  timeLimit: 'the server limits the time of a transaction, and could end the connection',
  pooler: 'the connection goes through a pooler that may not allow transactions',
};

/** Probes on a driver that answers later. */
export function onLoan(database: Database, lender: Lender): ProbeDatabase['read'] {
  const read = { postgres: readPostgres, mysql: readMysql, sqlite: readSqlite }[database.dialect];
  return (sql, params, limit, control) => {
    const deadline = performance.now() + SERVER_MS;
    /** The task's own connection, if the probe had to keep out of its transaction. */
    let avoided: Connection | undefined;
    const use: Use<Rows> = async (loan, state, connection) => {
      const reading = await beginReadOnly(loan, connection, state, SERVER_MS);
      if (typeof reading === 'string') {
        if (state === 'open') avoided = connection;
        else if (reading === 'timeLimit' || reading === 'pooler') throw new Error(REFUSALS[reading]);
        else throw new Error('with autocommit off, it would lock the rows that it reads');
        return undefined;
      }
      const rows = await read(loan, reading, state, { sql, params, limit, ms: deadline - performance.now() });
      return avoided && avoided !== connection ? { ...rows, committedOnly: true } : rows;
    };
    return lender.borrow(control, use).catch((error: unknown) => {
      database.privacy.guard(error, sql, params);
      throw error;
    });
  };
}

function refuseSyntax(error: unknown): never {
  throw SYNTAX_ERRORS.includes(codeOf(error) ?? '') ? notOneQuery(error) : error;
}

async function readPostgres(
  loan: Loan,
  reading: ReadOnlySession,
  _: TransactionState,
  { sql, params, limit, ms }: Request,
): Promise<Rows> {
  if (/^(?:explain|show)\s/i.test(sql)) return reading.query(sql, params, ms);
  // Read-only mode alone would still run COMMIT or SET. Only a query can be a cursor.
  await reading.query(`DECLARE tracelog_rows NO SCROLL CURSOR FOR ${sql}`, params, ms).catch(refuseSyntax);
  return loan.query(`FETCH ${limit} FROM tracelog_rows`, []);
}

async function readMysql(
  loan: Loan,
  reading: ReadOnlySession,
  state: TransactionState,
  { sql, params, limit, ms }: Request,
): Promise<Rows> {
  const tokens = scan(sql, 'mysql');
  // INTO writes a file or a variable, ANALYZE runs its statement, and a versioned comment could hide either.
  const refused = tokens.filter(isCode).find(({ source }) => /^(?:into|analyze|\/\*.*)$/i.test(source));
  if (refused) throw notOneQuery(`it holds ${refused.source}`);
  // Going back to a savepoint would leave the locks with the program's transaction.
  const words = tokens.flatMap(({ kind, source }) => (kind === 'name' ? [source] : [])).join(' ');
  if (/\b(?:for (?:update|share)|lock in share)\b/i.test(words)) throw notOneQuery('it locks rows');
  if (state === 'none') {
    loan.undo.unshift('ROLLBACK');
    // Under SERIALIZABLE, reads in a transaction lock their rows.
    await loan.control('SET TRANSACTION ISOLATION LEVEL READ COMMITTED');
    await loan.control('START TRANSACTION READ ONLY');
  }
  if (/^(?:explain|show|describe|desc)\s/i.test(sql)) return reading.query(sql, params, ms);
  return reading.query(`${inBrackets(tokens)} LIMIT ${limit}`, params, ms).catch(refuseSyntax);
}

/** Only a query can stand in brackets. MariaDB wants a `WITH` before them. */
function inBrackets(tokens: readonly Token[]): string {
  const sources = tokens.map(({ source }) => source);
  let depth = 0;
  const select = sources.findIndex((source) => {
    depth += source === '(' ? 1 : source === ')' ? -1 : 0;
    return depth === 0 && /^select$/i.test(source);
  });
  const start = /^with$/i.test(tokens.find(isCode)?.source ?? '') ? Math.max(0, select) : 0;
  return `${sources.slice(0, start).join('')}(${sources.slice(start).join('')}\n)`;
}

async function readSqlite(
  _loan: Loan,
  reading: ReadOnlySession,
  _state: TransactionState,
  { sql, params, limit, ms }: Request,
): Promise<Rows> {
  const text = isSqlitePlan(sql) ? sql : `SELECT * FROM (${sql}\n) LIMIT ${limit}`;
  const { columns, rows } = await reading.query(text, params.map(bindable), ms).catch(refuseSqliteSyntax);
  return { columns: columns.map(withoutNumber), rows: rows.slice(0, limit) };
}

/** A plan is never run. Anything else must be made a subquery: a PRAGMA would act as soon as it is prepared. */
function isSqlitePlan(sql: string): boolean {
  const starts = statementStarts(sql, 'sqlite');
  if (starts.length > 1) throw notOneQuery('it has more than one statement');
  return /^explain query plan (?:select|with|values|insert|replace|update|delete)$/.test(starts[0] ?? '');
}

function refuseSqliteSyntax(error: unknown): never {
  throw /syntax error/.test(causeOf(error)) ? notOneQuery(error) : error;
}

/** A subquery numbers its repeated columns, `token:1`, which redaction would not know for `token`. */
function withoutNumber(column: string): string {
  return column.replace(/:\d+$/, '');
}

/** Probes on a driver for SQLite that answers at once. */
export function onSqlite(open: SyncQuery): ProbeDatabase['read'] {
  return (sql, params, limit) => {
    const isPlan = isSqlitePlan(sql);
    const deadline = performance.now() + PROBE_LIMITS.timeMs;
    const rows: unknown[][] = [];
    try {
      const opened = open(isPlan ? sql : `SELECT * FROM (${sql}\n)`, params.map(bindable));
      for (const row of opened.rows) {
        if (rows.push(row.map(plainInteger)) >= limit) break;
        // The driver cannot interrupt a statement, so the limit holds only between rows.
        if (performance.now() > deadline) throw new Error(`it ran for more than ${PROBE_LIMITS.timeMs} ms`);
      }
      return { columns: opened.columns.map(withoutNumber), rows };
    } catch (error) {
      return refuseSqliteSyntax(error);
    }
  };
}

/** The drivers bind every number as a real, which a text column would compare as "4711.0". */
function bindable(value: unknown): unknown {
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) return BigInt(value as number);
  return types.isDate(value) ? value.toISOString() : value;
}

function plainInteger(value: unknown): unknown {
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
