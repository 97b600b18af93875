import { codeOf } from '../../../core.js';
import { Connection } from '../../../database/connection.js';
import { databaseBehind, databaseOf } from '../../../database/database.js';
import type { Link, TransactionState } from '../../../database/link.js';
import type { Adapter } from '../hooking/adapter.js';
import { isOwnCall, ownCall } from '../hooking/driver-layers.js';
import { assign, hasMethods, hook, intercept, type Method } from '../hooking/hooks.js';
import { type Given, StatementReporter } from '../hooking/statement-reporter.js';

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

const STATES: Readonly<Record<string, TransactionState>> = { '25P01': 'none', '25P02': 'aborted' };
const MAKES_SETTING = /(?:^|;)\s*(?:re)?set\s(?!local\b)|\bset_config\b/i;
const connectionsOf = new WeakMap<object, Connection>();
/** PGlite ends its start-up with queries of its own. */
const starting = new WeakSet<object>();

type Describe = (args: readonly unknown[]) => Given;

const withValues: Describe = ([text, values]) => ({ text, values });
const withoutValues: Describe = ([text]) => ({ text });

export const PGLITE: Adapter = {
  dialect: 'postgres',
  blocks: true,
  accepts: (db) => hasMethods(db, 'query', 'exec', 'sql', 'transaction') && 'waitReady' in db,
  prototypeIn: (module) => Reflect.get(module, 'PGlite')?.prototype,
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
    return { has: (link) => link.address === db };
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
      const database = connection && databaseBehind(connection.link);
      if (!connection || !database || (starting.has(this) && (this as PGlite).ready)) return original.apply(this, args);
      const statement = new StatementReporter(database, describe(args)).issuedBy(query, true);
      statement.sending(connection);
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
    const commit = new StatementReporter(database, { text: 'COMMIT' }).issuedBy(transaction, true);
    /** Set once the body has returned. */
    let committing: Connection | undefined;
    /** What the database's own connection is to know of the body. */
    let lasting = '';
    const noting = (describe: Describe): ((original: Method) => Method) =>
      tracing((args) => {
        const given = describe(args);
        if (MAKES_SETTING.test(String(given.text))) lasting = 'RESET ALL; ';
        return given;
      });
    const traced = async (queries: Queries): Promise<unknown> => {
      const inner = new Connection(linkTo(this, queries));
      const end = (): Promise<void> => afterLoans(inner).finally(() => inner.closed());
      connectionsOf.set(queries, inner);
      database.ranUnseen('BEGIN', inner, commit.site);
      inner.opened();
      intercept(queries, 'query', noting(withValues));
      intercept(queries, 'exec', noting(withoutValues));
      intercept(queries, 'sql', noting(fillTemplate));
      intercept(queries, 'rollback', (rollback) => () => end().then(() => rollback.call(queries)));
      try {
        const result = await (body as (given: Queries) => unknown)(queries);
        committing = inner;
        commit.sending(inner);
        return result;
      } finally {
        await end();
        database.ranUnseen(committing ? 'COMMIT' : 'ROLLBACK', inner, commit.site);
      }
    };
    const reject = (error: unknown): never => {
      // A deferred constraint fails in the COMMIT that PGlite sends itself.
      if (!committing) throw error;
      commit.sent(committing);
      return commit.threw(error, reject);
    };
    outer.enter();
    return outer
      .promise(() => original.call(this, traced))
      .finally(() => {
        outer.leave();
        database.ranUnseen(`BEGIN; ${lasting}COMMIT`, outer, commit.site);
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
    owner: db,
    isIdle: () => true,
    control,
    // Failing changes nothing, and there is no server whose log it would be in.
    state: () =>
      control('SAVEPOINT tracelog_state').then(
        () => control('RELEASE tracelog_state').then((): TransactionState => 'open'),
        (error: unknown) => STATES[codeOf(error) ?? ''] ?? Promise.reject(error),
      ),
    async query(sql, params) {
      const { fields, rows } = await ownCall(() => queries.query(sql, params, { rowMode: 'array' }));
      return { columns: fields.map(({ name }) => name), rows };
    },
  };
}
