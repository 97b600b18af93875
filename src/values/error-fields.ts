import { cutText, REDACTED } from '../record/cut.js';
import { LIMITS } from '../record/limits.js';
import { causeOf, codeOf } from '../record/problem.js';
import { loggedStack } from '../runtime/logged-frames.js';
import { failingRow } from '../secrets/server-text.js';
import { isShownCell, maskForError } from '../secrets/sql-values.js';
import { isAxiosConfig } from './http-objects.js';

const HEAD = ['type', 'message', 'stack'];
const NOT_ENUMERABLE = ['code', 'errors', 'error', 'suppressed', 'cause'];
/** In VError and restify's errors, `cause` and `errors` are methods. They give these fields, and so need not be called. */
const BEHIND_METHOD = new Map([
  ['cause', 'jse_cause'],
  ['errors', 'ase_errors'],
]);

/** For a failed check PostgreSQL quotes the whole row, without the names by which secrets are known. */
function withoutStoredValues(error: Error, detail: string): string {
  const row = failingRow(codeOf(error), detail);
  if (!row) return detail;
  const cells = row.inside.split(', ').map((cell) => (isShownCell(error, cell) ? cell : REDACTED));
  return row.before + cells.join(', ') + row.after;
}

/** The text of anything that was thrown, for the messages that quote it. */
export function errorMessageOf(error: unknown): string {
  const message = causeOf(error);
  return maskForError(error)?.apply(cutText(message, LIMITS.text)) ?? message;
}

/**
 * The fields that a logged error has, in order. `cause` and those of an `AggregateError` or a `SuppressedError` are not
 * enumerable.
 */
export function errorFieldNames(error: Error): string[] {
  const names = [...HEAD];
  for (const name of Object.keys(error)) {
    if (name === 'type') names.push('ownType');
    else if (!HEAD.includes(name) && name !== 'name' && name !== 'cause') names.push(name);
  }
  for (const name of NOT_ENUMERABLE) if (name in error && !names.includes(name)) names.push(name);
  if (Object.hasOwn(error, 'jse_shortmsg')) return names.filter((name) => !isRepeatInVError(error, name));
  // axios repeats its request in `config`, `request` and `response`. The first says most, and stands for all.
  return hasAxiosConfig(error) ? [...new Set(names.map((name) => (name === 'config' ? 'request' : name)))] : names;
}

function isRepeatInVError(error: Error, name: string): boolean {
  if (name === 'jse_info') return Object.keys(Reflect.get(error, name) ?? {}).length === 0;
  // The cause of a MultiError is the first of its errors.
  if (name === 'cause') return 'ase_errors' in error;
  return name === 'jse_shortmsg' || name === 'jse_cause' || name === 'ase_errors';
}

function hasAxiosConfig(error: Error): error is Error & { config: object } {
  return 'isAxiosError' in error && 'config' in error && isAxiosConfig(error.config);
}

/** Reads one of `errorFieldNames`. */
export function errorField(error: Error, name: string): unknown {
  if (name === 'type') return typeOf(error);
  if (name === 'request' && hasAxiosConfig(error)) return error.config;
  const value: unknown = Reflect.get(error, name === 'ownType' ? 'type' : name);
  if (name === 'stack' && typeof value === 'string')
    return loggedStack(value, Object.getOwnPropertyDescriptor(error, 'message')?.value);
  const behind = typeof value === 'function' ? BEHIND_METHOD.get(name) : undefined;
  if (behind && Object.hasOwn(error, 'jse_shortmsg')) return Reflect.get(error, behind);
  return name === 'detail' && typeof value === 'string' ? withoutStoredValues(error, value) : value;
}

/** Many subclasses leave `name` at "Error". The class then says more, unless a minifier has named it. */
function typeOf(error: Error): string {
  const name = String(error.name);
  if (name.toLowerCase() !== 'error') return name;
  const className = String(error.constructor?.name ?? '');
  return className.length > 2 ? className : 'Error';
}
