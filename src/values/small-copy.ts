import { types } from 'node:util';

/** Members at all depths together. It is what keeps a call at level 0 cheap. */
const MOST_MEMBERS = 32;
const { __lookupGetter__: getterOf } = Object.prototype as unknown as {
  __lookupGetter__(name: string): unknown;
};

let left = 0;

/**
 * A copy of small plain data (objects, lists, dates) that later changes cannot reach; nothing for any other object.
 * It runs no getter, `toJSON` or proxy of the program's.
 */
export function smallCopy(value: object): object | undefined {
  left = MOST_MEMBERS;
  const copy = copyOf(value);
  return left < 0 ? undefined : (copy as object);
}

function copyOf(value: unknown): unknown {
  if (typeof value === 'function') return giveUp();
  if (typeof value !== 'object' || value === null) return value;
  if (types.isProxy(value)) return giveUp();
  if (Array.isArray(value)) {
    left -= value.length;
    return left < 0 ? undefined : Array.from(value, copyOf);
  }
  const prototype: object | null = Object.getPrototypeOf(value);
  // Not compared with Object.prototype, which is another one under Jest.
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null)
    return types.isDate(value) ? new Date(value) : giveUp();
  const copy: Record<string, unknown> = {};
  for (const name in value) {
    // biome-ignore lint/suspicious/noPrototypeBuiltins: measured: V8 makes this very form free inside for…in
    if (!Object.prototype.hasOwnProperty.call(value, name)) continue;
    if (--left < 0 || name === '__proto__' || getterOf.call(value, name) !== undefined) return giveUp();
    copy[name] = copyOf((value as Record<string, unknown>)[name]);
  }
  return copy;
}

function giveUp(): undefined {
  left = -1;
}
