import { AsyncLocalStorage } from 'node:async_hooks';

// On Node 20 every storage that has ever been used leaves a property on the objects that outlive it, so the heap would
// grow with each closed log. A closed log's storage serves the next instead.
const spare: AsyncLocalStorage<unknown>[] = [];

/** Gives a storage that may still hold an earlier owner's values, so the caller must be able to tell its own. */
export function takeStorage<T>(): AsyncLocalStorage<T> {
  return (spare.pop() ?? new AsyncLocalStorage()) as AsyncLocalStorage<T>;
}

export function giveBackStorage(storage: AsyncLocalStorage<unknown> | undefined): undefined {
  storage?.disable();
  if (storage) spare.push(storage);
}
