import { continuation, type Dialect, scan } from './scanner.js';

const CONTROLS: Readonly<Record<string, string>> = { b: '\b', n: '\n', r: '\r', t: '\t' };
const MYSQL_ESCAPES: Readonly<Record<string, string>> = { ...CONTROLS, 0: '\0', Z: '\x1a', '%': '\\%', _: '\\_' };
const POSTGRES_ESCAPES: Readonly<Record<string, string>> = { ...CONTROLS, f: '\f' };
/** A character by its number, or the bytes of one in UTF-8. */
const NUMBERED =
  /\\u[\da-fA-F]{4}|\\U[\da-fA-F]{8}|(?:\\[0-7]{1,3}|\\x[\da-fA-F]{1,2})(?:\\2[0-7]{2}|\\x[89abAB][\da-fA-F]){0,3}/y;

/** The value that a `text` token stands for. Hexadecimal and bit strings stay digits. */
export function textOf(source: string, dialect: Dialect): string {
  if (source.startsWith('$')) {
    const tag = source.slice(0, source.indexOf('$', 1) + 1);
    return source.slice(tag.length, source.endsWith(tag) && source.length > tag.length ? -tag.length : undefined);
  }
  const opening = source.search(/['"]/);
  const prefix = source.slice(0, opening).toLowerCase();
  const escapes = dialect === 'mysql' || prefix === 'e';
  const quote = source.charAt(opening);
  let value = '';
  for (let at = opening + 1; at < source.length; at++) {
    if (escapes && source[at] === '\\') {
      const [meant, length] = escaped(source, at, dialect);
      value += meant;
      at += length;
    } else if (source[at] !== quote) value += source[at];
    else if (source[at + 1] === quote) value += source[++at];
    else at = Math.max(at, continuation(source, at + 1));
  }
  return prefix === 'u&' ? value.replace(/\\(?:\+([\da-f]{6})|([\da-f]{4})|\\)/gi, unicodeEscape) : value;
}

/** Whether a quoted token has its closing quote. If not, it would run on into whatever came after it. */
export function isClosed(source: string, dialect: Dialect): boolean {
  return scan(`${source} `, dialect).length > 1;
}

/** What the backslash at `at` starts, and how many characters after it belong to that. */
function escaped(source: string, at: number, dialect: Dialect): [meant: string, length: number] {
  const letter = source.charAt(at + 1);
  if (dialect === 'mysql') return [MYSQL_ESCAPES[letter] ?? letter, 1];
  NUMBERED.lastIndex = at;
  const [written] = NUMBERED.exec(source) ?? [];
  if (written === undefined) return [POSTGRES_ESCAPES[letter] ?? letter, 1];
  const numbers = written
    .split('\\')
    .slice(1)
    .map((digits) => (/^\d/.test(digits) ? Number.parseInt(digits, 8) : Number.parseInt(digits.slice(1), 16)));
  return [/u/i.test(letter) ? numbers.map(character).join('') : Buffer.from(numbers).toString(), written.length - 1];
}

function unicodeEscape(_: string, long?: string, short?: string): string {
  const digits = long ?? short;
  return digits === undefined ? '\\' : character(Number.parseInt(digits, 16));
}

function character(code: number): string {
  return code <= 0x10ffff ? String.fromCodePoint(code) : '\ufffd';
}

/** The texts and numbers that are written into a statement. */
export function literalsOf(sql: string, dialect: Dialect): string[] {
  return scan(sql, dialect).flatMap(({ kind, source }) =>
    kind === 'text' ? [textOf(source, dialect)] : kind === 'number' ? [source] : [],
  );
}
