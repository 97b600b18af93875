import { AsyncResource } from 'node:async_hooks';
import { captureStack, isFields, nextTick, programFrames, type Site, type Stack, smallCopy } from '../../../core.js';
import { type Connection, wake } from '../../../database/connection.js';
import type { Database, Statement, StatementTracker } from '../../../database/database.js';
import type { Callback, Method } from './hooks.js';
import { grantsStack } from './stack-budget.js';

/** What a call of the program's says of its statement. */
export interface Given {
  readonly text?: unknown;
  readonly values?: unknown;
}

/**
 * Takes an adapter's reports on one statement to the listeners, and the driver's answer back to the program. The first
 * answer counts. No method throws, except to pass on the statement's error.
 */
export class StatementReporter implements Statement {
  readonly database: Database;
  readonly site: Site;
  readonly started = performance.now();
  text = '';
  bound: object | undefined = undefined;
  holdsObjects = false;
  asSent: Statement['asSent'] = undefined;
  answered: number | undefined = undefined;
  stack: Stack | undefined = undefined;
  connection: Connection | undefined = undefined;
  runsAnywhere = false;
  isInFlight = false;
  tracker: StatementTracker | undefined = undefined;
  rows = 0;
  lostBy: unknown = undefined;
  /** `failed`: the program's frames are not known yet. `over`: the listeners have heard all. */
  private stage: 'open' | 'failed' | 'over' = 'open';
  private context: AsyncResource | undefined = undefined;
  /** Whether a promise's `rejection` is going to hear of a failure. */
  private isWatched = false;
  /** The program gets the error after this. */
  private delay: Promise<void> | undefined = undefined;

  /** Make it where the program issues the statement: the driver may answer in another task's context. */
  constructor(database: Database, given: Given) {
    this.database = database;
    this.site = database.log.here();
    this.describe(given);
  }

  describe({ text, values }: Given): void {
    this.text = typeof text === 'string' ? text : '';
    try {
      // Programs reuse one list or object for row after row; the trail must keep each statement's own values.
      if (Array.isArray(values)) this.bound = values.length > 0 ? this.copyOf(values) : undefined;
      else this.bound = isFields(values) ? (smallCopy(values) ?? { ...values }) : undefined;
    } catch {
      // The driver will fail on the same getter.
    }
  }

  /** `callee` is the function that the program called. It `promises` if a promise will get its `rejection`. */
  issuedBy(callee: Method, promises: boolean): this {
    if (!promises || grantsStack(this.started)) this.stack ??= captureStack(callee);
    return this;
  }

  /** Call it before `sent`, for PostgreSQL. A listener may borrow the connection, and the statement then waits. */
  sending(connection: Connection, isCertain = true): void {
    this.database.listeners.sending?.(this, connection, isCertain);
  }

  /** The driver has it now. TraceLog keeps off the connection until the answer. */
  sent(connection?: Connection): void {
    this.connection = connection;
    this.isInFlight = true;
    connection?.enter();
    this.database.listeners.sent?.(this);
  }

  /** The driver is done with it for now. Each answer implies this. */
  returned(failed = false): void {
    if (!this.isInFlight) return;
    const { connection } = this;
    this.isInFlight = false;
    this.lostBy = connection?.lostBy;
    connection?.leave();
    connection?.note(this.text, failed);
    this.database.listeners.returned?.(this);
    if (connection) wake();
  }

  /** Sends it as soon as the connection is not on loan. `rowsOf` counts the rows in the result. */
  promiseOn(connection: Connection, send: () => unknown, rowsOf: (result: unknown) => number): Promise<unknown> {
    this.sent(connection);
    const succeed = (result: unknown): unknown => {
      this.succeeded(rowsOf(result), result);
      return result;
    };
    return connection.promise(send).then(succeed, this.rejection());
  }

  /** A handler for the promise of a statement that is answered further down, as a pool's is by a connection. */
  rejection(): (error: unknown) => Promise<never> {
    this.isWatched = true;
    const reject = (error: unknown): Promise<never> => {
      this.settle(error, reject);
      if (this.delay) return this.delay.then(() => Promise.reject(error));
      throw error;
    };
    return reject;
  }

  /** Its promise has given a stream, so no `rejection` will come. */
  streams(): void {
    this.isWatched = false;
  }

  /** A callback for the driver, which reports the answer and passes it on in the caller's context. */
  callback(given: Callback | undefined, rowsOf: (result: unknown) => number): Callback {
    const statement = this;
    return this.inContext(function (...args) {
      if (args[0]) statement.failed(args[0]);
      else statement.succeeded(rowsOf(args[1]), args[1], args[2]);
      if (!statement.delay || statement.isWatched) return given?.apply(this, args);
      // Not in the promise's own handler: what a callback throws is an exception, and no rejection.
      return void statement.delay.then(() => nextTick(() => given?.apply(this, args)));
    });
  }

  /** Measured: `AsyncResource.bind` would double the cost of a small query on Node 20. */
  inContext(fn: Callback): Callback {
    // The trail needs no context, and a failure is then reported by the promise's handler, which has one.
    if (!this.context && this.isWatched && this.site.level() === 0 && !this.database.wantsDetails) return fn;
    this.context ??= new AsyncResource('TraceLogStatement');
    const context = this.context;
    return function (...args) {
      return context.runInAsyncScope(fn, this, ...args);
    };
  }

  /** See `Statement.rows` and `SqlListener.succeeded` for the arguments. */
  succeeded(rows: number, result?: unknown, columns?: unknown): void {
    this.rows = rows;
    this.returned();
    if (this.stage !== 'open') return;
    this.stage = 'over';
    this.database.listeners.succeeded?.(this, result, columns);
  }

  /** For a statement that the program itself has ended, as by destroying its stream. It has no outcome. */
  abandoned(): void {
    this.stage = 'over';
    this.returned();
  }

  /** If the program's frames are not known yet, the `rejection` finds them a moment later. */
  failed(error: unknown): void {
    this.fail(error);
    if (!this.isWatched || (this.context && programFrames(this.stack).length > 0)) this.locate(error);
  }

  /** For a failure that is seen in `callee`, which the program called or awaits. */
  threw(error: unknown, callee: Method): never {
    this.settle(error, callee);
    throw error;
  }

  private settle(error: unknown, callee: Method): void {
    this.fail(error);
    if (this.stage === 'failed' && programFrames(this.stack).length === 0) this.stack = captureStack(callee);
    this.locate(error);
  }

  private fail(error: unknown): void {
    this.returned(true);
    if (this.stage !== 'open') return;
    this.stage = 'failed';
    this.delay = this.database.listeners.failed?.(this, error);
  }

  private locate(error: unknown): void {
    if (this.stage !== 'failed') return;
    this.stage = 'over';
    this.database.listeners.located?.(this, error);
  }

  private copyOf(values: readonly unknown[]): unknown[] {
    const copy: unknown[] = [...values];
    for (let index = 0; index < copy.length; index++) {
      const value = copy[index];
      if (typeof value !== 'object' || value === null) continue;
      copy[index] = smallCopy(value) ?? value;
      this.holdsObjects ||= copy[index] === value;
    }
    return copy;
  }
}
