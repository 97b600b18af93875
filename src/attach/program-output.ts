import { format, stripVTControlCharacters, types } from 'node:util';
import {
  cutText,
  errorMessageOf,
  inertCopy,
  isError,
  type LineValues,
  type LogAccess,
  REDACTED,
  smallCopy,
  TLG,
} from '../core.js';
import { ownField } from '../locals/error-notes.js';
import type { AttachedLog } from './attached-log.js';

/** Where a logger's fields, or a result, hold an error. */
const ERROR_FIELDS = ['err', 'error', 'e', 'reason', 'exception', 'message'];
const LONGEST_TEXT = 2000;
const LONGEST_SEARCHED = 16_000;
const warnedOf = new WeakSet<object>();

/** The error among the arguments of a call that prints or logs. It runs none of the program's code. */
function errorAmong(args: readonly unknown[]): Error | undefined {
  const objects = args.filter((arg): arg is object => typeof arg === 'object' && arg !== null && !types.isProxy(arg));
  const isOne = (value: unknown): value is Error => !types.isProxy(value) && isError(value);
  const fieldsOf = (object: object): unknown[] => ERROR_FIELDS.map((name) => ownField(object, name));
  return objects.find(isOne) ?? objects.flatMap(fieldsOf).find(isOne);
}

/** The texts among a call's arguments, and in their own fields. */
function textsAmong(args: readonly unknown[]): string {
  const all = [...args, ...args.flatMap((arg) => [...ERROR_FIELDS, 'stack'].map((name) => ownField(arg, name)))];
  return all
    .filter((each) => typeof each === 'string')
    .map((text) => text.slice(0, LONGEST_SEARCHED))
    .join('\n');
}

/** What a call printed. Objects are kept apart from the text, so that redaction by name applies to their fields. */
class Printed implements LineValues {
  readonly #log: LogAccess;
  readonly #via: string;
  readonly #args: readonly unknown[];

  constructor(log: LogAccess, via: string, args: readonly unknown[]) {
    this.#log = log;
    this.#via = via;
    this.#args = args.map((arg) => (typeof arg === 'object' && arg !== null && smallCopy(arg)) || inertCopy(arg));
  }

  vars(): { via: string; text: string; values?: unknown } {
    const { redactor } = this.#log;
    const values: unknown[] = [];
    const [first] = this.#args;
    // The texts before the places of a format, as in ('user %s password %s', user, password).
    const pieces = typeof first === 'string' ? first.split(/%[sdifjoOc]/) : [];
    const parts = this.#args.map((arg, index) => {
      const before = index < pieces.length ? pieces[index - 1] : this.#args[index - 1];
      const words = typeof before === 'string' ? (before.slice(-100).match(/[\w-]+(?: key)?/gi) ?? []) : [];
      if (words.some((word) => redactor.hides(word)) && !redactor.isCause(arg)) return REDACTED;
      if (typeof arg !== 'object' || arg === null) return arg;
      values.push(arg);
      return '…';
    });
    const text = cutText(stripVTControlCharacters(format(...parts)).trim(), LONGEST_TEXT);
    return values.length > 0
      ? { via: this.#via, text, values: values.length > 1 ? values : values[0] }
      : { via: this.#via, text };
  }
}

/** Puts a call without an error into the trail. */
export function notePrinted(logs: AttachedLog, via: string, args: readonly unknown[]): void {
  const log = logs.accessFor('console');
  log?.here().trace(TLG.printed, new Printed(log, via, args));
}

/** Logs the error among a call's arguments, once. False if there is none. */
export function logReported(logs: AttachedLog, via: string, args: readonly unknown[], isSerious = true): boolean {
  const given = errorAmong(args);
  const found = given ? { error: given, alike: 1 } : logs.locals?.quotedIn(textsAmong(args));
  if (!found) return false;
  const error = found.error as object;
  logs.open();
  const log = logs.accessFor('console');
  if (!log || (!isSerious && warnedOf.has(error))) return true;
  const { text, values } = new Printed(
    log,
    via,
    args.filter((arg) => arg !== error && arg !== undefined),
  ).vars();
  const errorMessage = errorMessageOf(error);
  const words = text.replace(/^…|…$|\n\s+at .*/g, '').trim();
  const hasWords = words !== '' && words.replace(/^\w*Error: /, '') !== errorMessage;
  if (log.hasLogged(error)) {
    if (hasWords) log.here().log(TLG.reportedAgain, { vars: { text: words }, isUnasked: true });
    return true;
  }
  if (given) warnedOf.add(given);
  // A logger may have rules of its own for which fields to hide.
  const hasValues = values !== undefined && via.startsWith('console.');
  const vars = {
    errorMessage,
    ...(found.alike > 1 && { errorsWithThisMessage: found.alike }),
    ...(hasWords && { reportedAs: words }),
    ...(hasValues && { reportedWith: values }),
  };
  const id = !isSerious ? TLG.reportedAsWarning : found.alike > 1 ? TLG.reportedOneOf : TLG.reported;
  log.here().log(id, { vars, thrown: { error }, isUnasked: true });
  return true;
}
