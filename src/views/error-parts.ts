import { asText } from '../catalog/template.js';
import type { Fields, LogRecord, Value } from '../record/record.js';
import { LIBRARY_FRAME, OWN_MARK } from '../runtime/frame.js';
import { ERROR_LINKS } from '../values/wrapped-errors.js';
import { chainOf, hasStack, isError, reasonsOf, suppressedFields, wrappedField } from './error-chain.js';
import { type HttpPart, requestOf, responseOf } from './http-parts.js';
import { revealQuoted } from './invisible.js';
import { dedent, plainLines } from './plain-text.js';
import { countOf, type Room, type Shortener } from './shortener.js';

const STATEMENT_FIELDS = ['sql', 'query'];
const PARAMS_FIELDS = ['params', 'parameters'];
/** Where in PostgreSQL's own source an error arose, and the driver's options. */
const POSTGRES_NOISE = ['length', 'severity', 'file', 'line', 'routine', 'queryOptions'];
const STARTS_AS_SQL = /^\s*(?:--|\/\*|(?:select|insert|update|delete|with|merge|replace|create|alter|drop|call)\s)/i;
const PACKAGE = /.*node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/;
const MOST = { frames: 10, framesBesideLocals: 3, gathered: 5, reasons: 3, repeatedMessage: 40 } as const;

export interface ShownError {
  readonly title: string;
  /** Absent for a cause that is no error, which is all in `details`. */
  readonly headline?: string;
  readonly details: Value;
  readonly frames: readonly string[];
}

export interface ShownStatement {
  readonly text: string;
  readonly params: Value | undefined;
}

/** What a record says of a failure. */
interface ErrorParts {
  /** The innermost error, and those that it gathers. */
  readonly cause: readonly ShownError[];
  /** The errors around it, from the outside in. */
  readonly wrappers: readonly ShownError[];
  readonly statement?: ShownStatement;
  readonly request?: HttpPart;
  readonly response?: HttpPart;
}

/** Takes a record's `err` and `sql` apart for a view, with each thing said once. */
export function errorParts(
  { err, sql, msg = '' }: Pick<LogRecord, 'err' | 'sql' | 'msg'>,
  short: Shortener,
  hasLocals = false,
): ErrorParts {
  const chain = err ? chainOf(err) : [];
  const errors = chain.filter(isError);
  const found = sql ?? statementIn(errors);
  // In full, an error's fields stay where they are stored.
  const [request, response] = [requestOf, responseOf].map((partOf) =>
    short.full ? undefined : errors.map((error) => partOf(error, short)).find(Boolean),
  );
  const shownApart = [
    ...(found ? STATEMENT_FIELDS : []),
    ...(found?.params === undefined ? [] : PARAMS_FIELDS),
    ...(request ? ['request', 'config'] : []),
    ...(response ? ['response'] : []),
  ];
  const frames = { places: new Set<string>(), room: hasLocals ? MOST.framesBesideLocals : MOST.frames };
  const list = new ErrorList(short, msg, shownApart, errors, frames);
  const [cause = [], ...wrappers] = list.insideOut(chain, short.labels.error);
  const statement = found && statementOf(found.text, found.params, short);
  return { cause, wrappers: wrappers.reverse().flat(), statement, request, response };
}

export function statementOf(sql: Value | undefined, params: Value | undefined, short: Shortener): ShownStatement {
  const text = asText(sql ?? '');
  const hasParams = params !== undefined && !(Array.isArray(params) && params.length === 0);
  return {
    text: revealQuoted(short.statement(dedent(text), params)),
    params: hasParams ? short.params(params, text) : undefined,
  };
}

/** The reasons of an error that a record's text does not give, as lines for a person. */
export function unsaidReasons(err: Fields, said: string, short: Shortener, room?: Room): string[] {
  const reasons = reasonsOf(err).filter((reason) => !said.includes(reason));
  const shown = reasons.slice(0, MOST.reasons).map((reason) => revealQuoted(short.text(reason, undefined, room)));
  return reasons.length > shown.length ? [...shown, short.mark('moreErrors', reasons.length - shown.length)] : shown;
}

/** The frames that the errors of one record have shown, and how many more they may show. */
interface ShownFrames {
  readonly places: Set<string>;
  room: number;
}

/** Shows errors one after the other, leaving out of each what an earlier one has shown. */
class ErrorList {
  readonly #short: Shortener;
  readonly #shownApart: readonly string[];
  readonly #hasOwnFrames: boolean;
  readonly #shownFrames: ShownFrames;
  readonly #messages: string[];
  readonly #seen = new Set<string>();

  constructor(
    short: Shortener,
    said: string,
    shownApart: readonly string[],
    errors: readonly Fields[],
    shownFrames: ShownFrames,
  ) {
    this.#shownFrames = shownFrames;
    this.#short = short;
    this.#shownApart = shownApart;
    this.#messages = [said];
    this.#hasOwnFrames = errors.some((error) => framesOf(error).some((frame) => !LIBRARY_FRAME.test(frame)));
  }

  /** For each link of a chain, the error and those that it gathers. */
  insideOut(chain: readonly Value[], title: string): ShownError[][] {
    const titled = chain.map((link, index) => [link, index === 0 ? title : this.#short.labels.cause] as const);
    return titled.reverse().map(([link, name]) => this.#show(link, name));
  }

  #show(error: Value, title: string): ShownError[] {
    const short = this.#short;
    if (!isError(error)) return [{ title, details: short.value(error), frames: [] }];
    const { type = '', message = '', stack: _, ...own } = error;
    const errors = Array.isArray(own.errors) && hasStack(own.errors[0]) ? own.errors : [];
    // A list that the log has cut ends in what is left of an error, and a mark.
    if (errors.length > 0) own.errors = errors.filter((each) => !hasStack(each));
    if (errors.length > 0 && (!short.full || errors.every(hasStack))) delete own.errors;
    const pair = suppressedFields(error).filter((name) => hasStack(error[name]));
    const fields = Object.entries(own).filter(([name]) => name !== wrappedField(error) && !pair.includes(name));
    const details = short.keep(fields, ([name, value]) => !this.#isNeedless(error, name, value));
    const shown: ShownError = {
      title,
      headline: `${asText(type)}: ${this.#message(asText(message))}`,
      details: Object.fromEntries(details.map(([name, value]) => [name, short.value(value)])),
      frames: this.#frames(error),
    };
    return [shown, ...this.#gathered([...errors, ...pair.map((name) => error[name] as Value)])];
  }

  /** The errors of an `AggregateError` or a `SuppressedError`. */
  #gathered(errors: readonly Value[]): ShownError[] {
    const short = this.#short;
    const listed = short.keep(errors.filter(hasStack), (_, index) => index < MOST.gathered);
    const shown = listed.flatMap((error, index) => {
      const chain = chainOf(error);
      const list = new ErrorList(short, '', [], chain.filter(isError), this.#shownFrames);
      const links = list.insideOut(chain, `${short.labels.error} ${index + 1}`);
      return links.reverse().flat();
    });
    const more = countOf(errors) - listed.length;
    if (short.full || more === 0) return shown;
    return [...shown, { title: '', headline: short.mark('moreErrors', more), details: {}, frames: [] }];
  }

  #message(message: string): string {
    const isRepeat = message.length > MOST.repeatedMessage && this.#messages.some((said) => said.includes(message));
    this.#messages.push(message);
    return isRepeat && !this.#short.full ? this.#short.labels.asAbove : revealQuoted(this.#short.text(message));
  }

  #isNeedless(error: Fields, name: string, value: Value): boolean {
    if (this.#shownApart.includes(name) || name === 'isAxiosError' || value === error.message) return true;
    if (error.routine !== undefined && POSTGRES_NOISE.includes(name)) return true;
    if (ERROR_LINKS.includes(name) && isError(value)) return this.#messages.includes(asText(value.message ?? ''));
    return !this.#isNew(JSON.stringify([name, value]));
  }

  /**
   * The program's own frames, or if no error has any, the first of each package. An error keeps one frame when the
   * others have used up the room, to say where it was made.
   */
  #frames(error: Fields): readonly string[] {
    if (this.#short.full) return stackLines(error).map((line) => line.trim());
    const shown = this.#shownFrames;
    shown.room = Math.max(1, shown.room);
    return this.#short.keep(framesOf(error), (frame) => {
      const isWanted = this.#hasOwnFrames
        ? !LIBRARY_FRAME.test(frame)
        : !frame.includes('wasm:') && !frame.includes(OWN_MARK);
      const place = this.#hasOwnFrames ? frame.replace(/^at async /, 'at ') : (PACKAGE.exec(frame)?.[1] ?? 'node');
      if (!isWanted || shown.places.has(place)) return false;
      // Those for which there is no room count as shown, or the next error would go on where this one was cut.
      shown.places.add(place);
      return shown.room-- > 0;
    });
  }

  #isNew(key: string): boolean {
    return this.#seen.size < this.#seen.add(key).size;
  }
}

function isSql(value: Value | undefined): value is string {
  return typeof value === 'string' && STARTS_AS_SQL.test(value);
}

/** ORMs put the statement on their error, which is all there is where SQL is not traced. */
function statementIn(errors: readonly Fields[]): Partial<Fields> | undefined {
  const valuesOf = (names: readonly string[]): (Value | undefined)[] =>
    errors.flatMap((error) => names.map((name) => error[name]));
  const text = valuesOf(STATEMENT_FIELDS).find(isSql);
  return text === undefined ? undefined : { text, params: valuesOf(PARAMS_FIELDS).find(Boolean) };
}

/** Without the message, which may hold lines that look like frames, and the type before it. */
function stackLines({ stack, message = '' }: Fields): string[] {
  if (typeof stack !== 'string') return [];
  // Sequelize's stack lacks the message, and a short one may also be found in a frame.
  const hasMessage = !stack.slice(0, Math.max(0, stack.indexOf(asText(message)))).includes('\n    at ');
  const rest = hasMessage ? stack.replace(asText(message), '') : stack;
  return plainLines(rest).filter((line) => !/^(?:\w+(?: \[\w+\])?:?)?\s*$/.test(line));
}

function framesOf(error: Fields): string[] {
  return stackLines(error)
    .filter((line) => /^\s+at /.test(line))
    .map((frame) => frame.trim());
}
