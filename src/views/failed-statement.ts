import { compile, fill } from '../catalog/template.js';
import { CUT } from '../record/cut.js';
import { type Fields, isFields, type LogRecord, type Value } from '../record/record.js';
import { errorParts, type ShownStatement } from './error-parts.js';
import { type Finding, namedPositions } from './named-rows.js';
import { batchSize, countOf, manyRows, type Room, Shortener } from './shortener.js';
import { type SqlRow, type SqlRows, sqlRows } from './values-list.js';

/** The finding that quotes the one statement of a script that failed. The script's start is then enough. */
const QUOTES_STATEMENT = 'TLG00172I';
const SCRIPT: Room = { lines: 2, width: 200 };
const LIST_START = /\b(?:values|unnest|jsonb?_(?:each|\w+_recordset|array_elements\w*))\s*\(/gi;

/** A statement's bound values, or those of one row of a batch. */
export interface BoundRow {
  /** Says which row of a batch it is. */
  readonly note?: string;
  /** Whether the row is shown only because it is the first. */
  readonly isDoubtful?: boolean;
  /** Absent where they are written into the statement. */
  readonly values?: Value;
}

export interface StatementParts {
  readonly text: string;
  readonly rows: readonly BoundRow[];
}

export function wholeStatement({ text, params }: ShownStatement): StatementParts {
  const isEmpty = params === undefined || (isFields(params) && Object.keys(params).length === 0);
  return { text, rows: isEmpty ? [] : [{ values: params }] };
}

/** Shows a batch by the rows that the findings blame, or else says that only its first row is shown. */
export function failedStatement(
  record: Pick<LogRecord, 'err' | 'sql'>,
  shown: ShownStatement,
  findings: readonly Finding[],
  short: Shortener,
): StatementParts {
  const whole = wholeStatement(shown);
  if (short.full) return whole;
  const { labels } = short;
  const { text, params } = errorParts(record, new Shortener(labels, true)).statement ?? shown;
  if (findings.some(({ id }) => id === QUOTES_STATEMENT)) return { ...whole, text: short.text(text, params, SCRIPT) };
  const named = namedPositions(findings);
  const list = named && sqlRows(text);
  if (named && !mayHaveSeveralLists(text, list)) {
    const { positions, rows: size } = named;
    const isListed = list !== undefined && (batchSize(list, params) ?? Math.max(size, list.count)) === size;
    const picked = positions.map((position) =>
      isListed ? listedRow(text, list, params, position) : elementsAt(params, size, position),
    );
    if (picked.every((values) => values !== undefined)) {
      short.noteShortened();
      const rows = picked.map((values, index) => ({
        note: filled(labels.batchRow, { row: positions[index] as number, rows: size }),
        values: values.length === 0 ? undefined : short.value(values),
      }));
      return { text: isListed ? withOnly(text, list, positions, size, short) : shown.text, rows };
    }
    if (manyRows(text) || (Array.isArray(params) && isCut(params))) {
      const note = filled(labels.rowNotStored, { row: positions.join(', '), rows: size });
      short.noteShortened();
      const start = list && text.slice(0, list.rows[0]?.start) + short.mark('moreRows', size) + text.slice(list.end);
      return { text: isListed && start ? short.statement(start, undefined) : shown.text, rows: [{ note }] };
    }
  }
  const many = manyRows(text);
  if (!many) return whole;
  const note = filled(labels.firstRow, { rows: batchSize(many, params) ?? `${many.count}+` });
  return { text: shown.text, rows: [{ ...whole.rows[0], note, isDoubtful: true }] };
}

/** A finding does not say in which list it counts. `first` is the statement's first `VALUES` list. */
function mayHaveSeveralLists(text: string, first: SqlRows | undefined): boolean {
  if (/^\s*with\b/i.test(text) && text.includes(`…${CUT}`)) return true;
  const rest = first ? `${text.slice(0, first.rows[0]?.start)}…${text.slice(first.end)}` : text;
  // MySQL's `VALUES(name)` in that clause is a column.
  const others = rest.replace(/\bon\s+duplicate\s+key\b.*/is, '').match(LIST_START) ?? [];
  return others.length > (first ? 0 : 1);
}

function isCut(value: Value): boolean {
  return Array.isArray(value) ? countOf(value) > value.length || value.some(isCut) : false;
}

function filled(label: string, values: Fields): string {
  return fill(compile(label), values, String);
}

/** The bound values of one row of a `VALUES` list. Gives nothing unless the log has the row and all of them. */
function listedRow(text: string, list: SqlRows, params: Value | undefined, position: number): Value[] | undefined {
  const row = list.rows[position - 1];
  if (!row) return undefined;
  if (row.marks.length === 0) return [];
  if (!Array.isArray(params)) return undefined;
  const stored = countOf(params) === params.length ? params : params.slice(0, -1);
  const before = list.rows.slice(0, position - 1).reduce((sum, { marks }) => sum + marks.length, 0);
  // A `?` is known by its place, which another one before the list would shift.
  const isCounted = !text.slice(0, list.rows[0]?.start).includes('?');
  const values = row.marks.map((mark, index) =>
    mark === '?' ? (isCounted ? stored[before + index] : undefined) : stored[Number(mark.replace(/^[$?]/, '')) - 1],
  );
  return values.every((value) => value !== undefined) ? values : undefined;
}

/** One row of a batch that is bound as lists: a list for each column, or one of rows, which may be JSON. */
function elementsAt(params: Value | undefined, size: number, position: number): Value[] | undefined {
  if (!Array.isArray(params)) return undefined;
  const lists = params.map((param) => {
    const list = typeof param === 'string' && param.startsWith('[') ? parsed(param) : param;
    return Array.isArray(list) && countOf(list) === size ? list : undefined;
  });
  const isStored = (list: Value[] | undefined): boolean => !list || list.length === size || position < list.length;
  if (!lists.some(Boolean) || !lists.every(isStored)) return undefined;
  return params.map((param, index) => (lists[index] ? (lists[index][position - 1] as Value) : param));
}

function parsed(json: string): Value | undefined {
  try {
    return JSON.parse(json) as Value;
  } catch {
    return undefined;
  }
}

/** The statement with these rows, and marks for the others. */
function withOnly(text: string, list: SqlRows, positions: readonly number[], size: number, short: Shortener): string {
  const gap = (count: number): string[] => (count > 0 ? [short.mark('moreRows', count)] : []);
  const rows = positions.flatMap((position, index) => {
    const { start, end } = list.rows[position - 1] as SqlRow;
    return [...gap(position - 1 - (positions[index - 1] ?? 0)), text.slice(start, end)];
  });
  const kept = [...rows, ...gap(size - (positions.at(-1) ?? 0))].join(' ');
  return short.statement(text.slice(0, list.rows[0]?.start) + kept + text.slice(list.end), undefined);
}
