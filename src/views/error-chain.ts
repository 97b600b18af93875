import { asText } from '../catalog/template.js';
import { CUT } from '../record/cut.js';
import { type Fields, isFields, type Value } from '../record/record.js';
import { ERROR_LINKS } from '../values/wrapped-errors.js';

/** The error that came first, and the one that hid it. */
const SUPPRESSED_FIELDS = ['suppressed', 'error'];

export function isError(value: Value | undefined): value is Fields {
  return isFields(value) && value.type !== undefined && (value.message !== undefined || value.stack !== undefined);
}

export function hasStack(value: Value | undefined): value is Fields {
  return isError(value) && value.stack !== undefined;
}

export function wrappedField(error: Fields): string | undefined {
  return ERROR_LINKS.find((name) => isError(error[name])) ?? (error.cause === undefined ? undefined : 'cause');
}

/** An error and those that it wraps, from the outside in. The last may be any value. */
export function chainOf(error: Value): Value[] {
  const field = isError(error) ? wrappedField(error) : undefined;
  return field === undefined ? [error] : [error, ...chainOf((error as Fields)[field] as Value)];
}

/** The fields in which a `SuppressedError` holds its two errors. Any other error has none. */
export function suppressedFields(error: Fields): string[] {
  return error.type === 'SuppressedError' ? SUPPRESSED_FIELDS.filter((name) => error[name] !== undefined) : [];
}

/** What an `AggregateError`, or one like it, or a `SuppressedError` holds. These need not be errors. */
function gatheredBy(error: Fields): Value[] {
  const { type, errors } = error;
  if (!Array.isArray(errors)) return suppressedFields(error).map((name) => error[name] as Value);
  return type === 'AggregateError' ? errors.filter((each) => !isCutMark(each)) : errors.filter(hasStack);
}

function isCutMark(value: Value): boolean {
  return typeof value === 'string' && value.startsWith(CUT);
}

export function gathersErrors(err: Fields): boolean {
  return chainOf(err).some((link) => isError(link) && gatheredBy(link).length > 0);
}

/** The message of the innermost error that has one; and where errors are gathered, that of each. None comes twice. */
export function reasonsOf(error: Fields): string[] {
  const field = wrappedField(error);
  const wrapped = field === undefined ? [] : [error[field]].filter(isError);
  const behind = [...gatheredBy(error), ...wrapped].flatMap((each) => (isError(each) ? reasonsOf(each) : asText(each)));
  return behind.length > 0 ? [...new Set(behind)] : [asText(error.message ?? '')].filter(Boolean);
}
