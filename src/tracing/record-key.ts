import { types } from 'node:util';
import { isIdentifying } from '../record/identifying.js';
import { BoundedCache } from '../runtime/bounded-cache.js';

const LONGEST = 100;
/** An object with more fields is a lookup table or a buffer, and no record. */
const MOST_FIELDS = 100;
/** Listing their fields for each statement would be slow. */
const tooLarge = new WeakSet<object>();
/** Measured: the patterns would be most of the cost of a traced statement. */
const identifying = new BoundedCache(isIdentifying);

/**
 * As much of a variable as tells one record from another: a short plain value, or an object's identifying fields.
 * It runs no getter or proxy of the program's.
 */
export function keyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return isShort(value) ? value : undefined;
  if (types.isProxy(value) || Array.isArray(value) || ArrayBuffer.isView(value)) return undefined;
  if (tooLarge.has(value) || types.isModuleNamespaceObject(value) || mayHideFields(value)) return undefined;
  const names = Object.keys(value);
  if (names.length > MOST_FIELDS) return void tooLarge.add(value);
  let key: Record<string, unknown> | undefined;
  for (const name of names) {
    const field: unknown = identifying.get(name) ? Object.getOwnPropertyDescriptor(value, name)?.value : undefined;
    if (!isShort(field)) continue;
    key ??= {};
    key[name] = field;
  }
  return key;
}

/** An object's `toJSON` may keep some of its fields out of the log, and only running it would tell which. */
function mayHideFields(object: object | null): boolean {
  if (object === null) return false;
  return types.isProxy(object) || Object.hasOwn(object, 'toJSON') || mayHideFields(Object.getPrototypeOf(object));
}

function isShort(value: unknown): boolean {
  if (typeof value === 'string') return value.length <= LONGEST;
  return typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean';
}
