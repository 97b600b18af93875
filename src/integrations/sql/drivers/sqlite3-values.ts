import { types } from 'node:util';
import { scan } from '../../../core.js';
import type { Statement } from '../../../database/database.js';

/** By position, or by name or number. */
export type Values = unknown[] | Record<string, unknown>;

const isOneValue = (value: unknown): boolean =>
  Object(value) !== value || ArrayBuffer.isView(value) || types.isDate(value) || types.isRegExp(value);

/** A copy of a value, as sqlite3 binds it. It passes over what it does not know, such as a BigInt. */
function asBound(value: unknown): unknown {
  if (typeof value === 'bigint' || typeof value === 'symbol') return undefined;
  if (Object(value) !== value) return value;
  if (ArrayBuffer.isView(value)) return value;
  if (types.isDate(value)) return Number(value);
  return types.isRegExp(value) ? String(value) : '[object Object]';
}

function copyOf(value: unknown): unknown {
  const bound = asBound(value);
  return ArrayBuffer.isView(bound)
    ? Buffer.from(new Uint8Array(bound.buffer, bound.byteOffset, bound.byteLength))
    : bound;
}

/** The values in a call's arguments, if it has any. With `copiesBytes`, the program can change none of them later. */
export function valuesIn(args: readonly unknown[], copiesBytes = false): Values | undefined {
  const [first] = args;
  const convert = copiesBytes ? copyOf : asBound;
  if (Array.isArray(first) || isOneValue(first)) {
    const list: readonly unknown[] = Array.isArray(first) ? first : args;
    return list.length > 0 ? list.map(convert) : undefined;
  }
  const entries: [string, unknown][] = [];
  for (const name in first as object) entries.push([name, convert(Reflect.get(first as object, name))]);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/**
 * The statement with `?` for each mark. SQLite numbers the marks as they first appear, also `$2` and `:name`, and
 * sqlite3 takes a value by that number or by the name.
 */
export function withPlainMarks(text: string, values: Values = []): Statement['asSent'] {
  const numbers = new Map<string, number>();
  const parameters: unknown[] = [];
  let highest = 0;
  const pieces = scan(text, 'sqlite').map(({ kind, source }) => {
    if (kind !== 'parameter') return source;
    const number = /^\?\d/.test(source) ? Number(source.slice(1)) : (numbers.get(source) ?? highest + 1);
    if (source !== '?') numbers.set(source, number);
    highest = Math.max(highest, number);
    parameters.push((Array.isArray(values) ? values[number - 1] : (values[source] ?? values[number])) ?? null);
    return '?';
  });
  return { sql: pieces.join(''), parameters };
}
