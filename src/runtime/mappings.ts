const DIGITS = new Int8Array(128).fill(-1);
for (const [value, digit] of [...'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'].entries())
  DIGITS[digit.charCodeAt(0)] = value;
const [COMMA, SEMICOLON] = [44, 59];
/** Characters from one checkpoint to the next. */
const STRIDE = 2048;

/** A place in one of a map's sources. All count from 0. */
export interface SourcePlace {
  readonly source: number;
  readonly line: number;
  readonly column: number;
}

/** A segment, with all that is needed to read on from it. */
interface Cursor {
  /** Where the segment ends in the text. */
  offset: number;
  generatedLine: number;
  generatedColumn: number;
  hasSource: boolean;
  source: number;
  line: number;
  column: number;
}

/**
 * Looks places up in a source map's `mappings`, which stay text. Decoded, as by Node's `SourceMap`, those of a large
 * bundle would take hundreds of megabytes from the program.
 */
export class Mappings {
  readonly #text: string;
  readonly #checkpoints: Cursor[] = [];

  /** @throws if the text is malformed, or its segments are out of order. */
  constructor(text: string) {
    this.#text = text;
    const cursor = { offset: 0, generatedLine: 0, generatedColumn: 0, hasSource: false, source: 0, line: 0, column: 0 };
    let due = 0;
    do {
      if (cursor.offset < due) continue;
      this.#checkpoints.push({ ...cursor });
      due = cursor.offset + STRIDE;
    } while (this.#advance(cursor));
  }

  /** Gives nothing for code that has no source, such as a bundler's own. Both count from 0. */
  find(line: number, column: number): SourcePlace | undefined {
    const isReached = ({ generatedLine, generatedColumn }: Cursor): boolean =>
      generatedLine < line || (generatedLine === line && generatedColumn <= column);
    const found = { ...(this.#checkpoints.findLast(isReached) as Cursor) };
    for (const next = { ...found }; this.#advance(next) && isReached(next); ) Object.assign(found, next);
    return found.hasSource && found.generatedLine === line ? found : undefined;
  }

  /** Moves to the next segment. False if there is none. */
  #advance(cursor: Cursor): boolean {
    const text = this.#text;
    let { offset } = cursor;
    for (; isSeparator(text.charCodeAt(offset)); offset++) {
      if (text.charCodeAt(offset) === COMMA) continue;
      cursor.generatedLine++;
      cursor.generatedColumn = 0;
    }
    if (offset >= text.length) return false;
    let field = 0;
    for (; offset < text.length && !isSeparator(text.charCodeAt(offset)); field++) {
      // Each digit has five bits and a sixth for "more follow". The number's lowest bit is its sign.
      let bits = 0;
      for (let shift = 0, digit = 32; digit & 32; shift += 5) {
        digit = DIGITS[text.charCodeAt(offset++)] ?? -1;
        if (digit < 0) throw new SyntaxError('A mapping is malformed.');
        bits |= (digit & 31) << shift;
      }
      const change = bits & 1 ? -(bits >>> 1) : bits >>> 1;
      if (field === 0 && change < 0) throw new SyntaxError('The mappings are out of order.');
      if (field === 0) cursor.generatedColumn += change;
      else if (field === 1) cursor.source += change;
      else if (field === 2) cursor.line += change;
      else if (field === 3) cursor.column += change;
    }
    cursor.offset = offset;
    cursor.hasSource = field >= 4;
    return true;
  }
}

function isSeparator(code: number): boolean {
  return code === COMMA || code === SEMICOLON;
}
