import { errorMonitor } from 'node:events';
import { nextTick } from '../../../core.js';
import { Connection, wake } from '../../../database/connection.js';
import { type Database, databaseBehind, databaseOf } from '../../../database/database.js';
import type { Adapter } from '../hooking/adapter.js';
import { type Calls, isOwnCall, passingOn, statementFor } from '../hooking/driver-layers.js';
import { assign, type Callback, hasMethods, hook, intercept } from '../hooking/hooks.js';
import { hookCheckOut, type PoolKind } from '../hooking/pools.js';
import type { Given, StatementReporter } from '../hooking/statement-reporter.js';
import { type Client, find, PgLink, type PgPool, pools, type Result, spareOf } from './pg-link.js';

interface Module {
  readonly Client: { readonly prototype: Client };
  readonly Pool: { readonly prototype: PgPool };
}

interface Config {
  readonly text?: unknown;
  readonly values?: unknown;
  readonly callback?: unknown;
  readonly submit?: unknown;
  /** In a query stream. */
  readonly cursor?: Config;
}

const connectionsOf = new WeakMap<object, Connection>();

const isClient = (db: unknown): db is Client => hasMethods(db, 'query', 'connect', 'escapeIdentifier');
const isPool = (db: object): db is PgPool => hasMethods(db, 'query', 'connect') && 'totalCount' in db;
const isModule = (db: object): db is Module =>
  hasMethods(db, 'Client', 'Pool') && isClient((db as Module).Client.prototype);

export const PG: Adapter = {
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
    if (isModule(db)) for (const prototype of [client, pool as PgPool]) assign(prototype, database);
    else assign(db, database, 'query', 'connect', 'end');
    if (isPool(db)) {
      for (const each of db._clients ?? []) adopt(each, db);
      return { has: (link) => databaseBehind(link) === database, spare: () => spareOf(db) };
    }
    const address = isModule(db) ? undefined : connectionOf(client).link.address;
    return { has: (link) => (address ? link.address === address : link instanceof PgLink) };
  },
};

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
  hasFree: (pool) => (pool as PgPool).idleCount > (pool as PgPool).waitingCount,
  statusOf(pool) {
    const { _clients = [], _idle = [], options, waitingCount } = pool as PgPool;
    const busy = _clients.filter((client) => client._connected && !_idle.some((idle) => idle.client === client));
    const known = busy.flatMap((client) => connectionsOf.get(client) ?? []);
    const connecting = _clients.filter((client) => !client._connected).length;
    return { inUse: busy.length, max: options.max, waiting: waitingCount + connecting, busy: known };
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
      // pg refuses this itself, by throwing, as it does a callback that is no function.
      if (first === undefined || first === null) return original.apply(this, args);
      const isSubmitted = typeof first === 'object' && typeof first.submit === 'function';
      const position = typeof args[1] === 'function' ? 1 : typeof args[2] === 'function' ? 2 : -1;
      const callback = position < 0 ? args[2] || first.callback : args[position];
      if (callback && typeof callback !== 'function' && !isSubmitted) return original.apply(this, args);
      const statement = statementFor(this, args, ON_CLIENT, query, !isSubmitted && !callback);
      if (!statement) return original.apply(this, args);
      const connection = connectionOf(this as Client);
      statement.sending(connection);
      const given = connection.isLent && !isSubmitted ? detached(args) : args;
      if (isSubmitted) followSubmitted(first, statement);
      else if (typeof callback !== 'function')
        return statement.promiseOn(connection, () => original.apply(this, given), countRows);
      else if (position < 0)
        given[0] = withFields(given[0] as Config, { callback: statement.callback(callback as Callback, countRows) });
      else given[position] = statement.callback(callback as Callback, countRows);
      statement.sent(connection);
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
function followSubmitted(query: object, statement: StatementReporter): void {
  let [received, counted] = [0, 0];
  // In the statement's context, because these call the program's callbacks and listeners.
  const before = (name: string, listener?: Callback): void =>
    intercept(query, name, (original) =>
      statement.inContext((...args) => {
        listener?.(args[0]);
        return original.apply(query, args);
      }),
    );
  before('handleDataRow', () => received++);
  before('handlePortalSuspended');
  before('handleCommandComplete', (message) => {
    counted += Number(/\d+$/.exec((message as { text?: string }).text ?? '')?.[0] ?? 0);
  });
  before('handleError', (error) => statement.failed(error));
  before('handleReadyForQuery', () => statement.succeeded(received || counted));
}

/**
 * A call that has to wait must not see the program's next use of the same list. The objects in it are not copied:
 * a copy could lack a hidden `toJSON`, and be sent differently.
 */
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
