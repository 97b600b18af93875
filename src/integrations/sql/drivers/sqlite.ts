import { notOneQuery } from '../../../core.js';
import { type Database, databaseOf } from '../../../database/database.js';
import type { SyncQuery } from '../../../database/link.js';
import type { Adapter } from '../hooking/adapter.js';
import { isOwnCall, ownCall } from '../hooking/driver-layers.js';
import { assign, hasMethods, hook, intercept, type Method } from '../hooking/hooks.js';
import { StatementReporter } from '../hooking/statement-reporter.js';
import { tracingTransaction } from './sqlite-transaction.js';

// Both better-sqlite3 and node:sqlite, whose calls are nearly the same.

interface Sqlite {
  prepare(sql: string): Prepared;
}

interface Prepared {
  get(): Record<string, unknown>;
  iterate(...params: unknown[]): Iterable<object>;
  columns?(): { name: string }[];
  /** better-sqlite3 only. */
  readonly readonly?: boolean;
  raw?(): void;
  safeIntegers?(): void;
  /** node:sqlite only. */
  setReturnArrays?(on: boolean): void;
  setReadBigInts?(on: boolean): void;
}

type Begin = (args: unknown[]) => StatementReporter | undefined;

const ROW_COUNTS: Readonly<Record<string, (result: unknown) => number>> = {
  run: (result) => Number((result as { changes: number | bigint }).changes),
  get: (row) => (row === undefined ? 0 : 1),
  all: (rows) => (rows as unknown[]).length,
};

export const SQLITE: Adapter = {
  dialect: 'sqlite',
  blocks: true,
  accepts: (db) => hasMethods(db, 'prepare', 'exec', 'close'),
  prototypeIn: (module) => (Reflect.get(module, 'DatabaseSync') ?? module).prototype,
  trace(db, database) {
    const method = (
      name: string,
      traced: (db: object, call: () => unknown, args: unknown[], callee: Method) => unknown,
    ): void =>
      hook(db, name, database, (original) => {
        return function callee(...args) {
          const call = (): unknown => original.apply(this, args);
          return isOwnCall() || !databaseOf(this) ? call() : traced(this, call, args, callee);
        };
      });
    method('prepare', (db, call, [text], callee) => tracePrepared(db, attempt(begin(db, text), call, callee), text));
    method('pragma', (db, call, [text], callee) => attempt(begin(db, `PRAGMA ${text}`), call, callee));
    method('exec', (db, call, [text], callee) => {
      const before = totalChanges(db);
      return attempt(begin(db, text), call, callee, () => totalChanges(db) - before);
    });
    method('createTagStore', (db, call) =>
      traceRuns(call() as object, ([texts, ...values]) => begin(db, (texts as string[]).join('?'), values)),
    );
    hook(db, 'transaction', database, tracingTransaction);
    assign(db, database, 'prepare', 'exec', 'pragma', 'transaction');
    return (sql, params) => open(db as Sqlite, sql, params);
  },
};

function begin(db: object, text: unknown, values?: unknown): StatementReporter | undefined {
  const database: Database | undefined = databaseOf(db);
  return database && new StatementReporter(database, { text, values });
}

/** Without `count`, success is not logged. */
function attempt(
  statement: StatementReporter | undefined,
  call: () => unknown,
  callee: Method,
  count?: (result: unknown) => number,
  prepared?: Prepared,
): unknown {
  if (!statement) return call();
  let result: unknown;
  statement.sent();
  try {
    result = call();
    statement.returned();
  } catch (error) {
    statement.threw(error, callee);
  }
  if (!count) return result;
  if (!prepared || !statement.database.wantsDetails) statement.succeeded(count(result));
  else statement.succeeded(count(result), count === ROW_COUNTS.all ? result : [result], prepared.columns?.());
  return result;
}

/** The rows that this connection has changed so far. `exec` gives no count of its own. */
function totalChanges(db: object): number {
  try {
    return Number(ownCall(() => (db as Sqlite).prepare('SELECT total_changes() AS n')).get().n);
  } catch {
    // The database is closed or busy, and the program's own call says so.
    return 0;
  }
}

function tracePrepared(db: object, prepared: unknown, text: unknown): object {
  let bound: unknown[] = [];
  const beginWith: Begin = (args) => {
    const given = args.length > 0 ? args : bound;
    // Measured: `flat` takes a sixth of a small statement's time.
    const values = given.some(Array.isArray) ? given.flat() : given;
    const [first] = values;
    const isNamed = values.length === 1 && typeof first === 'object' && first !== null && !ArrayBuffer.isView(first);
    return begin(db, text, isNamed ? first : values);
  };
  intercept(prepared as object, 'bind', (original) => {
    return function bind(...args) {
      const result = attempt(beginWith(args), () => original.apply(this, args), bind);
      bound = args;
      return result;
    };
  });
  return traceRuns(prepared as object, beginWith);
}

function traceRuns(target: object, beginWith: Begin): object {
  for (const name of ['run', 'get', 'all', 'iterate']) {
    intercept(target, name, (original) => {
      return function run(...args) {
        const statement = beginWith(args);
        const prepared = name === 'run' ? undefined : (target as Prepared);
        const result = attempt(statement, () => original.apply(target, args), run, ROW_COUNTS[name], prepared);
        return statement && name === 'iterate' ? traceRows(result as Iterator<unknown>, statement) : result;
      };
    });
  }
  return target;
}

/** A statement that is iterated can fail at any row, and has its count only at the last. */
function traceRows(rows: Iterator<unknown>, statement: StatementReporter): object {
  let count = 0;
  // better-sqlite3's iterator is frozen. One with the same prototype keeps the helpers that node:sqlite's has.
  const traced = Object.create(Object.getPrototypeOf(rows), Object.getOwnPropertyDescriptors(rows)) as object;
  for (const name of ['next', 'return'] as const) {
    intercept(traced, name, (original) => {
      return function step() {
        const result = attempt(statement, () => original.call(rows), step) as IteratorResult<unknown>;
        if (result.done) statement.succeeded(count, []);
        else count++;
        return result;
      };
    });
  }
  return Object.defineProperty(traced, Symbol.iterator, { value: () => traced });
}

function open(db: Sqlite, sql: string, params: readonly unknown[]): ReturnType<SyncQuery> {
  const prepared = ownCall(() => db.prepare(sql));
  if (prepared.readonly === false && !/^explain\s/i.test(sql)) throw notOneQuery('it writes');
  if (!prepared.columns || !(prepared.raw ?? prepared.setReturnArrays))
    throw new Error('a probe on node:sqlite needs Node 22.16 or later');
  prepared.raw?.();
  prepared.safeIntegers?.();
  prepared.setReturnArrays?.(true);
  prepared.setReadBigInts?.(true);
  return {
    columns: prepared.columns().map(({ name }) => name),
    rows: prepared.iterate(...params) as Iterable<unknown[]>,
  };
}
