import { type EventEmitter, errorMonitor } from 'node:events';
import { nextTick } from '../../../record/timers.js';
import { Connection, type Link, type Spare, type State, wake } from '../connection.js';
import type { Database } from '../database.js';
import type { Driver } from '../driver.js';
import { type Calls, hookCheckOut, isOwnCall, ownCall, passingOn, statementFor } from '../handing.js';
import { assign, type Callback, databaseOf, hasMethods, hook, intercept, type Method } from '../hooks.js';
import { onLoan } from '../read-only.js';
import type { Given, Statement } from '../statement.js';
import type { PoolKind } from '../waiting.js';

interface Client extends EventEmitter {
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly user: string;
  readonly connection?: EventEmitter & { readonly stream: { readonly remotePort?: number; destroy(): void } };
  readonly connectionParameters?: { readonly query_timeout?: number };
  readonly password?: unknown;
  readonly processID?: number;
  readonly _connected: boolean;
  readonly _activeQuery?: unknown;
  /** Before pg 8.17. */
  readonly activeQuery?: unknown;
  getTransactionStatus?(): string | null;
  connect(): Promise<unknown>;
  query(config: object): Promise<Result>;
  end(): Promise<void>;
}

interface Pool extends EventEmitter {
  readonly Client: new (options: object) => Client;
  readonly options: { readonly max: number; onConnect?(client: Client): unknown };
  readonly totalCount: number;
  readonly idleCount: number;
  readonly waitingCount: number;
  readonly _clients?: readonly Client[];
  readonly _idle?: readonly { readonly client: Client }[];
}

interface Module {
  readonly Client: { readonly prototype: Client };
  readonly Pool: { readonly prototype: Pool };
}

interface Result {
  readonly rowCount: number | null;
  readonly fields: readonly { readonly name: string }[];
  readonly rows: unknown[][];
}

interface Config {
  readonly text?: unknown;
  readonly values?: unknown;
  readonly callback?: unknown;
  readonly submit?: unknown;
  /** In a query stream. */
  readonly cursor?: Config;
}

const STATES: Readonly<Record<string, State>> = { I: 'none', T: 'open' };
const connectionsOf = new WeakMap<object, Connection>();
const pools = new WeakMap<object, object>();

const isClient = (db: unknown): db is Client => hasMethods(db, 'query', 'connect', 'escapeIdentifier');
const isPool = (db: object): db is Pool => hasMethods(db, 'query', 'connect') && 'totalCount' in db;
const isModule = (db: object): db is Module =>
  hasMethods(db, 'Client', 'Pool') && isClient((db as Module).Client.prototype);
const addressOf = ({ user, host, port, database }: Client): string => `${user}@${host}:${port}/${database}`;

export const PG: Driver = {
  dialect: 'postgres',
  accepts: (db) => isModule(db) || isPool(db) || isClient(db),
  trace(db, database) {
    const [client, pool] = isModule(db)
      ? [db.Client.prototype, db.Pool.prototype]
      : isPool(db)
        ? [db.Client.prototype, db]
        : [db];
    hookClients(client, database);
    if (pool) {
      hook(pool, 'query', database, passingOn(ON_POOL, promises));
      hookCheckOut(pool, 'connect', database, POOLS);
    }
    if (isModule(db)) for (const prototype of [client, pool as Pool]) assign(prototype, database);
    else assign(db, database, 'query', 'connect', 'end');
    if (isPool(db)) {
      for (const each of db._clients ?? []) adopt(each, db);
      return onLoan(database, { has: ({ link }) => link.database() === database, spare: () => spareOf(db) });
    }
    const address = isModule(db) ? undefined : connectionOf(client).link.address;
    return onLoan(database, { has: ({ link }) => (address ? link.address === address : link instanceof PgLink) });
  },
};

const find = (client: object): Database | undefined => databaseOf(client, pools.get(client));

function describe(args: readonly unknown[]): Given {
  const first = args[0] as Config | string | null | undefined;
  const config: Config = typeof first === 'string' ? { text: first } : (first?.cursor ?? first ?? {});
  return { text: config.text, values: Array.isArray(args[1]) ? args[1] : config.values };
}

function promises(args: readonly unknown[]): boolean {
  return typeof args[0] !== 'function' && typeof args[1] !== 'function' && typeof args[2] !== 'function';
}

const ON_POOL: Calls = { find: databaseOf, describe };
const ON_CLIENT: Calls = { find, describe };

const POOLS: PoolKind = {
  adopt,
  hasFree: (pool) => (pool as Pool).idleCount > (pool as Pool).waitingCount,
  stateOf(pool) {
    const { _clients = [], _idle = [], options, waitingCount } = pool as Pool;
    const busy = _clients.filter((client) => client._connected && !_idle.some((idle) => idle.client === client));
    const holders = busy.flatMap((client) => connectionsOf.get(client)?.holder ?? []);
    const connecting = _clients.filter((client) => !client._connected).length;
    return { inUse: busy.length, max: options.max, waiting: waitingCount + connecting, holders };
  },
};

function adopt(client: object, pool: object): Connection {
  if (!pools.has(client)) pools.set(client, pool);
  return connectionOf(client as Client);
}

function connectionOf(client: Client): Connection {
  const known = connectionsOf.get(client);
  if (known) return known;
  const connection = new Connection(new PgLink(client));
  connectionsOf.set(client, connection);
  // A monitor hears of an error without handling it.
  client.on(errorMonitor, (error) => connection.closed(error));
  client.on('end', () => connection.closed()).on('drain', wake);
  if (client._connected) connection.opened();
  else client.once('connect', () => connection.opened());
  return connection;
}

function hookClients(client: object, user: Database): void {
  hook(client, 'connect', user, (original) => {
    return function connect(...args) {
      if (!isOwnCall() && databaseOf(this)) connectionOf(this as Client);
      return original.apply(this, args);
    };
  });
  hook(client, 'query', user, (original) => {
    return function query(...args) {
      const first = args[0] as Config | null | undefined;
      // pg refuses these itself, by throwing.
      if (first === undefined || first === null) return original.apply(this, args);
      const isSubmitted = typeof first === 'object' && typeof first.submit === 'function';
      const position = typeof args[1] === 'function' ? 1 : typeof args[2] === 'function' ? 2 : -1;
      const callback = position < 0 ? first.callback : args[position];
      const statement = statementFor(this, args, ON_CLIENT, query, !isSubmitted && !callback);
      if (!statement) return original.apply(this, args);
      const connection = connectionOf(this as Client);
      statement.approach(connection);
      const given = connection.isLent && !isSubmitted ? detached(args) : args;
      if (isSubmitted) followSubmitted(first, statement);
      else if (typeof callback !== 'function')
        return statement.promiseOn(connection, () => original.apply(this, given), countRows);
      else if (position < 0)
        given[0] = withFields(given[0] as Config, { callback: statement.callback(callback as Callback, countRows) });
      else given[position] = statement.callback(callback as Callback, countRows);
      statement.countOn(connection);
      connection.send(original, this, given);
      return isSubmitted ? first : undefined;
    };
  });
  hook(client, 'end', user, (original) => {
    return function end(...args) {
      const finish = (): unknown => original.call(this, () => {});
      if (!connectionsOf.get(this)?.endsAfterLoans(finish)) return original.apply(this, args);
      return typeof args[0] === 'function' ? nextTick(args[0]) : Promise.resolve();
    };
  });
}

/** A cursor, a query stream, a COPY stream or a `pg.Query`. The client tells it of each message from the server. */
function followSubmitted(query: object, statement: Statement): void {
  let [received, counted] = [0, 0];
  const before = (name: string, listener: Callback): void =>
    intercept(query, name, (original: Method) => (...args) => {
      listener(args[0]);
      return original.apply(query, args);
    });
  before('handleDataRow', () => received++);
  before('handleCommandComplete', (message) => {
    counted += Number(/\d+$/.exec((message as { text?: string }).text ?? '')?.[0] ?? 0);
  });
  before(
    'handleError',
    statement.inContext((error) => statement.failed(error)),
  );
  before(
    'handleReadyForQuery',
    statement.inContext(() => statement.succeeded(received || counted)),
  );
}

/** A call that has to wait must not see the program's next use of the same list. */
function detached(args: readonly unknown[]): unknown[] {
  return args.map((arg, position) => {
    if (Array.isArray(arg)) return [...arg];
    const values = position === 0 && typeof arg === 'object' ? (arg as Config).values : undefined;
    return Array.isArray(values) ? withFields(arg as Config, { values: [...values] }) : arg;
  });
}

/** Tagged-template libraries give `text` and `values` by getters, which a spread would lose. */
function withFields(config: Config, fields: Config): Config {
  return { ...config, text: config.text, values: config.values, ...fields };
}

function countRows(result: unknown): number {
  if (Array.isArray(result)) return result.reduce((sum: number, each) => sum + countRows(each), 0);
  return (result as Result | undefined)?.rowCount ?? 0;
}

/** Beside the pool, not in it: `pool.end()` would wait for a client that is checked out or still connecting. */
function spareOf(pool: Pool): Spare | undefined {
  if (pool.totalCount >= pool.options.max) return undefined;
  const client = new pool.Client(pool.options);
  const { opened, close } = opening(client, async () => {
    // This is where programs set their `search_path`.
    await pool.options.onConnect?.(client);
    pool.emit('connect', client);
  });
  const remove = (): void => {
    close();
    opened.then(() => pool.emit('remove', client)).catch(() => {});
  };
  return { opened, close: remove };
}

function opening(client: Client, setUp?: () => Promise<void>): Spare {
  const connection = new Connection(new PgLink(client.on('error', () => {})));
  const opened = ownCall(() => client.connect())
    .then(() => setUp?.())
    .then(() => connection);
  const close = (): void => {
    void client.end().catch(() => {});
    client.connection?.stream.destroy();
  };
  return { opened, close };
}

class PgLink implements Link {
  readonly dialect = 'postgres';
  readonly address: string;
  readonly #client: Client;

  constructor(client: Client) {
    this.address = addressOf(client);
    this.#client = client;
  }

  database(): Database | undefined {
    return find(this.#client);
  }

  get spare(): Link['spare'] {
    const pool = pools.get(this.#client) as Pool | undefined;
    return pool && (() => spareOf(pool));
  }

  isCheckedOut(): boolean {
    return (
      (pools.get(this.#client) as Pool | undefined)?._idle?.every(({ client }) => client !== this.#client) === true
    );
  }

  isIdle(): boolean {
    const client = this.#client;
    return !('_activeQuery' in client ? client._activeQuery : client.activeQuery);
  }

  session(): number | undefined {
    return this.#client.processID;
  }

  twin(): Spare | undefined {
    const client = this.#client;
    const pool = pools.get(client) as Pool | undefined;
    if (pool) return opening(new pool.Client(pool.options));
    // A client forgets a `stream` that the program gave it, and its host may then be another server altogether.
    if (!client.host.startsWith('/') && client.connection?.stream.remotePort !== client.port) return undefined;
    const Twin = client.constructor as Pool['Client'];
    return opening(new Twin({ ...client.connectionParameters, password: client.password }));
  }

  /** The server ends each answer with the state, also that to an empty query. */
  async state(): Promise<State> {
    const client = this.#client;
    let status: string | null | undefined;
    const listener = (message: { status: string }): void => {
      status = message.status;
    };
    client.connection?.on('readyForQuery', listener);
    await this.control('').finally(() => client.connection?.off('readyForQuery', listener));
    return STATES[status ?? client.getTransactionStatus?.() ?? ''] ?? 'aborted';
  }

  control(text: string): Promise<unknown> {
    return this.#send({ text });
  }

  async query(text: string, values: readonly unknown[]): ReturnType<Link['query']> {
    // An older pg ignores `queryMode`, and would send a text without values as several statements.
    const Query = Reflect.get(this.#client.constructor, 'Query') as (new (text: string) => object) | undefined;
    if (text.includes(';') && !(Query && 'queryMode' in new Query('')))
      throw new Error('a probe that holds ";" needs pg 8.12 or later');
    const { fields, rows } = await this.#send({ text, values, rowMode: 'array', queryMode: 'extended' });
    return { columns: fields.map(({ name }) => name), rows };
  }

  /** The client's own `query_timeout` would drop a queued ROLLBACK, and leave the connection read-only. */
  #send(config: object): Promise<Result> {
    const patience = this.#client.connectionParameters?.query_timeout ? { query_timeout: 2 ** 31 - 1 } : {};
    return ownCall(() => this.#client.query({ ...config, ...patience }));
  }
}
