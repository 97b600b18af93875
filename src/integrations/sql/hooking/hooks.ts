import { type Database, setDatabase } from '../../../database/database.js';

// Drivers are hooked on their classes, once, whether the program traces a module, a pool or one connection. Each
// call then asks whose object it is on. That is why nothing is logged twice.

export type Method = (this: object, ...args: unknown[]) => unknown;
export type Callback = (this: unknown, error?: unknown, ...results: unknown[]) => unknown;

interface Patch {
  readonly users: Set<object>;
  restore(): boolean;
}

const patches = new WeakMap<object, Map<string, Patch>>();
const bound = new WeakSet<object>();

export function isObject(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

export function hasMethods(value: unknown, ...names: string[]): value is object {
  return isObject(value) && names.every((name) => typeof Reflect.get(value, name) === 'function');
}

/**
 * Makes this object, or all objects of this prototype, the database's until its log is closed. The methods named are
 * bound to it, for programs that take them off: `const { query } = traceSql(log, pool)`. Hook them first.
 */
export function assign(target: object, database: Database, ...methods: string[]): void {
  setDatabase(target, database);
  for (const name of methods) {
    if (Object.hasOwn(target, name) || !hasMethods(target, name)) continue;
    intercept(target, name, (method) => method.bind(target));
    bound.add(Reflect.get(target, name));
  }
}

/** The prototype that gives an object this method. */
export function ownerOf(object: object, name: string): object {
  return Object.hasOwn(object, name) && !bound.has(Reflect.get(object, name))
    ? object
    : ownerOf(Object.getPrototypeOf(object), name);
}

/** Changes a class for as long as some database needs that. `apply` gives the way back, which may decline. */
export function patch(owner: object, name: string, user: Database, apply: () => () => boolean): void {
  const ofOwner = patches.get(owner) ?? new Map<string, Patch>();
  patches.set(owner, ofOwner);
  const applied = ofOwner.get(name) ?? { users: new Set(), restore: apply() };
  ofOwner.set(name, applied);
  // By log, not by database: a program may trace each of a million short-lived connections.
  const { log } = user;
  if (applied.users.has(log)) return;
  applied.users.add(log);
  log.onClose(() => {
    applied.users.delete(log);
    if (applied.users.size === 0 && applied.restore()) ofOwner.delete(name);
  });
}

/** Replaces a method of an object's class. A missing one is passed over. */
export function hook(object: object, name: string, user: Database, wrap: (original: Method) => Method): void {
  if (!hasMethods(object, name)) return;
  const owner = ownerOf(object, name);
  patch(owner, name, user, () => {
    const original = Reflect.get(owner, name) as Method;
    const wrapper = wrap(original);
    Reflect.set(owner, name, wrapper);
    // If another library has wrapped ours since, ours stays, and passes calls on.
    return () => Reflect.get(owner, name) === wrapper && Reflect.set(owner, name, original);
  });
}

/** Replaces a method on one object for good. For those that a driver makes for a statement or a transaction. */
export function intercept(object: object, name: string, wrap: (original: Method) => Method): void {
  if (!hasMethods(object, name)) return;
  const value = wrap(Reflect.get(object, name) as Method);
  Object.defineProperty(object, name, { value, writable: true, configurable: true });
}
