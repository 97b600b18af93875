import { types } from 'node:util';
import { cutText } from '../record/cut.js';
import { LIMITS } from '../record/limits.js';
import { TLG } from '../record/problem.js';
import type { Fields, Kind, LogRecord } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { isError } from '../runtime/errors.js';
import { withFrames } from '../runtime/stack.js';
import { requireStackRoom } from '../runtime/stack-room.js';
import { isThenable } from '../runtime/thenable.js';
import { HiddenValues } from '../secrets/hidden-values.js';
import { errorMessageOf } from '../values/error-fields.js';
import { wrappedErrors } from '../values/wrapped-errors.js';
import type { Details, Message } from './message.js';
import type { Fate } from './process-events.js';
import type { Run } from './run.js';
import type { Scope } from './scope.js';
import { unitOf } from './section.js';
import { wordTrail } from './trail.js';
import { evaluate, Variables } from './variables.js';

/** A getter that logs while it is being logged is heard, but not without end. */
const DEEPEST_NESTING = 3;
const LONGEST_OBJECT_TEXT = 200;
const UNCAUGHT = { fatal: TLG.uncaught, handled: TLG.uncaughtHandled, ignored: TLG.unhandledRejection } as const;

/** Where an error arose: by the time it is uncaught, it has left that scope. */
interface Sighting {
  readonly scope: Scope;
  /** Absent if it was only seen leaving a bound function. */
  readonly record?: LogRecord;
  /** The task or record that only called that function. */
  readonly bystander?: object;
  /** Whether it arose in a section which a timer or connection of a finished task had started. */
  readonly isLate?: boolean;
  /** Whether it has been kept from the consoles. */
  isUnshown?: boolean;
}

/** What the other parts do about an E or F. */
interface ErrorEvents {
  writing(record: LogRecord): void;
  /** For any record that has something thrown. Gives what to call once it is written. */
  watching(record: LogRecord, thrown: unknown): (() => void) | undefined;
  /** The error in whose place this one was thrown, if that is known. */
  replacedBy(error: unknown): unknown;
  written(scope: Scope, record: LogRecord, thrown: unknown): void;
}

/** Logs notes, warnings and errors, and draws the consequences: outcomes, probes, and the end after an F. */
export class MessageRecorder {
  readonly #run: Run;
  readonly #events: ErrorEvents;
  readonly #sightings = new WeakMap<object, Sighting>();
  #nesting = 0;

  constructor(run: Run, events: ErrorEvents) {
    this.#run = run;
    this.#events = events;
  }

  /** A call of the program's. `fallback` is the severity of free text. It never throws. */
  call(scope: Scope, fallback: 'E' | 'I', given: unknown, vars: unknown, error?: unknown): void {
    try {
      this.#run.tend(Date.now());
      requireRoomFor(error ?? vars);
      const isErrorAlone = typeof given !== 'string' && isError(given);
      const text = this.#run.wording.asText(isErrorAlone ? errorMessageOf(given) : given);
      let details: Details = { vars };
      if (error !== undefined) details = { vars, thrown: { error } };
      else if (isErrorAlone) details = { vars, thrown: { error: given } };
      else if (isError(vars) || (fallback === 'E' && typeof vars === 'string')) details = { thrown: { error: vars } };
      const record = this.log(scope, text, details, fallback);
      if (record?.level === PINO_LEVEL.F) this.#fatal(scope, record);
    } catch {
      // Only an exhausted stack or memory comes here. The record is lost; the program is not.
    }
  }

  /** Logs a message. It does not end the process, whatever the severity. */
  log(scope: Scope, text: string, details: Details, fallback: 'E' | 'I' = 'E'): LogRecord | undefined {
    const record = this.#build(scope, text, details, fallback);
    if (record) this.#write(scope, record, details);
    return record;
  }

  escaped(here: Scope, error: unknown): void {
    requireRoomFor(error);
    const seen = this.#sightingOf(error);
    const scope = seen?.bystander === unitOf(here) ? seen.scope : here;
    // One error may fail several records, as a promise that they share does. A crash follows from the last.
    for (const each of wrappedErrors(error)) this.#sightings.delete(each);
    this.log(scope, TLG.escaped, this.#escapeOf(scope, error));
  }

  /** For an error that is in the log already. Without attaching, the user would be told of it now. */
  escapedAgain(scope: Scope, error: unknown): void {
    const seen = this.#sightingOf(error);
    if (!seen?.isUnshown) return;
    seen.isUnshown = false;
    const record = this.#build(scope, TLG.escaped, this.#escapeOf(scope, error), 'E');
    if (record) this.#run.deliver(record, 'consoles');
  }

  #escapeOf({ section }: Scope, error: unknown): Details {
    const failedSection = section.path || this.#run.options.program;
    return { vars: { failedSection, errorMessage: this.#textOf(error) }, thrown: { error } };
  }

  hasLogged(error: unknown): boolean {
    return wrappedErrors(error).some((each) => this.#sightings.get(each)?.record);
  }

  raised(scope: Scope, error: unknown, bystander: object | undefined): void {
    if (typeof error === 'object' && error !== null && !this.#sightings.has(error))
      this.#sightings.set(error, { scope, bystander });
  }

  /** `here` is where Node raised it. `isOver` says whether a scope's work had ended by then. */
  uncaught(here: Scope, error: unknown, fate: Fate, isOver: (scope: Scope) => boolean): void {
    const first = this.#sightingOf(error);
    if (fate !== 'fatal' && (first?.record || here.hasLogged(error))) return;
    const scope = first?.scope ?? here;
    const details = { vars: { errorMessage: this.#textOf(error) }, thrown: { error } };
    const record = this.#build(scope, UNCAUGHT[fate], details, 'E');
    if (!record) return;
    // The F is the record that support reads first, so it repeats the trail of the E that it follows.
    if (first?.record?.trail) record.trail = [...first.record.trail, ...(record.trail ?? [])];
    if (first?.record) HiddenValues.of(first.record)?.hideInRecord(record);
    if (first?.record ? !first.isLate : !isOver(scope)) return void this.#write(scope, record, details);
    const apart = setApart(record);
    const watched = this.#events.watching(apart, error);
    this.#run.write(apart, true);
    watched?.();
    scope.section.outermost.mark(fate === 'fatal' ? 'failed' : 'errors');
  }

  /** That of the innermost error, where one wraps another. */
  #sightingOf(error: unknown): Sighting | undefined {
    return wrappedErrors(error)
      .map((each) => this.#sightings.get(each))
      .findLast((sighting) => sighting !== undefined);
  }

  /** An object that has no message is told by its fields. */
  #textOf(thrown: unknown): string {
    const text = errorMessageOf(thrown);
    const isMute = text === '[object Object]' && !isError(thrown);
    return isMute ? cutText(this.#run.wording.asText(thrown), LONGEST_OBJECT_TEXT) : text;
  }

  #write(scope: Scope, record: LogRecord, { thrown, isUnasked }: Details): void {
    const isUnshown = isUnasked === true && this.#run.settings.values.console === undefined;
    if (record.level >= PINO_LEVEL.E) this.#events.writing(record);
    const watched = thrown && this.#events.watching(record, thrown.error);
    this.#run.write(record, true, isUnshown ? 'others' : 'all');
    watched?.();
    if (record.level < PINO_LEVEL.E) return;
    scope.section.mark(record.level === PINO_LEVEL.F ? 'failed' : 'errors');
    if (thrown) scope.noteLogged(thrown.error, 'here');
    const error = thrown?.error;
    if (typeof error === 'object' && error !== null && !this.#sightings.get(error)?.record) {
      const isLate = scope.section.isLate && scope.record?.ended !== false;
      this.#sightings.set(error, { scope: scope.pinned(), record, isLate, isUnshown });
    }
    this.#events.written(scope, record, error);
  }

  /** Makes the record, unless the message is suppressed or calls are nested too deeply. */
  #build(scope: Scope, text: string, details: Details, fallback: 'E' | 'I'): LogRecord | undefined {
    const { wording, trailSize } = this.#run;
    const message = wording.message(text);
    if (message.suppressed) return void this.#run.countSuppressed();
    if (this.#nesting === DEEPEST_NESTING) return undefined;
    const severity = message.letter ?? fallback;
    const kind = severity === 'I' && fallback === 'I' ? 'note' : 'message';
    this.#nesting++;
    try {
      const hidden = new HiddenValues();
      const record = this.#record(scope, kind, PINO_LEVEL[severity], message, details, hidden);
      const lines = record.level >= PINO_LEVEL.E ? scope.takeTrail(trailSize) : [];
      const trail = lines.length > 0 ? wordTrail(lines, wording, wording.snapshot(hidden)) : [];
      if (trail.length > 0) record.trail = trail;
      hidden.hideInRecord(record);
      return record;
    } finally {
      this.#nesting--;
    }
  }

  #record(
    scope: Scope,
    kind: Kind,
    level: number,
    message: Message,
    { vars, thrown, sql, isUnasked }: Details,
    hidden: HiddenValues,
  ): LogRecord {
    let call = new Variables();
    call.read(evaluate(vars), LIMITS.variables);
    const earlier = kind === 'message' ? scope.earlier(call) : undefined;
    if (kind === 'message') call = call.over(scope.variables);
    else call.addNamed(scope.variables, message.placeholders);
    if (message.hasPaths) call.addPaths(message.placeholders);

    const snapshot = this.#run.wording.snapshot(hidden);
    // The error is copied first, so that huge variables cannot use up its allowance.
    const err = thrown && snapshot.error(thrown.error, isUnasked && sql !== undefined);
    if (err && thrown.frames?.length)
      err.stack = withFrames(String(err.stack ?? `${err.type}: ${err.message}`), thrown.frames);
    const cause = thrown && (thrown.cause ?? this.#events.replacedBy(thrown.error));
    if (err && cause !== undefined) err.cause ??= snapshot.error(cause);
    const statement = sql && (snapshot.value(sql) as Fields);
    message.makeSafe(call, snapshot);
    const record: LogRecord = message.word({ time: Date.now(), level, kind, ...scope.section.place }, call);
    if (earlier) record.earlier = earlier;
    if (err) record.err = err;
    if (statement) record.sql = statement;
    return record;
  }

  #fatal(scope: Scope, record: LogRecord): void {
    const { onFatal } = this.#run.options;
    if (!onFatal) return void process.exit(1);
    // A handler that fails has not taken over.
    const giveUp = (error: unknown): void => {
      this.log(scope, TLG.onFatalFailed, { vars: { errorMessage: errorMessageOf(error) }, thrown: { error } });
      process.exit(1);
    };
    try {
      const result = onFatal(record);
      if (isThenable(result)) result.then(undefined, giveUp);
    } catch (error) {
      giveUp(error);
    }
  }
}

/** A connection or timer outlives the work that made it, so that work is named without being blamed. */
function setApart({ task, section, trace_id, span_id, earlier, vars = {}, ...record }: LogRecord): LogRecord {
  const { errorMessage = '', ...others } = vars;
  const ended = { task, section, vars: Object.keys(others).length > 0 ? others : undefined };
  return { ...record, vars: { errorMessage }, ended };
}

/** After this many errors, the regular expressions on their way have long been compiled. */
let coldCalls = 1000;

/**
 * A handler of runaway recursion logs just where no stack is left. A handler further out has room, and logs instead.
 * @throws {RangeError} if the stack is nearly used up.
 */
function requireRoomFor(error: unknown): void {
  if (coldCalls <= 0 && !(types.isNativeError(error) && error instanceof RangeError)) return;
  requireStackRoom();
  coldCalls--;
}
