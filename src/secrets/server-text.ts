// Where a database server puts values in the texts of an error. The server may speak any language, so these functions
// go by error codes and punctuation, never by words.

/** A failed NOT NULL, CHECK or view's CHECK OPTION. */
const QUOTES_ROW = new Set(['23502', '23514', '44000']);
/** A number, a date or another text that its type cannot read. */
const QUOTES_INPUT = new Set(['22003', '22007', '22008', '22P02']);
/** MySQL's numbers for those to which it gives the general SQLSTATE, HY000. */
const MYSQL_QUOTES_INPUT = new Set<unknown>([1300, 1366, 1411, 1525, 1977, 3854]);

/**
 * `"x"`, `'x'`, German `»x«`, Spanish `«x»` and French `« x »`. An apostrophe inside a word opens and closes nothing.
 */
const OPENING_QUOTE = /(?<!\w)['"]|»(?! )|«[ \u00a0]?/g;
const CLOSING_QUOTE = /['"](?!\w)|«|[ \u00a0]?»/g;
const CUT_MARKS = /^\.\.\.|\.\.\.$/g;
const MOST_QUOTES = 16;
const LONGEST_SEARCHED = 4096;

interface Quotation {
  readonly start: number;
  /**
   * What it may hold, shortest first. A server does not escape the quotes in a value, so any later one may close it.
   */
  readonly readings: readonly string[];
}

export function quotationsIn(whole: string): Quotation[] {
  const text = whole.slice(0, LONGEST_SEARCHED);
  const closings = [...text.matchAll(CLOSING_QUOTE)];
  return [...text.matchAll(OPENING_QUOTE)].slice(0, MOST_QUOTES).map(({ 0: quote, index }) => {
    const start = index + quote.length;
    const ends = closings.filter((end) => end.index >= start && (end[0] === "'") === (quote === "'"));
    const readings = ends.slice(0, MOST_QUOTES).map((end) => text.slice(start, end.index).replace(CUT_MARKS, ''));
    return { start, readings };
  });
}

/** All that is quoted, up to the last quote, if the message is of a kind that quotes a value. */
export function quotedInput(sqlState: string, message: string): string | undefined {
  if (!QUOTES_INPUT.has(sqlState)) return undefined;
  // Some languages quote the type as well. The value then follows a colon.
  const opening = /: (?:["'»]|«\s?)/.exec(message) ?? [...message.matchAll(OPENING_QUOTE)][0];
  if (!opening) return undefined;
  const rest = message.slice(opening.index + opening[0].length);
  return rest.slice(0, [...rest.matchAll(CLOSING_QUOTE)].at(-1)?.index);
}

/** The same for a MySQL error. Under 22003 that quotes the column and not the value. */
export function mysqlInput(sqlState: string, errno: unknown, message: string): string | undefined {
  // The last quotes of `Duplicate entry 'x' for key 'k'` hold the key's name.
  if (sqlState === '23000' && errno === 1062) return quotedInput('22007', message.replace(/'[^']*'[^']*$/, ''));
  const isAboutInput = sqlState === '22007' || (sqlState === 'HY000' && MYSQL_QUOTES_INPUT.has(errno));
  return isAboutInput ? quotedInput('22007', message) : undefined;
}

interface Bracketed {
  readonly before: string;
  readonly inside: string;
  readonly after: string;
}

/** A text split at its first opening bracket and its last closing one. */
function bracketed(text: string): Bracketed | undefined {
  const start = text.indexOf('(') + 1;
  if (start === 0) return undefined;
  const closing = text.lastIndexOf(')');
  const end = closing < start ? text.length : closing;
  return { before: text.slice(0, start), inside: text.slice(start, end), after: text.slice(end) };
}

/** The row in PostgreSQL's detail `Failing row contains (1, Ann).` */
export function failingRow(sqlState: string | undefined, detail: string): Bracketed | undefined {
  return QUOTES_ROW.has(sqlState ?? '') ? bracketed(detail) : undefined;
}

/** The key in PostgreSQL's detail `Key (id, name)=(1, Ann) already exists.` */
function quotedKey(detail: string): { columns: string; values: string } | undefined {
  const [, columns, values] = /^(.*?)\) ?= ?\((.*)$/s.exec(bracketed(detail)?.inside ?? '') ?? [];
  return columns === undefined || values === undefined ? undefined : { columns, values };
}

/** What may be a value in PostgreSQL's detail: a key and its cells, a failing row, or else what follows a colon. */
export function valuesInDetail(sqlState: string, detail: string): string[] {
  const key = quotedKey(detail)?.values;
  if (key !== undefined) return [key, ...key.split(/, |\)/)];
  const row = failingRow(sqlState, detail);
  return row ? [row.inside] : excerptsIn(detail);
}

/** What follows a colon in PostgreSQL's context: `COPY t, line 1: "1,Ann"`, or `JSON data, line 1: ...{"a": b`. */
export function excerptsIn(where: string): string[] {
  const lines = [...where.matchAll(/: (.+)/g)].slice(0, MOST_QUOTES).map(([, excerpt = '']) => excerpt);
  // The line of a COPY comes last, and may hold line breaks.
  const copied = /: ?["»«] ?(.*)/s.exec(where)?.[1]?.replace(/ ?["»«]$/, '') ?? '';
  return [...lines.filter((line) => !/^["»«].*["»«]$/.test(line)), copied].map((text) => text.replace(CUT_MARKS, ''));
}

/** The words among which an error names the columns whose values it quotes: those of a key, or of a COPY. */
export function namesOfQuotedColumns(statement: string, detail: string, where: string): string[] {
  const places = /\bcopy\b/i.test(statement) ? where.replace(/:.*/g, '') : '';
  return `${quotedKey(detail)?.columns ?? ''} ${places}`.match(/[\p{L}\d_]+/gu) ?? [];
}
