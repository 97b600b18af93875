import { LIMITS } from '../record/limits.js';
import type { LogRecord, Value } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';

/*
 * All byte-level tuning of the write path is in this file. A line from it has exactly the bytes that
 * `JSON.stringify` would give for the same record; `test/logfile/encoder.test.ts` holds it to that.
 */

/** No larger than the longest text, so that a line which fits never has a `msg` that should have been cut. */
export const BUFFER_SIZE = LIMITS.text;

// Enums, because the build puts their numbers in place. Measured: constants become variables in the bundle, and
// reading those took a fifth of a line's time.
enum Room {
  /** A constant is copied eight bytes at a time, and may write that far past its end. */
  Word = 8,
  /** For the longest number and the punctuation after it. */
  Slack = 32,
  /** What a method gives instead of the next position when the buffer has none. */
  Full = -1,
  /** Characters that are best copied one by one. */
  ShortText = 120,
}

enum Byte {
  Newline = 10,
  Quote = 34,
  Comma = 44,
  Minus = 45,
  Point = 46,
  Zero = 48,
  Colon = 58,
  OpenList = 91,
  Backslash = 92,
  CloseList = 93,
  LetterN = 110,
  OpenFields = 123,
  CloseFields = 125,
}

/** Bytes that are the same in many lines, encoded once. */
export interface Constant {
  /** Doubles, because they are the widest thing that JavaScript copies. No UTF-8 text reads as a NaN. */
  readonly words: readonly number[];
  readonly length: number;
}

/** A value's place in a line, and the constant bytes that come after it. */
interface Slot {
  readonly index: number;
  readonly inText: boolean;
  readonly after: Constant;
  /** For a place in `vars`: the same value's place in the text. */
  twin: Slot | undefined;
  /** Where its bytes are in the line being written. */
  from: number;
  until: number;
}

/** Everything about a line except its time, its head and its values. */
export interface Layout {
  readonly id: string | undefined;
  readonly start: Constant;
  readonly slots: readonly Slot[];
}

export type LineKind = 'trace' | 'debug';

function constant(text: string): Constant {
  const length = Buffer.byteLength(text);
  const bytes = Buffer.alloc(length + Room.Word);
  bytes.write(text);
  const words: number[] = [];
  for (let at = 0; at < length; at += Room.Word) words.push(bytes.readDoubleLE(at));
  return { words, length };
}

const SCRATCH = BUFFER_SIZE + Room.Slack;
const TIME = constant('{"time":');

const MOST_NAMES = 1000;
const encodedNames = new Map<string, Constant>();

/** The first names of fields are kept, and never replaced: objects that have ids for names would churn a cache. */
function encodedName(name: string): Constant | undefined {
  const known = encodedNames.get(name);
  if (known || encodedNames.size === MOST_NAMES || name.length > Room.ShortText) return known;
  return encodedNames.set(name, constant(`${JSON.stringify(name)}:`)).get(name);
}

/** Encodes the fields that all lines of one kind share in one section. */
export function encodeHead(
  kind: LineKind,
  place: Pick<LogRecord, 'task' | 'section' | 'trace_id' | 'span_id'>,
): Constant {
  return constant(`,${JSON.stringify({ level: PINO_LEVEL[kind], kind, ...place }).slice(1, -1)}`);
}

/** Prepares the lines of one message. `names` become `vars`; a number in `text` stands for the value of that name. */
export function compileLayout(
  id: string | undefined,
  text: readonly (string | number)[],
  names: readonly string[],
): Layout {
  const constants = [`${id === undefined ? '' : `,"id":${JSON.stringify(id)}`},"msg":"`];
  const places: Pick<Slot, 'index' | 'inText'>[] = [];
  const append = (json: string): void => void constants.push(constants.pop() + json);
  const addSlot = (index: number, inText: boolean): void => {
    places.push({ index, inText });
    constants.push('');
  };

  for (const part of text) {
    if (typeof part === 'string') append(JSON.stringify(part).slice(1, -1));
    else addSlot(part, true);
  }
  append('"');
  for (const [index, name] of names.entries()) {
    append(`${index === 0 ? ',"vars":{' : ','}${JSON.stringify(name)}:`);
    addSlot(index, false);
  }
  append(names.length > 0 ? '}}\n' : '}\n');

  const encoded = constants.map(constant);
  const slots = places.map(
    ({ index, inText }, at): Slot => ({
      index,
      inText,
      after: encoded[at + 1] as Constant,
      twin: undefined,
      from: 0,
      until: 0,
    }),
  );
  for (const slot of slots)
    if (!slot.inText) slot.twin = slots.find(({ index, inText }) => inText && index === slot.index);
  return { id, start: encoded[0] as Constant, slots };
}

/** A fixed buffer of whole lines. */
export interface Encoder {
  /** How many bytes it may hold now; at most `BUFFER_SIZE`. */
  capacity: number;
  length: number;
  /** Hands over what it holds, valid until the next addition. */
  take(): Buffer;
  /** Adds any record as a line. Adds nothing, and says so, unless it is sure to fit. */
  addRecord(record: LogRecord): boolean;
  /** Adds a trace or debug line straight from its values, without making a record. It declines as `addRecord` does. */
  addLine(time: number, head: Constant, layout: Layout, values: readonly Value[]): boolean;
}

/**
 * Each `put` function writes at a position and gives the next one. Measured: as closures they save a sixteenth of a
 * line's time over methods, because V8 then compiles the buffer in as a constant.
 */
export function newEncoder(): Encoder {
  const bytes = Buffer.allocUnsafeSlow(SCRATCH + 2 * Room.Slack).fill(0, SCRATCH);
  const view = new DataView(bytes.buffer);
  /** The start of every line of the latest millisecond. */
  const opening = { words: [...constant(' '.repeat(Room.Slack - Room.Word)).words], length: 0 };
  const encoder: Encoder = { capacity: BUFFER_SIZE, length: 0, take, addRecord, addLine };
  let openingTime = Number.NaN;

  function take(): Buffer {
    const held = bytes.subarray(0, encoder.length);
    encoder.length = 0;
    return held;
  }

  function addRecord(record: LogRecord): boolean {
    const at = putValue(encoder.length, record);
    if (at === Room.Full) return false;
    bytes[at] = Byte.Newline;
    encoder.length = at + 1;
    return true;
  }

  function addLine(time: number, head: Constant, layout: Layout, values: readonly Value[]): boolean {
    const { slots, start } = layout;
    if (time !== openingTime) startMillisecond(time);
    if (encoder.length + opening.length + Room.Slack + head.length + start.length > encoder.capacity) return false;

    let at = putConstant(putConstant(putConstant(encoder.length, opening), head), start);
    for (let position = 0; position < slots.length; position++) {
      const slot = slots[position] as Slot;
      const { inText, twin, after } = slot;
      const value = values[slot.index];
      slot.from = at;
      if (twin && typeof value !== 'object') at = putAgain(at, twin, typeof value === 'string');
      else if (typeof value === 'number') at = putNumber(at, value);
      else if (!inText) at = putValue(at, value);
      else at = putText(at, typeof value === 'string' ? value : JSON.stringify(value));
      slot.until = at;
      if (at === Room.Full || at + after.length + Room.Slack > encoder.capacity) return false;
      at = putConstant(at, after);
    }
    encoder.length = at;
    return true;
  }

  /** A value stands in the text and in `vars`. Measured: copying its bytes saves a twentieth of a call. */
  function putAgain(start: number, { from, until }: Slot, quoted: boolean): number {
    const length = until - from;
    if (start + length + Room.Slack > encoder.capacity) return Room.Full;
    const at = quoted ? start + 1 : start;
    if (quoted) bytes[start] = Byte.Quote;
    for (let offset = 0; offset < length; offset += 4)
      view.setInt32(at + offset, view.getInt32(from + offset, true), true);
    if (quoted) bytes[at + length] = Byte.Quote;
    return at + length + (at - start);
  }

  /** Most programs write few lines in a millisecond, so this allocates nothing. It writes in the buffer's spare end. */
  function startMillisecond(time: number): void {
    const { words } = opening;
    const end = putNumber(putConstant(SCRATCH, TIME), time);
    for (let index = 0; index < words.length; index++)
      words[index] = view.getFloat64(SCRATCH + index * Room.Word, true);
    opening.length = end - SCRATCH;
    openingTime = time;
  }

  /** Measured: on Node 20 this beats `JSON.stringify` followed by `Buffer.write`, by about a tenth of a whole call. */
  function putValue(at: number, value: unknown): number {
    if (at === Room.Full || at + Room.Slack > encoder.capacity) return Room.Full;
    if (typeof value === 'string') return putQuoted(at, value);
    if (typeof value === 'number') return Number.isFinite(value) ? putNumber(at, value) : putText(at, 'null');
    if (typeof value !== 'object' || value === null)
      return putText(at, typeof value === 'boolean' ? String(value) : 'null');
    return Array.isArray(value) ? putList(at, value) : putFields(at, value as Record<string, unknown>);
  }

  function putList(start: number, items: readonly unknown[]): number {
    let at = start;
    for (let index = 0; index < items.length; index++) {
      bytes[at] = index === 0 ? Byte.OpenList : Byte.Comma;
      at = putValue(at + 1, items[index]);
      if (at === Room.Full) return Room.Full;
    }
    return putClose(start, at, Byte.OpenList, Byte.CloseList);
  }

  function putFields(start: number, fields: Readonly<Record<string, unknown>>): number {
    let at = start;
    for (const name in fields) {
      // biome-ignore lint/suspicious/noPrototypeBuiltins: measured: V8 makes this very form free inside for…in
      if (!Object.prototype.hasOwnProperty.call(fields, name)) continue;
      const value = fields[name];
      if (value === undefined) continue;
      bytes[at] = at === start ? Byte.OpenFields : Byte.Comma;
      at = putValue(putName(at + 1, name), value);
      if (at === Room.Full) return Room.Full;
    }
    return putClose(start, at, Byte.OpenFields, Byte.CloseFields);
  }

  /** With its colon. */
  function putName(start: number, name: string): number {
    const known = encodedName(name);
    if (known) return start + known.length + Room.Slack > encoder.capacity ? Room.Full : putConstant(start, known);
    const at = putQuoted(start, name);
    if (at === Room.Full) return Room.Full;
    bytes[at] = Byte.Colon;
    return at + 1;
  }

  function putClose(start: number, end: number, open: number, close: number): number {
    let at = end;
    if (at === start) bytes[at++] = open;
    bytes[at++] = close;
    return at < encoder.capacity ? at : Room.Full;
  }

  function putConstant(at: number, { words, length }: Constant): number {
    // Measured: for pieces this short the loop is over twice as fast as `Uint8Array.set`.
    for (let index = 0; index < words.length; index++)
      view.setFloat64((at + (index << 3)) | 0, words[index] as number, true);
    return at + length;
  }

  /** Whole numbers and amounts in cents are written digit by digit; turning a number into a string is slow. */
  function putNumber(start: number, value: number): number {
    let at = start;
    if (value < 0) bytes[at++] = Byte.Minus;
    const size = Math.abs(value);
    if ((size | 0) === size) return putDigits(at, size | 0);
    if (size < 1e15 && Number.isInteger(size)) {
      const high = Math.floor(size / 1e9) | 0;
      return putPadded(putDigits(at, high), (size - high * 1e9) | 0, 9);
    }
    const cents = Math.round(size * 100);
    if (size < 2e7 && cents / 100 === size) {
      const fraction = (cents | 0) % 100;
      at = putDigits(at, size | 0);
      bytes[at++] = Byte.Point;
      return fraction % 10 === 0 ? putPadded(at, (fraction / 10) | 0, 1) : putPadded(at, fraction, 2);
    }
    const digits = String(size);
    for (let index = 0; index < digits.length; index++) bytes[at++] = digits.charCodeAt(index);
    return at;
  }

  function putDigits(at: number, value: number): number {
    let width = 1;
    for (let bound = 10; bound <= value; bound *= 10) width++;
    return putPadded(at, value, width);
  }

  function putPadded(at: number, value: number, width: number): number {
    let rest = value;
    for (let index = at + width - 1; index >= at; index--) {
      const next = (rest / 10) | 0;
      bytes[index] = Byte.Zero + rest - next * 10;
      rest = next;
    }
    return at + width;
  }

  function putQuoted(start: number, text: string): number {
    bytes[start] = Byte.Quote;
    const at = putText(start + 1, text);
    if (at === Room.Full) return Room.Full;
    bytes[at] = Byte.Quote;
    return at + 1;
  }

  /** The inside of a JSON string. Rare escapes and surrogates are left to the built-in encoders. */
  function putText(start: number, text: string): number {
    const { length } = text;
    // A character takes at most six bytes, as \u001f.
    if (start + length * 6 + 2 > encoder.capacity) return Room.Full;
    if (length > Room.ShortText) return putLongText(start, text);
    let at = start;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x80) {
        if (code >= 0x20 && code !== Byte.Quote && code !== Byte.Backslash) {
          bytes[at++] = code;
        } else {
          if (code < 0x20 && code !== Byte.Newline) return putEscaped(start, text);
          bytes[at++] = Byte.Backslash;
          bytes[at++] = code === Byte.Newline ? Byte.LetterN : code;
        }
      } else if (code < 0x800) {
        bytes[at++] = 0xc0 | (code >> 6);
        bytes[at++] = 0x80 | (code & 0x3f);
      } else {
        if (code >= 0xd800 && code <= 0xdfff) return putEscaped(start, text);
        bytes[at++] = 0xe0 | (code >> 12);
        bytes[at++] = 0x80 | ((code >> 6) & 0x3f);
        bytes[at++] = 0x80 | (code & 0x3f);
      }
    }
    return at;
  }

  /** Measured: for a stack this is three times as fast as going letter by letter, or as `JSON.stringify`. */
  function putLongText(start: number, text: string): number {
    // The UTF-8 goes further along, where the escaped copy cannot catch up with it.
    let from = start + text.length * 2;
    const until = from + bytes.write(text, from);
    if (until - from > text.length) return putEscaped(start, text);
    let at = start;
    while (from < until) {
      const word = view.getInt32(from, true);
      // A top bit is set if one of these four ASCII bytes is a control character, a quote or a backslash.
      const special = (word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101);
      if ((special & 0x80808080) === 0 && from + 4 <= until) {
        view.setInt32(at, word, true);
        at += 4;
        from += 4;
        continue;
      }
      const code = bytes[from++] as number;
      if (code < 0x20 && code !== Byte.Newline) return putEscaped(start, text);
      if (code === Byte.Newline || code === Byte.Quote || code === Byte.Backslash) bytes[at++] = Byte.Backslash;
      bytes[at++] = code === Byte.Newline ? Byte.LetterN : code;
    }
    return at;
  }

  function putEscaped(at: number, text: string): number {
    return at + bytes.write(JSON.stringify(text).slice(1, -1), at);
  }

  return encoder;
}
