import { cutText, REDACTED } from '../record/cut.js';
import { LIMITS } from '../record/limits.js';
import { causeOf, codeOf } from '../record/problem.js';
import { failingRow } from '../secrets/server-text.js';
import { isShownCell, maskForError } from '../secrets/sql-values.js';
import { isAxiosConfig } from './http-objects.js';

const HEAD = ['type', 'message', 'stack'];
const NOT_ENUMERABLE = ['code', 'errors', 'error', 'suppressed', 'cause'];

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
  // axios repeats its request in `config`, `request` and `response`. The first says most, and stands for all.
  return hasAxiosConfig(error) ? [...new Set(names.map((name) => (name === 'config' ? 'request' : name)))] : names;
}

function hasAxiosConfig(error: Error): error is Error & { config: object } {
  return 'isAxiosError' in error && 'config' in error && isAxiosConfig(error.config);
}

/** Reads one of `errorFieldNames`. */
export function errorField(error: Error, name: string): unknown {
  if (name === 'type') return typeOf(error);
  if (name === 'request' && hasAxiosConfig(error)) return error.config;
  const value: unknown = Reflect.get(error, name === 'ownType' ? 'type' : name);
  return name === 'detail' && typeof value === 'string' ? withoutStoredValues(error, value) : value;
}

/** Many subclasses leave `name` at "Error". The class then says more, unless a minifier has named it. */
function typeOf(error: Error): string {
  const name = String(error.name);
  if (name.toLowerCase() !== 'error') return name;
  const className = String(error.constructor?.name ?? '');
  return className.length > 2 ? className : 'Error';
}
