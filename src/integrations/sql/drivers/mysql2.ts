import { EventEmitter, errorMonitor } from 'node:events';
import { types } from 'node:util';
import { codeOf } from '../../../record/problem.js';
import { nextTick } from '../../../record/timers.js';
import { Connection, type Link, type Spare, type State } from '../connection.js';
import type { Database } from '../database.js';
import type { Driver } from '../driver.js';
import { type Calls, hookCheckOut, isOwnCall, ownCall, passingOn, statementFor } from '../handing.js';
import { assign, type Callback, databaseOf, hasMethods, hook, type Method, ownerOf } from '../hooks.js';
import { onLoan } from '../read-only.js';
import { type Given, Statement } from '../statement.js';
import type { PoolKind } from '../waiting.js';

/** A connection of the callback interface. The promise interface wraps one. */
interface Core extends EventEmitter {
  readonly config: Readonly<Record<'user' | 'host' | 'port' | 'database' | 'socketPath' | 'stream', unknown>> & {
    pool?: object;
  };
  readonly stream: { readonly writableEnded: boolean; destroy(): void };
  readonly authorized: boolean;
  readonly threadId: number;
  query(options: object, callback: Callback): unknown;
  execute(options: object, callback: Callback): unknown;
  unprepare(options: object): unknown;
  destroy(): void;
  promise(): object;
}

interface Queue {
  readonly length: number;
  get(index: number): Core;
}

interface Pool extends EventEmitter {
  readonly config: { readonly connectionLimit: number; readonly connectionConfig: object };
  readonly _allConnections: Queue;
  readonly _freeConnections: Queue;
  readonly _connectionQueue: { readonly length: number };
  getConnection(callback: Callback): void;
  promise(): object;
}

/** A connection or pool of the promise interface. */
interface Wrapper {
  readonly connection?: object;
  readonly pool?: object;
}

/** A statement as the driver queues it. */
interface Command extends EventEmitter {
  onResult?: Callback;
  readonly sql?: string;
  readonly statement?: { readonly query: string };
  readonly values?: unknown;
}

const IN_TRANSACTION = 1;
const hooked = new WeakSet<Database>();
const connectionsOf = new WeakMap<object, Connection>();

const isCore = (db: unknown): db is Core => hasMethods(db, 'addCommand', 'execute');
const isPool = (db: unknown): db is Pool => hasMethods(db, 'getConnection', 'execute') && '_allConnections' in db;
const isModule = (db: object): db is { createPool(options: object): object } =>
  hasMethods(db, 'createPool', 'createPoolCluster', 'setMaxParserCache');
/** What a promise wrapper wraps. */
const unwrapped = (db: object): object => (db as Wrapper).connection ?? (db as Wrapper).pool ?? db;
const find = (db: object): Database | undefined => databaseOf(db, (db as Partial<Core>).config?.pool);

export const MYSQL2: Driver = {
  dialect: 'mysql',
  accepts: (db) => isModule(db) || isCore(unwrapped(db)) || isPool(unwrapped(db)),
  trace(given, database) {
    if (isModule(given)) {
      // Neither module exports all its classes, so a pool and a connection are made to get at them. Nothing connects.
      const stream = (): object => Object.assign(new EventEmitter(), { end() {}, destroy() {} });
      const pool = unwrapped(given.createPool({ stream, connectTimeout: 0 })) as Pool;
      const core = firstConnection(pool, () => {});
      hookPools(pool, database);
      hookConnections(core, database);
      core.destroy();
      for (const sample of [pool, core]) assign(ownerOf(sample, 'query'), database);
      return onLoan(database, { has: ({ link }) => link.dialect === 'mysql' });
    }
    const db = unwrapped(given);
    assign(db, database);
    if (isPool(db)) {
      hookPools(db, database);
      for (const core of listOf(db._allConnections)) adopt(core, db, database);
      return onLoan(database, { has: ({ link }) => link.database() === database, spare: () => spareOf(db) });
    }
    hookConnections(db as Core, database);
    const { address } = connectionOf(db as Core).link;
    return onLoan(database, { has: ({ link }) => link.address === address });
  },
};

function describe(args: readonly unknown[]): Given {
  const options: Partial<Command> = typeof args[0] === 'string' ? { sql: args[0] } : Object(args[0]);
  const given = args[1] === undefined || typeof args[1] === 'function' ? options.values : args[1];
  const isSingle = given !== undefined && !Array.isArray(given) && (typeof given !== 'object' || types.isDate(given));
  return { text: options.sql, values: isSingle ? [given] : given };
}

const ON_CORE: Calls = { find, describe };
const ON_WRAPPER: Calls = { find: (wrapper) => find(unwrapped(wrapper)), describe };

function countRows(result: unknown): number {
  return Array.isArray(result) ? result.length : ((result as { affectedRows?: number } | null)?.affectedRows ?? 0);
}

/** A promise wrapper is hooked too, as only its promise leads back to the program's `await`. */
function hookPromises(core: Core | Pool, database: Database): void {
  const wrap = passingOn(ON_WRAPPER, () => true);
  const sample = core.promise();
  for (const name of ['query', 'execute']) hook(sample, name, database, wrap);
}

function hookPools(pool: Pool, database: Database): void {
  hookPromises(pool, database);
  const wrap = passingOn(ON_CORE, () => false);
  for (const name of ['query', 'execute']) hook(pool, name, database, wrap);
  hookCheckOut(pool, 'getConnection', database, POOLS);
}

const POOLS: PoolKind = {
  adopt,
  hasFree: (pool) => (pool as Pool)._freeConnections.length > 0,
  stateOf(pool) {
    const { _allConnections, _freeConnections, _connectionQueue, config } = pool as Pool;
    const [all, free] = [listOf(_allConnections), listOf(_freeConnections)];
    const busy = all.filter((core) => core.authorized && !free.includes(core));
    const holders = busy.flatMap((core) => connectionsOf.get(core)?.holder ?? []);
    const waiting = _connectionQueue.length + all.length - free.length - busy.length;
    return { inUse: busy.length, max: config.connectionLimit || Infinity, waiting, holders };
  },
};

function listOf(queue: Queue): Core[] {
  return Array.from({ length: queue.length }, (_, index) => queue.get(index));
}

function adopt(core: object, _pool: object, database: Database): Connection {
  if (!hooked.has(database)) hookConnections(core as Core, database);
  return connectionOf(core as Core);
}

function hookConnections(core: Core, user: Database): void {
  hooked.add(user);
  hookPromises(core, user);
  for (const name of ['query', 'execute']) hook(core, name, user, tracing);
  hook(core, 'prepare', user, (original) => {
    return function prepare(options, callback) {
      const database = isOwnCall() ? undefined : find(this);
      if (!database || typeof callback !== 'function') return original.call(this, options, callback);
      connectionOf(this as Core);
      const statement = new Statement(database, describe([options])).issuedBy(prepare, false);
      const answer = statement.inContext((error, prepared) => {
        if (error) statement.failed(error);
        callback(error, prepared);
      });
      return original.call(this, options, answer);
    };
  });
  // Everything that the driver sends passes here, a ping or a change of user too.
  hook(ownerOf(core, 'query'), 'addCommand', user, (original) => {
    return function addCommand(...args) {
      const command = args[0] as Command;
      const connection = isOwnCall() ? undefined : connectionsOf.get(this);
      if (!connection) return original.call(this, command);
      // Only one that the program has prepared itself has no text of its own.
      const database = command.sql === undefined ? find(this) : undefined;
      if (database && command.statement !== undefined) {
        const statement = new Statement(database, { text: command.statement.query, values: command.values });
        statement.issuedBy(addCommand, false);
        follow(command, statement, connection.link as MysqlLink);
        statement.countOn(connection);
      }
      connection.send(original, this, args);
      return command;
    };
  });
  // A pooled connection's own `end` only gives it back. Its pool ends it by the other name.
  hook(ownerOf(core, 'query'), 'end', user, ending);
  hook(core, '_realEnd', user, ending);
}

function tracing(original: Method): Method {
  return function query(...args) {
    const statement = statementFor(this, args, ON_CORE, query, false);
    if (!statement) return original.apply(this, args);
    const connection = connectionOf(this as Core);
    const link = connection.link as MysqlLink;
    const position = typeof args[1] === 'function' ? 1 : typeof args[2] === 'function' ? 2 : -1;
    // A pool makes the command itself, before it has a connection.
    const made = args[0] instanceof EventEmitter;
    statement.countOn(connection);
    if (made) follow(args[0] as Command, statement, link);
    else if (position >= 0) args[position] = answering(statement, args[position] as Callback, link);
    try {
      const command = original.apply(this, args) as Command;
      statement.sent = command as Statement['sent'];
      if (!made && position < 0) follow(command, statement, link);
      return command;
    } catch (error) {
      return statement.threw(error, query);
    }
  };
}

function answering(statement: Statement, callback: Callback | undefined, link: MysqlLink): Callback {
  const answer = statement.callback(callback, countRows);
  return function (...results) {
    // After a timeout the driver still waits for the server.
    link.isStuck = Boolean(results[0]) && codeOf(results[0]) === 'PROTOCOL_SEQUENCE_TIMEOUT';
    return answer.apply(this, results);
  };
}

/** Without a callback a command tells of its rows in events, and its connection of its own loss. */
function follow(command: Command, statement: Statement, link: MysqlLink): void {
  if (command.onResult) {
    command.onResult = answering(statement, command.onResult, link);
    return;
  }
  let rows = 0;
  const answer = answering(statement, undefined, link);
  const { streams } = link;
  streams.add(answer);
  command.on(errorMonitor, answer);
  command.on('result', (row: { affectedRows?: number }) => {
    rows += row.constructor?.name === 'ResultSetHeader' ? countRows(row) : 1;
  });
  command.prependListener('end', () => {
    streams.delete(answer);
    answer(null, { affectedRows: rows });
  });
}

function ending(original: Method): Method {
  return function end(callback) {
    const core = this as Core;
    const connection = connectionsOf.get(core);
    const finish = (): void => {
      // The driver's own way waits for the statement under way, which is a probe's if its time ran out.
      if (connection?.link.isIdle()) original.call(core, () => {});
      else drop(core);
    };
    if (!connection?.endsAfterLoans(finish)) return original.call(core, callback);
    if (typeof callback === 'function') nextTick(callback);
    return new EventEmitter();
  };
}

function drop(core: Core): void {
  core.destroy();
  core.stream.destroy();
}

function connectionOf(core: Core): Connection {
  const known = connectionsOf.get(core);
  if (known) return known;
  const connection = new Connection(new MysqlLink(core));
  connectionsOf.set(core, connection);
  // A monitor hears of an error without handling it.
  core.on(errorMonitor, (error) => connection.closed(error)).on('end', () => connection.closed());
  if (core.authorized) connection.opened();
  else core.once('connect', () => connection.opened());
  return connection;
}

function firstConnection(pool: Pool, connected: Callback): Core {
  ownCall(() => pool.getConnection(connected));
  return pool._allConnections.get(0);
}

/** From a twin of the pool: `pool.end()` would wait for a connection of its own that is busy or still connecting. */
function spareOf(pool: Pool): Spare | undefined {
  const { connectionLimit, connectionConfig } = pool.config;
  if (connectionLimit > 0 && pool._allConnections.length >= connectionLimit) return undefined;
  const Twin = pool.constructor as new (options: object) => Pool;
  const twin = new Twin({ config: { connectionConfig: copyOf(connectionConfig), connectionLimit: 1, maxIdle: 1 } });
  let core: Core;
  const opened = new Promise<Connection>((resolve, reject) => {
    core = firstConnection(twin, (error) => {
      if (error) return reject(error);
      // This is where programs set up their sessions.
      pool.emit('connection', core);
      resolve(new Connection(new MysqlLink(core)));
    }).on('error', reject);
  });
  return { opened, close: () => drop(core) };
}

function copyOf<Config extends object>(config: Config): Config {
  return Object.create(Object.getPrototypeOf(config), Object.getOwnPropertyDescriptors(config));
}

class MysqlLink implements Link {
  readonly dialect = 'mysql';
  readonly address: string;
  isStuck = false;
  /** The answers of the statements under way that have no callback. */
  readonly streams = new Set<Callback>();
  readonly #core: Core;
  #unanswered = 0;

  constructor(core: Core) {
    const { user, host, port, socketPath, database } = core.config;
    this.address = `${user}@${socketPath ?? `${host}:${port}`}/${database}`;
    this.#core = core;
    core.on(errorMonitor, (error) => {
      for (const answer of this.streams) answer(error);
    });
  }

  get spare(): Link['spare'] {
    const pool = this.#core.config.pool as Pool | undefined;
    return pool && (() => spareOf(pool));
  }

  isCheckedOut(): boolean {
    const pool = this.#core.config.pool as Pool | undefined;
    return pool !== undefined && !listOf(pool._freeConnections).includes(this.#core);
  }

  database(): Database | undefined {
    return find(this.#core);
  }

  isIdle(): boolean {
    return !this.isStuck && this.#unanswered === 0 && !Reflect.get(this.#core, '_closing');
  }

  session(): number {
    return this.#core.threadId;
  }

  twin(): Spare | undefined {
    const { config } = this.#core;
    // A stream that the program has opened itself serves only one connection.
    if (config.stream && typeof config.stream !== 'function') return undefined;
    const Twin = ownerOf(this.#core, 'query').constructor as new (options: object) => Core;
    const core = ownCall(() => new Twin({ config: Object.assign(copyOf(config), { pool: undefined }) }));
    const opened = new Promise<Connection>((resolve, reject) => {
      core.on('error', reject).once('connect', () => resolve(new Connection(new MysqlLink(core))));
    });
    return { opened, close: () => drop(core) };
  }

  isDestroyed(): boolean {
    return Reflect.get(this.#core, '_closing') === true && this.#core.stream.writableEnded;
  }

  async state(): Promise<State> {
    const [{ serverStatus }] = (await this.control('DO 0')) as [{ serverStatus: number }];
    return serverStatus & IN_TRANSACTION ? 'open' : 'none';
  }

  control(sql: string): Promise<unknown[]> {
    return this.#send('query', { sql, namedPlaceholders: false });
  }

  async query(sql: string, values: readonly unknown[]): ReturnType<Link['query']> {
    const options = { sql, values, rowsAsArray: true, nestTables: false, namedPlaceholders: false };
    const [rows, fields] = (await this.#send('execute', options)) as [unknown[][], { name: string }[]];
    // A server allows only so many prepared statements.
    if (this.isIdle()) ownCall(() => this.#core.unprepare(options));
    return { columns: fields.map(({ name }) => name), rows };
  }

  #send(method: 'query' | 'execute', options: object): Promise<unknown[]> {
    this.#unanswered++;
    return new Promise<unknown[]>((resolve, reject) =>
      ownCall(() => this.#core[method](options, (error, ...results) => (error ? reject(error) : resolve(results)))),
    ).finally(() => this.#unanswered--);
  }
}
