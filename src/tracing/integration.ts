import type { ProbeDatabase } from '../probes/sql-probe.js';
import type { Problem } from '../record/problem.js';
import type { LocalsFrame } from '../record/record.js';
import type { Redactor } from '../secrets/redactor.js';
import type { Values } from '../settings/settings.js';
import type { WaitList } from './hangs/waits.js';
import type { SectionObserver } from './section.js';
import type { Site } from './site.js';

/** All that an integration sees of a log. No method throws. */
export interface LogAccess {
  /** The settings in force. Support may change them at any time. */
  readonly values: Values;
  readonly redactor: Redactor;
  readonly isClosed: boolean;
  /** Whether the program lets support query its databases. */
  readonly allowsSqlProbes: boolean;
  /** The running code's place and variables, kept for an answer that comes later. */
  here(): Site;
  /** Begins what `withVars` would, for work that runs in many calls and ends at an event, such as an HTTP request. */
  beginRecord(vars: object): OpenRecord;
  /** Whether this error, or one that it wraps, is in the log. */
  hasLogged(error: unknown): boolean;
  /** Closes the log for another to take its place. Unlike `close`, it leaves a crash in this turn to that one. */
  discard(): void;
  /** The statements in flight, and the requests for a connection. */
  readonly waits: WaitList;
  /** Logs a message outside any section. */
  notify(problem: Problem): void;
  /** False if the log has an observer already. */
  observe(observer: SectionObserver): boolean;
  /** From now on, tells this listener of each error. */
  listen(listener: ErrorListener): void;
  /** The same for any record that has something thrown, whatever its severity. */
  watch(watcher: ErrorWatcher): void;
  /** Makes this the database that probes query. */
  probeWith(database: ProbeDatabase): void;
  /** Each function is called once, however often it is passed. */
  onClose(undo: () => void): void;
}

export interface OpenRecord {
  /** Calls `fn` as part of the record. */
  run<T>(fn: () => T): T;
  site(): Site;
  /** Whether an error has been logged for it. */
  hasError(): boolean;
  end(): void;
}

export interface ErrorListener {
  readonly isListening: boolean;
  /**
   * Called after an E, an F or a diagnosed wait's warning has been written. A promise, which never rejects, says that
   * findings are to come.
   */
  errorLogged(error: LoggedError): Promise<void> | undefined;
}

export interface LoggedError {
  readonly site: Site;
  readonly thrown: unknown;
  /** For the warning of a long wait: what waits, as it was given to `waits.begin`. */
  readonly waiter?: object;
  /** Logs a finding about it. */
  found(id: string, vars: object): void;
}

export interface ErrorWatcher {
  /** The texts that the code had under redacted names when this error passed. Its record must not show them. */
  secretsOf(error: unknown): readonly string[];
  errorLogged(error: WatchedError): void;
  /** The error in whose place this one was thrown, if any. */
  replacedBy(error: unknown): unknown;
  /** The last chance to add something. */
  ending(): void;
}

export interface WatchedError {
  readonly thrown: unknown;
  /** Logs frames of it, now or later. They are redacted already. */
  addLocals(frames: LocalsFrame[]): void;
}

const accesses = new WeakMap<object, LogAccess>();

export function grantAccess(log: object, access: LogAccess): void {
  accesses.set(log, access);
}

/** @throws {TypeError} if this is no log. */
export function accessTo(log: object): LogAccess {
  const access = accesses.get(log);
  if (!access) throw new TypeError('The first argument must be a log from TraceLog.newLog().');
  return access;
}
