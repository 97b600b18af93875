import { types } from 'node:util';
import { attempt, type LocalValue, sketchOf } from '../core.js';
import type { GuardEntry, Path, StatementEntry } from './table.js';

/** Stands for the error itself, and for an object that was not copied because its statement throws too often. */
export const NOT_KEPT = Symbol('not kept');
/** How a copy names an object that it does not look into, such as a socket. */
const ONLY_NAMED = /^\[\w+\]$/;

/** A value as it was when the error passed. It is not redacted yet. */
export interface NotedValue extends Omit<LocalValue, 'value'> {
  readonly copy: unknown;
  /** The names that lead to it. Any of them may say that it is a secret. */
  readonly path: readonly string[];
  /** The same for one object under any name, and for one primitive under one name. */
  readonly identity: unknown;
}

interface Found {
  readonly name: string;
  readonly path: readonly string[];
  readonly value: unknown;
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** True for the copy of a socket, say, or of an object that has only methods. */
function hasNoData(copy: unknown): boolean {
  const isNamed = (part: unknown): boolean => typeof part === 'string' && ONLY_NAMED.test(part);
  const parts: unknown[] = isObject(copy) ? Object.values(copy) : [];
  return isNamed(copy) || (parts.includes('[function]') && parts.every(isNamed));
}

/** A field's value, boxed. Gives nothing where only the program's code could tell it, or where it is a method. */
function fieldOf(holder: unknown, key: string): { value: unknown } | undefined {
  if (holder === null || holder === undefined || holder === NOT_KEPT || holder === process.env) return undefined;
  for (let link: object | null = Object(holder); link; link = Object.getPrototypeOf(link)) {
    if (types.isProxy(link)) return undefined;
    const descriptor = Object.getOwnPropertyDescriptor(link, key);
    if (descriptor)
      return 'value' in descriptor && typeof descriptor.value !== 'function' ? { value: descriptor.value } : undefined;
  }
  return { value: undefined };
}

/**
 * Copies what a statement reads, the element that each of its loops is at, the arguments and the other variables, in
 * that order. `copies` has those of the error's earlier frames. None of the program's code runs.
 */
export function frameValues(
  guard: GuardEntry,
  statement: StatementEntry,
  slots: readonly unknown[],
  copies: WeakMap<object, { readonly copy: unknown }>,
): NotedValue[] {
  /** Follows a path as far as it leads: `a.b.c` ends at `a.b` if that is null. */
  function follow([slot, ...keys]: Path): Found {
    const name = guard.names[slot] ?? '';
    let found: Found = { name, path: [guard.origins[slot] ?? '', name], value: slots[slot] };
    for (const step of keys) {
      const index = typeof step === 'string' ? undefined : follow(step);
      const key = index ? index.value : step;
      const field =
        typeof key === 'string' || typeof key === 'number'
          ? attempt(() => fieldOf(found.value, String(key)))
          : undefined;
      if (!field) break;
      const written = index
        ? `[${index.name}]`
        : /^[a-z_$][\w$]*$/i.test(String(key))
          ? `.${key}`
          : /^\d+$/.test(String(key))
            ? `[${key}]`
            : `[${JSON.stringify(key)}]`;
      found = { name: found.name + written, path: [...found.path, String(key)], value: field.value };
    }
    return found;
  }

  const values: NotedValue[] = [];
  function add(role: string, path: Path, of?: unknown): void {
    const { value, ...found } = follow(path);
    if (typeof value === 'function' || value === NOT_KEPT) return;
    // The copy is boxed, so that the box can stand for the object.
    const box = (isObject(value) && copies.get(value)) || { copy: sketchOf(value) };
    const { copy } = box;
    if (isObject(value)) copies.set(value, box);
    if (isObject(value) && hasNoData(copy)) return;
    const identity =
      isObject(value) || typeof value === 'bigint' ? box : `${found.name} ${typeof value} ${String(copy)}`;
    values.push({ ...found, role, copy, identity, ...(typeof of === 'number' && { of }) });
  }

  for (const path of statement.reads) add('read', path);
  for (const { elements, counter } of statement.loops) {
    for (const path of elements) add('loop', path);
    if (counter)
      add(
        'loop',
        counter[0],
        attempt(() => fieldOf(follow(counter[1]).value, 'length')?.value),
      );
  }
  for (const slot of statement.parameters) add('argument', [slot]);
  // A field that is null says little without the object that has it.
  for (const [slot, key] of statement.reads)
    if (typeof key === 'string' && guard.names[slot] !== 'this') add('read', [slot]);
  for (const slot of statement.others) add('other', [slot]);
  return values;
}
