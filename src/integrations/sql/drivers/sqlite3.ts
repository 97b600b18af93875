import { EventEmitter } from 'node:events';
import { connections, wake } from '../../../database/connection.js';
import { type Database, databaseBehind, databaseOf } from '../../../database/database.js';
import type { Adapter } from '../hooking/adapter.js';
import { isOwnCall, ownCall } from '../hooking/driver-layers.js';
import { assign, type Callback, hasMethods, hook, type Method } from '../hooking/hooks.js';
import { StatementReporter } from '../hooking/statement-reporter.js';
import { type Answer, answerEach, answerOnce } from './sqlite3-answer.js';
import { type Sqlite3, Sqlite3Link } from './sqlite3-link.js';
import { type Values, valuesIn } from './sqlite3-values.js';

// npm's sqlite3, version 6. A database has one queue and each prepared statement another. Every call whose
// callback is still to come counts as a use of the connection, so that a search never changes the order of callbacks.

interface Module {
  readonly Database: { readonly prototype: object };
  readonly Statement: { readonly prototype: object };
  readonly VERSION: string;
}

/** What the adapter keeps for a statement that the program has prepared. */
interface Prepared {
  readonly text: string;
  /** A call without values uses those of the call before. */
  values: Values | undefined;
  latestMethod: string | undefined;
  /** The driver drops every call on a statement that it could not prepare. */
  stage: 'usable' | 'finalized' | 'refused';
  readonly onRefusal: Set<() => void>;
}

/** One call of the program's, on a traced database or on one of its statements. */
interface Call {
  readonly method: string;
  readonly target: object;
  readonly args: unknown[];
  readonly original: Method;
  readonly callee: Method;
  readonly link: Sqlite3Link;
  readonly database: Database;
  readonly prepared: Prepared | undefined;
}

type Handlers = Readonly<Record<string, (call: Call) => unknown>>;

const ON_BOTH: Handlers = { run: query, get: query, all: query, each: query };
const ON_DATABASE: Handlers = {
  ...ON_BOTH,
  map: query,
  exec: query,
  prepare,
  close,
  serialize: setMode,
  parallelize: setMode,
  wait: atOnce,
  loadExtension: atOnce,
  configure: atOnce,
  backup: atOnce,
};
/** A statement's `map` calls its `all`. */
const ON_STATEMENT: Handlers = { ...ON_BOTH, bind: inTurn, reset: inTurn, finalize: inTurn };

/** The driver closes a database that the program has dropped, so only the newest are kept for probes to find. */
const MOST_KEPT = 16;
const kept = new Set<Sqlite3Link>();
const links = new WeakMap<object, Sqlite3Link>();
const statements = new WeakMap<object, readonly [Sqlite3Link, Prepared]>();
/** By the prototype of its databases, what is known of a copy of the driver. */
const copies = new WeakMap<object, { readonly statement: object; readonly version?: string }>();
/** Set while a database's method runs, which makes a statement of its own and does not return it. */
let onOwnStatement: ((statement: object) => void) | undefined;

const isDatabase = (value: unknown): boolean => hasMethods(value, 'serialize', 'parallelize', 'each', 'prepare');

export const SQLITE3: Adapter = {
  dialect: 'sqlite',
  accepts: (db) => isDatabase(db) || isDatabase(Reflect.get(db, 'Database')?.prototype),
  trace(given, database) {
    const module = isDatabase(given) ? undefined : (given as Module);
    const target = module?.Database.prototype ?? given;
    if (module) copies.set(target, { statement: module.Statement.prototype, version: module.VERSION });
    hookAll(target, ON_DATABASE, database);
    hookAll(module?.Statement.prototype ?? statementPrototype(given), ON_STATEMENT, database);
    assign(target, database);
    if (!module) linkOf(given);
    database.log.onClose(sendHeldCalls);
    return { has: ({ owner }) => owner === target || Object.prototype.isPrototypeOf.call(target, owner) };
  },
};

/** Takes a sample from a database of its own: while one is being prepared, a `run` can overtake an `exec`. */
function statementPrototype(db: object): object {
  const known = copies.get(Object.getPrototypeOf(db));
  if (known) return known.statement;
  let base = Object.getPrototypeOf(db);
  while (!Object.hasOwn(base, 'parallelize')) base = Object.getPrototypeOf(base);
  const scratch: Sqlite3 = new base.constructor(':memory:', () => {});
  const sample = ownCall(() => scratch.prepare('SELECT 1', () => {}));
  sample.finalize();
  copies.set(Object.getPrototypeOf(db), { statement: Object.getPrototypeOf(sample) });
  return Object.getPrototypeOf(sample);
}

/** Without the hooks, later calls would overtake those that wait for a loan. */
function sendHeldCalls(): void {
  for (const { link } of connections) if (link instanceof Sqlite3Link && !databaseBehind(link)) link.takeBack();
}

function linkOf(db: object): Sqlite3Link {
  const known = links.get(db);
  if (known) return known;
  const link = new Sqlite3Link(db as Sqlite3, () => copies.get(Object.getPrototypeOf(db))?.version);
  links.set(db, link);
  const [oldest] = kept.add(link);
  if (oldest && kept.size > MOST_KEPT && kept.delete(oldest)) oldest.connection.forget();
  link.connection.opened();
  return link;
}

function hookAll(object: object, handlers: Handlers, user: Database): void {
  for (const [method, handle] of Object.entries(handlers)) {
    hook(object, method, user, (original) => {
      return function callee(...args) {
        const [known, prepared] = statements.get(this) ?? [];
        const database = isOwnCall() || !this ? undefined : databaseOf(known?.owner ?? this);
        if (database && prepared?.stage !== 'refused')
          return handle({
            method,
            target: this,
            args,
            original,
            callee,
            link: known ?? linkOf(this),
            database,
            prepared,
          });
        const result = original.apply(this, args);
        if (handlers === ON_STATEMENT && method in ON_BOTH) onOwnStatement?.(this);
        return result;
      };
    });
  }
}

/** Takes the last argument off, if it is a function. */
function takeCallback(args: unknown[]): Callback | undefined {
  return typeof args.at(-1) === 'function' ? (args.pop() as Callback) : undefined;
}

/** Does what the driver does for a call that has no callback. */
function emitting(emitter: () => object | undefined): Callback {
  return (error) => error && ((emitter() as EventEmitter | undefined) ?? new EventEmitter()).emit('error', error);
}

/** Counts a call as a use of the connection, until the result is first called. */
function counted({ link: { connection }, prepared }: Call): () => void {
  let isOver = false;
  const end = (): void => {
    if (isOver) return;
    isOver = true;
    prepared?.onRefusal.delete(end);
    connection.leave();
    wake();
  };
  connection.enter();
  prepared?.onRefusal.add(end);
  return end;
}

/** Calls the driver, and counts the call until its callback, if it has one. */
function withCallback(call: Call, args: readonly unknown[], callback: Callback | undefined): () => unknown {
  if (!callback) return () => call.original.call(call.target, ...args);
  const end = counted(call);
  const answer: Callback = function (...results) {
    end();
    return callback.apply(this, results);
  };
  return () => {
    try {
      return call.original.call(call.target, ...args, answer);
    } catch (error) {
      end();
      throw error;
    }
  };
}

function atOnce(call: Call): unknown {
  call.link.takeBack();
  const args = [...call.args];
  return withCallback(call, args, call.method === 'backup' ? undefined : takeCallback(args))();
}

/** `bind`, `reset` and `finalize`. */
function inTurn(call: Call): unknown {
  const { method, link, target } = call;
  const [prepared, args] = [call.prepared as Prepared, [...call.args]];
  const callback = takeCallback(args);
  const values = method === 'bind' ? valuesIn(args, true) : undefined;
  if (method !== 'bind' && args.length > 0) link.takeBack();
  if (method === 'finalize') prepared.stage = 'finalized';
  prepared.values = values ?? prepared.values;
  prepared.latestMethod = method;
  link.send(withCallback(call, values ? [values] : args, callback));
  return method === 'finalize' ? link.owner : target;
}

function setMode(call: Call): unknown {
  const { link, original, target, args } = call;
  const outer = link.mode;
  if (args[0] === undefined && !outer) {
    link.send(() => original.call(target));
    return target;
  }
  link.mode = original;
  try {
    return original.apply(target, args);
  } finally {
    if (args[0] !== undefined) link.mode = outer;
  }
}

function close(call: Call): unknown {
  const { link, target, args } = call;
  if (link.closings > 0 || (args[0] !== undefined && typeof args[0] !== 'function')) return atOnce(call);
  const given = (args[0] as Callback | undefined) ?? emitting(() => target);
  link.closings++;
  const closed: Callback = function (...results) {
    if (link.owner.open) link.closings--;
    else {
      kept.delete(link);
      link.connection.closed();
    }
    return given.apply(this, results);
  };
  link.send(withCallback(call, [], closed));
  return target;
}

function prepare(call: Call): unknown {
  const { link, database, callee } = call;
  const [text, ...args] = call.args;
  const given = takeCallback(args);
  if (typeof text !== 'string' || (!given && link.closings > 0)) return atOnce(call);
  link.takeBack();
  const values = valuesIn(args);
  const prepared: Prepared = { text, values, latestMethod: undefined, stage: 'usable', onRefusal: new Set() };
  const reporter = new StatementReporter(database, { text, values }).issuedBy(callee, false);
  let statement: object | undefined;
  const answer = reporter.inContext(function (...results) {
    // The statement is `this` only once it has been prepared, and binds the values.
    if (results[0] && (!statement || this !== statement)) {
      prepared.stage = 'refused';
      for (const drop of [...prepared.onRefusal]) drop();
    }
    if (results[0]) reporter.failed(results[0]);
    return (given ?? emitting(() => statement)).apply(this, results);
  });
  statement = withCallback(call, [text, ...args], answer)() as object;
  statements.set(statement, [link, prepared]);
  return statement;
}

/** Any method that runs a statement. */
function query(call: Call): unknown {
  const { method, target, link, database, prepared, callee } = call;
  const args = [...call.args];
  const text = prepared ? prepared.text : args.shift();
  const last = takeCallback(args);
  const row = method === 'each' && last ? takeCallback(args) : undefined;
  if (typeof text !== 'string' || !isFollowed(call, args, last)) {
    link.takeBack();
    return call.original.apply(target, call.args);
  }
  // The driver reads the values during the call, so one that has to wait takes a copy.
  const { isLent } = link.connection;
  const own = valuesIn(args, isLent);
  const values = own ?? prepared?.values;
  const isFurtherRow = !own && method === 'get' && prepared?.latestMethod === 'get';
  if (prepared) Object.assign(prepared, { values, latestMethod: method });

  const statement = new StatementReporter(database, { text, values }).issuedBy(callee, false);
  let emitter = prepared || method === 'exec' ? target : undefined;
  const drop = (): void => statement.abandoned();
  const callback = row ?? last ?? emitting(() => emitter);
  const answer: Answer =
    method === 'each'
      ? answerEach(statement, values, callback, row && last)
      : answerOnce(statement, values, method, callback, isFurtherRow);
  const callbacks = answer.callbacks.map((each) => (prepared ? forgetting(prepared, drop, each) : each));
  const sent = [...(prepared ? [] : [text]), ...(!isLent ? args : own ? [own] : []), ...callbacks];
  prepared?.onRefusal.add(drop);
  statement.sent(link.connection);
  link.send(() => {
    const outer = onOwnStatement;
    const queued = (made: object | undefined): void => {
      onOwnStatement = undefined;
      emitter ??= made;
      ownCall(() => answer.queued?.(made));
    };
    onOwnStatement = prepared ? undefined : queued;
    try {
      call.original.apply(target, sent);
      if (prepared || onOwnStatement) queued(emitter);
    } catch (error) {
      drop();
      throw error;
    } finally {
      onOwnStatement = outer;
    }
  });
  return target;
}

/**
 * False for a call that the driver refuses, unless it tells the callback. After `close` or `finalize` it emits one
 * error for all the calls that have none.
 */
function isFollowed({ method, link, prepared }: Call, values: unknown[], callback: Callback | undefined): boolean {
  if (method === 'exec' && values.length > (callback || values[0] !== undefined ? 0 : 1)) return false;
  if (prepared?.stage === 'finalized') return callback !== undefined && method !== 'each';
  return callback !== undefined || (method !== 'map' && (prepared !== undefined || link.closings === 0));
}

function forgetting({ onRefusal }: Prepared, drop: () => void, callback: Callback): Callback {
  return function (...args) {
    onRefusal.delete(drop);
    return callback.apply(this, args);
  };
}
