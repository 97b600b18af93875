export const FORMAT = 1;

/** A value as it stands in a log: plain JSON, already redacted and cut to size. */
export type Value = string | number | boolean | null | Value[] | Fields;
export interface Fields {
  [name: string]: Value;
}

export const RANKS = ['task', 'step', 'action'] as const;
export type Rank = (typeof RANKS)[number];

export type Kind =
  Rank | 'run' | 'catalog' | 'message' | 'note' | 'trace' | 'debug' | 'probe' | 'finding' | 'locals' | 'state' | 'end';

/** `errors`: an E was logged inside. `failed`: an error escaped, or an F was logged. */
export type Outcome = 'ok' | 'errors' | 'failed';

/** One message id's catalog entries: locale, then key, then text. */
export type Texts = Record<string, Record<string, string>>;

/** A trace or debug call that was not logged, carried by the error that followed it. */
export interface TrailLine {
  time: number;
  section?: string;
  id?: string;
  msg: string;
  vars?: Fields;
  /** The names in `vars` whose values are as of the error, not as of the call. */
  later?: string[];
}

/** What TraceLog's own trace lines hold beside their text. Their other variables say which record they are for. */
export const LINE_DETAILS: readonly string[] = ['params', 'firstRows', 'values'];

/** Work that has what other work waits for. */
export interface Holder {
  task?: number;
  section?: string;
  vars?: Fields;
  /** Its task or its `withVars` call has ended without giving it back. */
  ended?: true;
}

/** A frame of the program's own code that an error passed through. */
export interface LocalsFrame {
  /** Absent for top-level code and for a function without a name. */
  function?: string;
  /** Relative to the program's directory where it lies inside, with forward slashes. */
  file: string;
  line: number;
  /** The statement, on one line, at most 200 characters. */
  code: string;
  /** In the order in which they are to be shown. */
  values: LocalValue[];
}

export interface LocalValue {
  /** As the source has it: `address`, `customers[i]`, `order.customer`. */
  name: string;
  /**
   * Redacted. An object has its identifying fields first. A long list is the text `[list of 320]`, a Map or Set
   * likewise `[Map of 320]`.
   */
  value: Value;
  /**
   * `read`: the statement reads it. `loop`: a loop's element or counter. `argument`. `other`: merely in scope.
   * Readers treat an unknown role as `other`.
   */
  role: string;
  /** For a loop's counter, the length of its list: shown as `i = 156 of 320`. */
  of?: number;
}

/** One line of a log file. Which fields it has depends on its `kind`: see `docs/log-format.md`. */
export interface LogRecord {
  time: number;
  level: number;
  /** Later releases may add kinds. */
  kind: Kind | (string & {});
  task?: number;
  section?: string;
  trace_id?: string;
  span_id?: string;
  id?: string;
  msg?: string;
  vars?: Fields;
  /** The names in `vars` that may be left over from other work, each with its section. */
  earlier?: Record<string, string>;
  /** For an uncaught error: where the timer, connection or promise that raised it was made, if that work had ended. */
  ended?: { task?: number; section?: string; vars?: Fields };
  /** `type`, `message`, `stack`, the error's own fields, and `cause`. */
  err?: Fields;
  /** A failed or waiting statement, the program's or a probe's: `text` and `params`. */
  sql?: Fields;
  trail?: TrailLine[];
  /** The program's frames in a warning or a `state`, innermost first. */
  stack?: string[];
  /** In a wait for a pool: who has its connections. */
  holders?: Holder[];
  /** In a `state`: when its section or its wait began. */
  since?: number;
  /** In a `state`, added by the reader: the run is still going. */
  live?: true;
  /** In an error, its findings and its locals: the same number, which no other error of the run has. */
  failure?: number;
  /** In a `locals` record: innermost first. */
  frames?: LocalsFrame[];
  /** What a probe found. */
  probe?: Fields;
  /** Present if parts were left out to keep the line readable. */
  cut?: string;
  /** In a `catalog` record. */
  texts?: Texts;

  /** In an `end` record: what ended. */
  of?: Rank | 'run' | 'file' | 'state';
  ms?: number;
  outcome?: Outcome;
  exitCode?: number;
  suppressed?: number;
  /** Added by the reader, as is this whole record: the thread ended with its process. */
  inferred?: true;

  /** In a `run` record; `locale` and `settings` also in the record of a change of settings. */
  format?: number;
  run?: string;
  /** The start that the run joined. A run without it is a start of its own, which others join by its `run`. */
  start?: string;
  program?: string;
  /** In an attached program: its package's version, and its redacted command line. */
  programVersion?: string;
  command?: string[];
  pid?: number;
  /** In a worker thread: its `threadId`. */
  thread?: number;
  host?: string;
  /** On Linux: what tells this container's pids from another's. */
  pidNamespace?: string;
  timeZone?: string;
  versions?: Record<string, string>;
  /** The locales that the program has catalogs for. */
  locales?: string[];
  /** 1 in a run's first file, 2 in its second. */
  part?: number;
  /** The locale that `msg` is in, from this record on. */
  locale?: string;
  settings?: Record<string, string>;
}

export function isRank(kind: string): kind is Rank {
  return kind === 'task' || kind === 'step' || kind === 'action';
}

/** The outcome in an `end` record. Older logs have `ok` beside an exit code other than 0. */
export function outcomeOf({ outcome = 'ok', exitCode }: Pick<LogRecord, 'outcome' | 'exitCode'>): Outcome {
  return exitCode ? 'failed' : outcome;
}

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Sets a field whatever its name: assigning to `__proto__` would replace the prototype instead. */
export function setField<T>(fields: Record<string, T>, name: string, value: T): void {
  if (name !== '__proto__') fields[name] = value;
  else Object.defineProperty(fields, name, { value, enumerable: true, writable: true, configurable: true });
}

/** Gets a field whatever its name: `constructor` is not inherited. */
export function getField<T>(fields: Readonly<Record<string, T>> | undefined, name: string): T | undefined {
  return fields !== undefined && Object.hasOwn(fields, name) ? fields[name] : undefined;
}
