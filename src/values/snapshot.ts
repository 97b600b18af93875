import { types } from 'node:util';
import { CUT, cutItems, cutText, REDACTED, UNDEFINED } from '../record/cut.js';
import { LIMITS } from '../record/limits.js';
import { causeOf } from '../record/problem.js';
import { type Fields, setField, type Value } from '../record/record.js';
import { isError } from '../runtime/errors.js';
import { lengthBeforeSecret, textIn } from '../secrets/bytes.js';
import { redactArguments } from '../secrets/command-line.js';
import { HiddenValues } from '../secrets/hidden-values.js';
import type { Redactor } from '../secrets/redactor.js';
import { holdsCode, holdsValues, maskForError, maskForFields } from '../secrets/sql-values.js';
import type { ValueMask } from '../secrets/value-mask.js';
import { classOf, contentOf, instanceFieldNames, tagOf } from './class-instances.js';
import { errorField, errorFieldNames } from './error-fields.js';
import { axiosExchange, type Exchange } from './http-objects.js';

/** What a number, a boolean or the punctuation around a member counts against the size limits. */
const MEMBER_COST = 8;
const LONGEST_LISTED_NAME = 40;
/** How far past a cut secrets are looked for: a URL's password is recognised by the "@" that follows it. */
const PAST_CUT = 2304;

export function unreadable(error: unknown): string {
  return `[unreadable: ${causeOf(error)}]`;
}

/**
 * Copies the program's values for one record: plain JSON, redacted, within the limits.
 * It never throws and never changes what it reads.
 */
export class Snapshot {
  /** The values that were left out for their names, once there is one. */
  hidden: HiddenValues | undefined;
  readonly #redactor: Redactor;
  readonly #ancestors: object[] = [];
  #leftInRecord: number;
  #leftInValue = 0;
  /** Set while the copy is inside a failure whose values are withheld. */
  #mask: ValueMask | undefined;
  #unreadStackOf: unknown;

  constructor(redactor: Redactor, allowance: number = LIMITS.record, hidden?: HiddenValues) {
    this.hidden = hidden;
    this.#redactor = redactor;
    this.#leftInRecord = allowance;
  }

  /** Each value has an allowance of its own, so a huge one cannot crowd out the order number beside it. */
  value(value: unknown): Value {
    const allowance = Math.max(LIMITS.leftover, Math.min(LIMITS.value, this.#leftInRecord));
    this.#leftInValue = allowance;
    const copy = this.#copy(value);
    this.#leftInRecord -= allowance - this.#leftInValue;
    return copy === undefined ? UNDEFINED : copy;
  }

  /**
   * The `err` field for anything that was thrown, an `Error` or not. V8 puts a stack into text when it is first read, so
   * `leavesStack` is for an error whose message the program may still change.
   */
  error(thrown: unknown, leavesStack = false): Fields {
    this.#unreadStackOf = leavesStack ? thrown : undefined;
    const copy = this.value(thrown);
    if (typeof copy !== 'object' || copy === null) return { type: typeof thrown, message: String(copy) };
    if (Array.isArray(copy)) return { type: 'Array', message: JSON.stringify(copy) };
    return isError(thrown) && 'message' in copy ? copy : { type: 'Object', message: '', ...copy };
  }

  /** Gives what stands for a value whose name is redacted. */
  hide(value: unknown): string {
    this.hidden ??= new HiddenValues();
    this.hidden.add(value);
    return REDACTED;
  }

  #copy(value: unknown): Value | undefined {
    this.#leftInValue -= MEMBER_COST;
    switch (typeof value) {
      case 'string':
        return this.#text(value);
      case 'number':
        // Adding zero turns -0 into the 0 that JSON reads back.
        return Number.isFinite(value) ? value + 0 : String(value);
      case 'boolean':
      case 'undefined':
        return value;
      case 'object':
        return value === null ? null : this.#guarded(value);
      case 'function':
        return this.#guarded(value);
      default:
        return this.#text(String(value));
    }
  }

  #text(text: string): string {
    const limit = Math.max(LIMITS.leftover, Math.min(LIMITS.text, this.#leftInValue));
    this.#leftInValue -= Math.min(text.length, limit);
    if (text.length <= limit) return this.#scrub(text);
    const kept = this.#scrub(text.slice(0, limit + PAST_CUT)).slice(0, limit);
    return `${kept}…${CUT}: ${text.length - limit} more characters]`;
  }

  #scrub(text: string): string {
    return this.#redactor.scrub(this.#mask ? this.#mask.apply(text) : text);
  }

  #guarded(object: object): Value | undefined {
    if (this.#ancestors.includes(object)) return '[circular]';
    if (this.#ancestors.length >= LIMITS.depth) return `${CUT}: too deep]`;
    this.#ancestors.push(object);
    const mask = this.#mask;
    try {
      return this.#object(object);
    } catch (error) {
      return this.#text(unreadable(error));
    } finally {
      this.#ancestors.pop();
      this.#mask = mask;
    }
  }

  #object(object: object): Value | undefined {
    if (Array.isArray(object)) return this.#list(object, object.length);
    if (typeof object === 'function') return this.#text(`[function ${String(object.name) || 'anonymous'}]`);
    const isPlain = Object.getPrototypeOf(object) === Object.prototype;
    const special = isPlain ? undefined : this.#special(object);
    if (special !== undefined) return special;
    const toJSON = (object as { toJSON?: unknown }).toJSON;
    if (typeof toJSON === 'function') {
      const replacement: unknown = toJSON.call(object);
      if (replacement !== object) return this.#copy(replacement);
    }
    const names = isPlain ? Object.keys(object) : instanceFieldNames(object);
    const exchange = names.includes('headers') ? axiosExchange(object) : undefined;
    if (exchange) return this.#exchange(exchange);
    // An instance without fields keeps its content to itself, and `{}` would say that it has none.
    const name = isPlain || names.length > 0 ? undefined : (tagOf(object) ?? classOf(object).name);
    if (name !== undefined) return this.#text(`[${name}]`);
    this.#mask ??= maskForFields(object, names);
    return this.#members(object, names, readMember);
  }

  /** Copies a built-in or opaque object. Gives nothing for an instance that is copied by its `toJSON` or its fields. */
  #special(object: object): Value | undefined {
    if (isError(object)) return this.#error(object);
    const { name = 'Object', isMachinery, readExchange } = classOf(object);
    if (readExchange) return this.#exchange(readExchange(object));
    if (isMachinery) return this.#text(`[${name}]`);
    if (types.isDate(object)) return Number.isNaN(object.getTime()) ? 'Invalid Date' : object.toISOString();
    if (types.isMap(object)) return this.#pairs(object, object.size);
    if (types.isSet(object)) return this.#list(object, object.size);
    if (types.isAnyArrayBuffer(object)) return this.#binary(new Uint8Array(object));
    if (types.isUint8Array(object) || types.isDataView(object)) return this.#binary(object);
    if (types.isTypedArray(object)) return this.#list(object, object.length);
    if (types.isBoxedPrimitive(object)) return this.#copy(object.valueOf());
    if (types.isRegExp(object)) return this.#text(String(object));
    const tag = tagOf(object);
    if (tag === 'Headers' || tag === 'URLSearchParams' || tag === 'FormData') {
      const pairs = [...(object as Iterable<[string, string]>)];
      return this.#pairs(pairs, pairs.length);
    }
    const content = tag === undefined ? undefined : contentOf(object, tag);
    return content === undefined ? undefined : this.#copy(content);
  }

  #error(error: Error): Fields {
    this.#mask = maskForError(error) ?? this.#mask;
    const names = errorFieldNames(error);
    const copy = this.#members(
      error,
      error === this.#unreadStackOf ? names.filter((name) => name !== 'stack') : names,
      errorField,
    );
    // The error of a failed spawn has the program apart from its arguments.
    if (Array.isArray(copy.spawnargs)) this.#redactArguments(copy.spawnargs, String(copy.path));
    return copy;
  }

  #exchange({ body, ...head }: Exchange): Fields {
    const copy = this.#members(head, Object.keys(head), readMember);
    if (body === undefined || body === null || body === '') return copy;
    const spared = Math.max(0, this.#leftInValue - LIMITS.body);
    this.#leftInValue -= spared;
    copy.body = this.#copy(body) ?? null;
    this.#leftInValue += spared;
    return copy;
  }

  #isFull(count: number): boolean {
    return count >= LIMITS.items || this.#leftInValue <= 0;
  }

  #members<T extends object>(object: T, names: string[], read: (object: T, name: string) => unknown): Fields {
    const copy: Fields = {};
    for (let index = 0; index < names.length; index++) {
      if (this.#isFull(index)) {
        copy['…'] = cutItems(names.length - index);
        break;
      }
      const name = names[index] as string;
      let member: unknown;
      try {
        member = read(object, name);
      } catch (error) {
        member = unreadable(error);
      }
      if (member === undefined) continue;
      const key = cutText(name, LIMITS.name);
      this.#leftInValue -= key.length;
      const isHidden =
        this.#redactor.hides(key) ||
        (key === 'value' && this.#namesHiddenValue(copy)) ||
        (key === 'auth' && isUserAndPassword(member));
      const value = isHidden ? this.hide(member) : this.#mask ? this.#withheldMember(key, member) : this.#copy(member);
      if (value !== undefined) setField(copy, key, value);
    }
    return copy;
  }

  #withheldMember(name: string, member: unknown): Value | undefined {
    if (holdsValues(name)) return REDACTED;
    return holdsCode(name) && typeof member === 'string' && /^\w{1,64}$/.test(member) ? member : this.#copy(member);
  }

  /** A header, a row of a settings table or a failed validation: `{ name: 'password', value: … }`. */
  #namesHiddenValue({ name, key, path }: Fields): boolean {
    return [name, key, path].some((label) => typeof label === 'string' && this.#redactor.hides(label));
  }

  #list(items: Iterable<unknown>, length: number): Value[] {
    const copy: Value[] = [];
    for (const item of items) {
      if (this.#isFull(copy.length)) {
        copy.push(cutItems(length - copy.length));
        break;
      }
      copy.push(this.#followsHiddenName(copy, length) ? this.hide(item) : (this.#copy(item) ?? null));
    }
    if (copy.some(isOption)) this.#redactArguments(copy);
    return copy;
  }

  #redactArguments(list: Value[], program?: string): void {
    redactArguments(list, (name) => this.#redactor.hides(name), program);
  }

  /** Lists hold names and values too: a Map's entry, raw HTTP headers. */
  #followsHiddenName(before: readonly Value[], length: number): boolean {
    const name = before.at(-1);
    if (typeof name !== 'string' || name.length > LONGEST_LISTED_NAME) return false;
    const isPaired = length % 2 === 0 && before.length % 2 === 1;
    return isPaired && /^\w[\w-]*$/.test(name) && this.#redactor.hides(name);
  }

  /** An object where the keys are distinct as text, else a list of pairs. */
  #pairs(pairs: Iterable<[unknown, unknown]>, size: number): Value {
    const named = new Map<string, unknown>();
    for (const [key, value] of pairs) {
      const isText = typeof key === 'string' || typeof key === 'number';
      if (!isText || named.has(String(key)) || named.size >= LIMITS.items) return this.#list(pairs, size);
      named.set(String(key), value);
    }
    return this.#members(named, [...named.keys()], (map, key) => map.get(key));
  }

  #binary(view: ArrayBufferView): Fields {
    const $bytes = view.byteLength;
    const limit = Math.max(0, Math.min(LIMITS.binary, this.#leftInValue >> 1));
    const bytes = Buffer.from(view.buffer, view.byteOffset, Math.min($bytes, limit + PAST_CUT));
    this.#leftInValue -= Math.min($bytes, limit) * 2;
    const text = textIn(bytes, bytes.length < $bytes);
    if (text === undefined) {
      const shown = Math.min(
        limit,
        lengthBeforeSecret(bytes, (read) => this.#scrub(read)),
      );
      return { $bytes, hex: bytes.toString('hex', 0, shown) };
    }
    if ($bytes <= limit) return { $bytes, text: this.#scrub(text) };
    const length = bytes.toString('utf8', 0, limit).replace(/\ufffd$/, '').length;
    return { $bytes, text: `${this.#scrub(text).slice(0, length)}…${CUT}: ${$bytes - limit} more bytes]` };
  }
}

/** The `auth` option of Node's HTTP client. */
function isUserAndPassword(value: unknown): boolean {
  return typeof value === 'string' && value.includes(':') && !value.includes('://');
}

function isOption(item: Value): boolean {
  return typeof item === 'string' && item.startsWith('-');
}

function readMember(object: object, name: string): unknown {
  return (object as Record<string, unknown>)[name];
}
