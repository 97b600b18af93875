import type { Destination } from '../destinations/destination.js';
import { ID_LENGTH, letterOf } from '../record/message-id.js';
import type { Rank } from '../record/record.js';
import type { TraceLevel } from '../settings/rule.js';
import { assemble } from './assembly.js';
import { attached } from './attachment.js';
import { grantAccess } from './integration.js';
import type { AnyMessage, Known, TextOf, VarsOf } from './message-types.js';
import { type RunOptions, runOptions, type TraceLogOptions } from './options.js';
import type { Parts } from './parts.js';

/** One run's log. No call throws into the program, except where its description says so. */
export class TraceLog {
  readonly #run: Parts['run'];
  readonly #sections: Parts['sections'];
  readonly #steering: Parts['steering'];
  readonly #lines: Parts['lines'];
  readonly #messages: Parts['messages'];
  readonly #probing: Parts['probing'];
  readonly #saveSchedule: Parts['hangs']['saveSchedule'];
  readonly #close: () => Promise<void>;
  #closing: Promise<void> | undefined;

  private constructor(options: RunOptions) {
    const parts = assemble(options);
    this.#run = parts.run;
    this.#sections = parts.sections;
    this.#steering = parts.steering;
    this.#lines = parts.lines;
    this.#messages = parts.messages;
    this.#probing = parts.probing;
    this.#saveSchedule = parts.hangs.saveSchedule;
    this.#close = parts.close;
    grantAccess(this, parts.access);
  }

  /**
   * Starts a run, which writes `<logDir>/<programName>/<YYYY-MM-DD>_<NNN>.jsonl`.
   * @param logDir By default `C:\temp` on Windows, and the system's temporary directory elsewhere.
   * @throws {TypeError} if the name is no safe directory name, or a destination is misconfigured.
   */
  static newLog(programName = 'WCA', logDir?: string | URL, options?: TraceLogOptions): TraceLog {
    const checked = runOptions(programName, logDir, options ?? {});
    const attachment = checked.isStandIn ? undefined : attached.current;
    attachment?.opening();
    const log = new TraceLog(checked);
    attachment?.opened(log);
    return log;
  }

  /** The current log file. */
  get path(): string {
    return this.#run.path;
  }

  /** Starts a task, with no variables. It lasts until the next task. */
  newTask(name: string): void;
  /** Runs `fn` as a task. An error that escapes is logged once and rethrown. Use this form for concurrent work. */
  newTask<T>(name: string, fn: () => PromiseLike<T>): Promise<T>;
  newTask<T>(name: string, fn: () => T): T;
  newTask(name: string, fn?: () => unknown): unknown {
    return this.#section('task', name, fn);
  }

  /** Starts a step of the current task. It lasts until the next step or task. */
  newStep(name: string): void;
  /** Runs `fn` as a step of the current task. An error that escapes is logged once and rethrown. */
  newStep<T>(name: string, fn: () => PromiseLike<T>): Promise<T>;
  newStep<T>(name: string, fn: () => T): T;
  newStep(name: string, fn?: () => unknown): unknown {
    return this.#section('step', name, fn);
  }

  /** Starts an action of the current step. It lasts until the next action, step or task. */
  newAction(name: string): void;
  /** Runs `fn` as an action of the current step. An error that escapes is logged once and rethrown. */
  newAction<T>(name: string, fn: () => PromiseLike<T>): Promise<T>;
  newAction<T>(name: string, fn: () => T): T;
  newAction(name: string, fn?: () => unknown): unknown {
    return this.#section('action', name, fn);
  }

  /** Records a variable until the task ends. It is held by reference, and copied only when a record needs it. */
  addVar(name: string, value: unknown): void {
    this.#sections.scope.set(typeof name === 'string' ? name : this.#run.wording.asText(name), value);
    this.#saveSchedule.called();
  }

  /**
   * Runs `fn` with these variables over the task's, and with a trail of its own. They, and any that it adds, end
   * with it. It writes no line, so it suits each record of a loop. An error that escapes is logged once and rethrown.
   * @throws {TypeError} if `fn` is no function.
   */
  withVars<T>(vars: object, fn: () => PromiseLike<T>): Promise<T>;
  withVars<T>(vars: object, fn: () => T): T;
  withVars(vars: object, fn: () => unknown): unknown {
    if (typeof fn !== 'function') throw new TypeError('withVars needs a function: withVars({ orderId }, () => …).');
    return this.#sections.withVars(vars, fn);
  }

  /**
   * Ties `fn` to the current section and variables, whoever calls it later: an emitter, a queue, a pool.
   * @throws {TypeError} if `fn` is no function.
   */
  bind<F extends (...args: never[]) => unknown>(fn: F): F;
  bind(fn: (...args: unknown[]) => unknown): unknown {
    if (typeof fn !== 'function') throw new TypeError('bind needs a function: emitter.on("end", log.bind(() => …)).');
    return this.#sections.bind(fn);
  }

  /** Always logged, with all the task's variables. Free text has severity E. An F id ends the process. */
  logError<M extends AnyMessage, _Text = TextOf<M>>(message: Known<M>, vars?: VarsOf<M>, error?: unknown): void;
  logError<M extends AnyMessage, _Text = TextOf<M>>(message: Known<M>, error: unknown): void;
  logError(message: unknown, vars?: unknown, error?: unknown): void {
    this.#messages.call(this.#sections.scope, 'E', message, vars, error);
    this.#saveSchedule.called();
  }

  /** Important commentary: always logged. */
  logNote<M extends AnyMessage, _Text = TextOf<M>>(message: Known<M>, vars?: VarsOf<M>): void {
    this.#messages.call(this.#sections.scope, 'I', message, vars);
    this.#saveSchedule.called();
  }

  /** Logged from level 1, and otherwise kept in the trail. A function for `vars` is called only if it is logged. */
  logTrace<M extends AnyMessage, _Text = TextOf<M>>(message: Known<M>, vars?: VarsOf<M> | (() => VarsOf<M>)): void {
    this.#line(1, message, vars);
  }

  /** Logged at level 2, and otherwise kept in the trail. A function for `vars` is called only if it is logged. */
  logDebug<M extends AnyMessage, _Text = TextOf<M>>(message: Known<M>, vars?: VarsOf<M> | (() => VarsOf<M>)): void {
    this.#line(2, message, vars);
  }

  /** The level in force here. */
  getTraceLevel(): TraceLevel {
    this.#run.tend(Date.now());
    return this.#steering.levelOf(this.#sections.scope);
  }

  /**
   * Inside a task, sets its level until it ends. Outside any task, replaces the default, `trace.*`.
   * @throws {RangeError} for a level other than 0, 1 and 2.
   */
  setTraceLevel(level: TraceLevel): void {
    if (level !== 0 && level !== 1 && level !== 2) {
      const given = typeof level === 'string' ? `the text "${level}"` : this.#run.wording.asText(level);
      throw new RangeError(`A trace level is the number 0, 1 or 2, not ${given}.`);
    }
    this.#steering.setLevel(this.#sections.scope.section, level);
  }

  isTraceOn(): boolean {
    return this.getTraceLevel() > 0;
  }

  isDebugOn(): boolean {
    return this.getTraceLevel() > 1;
  }

  /** At level 2, calls `fn` and logs its result. The promise never rejects, and need not be awaited. */
  debugCode(label: string, fn: () => unknown): Promise<void> {
    return this.#probing.code(this.#sections.scope, label, fn);
  }

  /** At level 2, runs a program, without a shell, and logs its output. */
  debugCommand(label: string, file: string, args: readonly string[] = []): Promise<void> {
    return this.#probing.command(this.#sections.scope, label, file, args);
  }

  /**
   * At level 2, runs one read-only query on the database given to `traceSql`, and logs its rows.
   * @param params A list for the driver's own marks (`$1`, `?`), or values for `{{name}}` beside the task's.
   */
  debugSql(label: string, sql: string, params?: readonly unknown[] | object): Promise<void> {
    return this.#probing.sql(this.#sections.scope, label, sql, params ?? []);
  }

  /**
   * Sends records to a destination from now on.
   * @throws {TypeError} if it is misconfigured.
   */
  addDestination(destination: Destination): void {
    this.#run.addDestination(destination);
  }

  /** Stops sending records to a destination, and closes it. */
  removeDestination(destination: Destination): void {
    this.#run.removeDestination(destination);
  }

  /** Hands every buffered record to the operating system. */
  flush(): void {
    this.#run.flush();
  }

  /** Waits for running probes and ends the run. It is optional, and safe to call twice. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  [Symbol.dispose](): void {
    void this.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #section(rank: Rank, name: string, fn: (() => unknown) | undefined): unknown {
    return typeof fn === 'function' ? this.#sections.cover(rank, name, fn) : this.#sections.begin(rank, name);
  }

  #line(needed: 1 | 2, message: unknown, vars: unknown): void {
    const text = typeof message === 'string' ? message : this.#run.wording.asText(message);
    // An F, E or W id acts by its letter whichever method gets it.
    if (text.length === ID_LENGTH && (letterOf(text) ?? 'I') !== 'I') this.logError(text, vars);
    else this.#lines.log(this.#sections.scope, needed, text, vars);
  }
}
