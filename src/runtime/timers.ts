import timers from 'node:timers';

/**
 * A program's tests may switch fake timers on, before or after they load TraceLog. A fake one would never write the
 * buffer out, and a repeating one would make "run all timers" endless. The fakes of Jest, Vitest and Sinon
 * keep the function that they replaced on their clock.
 */
function real<Owner, Name extends keyof Owner & string>(owner: Owner, name: Name): Owner[Name] {
  const { clock } = owner[name] as { clock?: Partial<Record<string, Owner[Name]>> };
  return clock?.[`_${name}`] ?? owner[name];
}

export const setTimeout = real(timers, 'setTimeout');
export const clearTimeout = real(timers, 'clearTimeout');
export const setInterval = real(timers, 'setInterval');
export const clearInterval = real(timers, 'clearInterval');
export const setImmediate = real(timers, 'setImmediate');
export const nextTick = real(process, 'nextTick');
export const queueMicrotask = real(globalThis, 'queueMicrotask');
