import { types } from 'node:util';
import { isIdentifying } from '../record/identifying.js';

const LONGEST = 100;
/** An object with more fields is a lookup table or a buffer, and no record. */
const MOST_FIELDS = 100;
/** Listing their fields for each statement would be slow. */
const tooLarge = new WeakSet<object>();

/**
 * As much of a variable as tells one record from another: a short plain value, or an object's identifying fields.
 * It runs no getter or proxy of the program's.
 */
export function keyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return isShort(value) ? value : undefined;
  if (types.isProxy(value) || Array.isArray(value) || ArrayBuffer.isView(value)) return undefined;
  if (tooLarge.has(value) || types.isModuleNamespaceObject(value)) return undefined;
  const names = Object.keys(value);
  if (names.length > MOST_FIELDS) return void tooLarge.add(value);
  const fields = names
    .filter(isIdentifying)
    .map((name) => [name, Object.getOwnPropertyDescriptor(value, name)?.value] as const)
    .filter(([, field]) => isShort(field));
  return fields.length > 0 ? Object.fromEntries(fields) : undefined;
}

function isShort(value: unknown): boolean {
  if (typeof value === 'string') return value.length <= LONGEST;
  return typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean';
}
