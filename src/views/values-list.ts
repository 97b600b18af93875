import { CUT } from '../record/cut.js';
import { type Dialect, isCode, scan } from '../sql/scanner.js';

export interface SqlRow {
  readonly start: number;
  readonly end: number;
  /** Its marks for bound values, as written: `$7` or `?`. */
  readonly marks: readonly string[];
}

/** The rows of a `VALUES` list, and their places in the text that holds it. */
export interface SqlRows {
  /** Those that are complete. */
  readonly count: number;
  readonly rows: readonly SqlRow[];
  readonly firstEnd: number;
  readonly end: number;
  /** The parameters in the first row, and whether every row has as many. */
  readonly parameters: number;
  readonly isRegular: boolean;
  /** The text was cut inside the list, so the statement had more rows than these. */
  readonly isCut: boolean;
}

/** Finds the first list of rows in a statement, or in a message that quotes one. */
export function sqlRows(text: string): SqlRows | undefined {
  return listedRows(text) ?? (text.includes(' union all ') ? unitedRows(text) : undefined);
}

/** Knex writes a batch for SQLite as `insert into t (a, b) select ? as a, ? as b union all select …`. */
function unitedRows(text: string): SqlRows | undefined {
  const found =
    /(?<=\binsert into [^()]{1,200}\([^()]{1,5000}\) )(select \? as `[^`]+`(?:, \? as `[^`]+`)*) union all /.exec(text);
  if (!found) return undefined;
  const [, row = ''] = found;
  const marks = row.match(/\?(?= as `)/g) ?? [];
  const rows: SqlRow[] = [{ start: found.index, end: found.index + row.length, marks }];
  const next = ` union all ${row}`;
  let end = found.index + row.length;
  for (; text.startsWith(next, end); end += next.length)
    rows.push({ start: end + next.length - row.length, end: end + next.length, marks });
  const cutAt = text.indexOf(`…${CUT}`, end);
  return summed(text, rows, cutAt >= 0 && next.startsWith(text.slice(end, cutAt)) ? cutAt : undefined);
}

function listedRows(text: string): SqlRows | undefined {
  const start = /\bvalues\s*(?=\()/i.exec(text);
  if (!start) return undefined;
  // Records do not name their dialect. The wrong one loses its way at a quote, and so stops short.
  const [postgres, mysql] = (['postgres', 'mysql'] as const).map((dialect) =>
    readRows(text, start.index + start[0].length, dialect),
  );
  if (!mysql || !postgres) return postgres ?? mysql;
  return (mysql.count - postgres.count || mysql.end - postgres.end) > 0 ? mysql : postgres;
}

function readRows(text: string, start: number, dialect: Dialect): SqlRows | undefined {
  const cutAt = text.indexOf(`…${CUT}`, start);
  const rows: SqlRow[] = [];
  let [at, depth, rowStart] = [start, 0, start];
  let marks: string[] = [];
  let expected = '(';
  let isCut = cutAt >= 0;
  for (const token of scan(text.slice(start, isCut ? cutAt : undefined), dialect)) {
    const { kind, source } = token;
    at += source.length;
    if (!isCode(token)) continue;
    if (depth === 0 && source !== expected) {
      isCut = false;
      break;
    }
    if (depth === 0) expected = source === '(' ? ',' : '(';
    if (kind === 'parameter' || source === '?') marks.push(source);
    if (source === '(' && depth++ === 0) rowStart = at - 1;
    if (source !== ')' || --depth > 0) continue;
    rows.push({ start: rowStart, end: at, marks });
    marks = [];
  }
  return summed(text, rows, isCut ? cutAt : undefined);
}

function summed(text: string, rows: readonly SqlRow[], cutAt: number | undefined): SqlRows | undefined {
  const isCut = cutAt !== undefined;
  const [first, last] = [rows[0], rows.at(-1)];
  if (!first || !last) return undefined;
  return {
    count: rows.length,
    rows,
    firstEnd: first.end,
    end: isCut ? text.indexOf(']', cutAt) + 1 || text.length : last.end,
    parameters: first.marks.length,
    isRegular: rows.every((row) => row.marks.length === first.marks.length),
    isCut,
  };
}
