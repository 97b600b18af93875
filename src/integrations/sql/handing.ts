import { AsyncResource } from 'node:async_hooks';
import type { Database } from './database.js';
import { type Callback, databaseOf, hook, type Method } from './hooks.js';
import { type Given, Statement } from './statement.js';
import { type PoolKind, PoolWait } from './waiting.js';

// One call of the program's passes several layers of a driver: a promise wrapper, a pool, a connection. The first
// makes the statement, and each hands it to the next, which it calls synchronously.

let handed: Statement | undefined;
let isOurs = false;

/** How an adapter reads the calls of a driver's method. */
export interface Calls {
  /** The database that traces a call on this object. */
  find(target: object): Database | undefined;
  describe(args: readonly unknown[]): Given;
}

function handOn(statement: Statement | undefined, next: Method, target: unknown, args: unknown[]): unknown {
  handed = statement;
  try {
    return next.apply(target as object, args);
  } finally {
    handed = undefined;
  }
}

/** The statement that a layer above has handed down, or else a new one. Nothing, if the call is not traced. */
export function statementFor(
  target: object,
  args: readonly unknown[],
  calls: Calls,
  callee: Method,
  promises: boolean,
): Statement | undefined {
  if (isOurs) return undefined;
  const statement = handed;
  handed = undefined;
  if (statement) return statement;
  const database = calls.find(target);
  return database && new Statement(database, calls.describe(args)).issuedBy(callee, promises);
}

/** Makes a call of TraceLog's own to a driver. The hooks pass it on untouched. */
export function ownCall<T>(call: () => T): T {
  isOurs = true;
  try {
    return call();
  } finally {
    isOurs = false;
  }
}

export function isOwnCall(): boolean {
  return isOurs;
}

/** Wraps a method that only passes a statement on. `promises` says whether these arguments make it give a promise. */
export function passingOn(calls: Calls, promises: (args: readonly unknown[]) => boolean): (original: Method) => Method {
  return (original) =>
    function passOn(...args) {
      if (handed) return original.apply(this, args);
      const isAwaited = promises(args);
      const statement = statementFor(this, args, calls, passOn, isAwaited);
      const reject = isAwaited ? statement?.rejection() : undefined;
      const result = handOn(statement, original, this, args);
      return reject ? (result as Promise<unknown>).then(undefined, reject) : result;
    };
}

/** Hooks the method by which a pool hands out connections. */
export function hookCheckOut(pool: object, name: string, user: Database, kind: PoolKind): void {
  hook(pool, name, user, (original) => {
    return function checkOut(...args) {
      const database = isOurs ? undefined : (handed?.database ?? databaseOf(this));
      if (!database) return original.apply(this, args);
      const statement = handed;
      handed = undefined;
      const site = statement?.site ?? database.log.here();
      const wait = kind.hasFree(this) ? undefined : new PoolWait(site, () => kind.stateOf(this), statement, checkOut);
      if (wait) database.log.waits.begin(wait);
      const adopted = (connection: unknown): unknown => {
        if (wait) database.log.waits.end(wait);
        if (connection) kind.adopt(connection, this, database).holder = site;
        return connection;
      };
      const callback = args[0] as Method;
      if (typeof callback !== 'function') {
        return (original.apply(this, args) as Promise<unknown>).then(adopted, (error: unknown) => {
          adopted(undefined);
          throw error;
        });
      }
      const answer: Callback = (...results) => {
        adopted(results[1]);
        if (results[0]) statement?.failed(results[0]);
        return handOn(results[0] ? undefined : statement, callback, undefined, results);
      };
      // A caller who has to wait is answered when another task gives a connection back.
      if (statement) return original.call(this, statement.inContext(answer));
      const context = new AsyncResource('TraceLogCheckOut');
      return original.call(this, (...results: unknown[]) => context.runInAsyncScope(answer, undefined, ...results));
    };
  });
}
