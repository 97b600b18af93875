export type Dialect = 'postgres' | 'mysql' | 'sqlite';

/** A dialect in its default mode, or MySQL under `ANSI_QUOTES`, where `"x"` is a name and not a text. */
export type Syntax = Dialect | 'mysql-ansi-quotes';

/** `name` is also a keyword. `text` is a quoted value of any kind, with its quotes and any prefix such as `E`. */
export type TokenKind = 'space' | 'comment' | 'text' | 'number' | 'name' | 'quotedName' | 'parameter' | 'symbol';

export interface Token {
  readonly kind: TokenKind;
  readonly source: string;
}

/** Gives the end of the token that starts at `start`, or `start` if none of its kind does. */
type Reader = (sql: string, start: number) => number;

function pattern(expression: RegExp): Reader {
  const sticky = new RegExp(expression, 'iy');
  return (sql, start) => {
    sticky.lastIndex = start;
    return sticky.test(sql) ? sticky.lastIndex : start;
  };
}

/** A loop, because a regular expression overflows its stack on a value of some megabytes. */
function quoted(opening: RegExp, escapes = false): Reader {
  const opens = pattern(opening);
  return (sql, start) => {
    const inside = opens(sql, start);
    if (inside === start) return start;
    const quote = sql[inside - 1];
    for (let at = inside; at < sql.length; at++) {
      if (escapes && sql[at] === '\\') at++;
      else if (sql[at] === quote && sql[++at] !== quote) return at;
    }
    return sql.length;
  };
}

function enclosed(opening: RegExp, closing?: string): Reader {
  const opens = pattern(opening);
  return (sql, start) => {
    const inside = opens(sql, start);
    if (inside === start) return start;
    const mark = closing ?? sql.slice(start, inside);
    const found = sql.indexOf(mark, inside);
    return found < 0 ? sql.length : found + mark.length;
  };
}

const nestedComment: Reader = (sql, start) => {
  if (!sql.startsWith('/*', start)) return start;
  let depth = 0;
  for (let at = start; at < sql.length; at++) {
    const step = sql.startsWith('/*', at) ? 1 : sql.startsWith('*/', at) ? -1 : 0;
    if (step !== 0) at++;
    depth += step;
    if (depth === 0) return at + 1;
  }
  return sql.length;
};

const SPACE = pattern(/[ \t\n\r\f\v]+/);
const POSTGRES_LINE_COMMENT = pattern(/--[^\n\r]*/);

/** Where the quote is that continues a value which ended at `end`, or -1. */
export function continuation(sql: string, end: number): number {
  let at = end;
  for (let before = -1; at > before; at = POSTGRES_LINE_COMMENT(sql, SPACE(sql, at))) before = at;
  return sql[at] === "'" && /[\n\r]/.test(sql.slice(end, at)) ? at : -1;
}

/** PostgreSQL joins quoted pieces that a line break parts, and the first one's `E` holds for all. */
function continued(opening: RegExp, escapes: boolean): Reader {
  const [first, further] = [quoted(opening, escapes), quoted(/'/, escapes)];
  return (sql, start) => {
    let end = first(sql, start);
    if (end === start) return start;
    for (let next = continuation(sql, end); next >= 0; next = continuation(sql, end)) end = further(sql, next);
    return end;
  };
}

const NUMBER = pattern(/0x[\da-f_]+|0[bo][0-7_]+|(?:\d[\d_]*(?:\.[\d_]*)?|\.\d[\d_]*)(?:e[+-]?\d+)?/);
const NAME = pattern(/[a-z_\u0080-\uffff][\w$\u0080-\uffff]*/);

/** The first reader that takes something decides. */
type Readers = readonly (readonly [TokenKind, Reader])[];

const MYSQL_READERS: Readers = [
  ['space', SPACE],
  ['comment', pattern(/(?:#|--(?![!-~\u0080-\uffff]))[^\n]*/)],
  // The server runs what stands in /*! … */, so that is scanned as SQL.
  ['symbol', pattern(/\/\*M?!\d*|\*\/(?!\*)/)],
  ['comment', enclosed(/\/\*/, '*/')],
  ['text', quoted(/[bxn]?'|"/, true)],
  ['quotedName', quoted(/`/)],
  ['parameter', pattern(/\?/)],
  ['number', pattern(/(?:\d+\.\d*|(?<![\w`])\.\d+)(?:e[+-]?\d+)?|\d+e[+-]?\d+/)],
  // A name may start with digits.
  ['number', pattern(/(?:0x[\da-f]+|0b[01]+|\d+)(?![\w$\u0080-\uffff])/)],
  ['name', pattern(/[\w$\u0080-\uffff]+/)],
];

const READERS: Readonly<Record<Syntax, Readers>> = {
  postgres: [
    ['space', SPACE],
    ['comment', POSTGRES_LINE_COMMENT],
    ['comment', nestedComment],
    ['text', continued(/e'/, true)],
    ['text', continued(/(?:[bxn]|u&)?'/, false)],
    ['text', enclosed(/\$(?:[a-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/)],
    ['quotedName', quoted(/(?:u&)?"/)],
    ['parameter', pattern(/\$\d+/)],
    ['number', NUMBER],
    ['name', NAME],
  ],
  mysql: MYSQL_READERS,
  'mysql-ansi-quotes': [['quotedName', quoted(/"/)], ...MYSQL_READERS],
  sqlite: [
    ['space', SPACE],
    ['comment', pattern(/--[^\n]*/)],
    ['comment', enclosed(/\/\*/, '*/')],
    ['text', quoted(/x?'/)],
    ['quotedName', quoted(/["`]/)],
    ['quotedName', enclosed(/\[/, ']')],
    ['parameter', pattern(/\?\d*|[:@$#][\w$\u0080-\uffff]+/)],
    ['number', NUMBER],
    ['name', NAME],
  ],
};

/**
 * Takes SQL apart as the database does. The sources, joined, are the text again. A quote or
 * comment that is never closed runs to the end, and any other character is a `symbol` by itself.
 */
export function scan(sql: string, syntax: Syntax): Token[] {
  const tokens: Token[] = [];
  for (let start = 0; start < sql.length; ) {
    const token = tokenAt(sql, start, syntax);
    tokens.push(token);
    start += token.source.length;
  }
  return tokens;
}

function tokenAt(sql: string, start: number, syntax: Syntax): Token {
  for (const [kind, read] of READERS[syntax]) {
    const end = read(sql, start);
    if (end > start) return { kind, source: sql.slice(start, end) };
  }
  return { kind: 'symbol', source: sql.charAt(start) };
}

/** Whether a token means something to the database. */
export function isCode({ kind }: Token): boolean {
  return kind !== 'space' && kind !== 'comment';
}
