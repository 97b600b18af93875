import { AsyncResource } from 'node:async_hooks';
import { REDACTED } from '../../record/cut.js';
import { errorMessageOf } from '../../record/error-fields.js';
import { TLG } from '../../record/problem.js';
import { isFields } from '../../record/record.js';
import { smallCopy } from '../../record/small-copy.js';
import { captureStack, programFrames, type Stack } from '../../record/stack.js';
import { nextTick } from '../../record/timers.js';
import type { Copy, LineValues, Site, Wait } from '../../tracing/integration.js';
import type { Connection } from './connection.js';
import type { Database } from './database.js';
import type { Diagnoser } from './diagnosis/diagnoser.js';
import type { Callback, Method } from './hooks.js';
import { grantsStack } from './stack-ration.js';
import { StatementWait } from './waiting.js';

const PARAMS = ['params'];

/** What a call of the program's says of its statement. */
export interface Given {
  readonly text?: unknown;
  readonly values?: unknown;
}

/** A statement of the program's, from its call to its answer. The first answer counts. No method throws. */
export class Statement {
  readonly database: Database;
  readonly site: Site;
  text = '';
  /** The stack at its call, if one was taken. Under an ORM that has lazy queries, it lacks the program's frames. */
  stack: Stack | undefined = undefined;
  bound: object | undefined = undefined;
  /** Whether `bound` holds objects of the program's, which may change. */
  holdsObjects = false;
  /** What went to the server, where the driver writes the values into the text or rearranges them. */
  sent: { readonly sql: string; readonly parameters?: readonly unknown[] } | undefined = undefined;
  /** Whether it was given to a pool whose connections are all alike, and that keeps them to itself. */
  runsAnywhere = false;
  /** As at its call. A failure asks the database anew, since support may have turned diagnosis on meanwhile. */
  private readonly diagnoser: Diagnoser | undefined;
  private connection: Connection | undefined = undefined;
  private wait: Wait | undefined = undefined;
  private context: AsyncResource | undefined = undefined;
  private isLogged = false;
  private hasFailed = false;
  private isWatched = false;
  private giveBack: (() => void) | undefined = undefined;
  /** The search for the cause of its failure. The program gets the error after it. */
  private search: Promise<void> | undefined = undefined;
  private lostBy: unknown = undefined;
  readonly started = performance.now();

  /** Make it where the program issues the statement: the driver may answer in another task's context. */
  constructor(database: Database, given: Given) {
    this.database = database;
    this.site = database.log.here();
    this.diagnoser = database.diagnoser;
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

  /** Lets the diagnosis send what it must before a statement to PostgreSQL. Call it before `countOn`. */
  approach(connection: Connection): void {
    this.diagnoser?.prepare(this, connection);
  }

  /** Keeps probes off the connection until the answer. */
  countOn(connection: Connection): void {
    this.connection = connection;
    connection.enter(this);
    this.beginWait(new StatementWait(this, connection));
  }

  /** Lists it as in flight, until `endWait` or its answer. */
  beginWait(wait: Wait): void {
    if (this.wait) this.endWait();
    this.wait = wait;
    this.database.log.waits.begin(wait);
  }

  get isInFlight(): boolean {
    return this.wait !== undefined;
  }

  endWait(): void {
    if (this.wait) this.database.log.waits.end(this.wait);
    this.wait = undefined;
  }

  /** Its text and values, as far as the log may show them. */
  shown(copy?: Copy): object {
    const bound = copy ? (copy(this.bound) as object | undefined) : this.bound;
    const isWithheld = this.database.withholds(this.text, bound);
    return { text: this.database.shownText(this.text, isWithheld), params: bound && (isWithheld ? REDACTED : bound) };
  }

  /** Sends it as soon as no probe has the connection. `rowsOf` counts the rows in the result. */
  promiseOn(connection: Connection, send: () => unknown, rowsOf: (result: unknown) => number): Promise<unknown> {
    this.countOn(connection);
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
      if (this.search) return this.search.then(() => Promise.reject(error));
      throw error;
    };
    return reject;
  }

  /** Its promise has given a stream, so no `rejection` will come. */
  streams(): void {
    this.isWatched = false;
  }

  /** A callback for the driver, which logs the answer and passes it on in the caller's context. */
  callback(given: Callback | undefined, rowsOf: (result: unknown) => number): Callback {
    const statement = this;
    return this.inContext(function (...args) {
      if (args[0]) statement.failed(args[0]);
      else statement.succeeded(rowsOf(args[1]), args[1], args[2]);
      if (!statement.search || statement.isWatched) return given?.apply(this, args);
      // Not in the promise's own handler: what a callback throws is an exception, and no rejection.
      return void statement.search.then(() => nextTick(() => given?.apply(this, args)));
    });
  }

  /** Measured: `AsyncResource.bind` would double the cost of a small query on Node 20. */
  inContext(fn: Callback): Callback {
    // The trail needs no context, and a failure is then logged by the promise's handler, which has one.
    if (!this.context && this.isWatched && !this.diagnoser && this.site.level() === 0) return fn;
    this.context ??= new AsyncResource('TraceLogStatement');
    const context = this.context;
    return function (...args) {
      return context.runInAsyncScope(fn, this, ...args);
    };
  }

  /**
   * `rows` is NaN where the driver does not tell. `result` holds them, if the statement gives any. `columns` describe
   * them, where the driver has those apart.
   */
  succeeded(rows: number, result?: unknown, columns?: unknown): void {
    const connection = this.connection;
    this.leave(false, rows);
    if (this.isLogged || this.hasFailed) return;
    this.isLogged = true;
    const firstRows = this.diagnoser?.succeeded(this, connection, rows, result, columns);
    this.site.trace(TLG.sqlDone, new Line(this, { rows: Number.isNaN(rows) ? '?' : rows }, firstRows));
  }

  /** It has ended through the program's own doing, and there is nothing to log. */
  abandoned(): void {
    this.isLogged = true;
    this.leave(false);
  }

  /** If the program's line is not known yet, a `rejection` finds it, and logs the failure a moment later. */
  failed(error: unknown): void {
    const connection = this.connection;
    this.fail(error);
    if (!this.isWatched || (this.context && programFrames(this.stack).length > 0)) this.logOnce(error);
    // A pool would give up the connection before a probe has had the chance to ask for it.
    else if (this.site.level() > 1) this.giveBack ??= connection?.keep();
  }

  /** For a failure that is seen in `callee`, which the program called or awaits. */
  threw(error: unknown, callee: Method): never {
    this.settle(error, callee);
    throw error;
  }

  private settle(error: unknown, callee: Method): void {
    this.fail(error);
    if (!this.isLogged && programFrames(this.stack).length === 0) this.stack = captureStack(callee);
    this.logOnce(error);
    this.giveBack?.();
  }

  private fail(error: unknown): void {
    const [connection, isFirst] = [this.connection, !this.hasFailed && !this.isLogged];
    this.leave(true);
    if (isFirst && this.database.isTraced) this.search = this.database.diagnoser?.failed(this, connection, error);
  }

  private logOnce(error: unknown): void {
    if (this.isLogged) return;
    this.isLogged = true;
    if (this.database.isTraced) this.logFailure(error, programFrames(this.stack));
    this.database.diagnoser?.logged(error);
  }

  private leave(failed: boolean, rows = 0): void {
    const connection = this.connection;
    this.hasFailed ||= failed;
    this.endWait();
    if (!connection) return;
    this.connection = undefined;
    this.lostBy = connection.lostBy;
    connection.leave(this.site, this.text, failed, rows);
  }

  private logFailure(error: unknown, frames: readonly string[]): void {
    const { database, text } = this;
    database.guard(error, text, this.bound);
    const code = database.expectedCode(error);
    if (code !== undefined) return void this.site.trace(TLG.sqlFailedAsExpected, new Line(this, { code }));
    // The driver says only that the connection is unusable. Why it is so came earlier, as an event.
    const cause = this.lostBy === error ? undefined : this.lostBy;
    const errorMessage = errorMessageOf(error) + (cause === undefined ? '' : ` (${errorMessageOf(cause)})`);
    this.site.log(TLG.sqlFailed, {
      vars: { errorMessage },
      thrown: { error, frames, cause },
      sql: this.shown(),
    });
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

/** What a trail keeps of a statement. Most are never shown, so the text is prepared only when one is. */
class Line implements LineValues {
  readonly later: readonly string[] | undefined;
  private readonly database: Database;
  private readonly text: string;
  private readonly bound: object | undefined;
  private readonly ms: number;

  /** It does not keep the statement, which holds on to the variables of its moment. */
  constructor(
    statement: Statement,
    private readonly outcome: object,
    private readonly firstRows?: object,
  ) {
    this.later = statement.holdsObjects ? PARAMS : undefined;
    this.database = statement.database;
    this.text = statement.text;
    this.bound = statement.bound;
    this.ms = performance.now() - statement.started;
  }

  vars(copy?: Copy): object {
    const { database, text } = this;
    const bound = copy ? (copy(this.bound) as object | undefined) : this.bound;
    const isWithheld = database.withholds(text, bound);
    const vars = { ...this.outcome, ms: Math.round(this.ms * 10) / 10, sql: database.shownLine(text, isWithheld) };
    const withValues = bound === undefined ? vars : { ...vars, params: isWithheld ? REDACTED : bound };
    return this.firstRows && !isWithheld ? { ...withValues, firstRows: this.firstRows } : withValues;
  }
}
