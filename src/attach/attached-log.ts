import { rmdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import {
  ATTACHABLE,
  type Attachable,
  accessTo,
  attempt,
  causeOf,
  type Destination,
  errorMessageOf,
  type LogAccess,
  TLG,
  type TraceLog,
} from '../core.js';
import type { Locals } from '../locals/locals.js';
import { type Instructions, report } from './instructions.js';

type Monitor = (error: Error, origin: NodeJS.UncaughtExceptionOrigin) => void;

/**
 * The log that gets what is attached: the program's own while it has one open, and before that a stand-in. A thread
 * opens its stand-in only when it has something to log, or each thread of a pool would leave a file.
 */
export class AttachedLog {
  /** Whether the program has called `console.error`. Without that, an exit code may be just a result, as grep's is. */
  hasComplained = false;
  /** Knows the errors that the program has caught. */
  locals: Locals | undefined;
  readonly #instructions: Instructions;
  readonly #openStandIn: () => TraceLog;
  readonly #uses: { readonly part: Attachable; readonly use: (log: TraceLog) => void }[] = [];
  #log: TraceLog | undefined;
  #isStandIn = false;
  #hasErrors = false;

  constructor(instructions: Instructions, openStandIn: () => TraceLog) {
    this.#instructions = instructions;
    this.#openStandIn = openStandIn;
  }

  /** The log, if it is open and is to have this part. */
  accessFor(part: Attachable): LogAccess | undefined {
    const access = this.#log && accessTo(this.#log);
    return access && !access.isClosed && (access.values.attach ?? ATTACHABLE).includes(part) ? access : undefined;
  }

  /** Opens the stand-in, unless there has been a log. */
  open(): void {
    if (!this.#log) this.#use(this.#openStandIn(), true);
  }

  openAtCrash(): void {
    const monitors = (): Monitor[] => process.listeners('uncaughtExceptionMonitor');
    process.once('uncaughtExceptionMonitor', (error, origin) => {
      const before = monitors();
      attempt(() => this.open());
      // Node does not call the listeners that are added while it emits.
      for (const monitor of monitors()) if (!before.includes(monitor)) monitor(error, origin);
    });
  }

  /** Calls `use` with the log that there is, and with each that follows it. */
  forEach(part: Attachable, use: (log: TraceLog) => void): void {
    this.#uses.push({ part, use });
    this.withLog(part, use);
  }

  warn(part: string, error: unknown): void {
    this.open();
    accessTo(this.#log as TraceLog).notify({ id: TLG.notAttached, vars: { part, cause: causeOf(error) } });
  }

  /** Call it as the process exits. A program may fail without an error object, and its last words are in the trail. */
  exiting(exitCode: number): void {
    const access = this.#log && accessTo(this.#log);
    if (!access || access.isClosed || !exitCode || this.#hasErrors) return;
    const thrown = this.locals?.latest();
    if (thrown) {
      const vars = { exitCode, errorMessage: errorMessageOf(thrown.error) };
      access.here().log(TLG.exitedAfterError, { vars, thrown, isUnasked: true });
    } else if (this.hasComplained) {
      access.here().log(TLG.exitedWithFailure, { vars: { exitCode }, isUnasked: true });
    }
  }

  /** Closes the stand-in before the program opens a log. Its file stays only if it has errors or trace lines. */
  makeWay(): void {
    if (!this.#log || !this.#isStandIn) return;
    const [{ path }, access] = [this.#log, accessTo(this.#log)];
    const isEmpty = !this.#hasErrors && access.here().level() === 0;
    this.#isStandIn = false;
    this.#log = undefined;
    access.discard();
    if (!isEmpty) return;
    rmSync(path);
    attempt(() => rmdirSync(dirname(path)));
  }

  /** Takes a log that the program has opened, unless another of the program's is open. */
  offer(log: TraceLog): void {
    if (!this.#log || accessTo(this.#log).isClosed) this.#use(log, false);
    else this.#reportErrors(log);
  }

  #use(log: TraceLog, isStandIn: boolean): void {
    this.#log = log;
    this.#isStandIn = isStandIn;
    this.#hasErrors = false;
    this.#reportErrors(log);
    for (const { part, use } of this.#uses) this.withLog(part, use);
  }

  /** Calls `use` with the log that there is, if it is to have this part. */
  withLog(part: Attachable, use: (log: TraceLog) => void): void {
    try {
      if (this.#log && this.accessFor(part)) use(this.#log);
    } catch (error) {
      this.warn(part, error);
    }
  }

  #reportErrors(log: TraceLog): void {
    const destination: Destination = {
      name: 'tracelog run',
      severities: 'E',
      write: () => {
        this.#hasErrors = true;
        report(this.#instructions, { errorsIn: dirname(log.path) });
        log.removeDestination(destination);
      },
    };
    log.addDestination(destination);
  }
}
