import { type Database, databaseOf } from '../../../database/database.js';
import { ownCall } from '../hooking/driver-layers.js';
import { hook, type Method } from '../hooking/hooks.js';
import { StatementReporter } from '../hooking/statement-reporter.js';

interface Sqlite {
  readonly inTransaction: boolean;
  prepare(sql: string): object;
}

const KINDS = ['default', 'deferred', 'immediate', 'exclusive'] as const;
const UNSEEN = {
  outermost: { begin: 'BEGIN', keep: 'COMMIT', undo: 'ROLLBACK' },
  nested: { begin: 'SAVEPOINT nested', keep: 'RELEASE nested', undo: 'ROLLBACK TO nested; RELEASE nested' },
};
const hooked = new WeakSet<Database>();
/** Set while the driver runs a COMMIT of its own. */
let commitFailed: ((error: unknown) => void) | undefined;

/** The driver rolls back as soon as its COMMIT fails. Only inside its own call are the rows still there to search. */
function hookCommits(db: Sqlite, database: Database): void {
  if (hooked.has(database)) return;
  hooked.add(database);
  hook(
    ownCall(() => db.prepare('SELECT 1')),
    'run',
    database,
    (original) => {
      return function run(...args) {
        try {
          return original.apply(this, args);
        } catch (error) {
          commitFailed?.(error);
          throw error;
        }
      };
    },
  );
}

/** better-sqlite3 sends BEGIN and COMMIT itself, unseen. A failure outside the body is one of theirs. */
export function tracingTransaction(transaction: Method): Method {
  return function (body) {
    if (!databaseOf(this) || typeof body !== 'function') return transaction.call(this, body);
    const db = this as Sqlite;
    let stage: 'BEGIN' | 'body' | 'COMMIT' | 'logged' = 'BEGIN';
    let caller: Method;
    const fail = (error: unknown): void => {
      const [database, text] = [databaseOf(db), stage];
      [stage, commitFailed] = ['logged', undefined];
      if (database && (text === 'BEGIN' || text === 'COMMIT'))
        new StatementReporter(database, { text }).threw(error, caller);
    };
    const original = transaction.call(db, function (this: unknown, ...args: unknown[]): unknown {
      stage = 'body';
      const result = body.apply(this, args);
      stage = 'COMMIT';
      commitFailed = fail;
      return result;
    }) as Record<string, Method>;

    const variants = KINDS.map((kind) => {
      const run: Method = function (...args) {
        const [outer, tracer] = [stage, databaseOf(db)];
        const database = tracer?.wantsDetails ? tracer : undefined;
        const unseen = database && db.inTransaction ? UNSEEN.nested : UNSEEN.outermost;
        if (database) hookCommits(db, database);
        database?.ranUnseen(unseen.begin);
        [stage, caller] = ['BEGIN', run];
        let end = unseen.keep;
        try {
          return original[kind]?.apply(this, args);
        } catch (error) {
          end = unseen.undo;
          fail(error);
          throw error;
        } finally {
          [stage, commitFailed] = [outer, undefined];
          database?.ranUnseen(end);
        }
      };
      return [kind, run] as const;
    });
    const members = { ...Object.fromEntries(variants), database: db };
    return variants.map(([, run]) => Object.assign(run, members))[0];
  };
}
