import { type Fields, isFields, type LogRecord, type Value } from '../record/record.js';
import { LIBRARY_FRAME } from '../runtime/stack.js';
import { type HttpPart, requestOf, responseOf } from './http-parts.js';
import { revealQuoted } from './invisible.js';
import { dedent, plainLines } from './plain-text.js';
import { countOf, type Shortener } from './shortener.js';

/** The fields in which an error holds the one that it wraps. */
const WRAPPED = ['cause', 'parent', 'original', 'driverError'];
const STATEMENT_FIELDS = ['sql', 'query'];
const PARAMS_FIELDS = ['params', 'parameters'];
/** Where in PostgreSQL's own source an error arose, and the driver's options. */
const POSTGRES_NOISE = ['length', 'severity', 'file', 'line', 'routine', 'queryOptions'];
const STARTS_AS_SQL = /^\s*(?:--|\/\*|(?:select|insert|update|delete|with|merge|replace|create|alter|drop|call)\s)/i;
const PACKAGE = /.*node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/;
const MOST = { frames: 10, framesBesideLocals: 3, gathered: 5, repeatedMessage: 40 } as const;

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
  const list = new ErrorList(short, msg, shownApart, errors, hasLocals ? MOST.framesBesideLocals : MOST.frames);
  const [cause = [], ...wrappers] = list.insideOut(chain, short.labels.error);
  const statement = found && statementOf(found.text, found.params, short);
  return { cause, wrappers: wrappers.reverse().flat(), statement, request, response };
}

export function statementOf(sql: Value | undefined, params: Value | undefined, short: Shortener): ShownStatement {
  const text = textOf(sql ?? '');
  const hasParams = params !== undefined && !(Array.isArray(params) && params.length === 0);
  return {
    text: revealQuoted(short.statement(dedent(text), params)),
    params: hasParams ? short.params(params, text) : undefined,
  };
}

/** The message of the error that all the others wrap. */
export function innermostMessage(err: Fields): string {
  const errors = chainOf(err).filter(isError);
  return textOf(errors.findLast(({ message }) => message !== '')?.message ?? '');
}

/** Shows errors one after the other, leaving out of each what an earlier one has shown. */
class ErrorList {
  readonly #short: Shortener;
  readonly #shownApart: readonly string[];
  readonly #hasOwnFrames: boolean;
  readonly #mostFrames: number;
  readonly #messages: string[];
  readonly #seen = new Set<string>();

  constructor(
    short: Shortener,
    said: string,
    shownApart: readonly string[],
    errors: readonly Fields[],
    mostFrames: number,
  ) {
    this.#mostFrames = mostFrames;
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
    const fields = Object.entries(own).filter(([name]) => name !== wrappedField(error));
    const details = short.keep(fields, ([name, value]) => !this.#isNeedless(error, name, value));
    const shown: ShownError = {
      title,
      headline: `${textOf(type)}: ${this.#message(textOf(message))}`,
      details: Object.fromEntries(details.map(([name, value]) => [name, short.value(value)])),
      frames: this.#frames(error),
    };
    return [shown, ...this.#gathered(errors)];
  }

  /** The errors of an `AggregateError`. */
  #gathered(errors: readonly Value[]): ShownError[] {
    const short = this.#short;
    const listed = short.keep(errors.filter(hasStack), (_, index) => index < MOST.gathered);
    const shown = listed.flatMap((error, index) => {
      const chain = chainOf(error);
      const list = new ErrorList(short, '', [], chain.filter(isError), this.#mostFrames);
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
    if (WRAPPED.includes(name) && isError(value)) return this.#messages.includes(textOf(value.message ?? ''));
    return !this.#isNew(JSON.stringify([name, value]));
  }

  /** The program's own frames. If no error has any, the first of each package: the program may be installed as one. */
  #frames(error: Fields): readonly string[] {
    const isWanted = (frame: string): boolean =>
      this.#hasOwnFrames
        ? !LIBRARY_FRAME.test(frame) && this.#isNew(frame)
        : !frame.includes('wasm:') && this.#isNew(PACKAGE.exec(frame)?.[1] ?? 'node');
    let room = this.#mostFrames;
    const frames = this.#short.full ? stackLines(error).map((line) => line.trim()) : framesOf(error);
    return this.#short.keep(frames, (frame) => isWanted(frame) && room-- > 0);
  }

  #isNew(key: string): boolean {
    return this.#seen.size < this.#seen.add(key).size;
  }
}

function textOf(value: Value): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function isError(value: Value | undefined): value is Fields {
  return isFields(value) && value.type !== undefined && (value.message !== undefined || value.stack !== undefined);
}

function hasStack(value: Value | undefined): value is Fields {
  return isError(value) && value.stack !== undefined;
}

function isSql(value: Value | undefined): value is string {
  return typeof value === 'string' && STARTS_AS_SQL.test(value);
}

function wrappedField(error: Fields): string | undefined {
  return WRAPPED.find((name) => isError(error[name])) ?? (error.cause === undefined ? undefined : 'cause');
}

/** An error and those that it wraps, from the outside in. The last may be any value. */
function chainOf(error: Value): Value[] {
  const field = isError(error) ? wrappedField(error) : undefined;
  return field === undefined ? [error] : [error, ...chainOf((error as Fields)[field] as Value)];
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
  const hasMessage = !stack.slice(0, Math.max(0, stack.indexOf(textOf(message)))).includes('\n    at ');
  const rest = hasMessage ? stack.replace(textOf(message), '') : stack;
  return plainLines(rest).filter((line) => !/^(?:\w+(?: \[\w+\])?:?)?\s*$/.test(line));
}

function framesOf(error: Fields): string[] {
  return stackLines(error)
    .filter((line) => /^\s+at /.test(line))
    .map((frame) => frame.trim());
}
