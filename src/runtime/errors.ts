import { types } from 'node:util';
import { perClass } from './class-ancestry.js';

const hasErrorClass = perClass(({ classes }) => classes.includes('Error') || classes.includes('DOMException'));

/** Also for an error from another realm, as under Jest, and for one whose class only inherits from `Error`. */
export function isError(value: unknown): value is Error {
  if (typeof value !== 'object' || value === null) return false;
  if (types.isNativeError(value)) return true;
  try {
    return hasErrorClass(value);
  } catch {
    // A proxy's traps may throw.
    return false;
  }
}
