import { CUT } from '../record/cut.js';
import { type Fields, isFields, type Value } from '../record/record.js';
import { MARK } from './shortener.js';

const MOST_COLUMNS = 40;

interface ValueTable {
  readonly columns: readonly string[];
  readonly rows: readonly Fields[];
  /** The mark at the end of a list that is not all there. */
  readonly more: string | undefined;
}

/** A list as a table, if it is one of records. */
export function asTable(items: readonly Value[]): ValueTable | undefined {
  const last = items.at(-1);
  const more = typeof last === 'string' && (last.startsWith(MARK) || last.startsWith(CUT)) ? last : undefined;
  const rows = more === undefined ? items : items.slice(0, -1);
  if (!rows.every(isFields)) return undefined;
  const columns = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  const fits = columns.length > 0 && columns.length <= MOST_COLUMNS && !columns.includes('$bytes');
  return fits ? { columns, rows, more } : undefined;
}
