import { codeOf } from '../../../record/problem.js';
import { Connection, type Link, type State } from '../connection.js';
import type { Database } from '../database.js';
import type { Driver } from '../driver.js';
import { isOwnCall, ownCall } from '../handing.js';
import { assign, databaseOf, hasMethods, hook, intercept, type Method } from '../hooks.js';
import { onLoan } from '../read-only.js';
import { type Given, Statement } from '../statement.js';

/** The database, or the object that a transaction's body gets. */
interface Queries {
  query(sql: string, params: readonly unknown[], options: object): Promise<Result>;
  exec(sql: string): Promise<unknown>;
}

interface PGlite extends Queries {
  readonly ready: boolean;
  readonly waitReady: Promise<void>;
}

interface Result {
  readonly rows: unknown[][];
  readonly affectedRows?: number;
  readonly fields: readonly { readonly name: string }[];
}

/** What PGlite's `identifier`, `raw` and `sql` helpers put into a template. */
interface TemplatePiece {
  readonly _templateType?: 'part' | 'container';
  readonly str: string;
  readonly strings: readonly string[];
  readonly values: readonly unknown[];
}

const STATES: Readonly<Record<string, State>> = { '25P01': 'none', '25P02': 'aborted' };
const connectionsOf = new WeakMap<object, Connection>();
/** PGlite ends its start-up with queries of its own. */
const starting = new WeakSet<object>();

type Describe = (args: readonly unknown[]) => Given;

const withValues: Describe = ([text, values]) => ({ text, values });
const withoutValues: Describe = ([text]) => ({ text });

export const PGLITE: Driver = {
  dialect: 'postgres',
  blocks: true,
  accepts: (db) => hasMethods(db, 'query', 'exec', 'sql', 'transaction') && 'waitReady' in db,
  trace(given, database) {
    const db = given as PGlite;
    const connection = connectionsOf.get(db) ?? new Connection(linkTo(db, db));
    connectionsOf.set(db, connection);
    if (db.ready) connection.opened();
    else {
      starting.add(db);
      db.waitReady.then(() => starting.delete(db) && connection.opened(), ignore);
    }
    // The database's own `sql` calls its `query`.
    hook(db, 'query', database, tracing(withValues));
    hook(db, 'exec', database, tracing(withoutValues));
    hook(db, 'transaction', database, tracingTransaction);
    // A probe runs inside the program, and closing must have saved the data by the time that it returns.
    hook(db, 'close', database, (original) => {
      return function close(...args) {
        const connection = connectionsOf.get(this);
        connection?.closed();
        return connection ? afterLoans(connection).then(() => original.apply(this, args)) : original.apply(this, args);
      };
    });
    assign(db, database, 'query', 'exec', 'transaction', 'close');
    return onLoan(database, { has: ({ link }) => link.address === db });
  },
};

function ignore(): void {}

function afterLoans(connection: Connection): Promise<void> {
  return new Promise((resolve) => connection.whenFree(resolve));
}

function tracing(describe: Describe): (original: Method) => Method {
  return (original) =>
    function query(...args) {
      const connection = isOwnCall() ? undefined : connectionsOf.get(this);
      const database = connection?.link.database();
      if (!connection || !database || (starting.has(this) && (this as PGlite).ready)) return original.apply(this, args);
      const statement = new Statement(database, describe(args)).issuedBy(query, true);
      statement.approach(connection);
      return statement.promiseOn(connection, () => original.apply(this, args), countRows);
    };
}

function countRows(result: unknown): number {
  const last = ([result].flat() as Result[]).at(-1);
  return last?.rows.length || last?.affectedRows || 0;
}

/** While a transaction is open, only its own object can reach the database, so that is a connection of its own. */
function tracingTransaction(original: Method): Method {
  return function transaction(body) {
    const [database, outer] = [databaseOf(this), connectionsOf.get(this)];
    if (!database || !outer) return original.call(this, body);
    const commit = new Statement(database, { text: 'COMMIT' }).issuedBy(transaction, true);
    /** Set once the body has returned. */
    let committing: Connection | undefined;
    const traced = async (queries: Queries): Promise<unknown> => {
      const inner = new Connection(linkTo(this, queries));
      const end = (): Promise<void> => afterLoans(inner).finally(() => inner.closed());
      connectionsOf.set(queries, inner);
      inner.note(commit.site, 'BEGIN', false);
      database.diagnoser?.noteUnseen('BEGIN', database, inner);
      inner.opened();
      intercept(queries, 'query', tracing(withValues));
      intercept(queries, 'exec', tracing(withoutValues));
      intercept(queries, 'sql', tracing(fillTemplate));
      intercept(queries, 'rollback', (rollback) => () => end().then(() => rollback.call(queries)));
      try {
        const result = await (body as (given: Queries) => unknown)(queries);
        committing = inner;
        commit.approach(inner);
        return result;
      } finally {
        await end();
        database.diagnoser?.noteUnseen(committing ? 'COMMIT' : 'ROLLBACK', database, inner);
      }
    };
    const reject = (error: unknown): never => {
      // A deferred constraint fails in the COMMIT that PGlite sends itself.
      if (!committing) throw error;
      commit.countOn(committing);
      return commit.threw(error, reject);
    };
    outer.enter(commit);
    return outer
      .promise(() => original.call(this, traced))
      .finally(() => {
        outer.leave(commit.site, 'COMMIT', false);
        database.diagnoser?.noteUnseen('COMMIT', database, outer);
      })
      .catch(reject);
  };
}

/** The statement that a tagged template stands for. */
function fillTemplate([strings, ...values]: readonly unknown[], params: unknown[] = []): Given {
  const pieces = (strings as readonly string[]).map((text, index) => {
    if (index >= values.length) return text;
    const value = values[index] as TemplatePiece | null | undefined;
    if (value?._templateType === 'part') return text + value.str;
    if (value?._templateType === 'container') return text + fillTemplate([value.strings, ...value.values], params).text;
    return `${text}$${params.push(value)}`;
  });
  return { text: pieces.join(''), values: params };
}

function linkTo(db: object, queries: Queries): Link {
  const control = (sql: string): Promise<unknown> => ownCall(() => queries.exec(sql));
  return {
    dialect: 'postgres',
    address: db,
    database: (): Database | undefined => databaseOf(db),
    isIdle: () => true,
    control,
    // Failing changes nothing, and there is no server whose log it would be in.
    state: () =>
      control('SAVEPOINT tracelog_state').then(
        () => control('RELEASE tracelog_state').then((): State => 'open'),
        (error: unknown) => STATES[codeOf(error) ?? ''] ?? Promise.reject(error),
      ),
    async query(sql, params) {
      const { fields, rows } = await ownCall(() => queries.query(sql, params, { rowMode: 'array' }));
      return { columns: fields.map(({ name }) => name), rows };
    },
  };
}
