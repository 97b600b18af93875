import { types } from 'node:util';
import { CUT, cutItems } from '../record/cut.js';
import { setField } from '../record/record.js';
import { isError } from '../runtime/errors.js';
import { hasWithheldValues } from '../secrets/sql-values.js';
import { classOf } from './class-instances.js';

const MOST = { members: 64, depth: 6, prototypes: 32, names: 2000 } as const;
const GETTER = '[getter]';

/** Merely listing the names of a large object takes long, so that is done once for each. */
const tooLarge = new WeakSet<object>();

/**
 * The start of any value as plain data, for a moment at which none of the program's code may run: it calls no getter,
 * `toJSON` or proxy. What only such code could tell is named instead. The copy is not redacted yet.
 */
export function inertCopy(value: unknown): unknown {
  return copyOf(value, 0, { left: MOST.members });
}

interface Room {
  left: number;
}

function copyOf(value: unknown, depth: number, room: Room): unknown {
  if (typeof value === 'function') return '[function]';
  if (typeof value !== 'object' || value === null) return value;
  try {
    if (types.isProxy(value)) return '[Proxy]';
    if (depth > MOST.depth) return `${CUT}: too deep]`;
    if (Array.isArray(value)) return listCopy(ownItems(value), value.length, depth + 1, room);
    const chain = plainChain(value);
    return chain ? objectCopy(value, chain, depth + 1, room) : '[Proxy]';
  } catch {
    // A module that is still loading refuses to be read.
    return '[unreadable]';
  }
}

function objectCopy(object: object, chain: readonly object[], depth: number, room: Room): unknown {
  const list = (items: Iterable<unknown>, length: number): unknown[] => listCopy(items, length, depth, room);
  if (types.isDate(object)) return new Date(Date.prototype.getTime.call(object));
  if (types.isSet(object)) return list(Set.prototype.values.call(object), Reflect.get(Set.prototype, 'size', object));
  if (types.isMap(object)) return list(Map.prototype.entries.call(object), Reflect.get(Map.prototype, 'size', object));
  if (types.isUint8Array(object)) {
    const [buffer, offset, length] = ['buffer', 'byteOffset', 'length'].map((name) =>
      Reflect.get(Uint8Array.prototype, name, object),
    );
    return new Uint8Array(buffer, offset, length);
  }
  if (chain[1] === URL.prototype) return Reflect.get(URL.prototype, 'href', object);

  const { name, isMachinery, readExchange } = classOf(object);
  const label = `[${name ?? 'Object'}]`;
  if (isError(object)) {
    // Whether an error repeats a withheld value cannot be told without its getters.
    const message = hasWithheldValues() ? undefined : own(object, 'message');
    return typeof message === 'string' ? `${name}: ${message}` : label;
  }
  if (readExchange && typeof own(object, 'method') === 'string')
    return fieldsCopy(object, ['method', 'url'], depth, room);
  // An object that has a `toJSON` may be keeping some of its fields private.
  const isPrivate = chain.some((link) => Object.hasOwn(link, 'toJSON'));
  if (isPrivate || isMachinery || readExchange || ArrayBuffer.isView(object) || types.isPromise(object)) return label;
  if (tooLarge.has(object)) return `${CUT}: too many fields]`;
  const names = Object.keys(object);
  if (names.length > MOST.names) tooLarge.add(object);
  return names.length === 0 && name !== undefined ? label : fieldsCopy(object, names, depth, room);
}

function fieldsCopy(object: object, names: readonly string[], depth: number, room: Room): object {
  const copy: Record<string, unknown> = {};
  for (const [index, name] of names.entries()) {
    if (room.left-- <= 0) return Object.assign(copy, { '…': cutItems(names.length - index) });
    setField(copy, name, copyOf(own(object, name), depth, room));
  }
  return copy;
}

function listCopy(items: Iterable<unknown>, length: number, depth: number, room: Room): unknown[] {
  const copy: unknown[] = [];
  for (const item of items) {
    // A list of names and values is redacted only if its length is even, so the mark must not change that.
    if (room.left-- <= 0 && (length - copy.length) % 2 === 1 && length - copy.length > 1)
      return [...copy, cutItems(length - copy.length)];
    copy.push(copyOf(item, depth, room));
  }
  return copy;
}

function* ownItems(list: readonly unknown[]): Generator<unknown> {
  for (let index = 0; index < list.length; index++) yield own(list, index);
}

function own(object: object, name: PropertyKey): unknown {
  const descriptor = Object.getOwnPropertyDescriptor(object, name);
  return descriptor?.get ? GETTER : descriptor?.value;
}

/** An object and its prototypes. Gives nothing if even naming its class would run the program's code. */
function plainChain(object: object): object[] | undefined {
  const chain: object[] = [];
  for (let link: object | null = object; link !== null; link = Object.getPrototypeOf(link)) {
    if (types.isProxy(link) || chain.push(link) > MOST.prototypes) return undefined;
    const made = own(link, 'constructor');
    if (typeof made === 'function' && (types.isProxy(made) || own(made, 'name') === GETTER)) return undefined;
  }
  return chain;
}
