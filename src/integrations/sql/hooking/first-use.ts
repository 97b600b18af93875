import { attempt, type LogAccess } from '../../../core.js';
import { databaseOf } from '../../../database/database.js';
import { isOwnCall } from './driver-layers.js';
import { hasMethods, type Method, ownerOf } from './hooks.js';

/** A database's first call is one of these. */
const FIRST_CALLS = ['prepare', 'exec', 'pragma', 'query', 'transaction', 'createTagStore'];

interface Tracer {
  readonly log: LogAccess;
  trace(db: object): void;
}

const tracers = new WeakMap<object, Tracer>();
/** By prototype, the databases that have been traced for their module. */
const found = new WeakMap<object, Set<WeakRef<object>>>();
const gone = new FinalizationRegistry<() => void>((forget) => forget());

/** Traces each database of a class as the program first uses it, and at once those that an earlier log had. */
export function traceOnFirstUse(prototype: object, tracer: Tracer): void {
  const [before, known] = [tracers.get(prototype), found.get(prototype) ?? new Set<WeakRef<object>>()];
  tracers.set(prototype, tracer);
  found.set(prototype, known);
  for (const db of [...known].flatMap((each) => each.deref() ?? [])) {
    const log = databaseOf(db)?.log;
    if (!log || log === before?.log) tracer.trace(db);
  }
  if (before) return;
  // These stay for good, beneath the adapter's own hooks.
  for (const name of FIRST_CALLS.filter((each) => hasMethods(prototype, each))) {
    const original = Reflect.get(prototype, name) as Method;
    Reflect.set(ownerOf(prototype, name), name, function firstUse(this: object, ...args: unknown[]): unknown {
      const current = tracers.get(prototype);
      const isNew = !isOwnCall() && Object.prototype.isPrototypeOf.call(prototype, this) && !databaseOf(this);
      if (!isNew || !current || current.log.isClosed) return original.apply(this, args);
      attempt(() => current.trace(this));
      if (!databaseOf(this)) return original.apply(this, args);
      const reference = new WeakRef(this);
      known.add(reference);
      gone.register(this, () => known.delete(reference));
      // Not `this[name]`: a subclass's method may be what has called this one.
      return (Reflect.get(prototype, name) as Method).apply(this, args);
    });
  }
}
