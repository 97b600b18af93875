import { types } from 'node:util';
import { CUT, cutItems, cutText } from '../record/cut.js';
import { isIdentifying, rankOfField } from '../record/identifying.js';
import { isFields, setField } from '../record/record.js';
import { isError } from '../runtime/errors.js';
import { hasWithheldValues } from '../secrets/sql-values.js';
import { classOf } from './class-instances.js';

const MOST = { members: 64, depth: 6, prototypes: 32, names: 2000 } as const;
const SKETCH = { depth: 3, items: 24, objects: 3, fields: 250, bytes: 256, text: 2000 } as const;
const GETTER = '[getter]';
/** Where Sequelize, Mongoose and Bookshelf keep a row's values. */
const ROW_FIELDS = ['dataValues', '_doc', 'attributes'];

/** Merely listing the names of a large object takes long, so that is done once for each. */
const tooLarge = new WeakSet<object>();
const tooLargeForSketch = new WeakSet<object>();

/**
 * The start of any value as plain data, for a moment at which none of the program's code may run: it calls no getter,
 * `toJSON` or proxy. What only such code could tell is named instead. The copy is not redacted yet.
 */
export function inertCopy(value: unknown): unknown {
  return copyOf(value, 0, { left: MOST.members });
}

/** The same in short, for a local variable: an object's identifying fields come first, and a long list is only counted. */
export function sketchOf(value: unknown): unknown {
  return copyOf(value, MOST.depth - SKETCH.depth, { left: MOST.members, isSketch: true });
}

/** A part of a text may keep the whole of that alive. Joining makes a text of its own. */
export function sketchOfText(text: string): string {
  return ` ${cutText(text, SKETCH.text)}`.slice(1);
}

interface Room {
  left: number;
  readonly isSketch?: true;
}

function copyOf(value: unknown, depth: number, room: Room): unknown {
  if (typeof value === 'function') return '[function]';
  if (typeof value === 'string' && room.isSketch) return sketchOfText(value);
  if (typeof value !== 'object' || value === null) return value;
  try {
    if (types.isProxy(value)) return '[Proxy]';
    const counted = room.isSketch && onlyCounted(value);
    if (counted) return counted;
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
    const bytes = new Uint8Array(buffer, offset, length);
    return !room.isSketch ? bytes : length > SKETCH.bytes ? `[Buffer of ${length}]` : bytes.slice();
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
    return fieldsCopy(object, ['method', 'url', ...(room.isSketch ? ['body', 'params'] : [])], depth, room);
  // An object that has a `toJSON` may be keeping some of its fields private.
  const isPrivate = chain.some((link) => Object.hasOwn(link, 'toJSON'));
  if (isPrivate && room.isSketch && !isMachinery && !readExchange) {
    const row = ROW_FIELDS.map((field) => own(object, field)).find(isFields) ?? object;
    const names = types.isProxy(row) ? [] : Object.keys(row).filter(isIdentifying);
    if (names.length > 0) return fieldsCopy(row, names, depth, room);
  }
  if (
    isPrivate ||
    isMachinery ||
    readExchange ||
    ArrayBuffer.isView(object) ||
    types.isPromise(object) ||
    (room.isSketch && types.isStringObject(object))
  )
    return label;
  const [known, most] = room.isSketch ? [tooLargeForSketch, SKETCH.fields] : [tooLarge, MOST.names];
  if (known.has(object)) return `${CUT}: too many fields]`;
  const names = Object.keys(object);
  if (names.length > most) known.add(object);
  return names.length === 0 && name !== undefined ? label : fieldsCopy(object, names, depth, room);
}

function fieldsCopy(object: object, names: readonly string[], depth: number, room: Room): object {
  if (room.isSketch) return fieldsSketch(object, names, depth, room);
  const copy: Record<string, unknown> = {};
  for (const [index, name] of names.entries()) {
    if (room.left-- <= 0) return Object.assign(copy, { '…': cutItems(names.length - index) });
    setField(copy, name, copyOf(own(object, name), depth, room));
  }
  return copy;
}

/** An object's own plain values get their room before the objects inside it do. */
function fieldsSketch(object: object, names: readonly string[], depth: number, room: Room): object {
  const ranked = names.map((name) => ({ name, rank: rankOfField(name) }));
  const kept = ranked.sort((a, b) => a.rank - b.rank).slice(0, Math.max(SKETCH.objects, room.left));
  room.left -= kept.length;
  const copy: Record<string, unknown> = {};
  for (const { name } of kept) setField(copy, name, copyOf(own(object, name), depth, room));
  return kept.length < names.length ? Object.assign(copy, { '…': cutItems(names.length - kept.length) }) : copy;
}

/** What stands in a sketch for a long list, and for the environment or a copy of it. */
function onlyCounted(object: object): string | undefined {
  if (Array.isArray(object)) {
    const most = isFields(own(object, 0)) || Array.isArray(own(object, 0)) ? SKETCH.objects : SKETCH.items;
    return object.length > most ? `[list of ${object.length}]` : undefined;
  }
  const kind = types.isMap(object) ? Map : types.isSet(object) ? Set : undefined;
  const size: number = kind ? Reflect.get(kind.prototype, 'size', object) : 0;
  if (size > SKETCH.objects) return `[${kind?.name} of ${size}]`;
  const isCopy = ['PATH', 'Path', 'TRACELOG_START'].some(
    (name) => Object.hasOwn(object, name) && own(object, name) === process.env[name],
  );
  return object === process.env || isCopy ? '[environment]' : undefined;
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
