import { TLG } from '../record/problem.js';
import { isFields, type LogRecord, type Value } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { asBinary } from './binary.js';
import type { Labels } from './labels.js';
import { withoutMachinery } from './live-objects.js';
import { type SqlRows, sqlRows } from './values-list.js';

/** How each mark starts that stands where a view left something out. */
export const MARK = '…[';

export interface Room {
  readonly lines: number;
  /** Characters in each line. */
  readonly width: number;
}

const MESSAGE: Room = { lines: 30, width: 400 };
const VALUE: Room = { ...MESSAGE, lines: 8 };
const STATEMENT: Room = { lines: 60, width: 1500 };
const MOST = { sqlRows: 5, records: 10, members: 50, membersInAll: 120, bytes: 256 } as const;

type Counted = 'moreRows' | 'moreLines' | 'moreCharacters' | 'moreValues' | 'moreBytes' | 'moreFrames' | 'moreErrors';

/** Shortens the parts of one record, and remembers whether it did, so that the view can say so. */
export class Shortener {
  /** Whether to show all of a record, with nothing left out. */
  readonly full: boolean;
  readonly labels: Labels;
  #shortened = false;

  constructor(labels: Labels, full = false) {
    this.labels = labels;
    this.full = full;
  }

  get shortened(): boolean {
    return this.#shortened;
  }

  noteShortened(): void {
    this.#shortened = true;
  }

  /** Notes that something is left out, and gives the mark to stand in its place. */
  mark(what: Counted, count: number | string): string {
    this.#shortened = true;
    return `${MARK}${this.labels[what]}: ${count}]`;
  }

  /** The brief form of a text, or in full the whole. */
  either(whole: string, brief: string): string {
    if (this.full) return whole;
    this.#shortened ||= brief !== whole;
    return brief;
  }

  /** The items that are worth showing. */
  keep<T>(items: readonly T[], isWanted: (item: T, index: number) => boolean): readonly T[] {
    const kept = this.full ? items : items.filter(isWanted);
    this.#shortened ||= kept.length < items.length;
    return kept;
  }

  /** `params` are the bound values of a statement in the text. They tell the number of its rows if it was cut. */
  text(text: string, params?: Value, room = MESSAGE): string {
    if (this.full) return text;
    const lines = this.#firstRow(text, params).split('\n');
    const shown = lines.length > room.lines + 1 ? lines.slice(0, room.lines) : lines;
    const more = shown === lines ? [] : [this.mark('moreLines', lines.length - shown.length)];
    return [...shown.map((line) => this.#line(line, room.width)), ...more].join('\n');
  }

  statement(text: string, params: Value | undefined): string {
    return this.text(text, params, STATEMENT);
  }

  /** The bound values of as much of a statement as is shown. */
  params(params: Value, statement: string): Value {
    const shown = this.full ? 0 : (manyRows(statement)?.parameters ?? 0);
    if (shown === 0 || !Array.isArray(params) || params.length <= shown) return this.value(params);
    return [
      ...params.slice(0, shown).map((each) => this.value(each)),
      this.mark('moreValues', countOf(params) - shown),
    ];
  }

  /** One of the variables of a record or a trail line. */
  variable(line: Pick<LogRecord, 'id' | 'vars'>, name: string, value: Value): Value {
    const sql = line.vars?.sql;
    const isBound = name === 'params' && isStatementLine(line) && typeof sql === 'string';
    return isBound ? this.params(value, sql) : this.value(value);
  }

  value(value: Value): Value {
    return this.full ? value : this.#value(value, { left: MOST.membersInAll });
  }

  #value(stored: Value, budget: { left: number }): Value {
    const value = withoutMachinery(stored, this.labels);
    this.#shortened ||= value !== stored;
    if (typeof value === 'string') return this.text(value, undefined, VALUE);
    if (typeof value !== 'object' || value === null) return value;
    const binary = asBinary(value);
    if (binary && 'hex' in binary) {
      const hex = binary.hex.slice(0, MOST.bytes * 2);
      if (hex === binary.hex) return value;
      return { ...binary, hex, more: this.mark('moreBytes', binary.$bytes - MOST.bytes) };
    }
    const members = Object.entries(value);
    const most = Array.isArray(value) && value.some(isFields) ? MOST.records : MOST.members;
    const shown: [string, Value][] = [];
    for (const [name, member] of members) {
      if (shown.length >= most || budget.left-- <= 0) break;
      shown.push([name, this.#value(member, budget)]);
    }
    const count = Array.isArray(value) ? countOf(value) : members.length;
    if (shown.length < members.length) shown.push(['…', this.mark('moreValues', count - shown.length)]);
    return Array.isArray(value) ? shown.map(([, member]) => member) : Object.fromEntries(shown);
  }

  #firstRow(text: string, params: Value | undefined): string {
    const rows = manyRows(text);
    if (!rows) return text;
    const size = batchSize(rows, params);
    const mark = this.mark('moreRows', size === undefined ? `${rows.count - 1}+` : size - 1);
    // Drizzle's message goes on with the values of every row.
    const rest = text
      .slice(rows.end)
      .replace(/(?<=\nparams: ).{80,}/s, (values) => this.mark('moreCharacters', values.length));
    return `${text.slice(0, rows.firstEnd)} ${mark}${rest}`;
  }

  /** The end stays too: a query has its conditions there, and Knex puts the cause after the statement. */
  #line(line: string, width: number): string {
    if (line.length <= width * 1.25) return line;
    const start = line.slice(0, width * 0.6).replace(/[\ud800-\udbff]$/, '');
    const end = line.slice(-width * 0.4).replace(/^[\udc00-\udfff]/, '');
    return `${start}${this.mark('moreCharacters', line.length - start.length - end.length)}…${end}`;
  }
}

/** Whether a record is shown with all its variables. */
export function isSerious({ level, kind }: Pick<LogRecord, 'level' | 'kind'>): boolean {
  return level >= PINO_LEVEL.W || kind === 'state';
}

/** Warnings, errors and traced statements are shortened. What a program chose to trace or dump is shown whole. */
export function shortenerFor(
  record: Pick<LogRecord, 'level' | 'kind' | 'id' | 'err'>,
  labels: Labels,
  full = false,
): Shortener {
  const isShortened = isSerious(record) || record.err !== undefined || isStatementLine(record);
  return new Shortener(labels, full || !isShortened);
}

/** Whether a line is one that `traceSql` writes for a statement. */
export function isStatementLine({ id }: { id?: string }): boolean {
  return id === TLG.sqlDone || id === TLG.sqlFailedAsExpected;
}

/** How many rows a statement had. Where its text was cut, only its bound values can tell. */
export function batchSize(rows: SqlRows, params: Value | undefined): number | undefined {
  if (!rows.isCut) return rows.count;
  const bound = Array.isArray(params) && rows.isRegular ? countOf(params) / rows.parameters : Number.NaN;
  return Number.isInteger(bound) && bound >= rows.count ? bound : undefined;
}

/** A statement's rows, if they are so many that only one is shown. */
export function manyRows(text: string): SqlRows | undefined {
  const rows = sqlRows(text);
  return rows && rows.count > (rows.isCut ? 1 : MOST.sqlRows) ? rows : undefined;
}

/** The length that a list had before the log cut it. */
export function countOf(items: readonly Value[]): number {
  const last = items.at(-1);
  const cut = typeof last === 'string' ? /^\[cut: (\d+) more\]$/.exec(last) : null;
  return cut ? items.length - 1 + Number(cut[1]) : items.length;
}
