import { captureStack, programFrames, type Rows, type Stack, setImmediate } from '../../../core.js';
import { Connection, connections, wake } from '../../../database/connection.js';
import { type Database, databaseOf, type PoolStatus, type Statement } from '../../../database/database.js';
import type { ConnectionSource, Link, Spare, TransactionState } from '../../../database/link.js';
import type { Adapter } from '../hooking/adapter.js';
import { isOwnCall, ownCall } from '../hooking/driver-layers.js';
import { assign, hasMethods, hook, intercept, patch } from '../hooking/hooks.js';
import { StatementReporter } from '../hooking/statement-reporter.js';
import { countRows, followAnswer, isConnectionLoss } from './postgres-js-answer.js';
import {
  describe,
  type Handler,
  keepValues,
  type PendingQuery,
  sketch,
  skipRowTransform,
} from './postgres-js-query.js';

// postgres.js 3 and 4 keep their connections to themselves. What can be seen is each query: its handler, which is
// the pool's or that of one transaction, and once it has been sent, the server process that it went to.

interface Answer extends Rows {
  readonly session: number | undefined;
}

interface Sql {
  readonly options: {
    readonly max: number;
    readonly fetch_types: boolean;
    readonly transform: { readonly row: { from?: unknown } };
  };
  readonly parameters: { readonly server_version?: string };
  unsafe(text: string, values?: readonly unknown[], options?: object): PendingQuery;
  reserve?(): Promise<Sql & { release(): void }>;
}

/** What makes one connection of a pool differ from the others. */
const CHANGES_SESSION =
  /(?:^|;)\s*(?:set\s+(?!local\b|transaction\b|constraints\b)|create\s+temp)|\bset_config\b(?![^()]*\btrue\s*\))/i;

const instances = new WeakMap<object, Instance>();
const stacks = new WeakMap<object, Stack>();
const statements = new WeakMap<object, StatementReporter>();
let isSending = false;
const keyOf = ({ canceller, handler }: PendingQuery): object | undefined => canceller ?? handler?.options;

export const POSTGRES_JS: Adapter = {
  dialect: 'postgres',
  accepts: (db) => typeof db === 'function' && hasMethods(db, 'unsafe', 'begin', 'end'),
  trace(db, database) {
    const sql = db as unknown as Sql;
    const sample = sql.unsafe('');
    const instance = instances.get(keyOf(sample) as object) ?? new Instance(sql, sample.handler);
    // For good, and not by `hook`, through which the log would keep every client alive.
    if (!instances.has(keyOf(sample) as object))
      intercept(
        sql,
        'end',
        (original) =>
          (...args) =>
            instance.end(() => original.apply(sql, args)),
      );
    instances.set(keyOf(sample) as object, instance);
    assign(sql, database);
    noteCallers(Object.getPrototypeOf(sample), database);
    hook(sample, 'handle', database, (original) => {
      return function handle() {
        const query = this as PendingQuery;
        if (!query.executed && !isOwnCall()) instances.get(keyOf(query) ?? query)?.follow(query);
        return original.call(query);
      };
    });
    hook(sample, 'then', database, (original) => {
      return function then(fulfilled, rejected) {
        if (!isOwnCall()) (this as PendingQuery).execute();
        // Version 3 watches a transaction's queries itself, and must hear of a failure before it would commit.
        const reject = isSending ? undefined : statements.get(this)?.rejection();
        if (!reject) return original.call(this, fulfilled, rejected);
        // The engine finds the functions that await a promise by the handler for its result.
        const again = (error: unknown): unknown =>
          Promise.reject(error)
            .catch(reject)
            .then(fulfilled as () => void, rejected as () => void);
        return original.call(this, fulfilled, again);
      };
    });
    return instance;
  },
};

/**
 * A query runs only once it is awaited, when the program's frames are gone. So its stack is taken as it is made, at
 * the moment that it gets its handler. A template stands at one place in the source, and needs that only once.
 */
function noteCallers(prototype: object, database: Database): void {
  function set(this: PendingQuery, handler: Handler): void {
    Object.defineProperty(this, 'handler', { value: handler, writable: true, enumerable: true, configurable: true });
    if (isOwnCall() || (this.tagged && stacks.has(this.strings))) return;
    const stack = captureStack(set);
    stacks.set(this.tagged ? this.strings : this, this.tagged ? { stack: programFrames(stack)[0] } : stack);
  }
  patch(prototype, 'handler', database, () => {
    Object.defineProperty(prototype, 'handler', { set, configurable: true });
    return () => Reflect.deleteProperty(prototype, 'handler');
  });
}

/** One `postgres()`: its pool, and those of its connections that are in a transaction. */
class Instance implements ConnectionSource {
  readonly #sql: Sql;
  readonly #pool: Handler;
  readonly #byServer = new WeakMap<object, Connection>();
  readonly #byHandler = new WeakMap<object, Connection>();
  readonly #handlers = new WeakMap<Connection, Handler>();
  readonly #unanswered = new Set<PendingQuery>();
  isEnded = false;
  #areConnectionsAlike = true;
  #spare: { ends: (() => unknown)[] } | undefined;

  constructor(sql: Sql, pool: Handler) {
    this.#sql = sql;
    this.#pool = pool;
  }

  has(link: Link): boolean {
    return link.address === this;
  }

  follow(query: PendingQuery): void {
    const database = databaseOf(this.#sql);
    if (!database) return;
    const { handler } = query;
    const statement = new StatementReporter(database, {});
    statement.stack = stacks.get(query.tagged ? query.strings : query);
    statements.set(query, statement);
    const known = this.#byHandler.get(handler);
    // A handler that is new belongs to some transaction, or ends one. Which one, only its answer tells.
    const mayBe = known ? [known] : handler === this.#pool ? [] : this.#inTransaction();
    const send = ([next, ...rest]: Connection[]): void =>
      next ? next.whenFree(() => send(rest)) : sendBy(handler, query);
    const { wantsDetails } = database;
    if (wantsDetails) {
      keepValues(query);
      if (mayBe.length > 0) statement.text = sketch(query);
      for (const connection of mayBe) statement.sending(connection, connection === known);
    }
    const ends = this.#spare?.ends;
    if (ends?.length) {
      // The program has called `end`, and the driver must hear of that first.
      const sendAfterEnd = (): void => void setImmediate(() => sendBy(handler, query));
      query.handler = Object.assign(() => void ends.push(sendAfterEnd), handler);
    } else if (mayBe.length > 0) {
      query.handler = Object.assign(() => send(mayBe), handler);
    }
    this.#unanswered.add(query);
    statement.tracker = {
      refresh: () => statement.describe(describe(query)),
      session: () => query.state?.pid,
      queuedIn: () => (this.#isQueued(query) ? () => this.#poolStatus() : undefined),
    };
    statement.sent(known);

    followAnswer(query, statement, (outcome, result) => {
      statement.describe(describe(query));
      if (wantsDetails && this.#sql.options.max > 1)
        this.#areConnectionsAlike &&= !CHANGES_SESSION.test(statement.text);
      statement.runsAnywhere = this.#areConnectionsAlike && (handler === this.#pool || !this.#isReserved(query));
      const connection = query.state && this.#connectionOf(query.state, handler);
      // A transaction from before tracing began, which version 4 would roll back after a `reserve`.
      if (connection?.phase === 'none' && (query.connection?.status ?? 'I') !== 'I') connection.phase = 'open';
      if (!known && connection) statement.sent(connection);
      if (outcome === 'left') statement.abandoned();
      else if (outcome === 'failed') statement.failed(result);
      else statement.succeeded(countRows(result), result);
      if (connection && outcome === 'failed' && isConnectionLoss(result)) connection.phase = 'none';
      if (connection?.phase === 'none') connection.closed();
      else connection?.opened();
      // Only now, when it is known whether this has begun a transaction.
      this.#unanswered.delete(query);
      wake();
    });
  }

  /** As far as queries show it. A connection that is reserved, and idle outside a transaction, does not show. */
  #poolStatus(): PoolStatus {
    const busy = new Map<object, Connection | Statement>(this.#inTransaction().map((each) => [each, each]));
    let waiting = 0;
    for (const query of this.#unanswered) {
      const server = query.state && (this.#byServer.get(query.state) ?? query.state);
      if (this.#isQueued(query)) waiting++;
      else if (server && !busy.has(server)) busy.set(server, statements.get(query) as Statement);
    }
    return { inUse: busy.size, max: this.#sql.options.max, waiting, busy: [...busy.values()] };
  }

  /** Whether it is the pool's, and has not been sent to any connection. */
  #isQueued({ state, handler }: PendingQuery): boolean {
    return !state && handler === this.#pool;
  }

  spare(): Spare | undefined {
    const { options, reserve } = this.#sql;
    // The only connection may be in a transaction that the program began by hand, which `reserve` does not know of.
    const isBusy = (): boolean => options.max === 1 && (this.#unanswered.size > 0 || this.#inTransaction().length > 0);
    // After `end`, version 3 would connect again, and stay connected.
    if (!reserve || this.isEnded || isBusy()) return undefined;
    const spare = { ends: [] as (() => unknown)[] };
    this.#spare = spare;
    // Without `fetch_types`, version 3 never answers a `reserve` that has to connect first.
    const reserved = options.fetch_types
      ? ownCall(reserve)
      : this.#linkTo(() => this.#pool)
          .control('SELECT 1')
          .then(() => (isBusy() ? Promise.reject(new Error('the only connection is in use')) : ownCall(reserve)));
    const opened = reserved.then((sql): Link => {
      const link = this.#linkTo(() => sql.unsafe('').handler);
      let session: number | undefined;
      // The connection may be in a transaction from before tracing began. If that is aborted, this fails.
      const state = async (): Promise<TransactionState> => {
        const answer = (await link.control('SELECT 1 WHERE now() = statement_timestamp()')) as Answer;
        session = answer.session;
        return answer.rows.length > 0 ? 'none' : 'open';
      };
      return { ...link, state, session: () => session };
    });
    const close = (): void => {
      this.#spare = undefined;
      reserved.then((sql) => sql.release(), ignore);
      for (const end of spare.ends) end();
    };
    return { opened, close };
  }

  /**
   * The driver's `end` would wait for a probe's connection. If that is all that there is to wait for, it does so alone.
   */
  end(original: () => unknown): unknown {
    this.isEnded = true;
    if (!this.#spare || this.#unanswered.size > 0 || this.#inTransaction().length > 0) return original();
    this.#spare.ends.push(original);
    return Promise.resolve();
  }

  /** Whether a query that is not the pool's ran outside a transaction. */
  #isReserved({ state }: PendingQuery): boolean {
    return ((state && this.#byServer.get(state))?.phase ?? 'none') === 'none';
  }

  #inTransaction(): Connection[] {
    return [...connections].filter((connection) => this.has(connection.link));
  }

  #connectionOf(server: NonNullable<PendingQuery['state']>, handler: Handler): Connection {
    const state = (): TransactionState =>
      connection.phase === 'open' && this.#handlers.has(connection) ? 'open' : 'aborted';
    const isIdle = (): boolean => ['open', 'aborted'].includes(connection.phase) && this.#handlers.has(connection);
    const connection: Connection =
      this.#byServer.get(server) ??
      new Connection({
        ...this.#linkTo(() => this.#handlers.get(connection) as Handler, state),
        isIdle,
        isTransient: true,
        session: () => server.pid,
      });
    this.#byServer.set(server, connection);
    if (handler === this.#pool && this.#sql.options.max > 1) this.#handlers.delete(connection);
    else {
      this.#byHandler.set(handler, connection);
      // A transaction's first handler works to its end, which the later ones of version 4 do not.
      const isFirst = connection.phase === 'none' || (this.#handlers.get(connection) ?? this.#pool) === this.#pool;
      if (isFirst) this.#handlers.set(connection, handler);
    }
    return connection;
  }

  #linkTo(handler: () => Handler, state = (): TransactionState => 'none'): Link {
    const send = (text: string, values: readonly unknown[], simple: boolean): Promise<Answer> =>
      new Promise((resolve, reject) =>
        ownCall(() => {
          const query = this.#sql.unsafe(text, values, { simple }).values();
          const kept = skipRowTransform(query, this.#sql.options.transform.row);
          const answer = (result: Awaited<PendingQuery>): void => {
            const columns = (result.columns ?? []).map(({ name }) => name);
            resolve({ columns, rows: kept ?? [...result], session: query.state?.pid });
          };
          // A transaction watches its queries by these, and would fail as a whole if one of ours did.
          Object.assign(query, { handler: handler(), watch: ignore, catch: ignore, executed: true }).then(
            answer,
            reject,
          );
          // Left to itself it would be sent a moment later, and a statement that has waited for the loan could overtake it.
          query.handler(query);
        }),
      );
    return {
      dialect: 'postgres',
      address: this,
      owner: this.#sql,
      serverVersion: () => this.#sql.parameters.server_version,
      isIdle: () => true,
      state: async () => state(),
      control: (text) => send(text, [], true),
      query: (text, values) => send(text, values, false),
    };
  }
}

function sendBy(handler: Handler, query: PendingQuery): void {
  isSending = true;
  try {
    handler(query);
  } finally {
    isSending = false;
  }
}

function ignore(): void {}
