import type { Database } from '../../../database/database.js';
import type { Method } from './hooks.js';
import { type Given, StatementReporter } from './statement-reporter.js';

// One call of the program's passes several layers of a driver: a promise wrapper, a pool, a connection. The first
// makes the statement, and each hands it to the next, which it calls synchronously.

let handed: StatementReporter | undefined;
let isOurs = false;

/** How an adapter reads the calls of a driver's method. */
export interface Calls {
  /** The database that traces a call on this object. */
  find(target: object): Database | undefined;
  describe(args: readonly unknown[]): Given;
}

/** Calls the next layer, which finds the statement through `statementFor`. */
export function handOn(
  statement: StatementReporter | undefined,
  next: Method,
  target: unknown,
  args: unknown[],
): unknown {
  handed = statement;
  try {
    return next.apply(target as object, args);
  } finally {
    handed = undefined;
  }
}

export function takeHanded(): StatementReporter | undefined {
  const statement = handed;
  handed = undefined;
  return statement;
}

/** The statement that a layer above has handed down, or else a new one. Gives nothing if the call is not traced. */
export function statementFor(
  target: object,
  args: readonly unknown[],
  calls: Calls,
  callee: Method,
  promises: boolean,
): StatementReporter | undefined {
  if (isOurs) return undefined;
  if (handed) return takeHanded();
  const database = calls.find(target);
  return database && new StatementReporter(database, calls.describe(args)).issuedBy(callee, promises);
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
