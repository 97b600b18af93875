import { AsyncResource } from 'node:async_hooks';
import { EventEmitter, errorMonitor } from 'node:events';
import { types } from 'node:util';
import { codeOf, nextTick } from '../../../core.js';
import { Connection } from '../../../database/connection.js';
import { type Database, databaseBehind } from '../../../database/database.js';
import type { Adapter } from '../hooking/adapter.js';
import { type Calls, isOwnCall, passingOn, statementFor } from '../hooking/driver-layers.js';
import { assign, type Callback, hasMethods, hook, intercept, type Method, ownerOf } from '../hooking/hooks.js';
import { hookCheckOut, type PoolKind } from '../hooking/pools.js';
import { type Given, StatementReporter } from '../hooking/statement-reporter.js';
import { type Core, drop, find, firstConnection, listOf, MysqlLink, type MysqlPool, spareOf } from './mysql2-link.js';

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
  readonly _resultIndex?: number;
}

const hooked = new WeakSet<Database>();
const connectionsOf = new WeakMap<object, Connection>();

const isCore = (db: unknown): db is Core => hasMethods(db, 'addCommand', 'execute');
const isPool = (db: unknown): db is MysqlPool => hasMethods(db, 'getConnection', 'execute') && '_allConnections' in db;
const isModule = (db: object): db is { createPool(options: object): object } =>
  hasMethods(db, 'createPool', 'createPoolCluster', 'setMaxParserCache');
/** What a promise wrapper wraps. */
const unwrapped = (db: object): object => (db as Wrapper).connection ?? (db as Wrapper).pool ?? db;

export const MYSQL2: Adapter = {
  dialect: 'mysql',
  accepts: (db) => isModule(db) || isCore(unwrapped(db)) || isPool(unwrapped(db)),
  trace(given, database) {
    if (isModule(given)) {
      // Neither module exports all its classes, so a pool and a connection are made to get at them. Nothing connects.
      const stream = (): object => Object.assign(new EventEmitter(), { end() {}, destroy() {} });
      const pool = unwrapped(given.createPool({ stream, connectTimeout: 0 })) as MysqlPool;
      const core = firstConnection(pool, () => {});
      hookPools(pool, database);
      hookConnections(core, database);
      core.destroy();
      for (const sample of [pool, core]) assign(ownerOf(sample, 'query'), database);
      return { has: (link) => link.dialect === 'mysql' };
    }
    const db = unwrapped(given);
    assign(db, database);
    if (isPool(db)) {
      hookPools(db, database);
      for (const core of listOf(db._allConnections)) adopt(core, db, database);
      return { has: (link) => databaseBehind(link) === database, spare: () => spareOf(db) };
    }
    hookConnections(db as Core, database);
    const { address } = connectionOf(db as Core).link;
    return { has: (link) => link.address === address };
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
function hookPromises(core: Core | MysqlPool, database: Database): void {
  const wrap = passingOn(ON_WRAPPER, () => true);
  const sample = core.promise();
  for (const name of ['query', 'execute']) hook(sample, name, database, wrap);
}

function hookPools(pool: MysqlPool, database: Database): void {
  hookPromises(pool, database);
  const wrap = passingOn(ON_CORE, () => false);
  for (const name of ['query', 'execute']) hook(pool, name, database, wrap);
  hookCheckOut(pool, 'getConnection', database, POOLS);
}

const POOLS: PoolKind = {
  adopt,
  hasFree: (pool) => (pool as MysqlPool)._freeConnections.length > 0,
  statusOf(pool) {
    const { _allConnections, _freeConnections, _connectionQueue, config } = pool as MysqlPool;
    const [all, free] = [listOf(_allConnections), listOf(_freeConnections)];
    const busy = all.filter((core) => core.authorized && !free.includes(core));
    const known = busy.flatMap((core) => connectionsOf.get(core) ?? []);
    const waiting = _connectionQueue.length + all.length - free.length - busy.length;
    return { inUse: busy.length, max: config.connectionLimit || Infinity, waiting, busy: known };
  },
};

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
      const statement = new StatementReporter(database, describe([options])).issuedBy(prepare, false);
      const answer = statement.inContext((error, prepared) => {
        if (error) statement.failed(error);
        callback(error, prepared);
      });
      return original.call(this, options, answer);
    };
  });
  // The driver would answer these in the context of the work that opened the connection.
  hook(core, 'ping', user, keepingContext);
  for (const name of ['changeUser', 'reset']) hook(core, name, user, (original) => keepingContext(resetting(original)));
  // Everything that the driver sends passes here, the handshake and a ping too.
  hook(ownerOf(core, 'query'), 'addCommand', user, (original) => {
    return function addCommand(...args) {
      const command = args[0] as Command;
      const connection = isOwnCall()
        ? undefined
        : (connectionsOf.get(this) ?? (find(this) && connectionOf(this as Core)));
      if (!connection) return original.call(this, command);
      if (connection.isEnding) return (this as Core)._addCommandClosedState(command);
      // Only one that the program has prepared itself has no text of its own.
      const database = command.sql === undefined ? find(this) : undefined;
      if (database && command.statement !== undefined) {
        const statement = new StatementReporter(database, { text: command.statement.query, values: command.values });
        statement.issuedBy(addCommand, false);
        follow(command, statement, connection.link as MysqlLink);
        statement.sent(connection);
      }
      connection.send(original, this, args);
      return command;
    };
  });
  // A pooled connection's own `end` only gives it back. Its pool ends it by the other name.
  hook(ownerOf(core, 'query'), 'end', user, ending);
  hook(core, '_realEnd', user, ending);
}

function keepingContext(original: Method): Method {
  return function (...args) {
    const callback = args.at(-1);
    if (typeof callback === 'function' && find(this)) args[args.length - 1] = AsyncResource.bind(callback as Callback);
    return original.apply(this, args);
  };
}

/** For a method that gives the connection a new session. */
function resetting(original: Method): Method {
  return function (...args) {
    find(this)?.ranUnseen('ROLLBACK; RESET ALL', connectionsOf.get(this));
    return original.apply(this, args);
  };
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
    statement.sent(connection);
    if (made) follow(args[0] as Command, statement, link);
    else if (position >= 0) args[position] = answering(statement, args[position] as Callback, link);
    try {
      const command = original.apply(this, args) as Command;
      statement.asSent = command as StatementReporter['asSent'];
      if (!made && position < 0) follow(command, statement, link);
      return command;
    } catch (error) {
      return statement.threw(error, query);
    }
  };
}

function answering(statement: StatementReporter, callback: Callback | undefined, link: MysqlLink): Callback {
  const answer = statement.callback(callback, countRows);
  return function (...results) {
    // After a timeout the driver still waits for the server.
    link.isStuck = Boolean(results[0]) && codeOf(results[0]) === 'PROTOCOL_SEQUENCE_TIMEOUT';
    if (results[0]) statement.answered = (statement.asSent as Command | undefined)?._resultIndex;
    return answer.apply(this, results);
  };
}

/** Without a callback a command tells of its rows in events, and its connection of its own loss. */
function follow(command: Command, statement: StatementReporter, link: MysqlLink): void {
  if (command.onResult) {
    command.onResult = answering(statement, command.onResult, link);
    return;
  }
  intercept(command, 'emit', (emit) => statement.inContext(emit as Callback));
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
