import { REDACTED } from '../record/cut.js';

/** A shorter value counts only where a value stands: "1" is also part of "$1" and "row 1". */
const SHORT = 4;
/** So many characters from the start of a value give it away, whatever follows them. */
const TELLING = 16;

/** A stack frame, which is passed over; else an escape such as `\n`, a word, or any other character. */
const STEP = /(\n {4}at [^\n]*)|\\[nrtx0]|[A-Za-z\d]+|./gs;
const BEFORE_VALUE = /(?:['"«(,=<>[{]\s?|»|params:|: )$/;
const BEFORE_NAME = /\b(?:column|relation|constraint|table|for key) \\?["'`]$/;
const AFTER_CUT = /^(?:\.\.\.|…|$)/;
const INSIDE_WORD = /^[A-Za-z\d_]{2}/;

/** Whether a database's message gives the name of a column or the like at this position. */
export function isNameAt(text: string, position: number): boolean {
  return BEFORE_NAME.test(text.slice(Math.max(0, position - 16), position));
}

/** Takes known values out of a text. It reads the text once, however many values there are. */
export class ValueMask {
  readonly #sorted: readonly string[];

  constructor(values: Iterable<string>) {
    this.#sorted = [...values].sort();
  }

  /** A mask for the values that are `kept` and those `added`. Starting from sorted values makes it cheap. */
  changed(kept: ReadonlySet<string>, added: Iterable<string> = []): ValueMask {
    return new ValueMask([...this.#sorted.filter((value) => kept.has(value)), ...added]);
  }

  apply(text: string): string {
    let result = '';
    let copied = 0;
    STEP.lastIndex = 0;
    for (let step = STEP.exec(text); step; step = STEP.exec(text)) {
      const length = step[1] === undefined ? this.#valueLength(text, step.index) : 0;
      if (length === 0) continue;
      result += text.slice(copied, step.index) + REDACTED;
      copied = step.index + length;
      STEP.lastIndex = copied;
    }
    return result + text.slice(copied);
  }

  /** The length of the value that starts here, whole or cut short. 0 if none does. */
  #valueLength(text: string, start: number): number {
    // The value that shares most with the text is next to it in sorted order.
    const place = this.#placeOf(text.slice(start));
    const shared = Math.max(...[place - 1, place].map((index) => sharedLength(this.#sorted[index] ?? '', text, start)));
    if (shared === 0 || text.startsWith(REDACTED, start) || isNameAt(text, start)) return 0;
    if (shared >= TELLING) return shared;
    const isValuePlace = BEFORE_VALUE.test(text.slice(Math.max(0, start - 8), start));
    for (let length = shared; length >= (isValuePlace ? 1 : SHORT); length--) {
      const end = start + length;
      if (INSIDE_WORD.test(text.slice(end - 1, end + 1))) continue;
      const candidate = text.slice(start, end);
      if (this.#sorted[this.#placeOf(candidate)] === candidate) return length;
      if (length >= SHORT && AFTER_CUT.test(text.slice(end, end + 3))) return length;
    }
    return 0;
  }

  /** The index of the first value that does not sort before this text. */
  #placeOf(text: string): number {
    let [low, high] = [0, this.#sorted.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.#sorted[middle] as string) < text) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function sharedLength(value: string, text: string, start: number): number {
  let length = 0;
  while (length < value.length && value[length] === text[start + length]) length++;
  return length;
}
