import { types } from 'node:util';
import { REDACTED } from '../record/cut.js';
import { type Fields, type LogRecord, setField, type Value } from '../record/record.js';
import { escapedForms, KnownTexts, replaceMatches } from './known-texts.js';

/** A shorter value, such as `1` or `yes`, is a part of too many other texts. */
const SHORTEST = 4;
/** A longer one is known by its start, and the rest of the text goes with it. */
const LONGEST = 1024;
const MOST_VALUES = 1000;
const MOST_ITEMS = 64;
/** Up to here, asking a text for each value is faster than an index. */
const FEW = 8;
const FRAMES = /(\n {4}at [^\n]*)/;
/** Of "Bearer abc", a text may have the second word alone. */
const SCHEME = /^(?:bearer|basic) /i;
/** A value that can be written in another way, and the signs that a text may have done so. */
const [NOT_PLAIN, REWRITTEN] = [/[^\w.-]/, /[%\\+@]|''/];
/** What a copy has in place of a value: `[redacted]`, `[Proxy]`, `[getter]`. */
const MARK = /^\[[A-Za-z ]+\]$/;

const byRecord = new WeakMap<LogRecord, HiddenValues>();

/** The part of a value by which it is known. Measured: the tests spare most values the cost of the changes. */
export function coreOf(value: string): string {
  const isPadded = value.charCodeAt(0) <= 32 || value.charCodeAt(value.length - 1) <= 32;
  const isPlain = !isPadded && value.length <= LONGEST && value[5] !== ' ' && value[6] !== ' ';
  return isPlain ? value : value.trim().replace(SCHEME, '').slice(0, LONGEST);
}

/** False if the text cannot have this value in any form. It is quick enough for every trace line. */
export function mayHold(text: string, hidden: string): boolean {
  return text.length >= hidden.length && (text.includes(hidden) || (REWRITTEN.test(text) && NOT_PLAIN.test(hidden)));
}

/** The values that were redacted by name from one record, so that its other parts do not show them either. */
export class HiddenValues {
  private readonly texts: string[] = [];
  private index: KnownTexts<true> | undefined = undefined;
  private hasEscapedForms = false;

  /** Those that `hideInRecord` has taken out of this record. Its findings and locals must not bring them back. */
  static of(record: LogRecord): HiddenValues | undefined {
    return byRecord.get(record);
  }

  /**
   * Takes a text, a number or a list of them, and runs none of the program's code. An object's fields are not taken:
   * the `sub` of a `token` is also the key of the record.
   */
  add(value: unknown): void {
    if (typeof value !== 'object' || types.isProxy(value) || !Array.isArray(value)) this.addOne(value);
    else
      for (let index = 0; index < Math.min(value.length, MOST_ITEMS); index++)
        this.addOne(Object.getOwnPropertyDescriptor(value, index)?.value);
  }

  hideInText(text: string): string {
    if (text.length < SHORTEST || text === REDACTED || !this.mayBeIn(text)) return text;
    const index = this.indexFor(text);
    // A password such as "postgres" would be given away by the gap that it left in a path.
    const pieces = text.split(FRAMES).map((piece, at) => {
      if (at % 2 === 1) return piece;
      const matches = index.matches(piece);
      for (const hidden of piece.length < LONGEST ? [] : this.texts) {
        const start = hidden.length === LONGEST ? piece.indexOf(hidden) : -1;
        if (start >= 0) matches.push({ start, end: piece.length, found: true });
      }
      return replaceMatches(piece, matches, () => REDACTED);
    });
    return pieces.join('');
  }

  /** Changes the lists and objects of a logged copy in place. */
  hideIn(value: Value): Value {
    if (typeof value === 'string') return this.hideInText(value);
    if (typeof value === 'number') return this.hideInText(String(value)) === REDACTED ? REDACTED : value;
    if (typeof value !== 'object' || value === null) return value;
    const fields = value as Fields;
    for (const name of Object.keys(fields)) {
      const member = this.hideIn(fields[name] as Value);
      // A Map may have the value as a key. A plain name stays, since a text may need it.
      const key = this.mayBeIn(name) && !/^\w+$/.test(name) ? this.hideInText(name) : name;
      if (key !== name) delete fields[name];
      if (member !== fields[name]) setField(fields, key, member);
    }
    return value;
  }

  /** For a record that is complete, and not yet written. */
  hideInRecord(record: LogRecord): void {
    if (this.texts.length === 0) return;
    byRecord.set(record, this);
    const { err, sql, trail = [] } = record;
    if (err) this.hideIn(err);
    if (sql) this.hideIn(sql);
    for (const line of [record, ...trail]) {
      if (line.msg) line.msg = this.hideInText(line.msg);
      if (line.vars) this.hideIn(line.vars);
    }
  }

  private addOne(value: unknown): void {
    if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'bigint') return;
    const text = coreOf(String(value));
    if (text.length < SHORTEST || MARK.test(text) || this.texts.length >= MOST_VALUES) return;
    this.texts.push(text);
    this.index = undefined;
  }

  private mayBeIn(text: string): boolean {
    const { texts } = this;
    if (texts.length > FEW) return true;
    for (let index = 0; index < texts.length; index++) if (mayHold(text, texts[index] as string)) return true;
    return false;
  }

  /** Measured: the escaped forms are most of its cost, so they wait for a text that may have one. */
  private indexFor(text: string): KnownTexts<true> {
    if (!this.index) {
      this.index = new KnownTexts();
      this.hasEscapedForms = false;
      // A mail server gives an address in its own case.
      for (const hidden of this.texts) this.index.set(hidden.includes('@') ? hidden.toLowerCase() : hidden, true);
    }
    if (!this.hasEscapedForms && REWRITTEN.test(text)) {
      this.hasEscapedForms = true;
      for (const hidden of this.texts) for (const form of [hidden, ...escapedForms(hidden)]) this.index.set(form, true);
    }
    return this.index;
  }
}
