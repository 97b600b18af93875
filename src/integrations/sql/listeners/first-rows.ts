import { cutText, setField, smallCopy } from '../../../core.js';

const MOST_ROWS = 3;
const MOST_COLUMNS = 16;
const LONGEST_TEXT = 100;

interface Result {
  readonly rows?: unknown;
  readonly fields?: unknown;
  readonly columns?: unknown;
}

/**
 * A copy of the first rows in a driver's result, which is a list of rows or has one. `described` are its columns,
 * where they come apart from it. A row without names is left out, since redaction goes by them.
 */
export function firstRows(result: unknown, described?: unknown): object[] | undefined {
  try {
    return copyRows(result, described);
  } catch {
    // A row that the program's own transform has made may have a getter that throws.
    return undefined;
  }
}

function copyRows(result: unknown, described: unknown): object[] | undefined {
  const { rows = result, fields, columns } = Object(result) as Result;
  const names = [described, fields, columns].find(Array.isArray)?.map((column) => String(Object(column).name));
  if (!Array.isArray(rows) || !names) return undefined;
  const copies = Array.from({ length: Math.min(rows.length, MOST_ROWS) }, (_, index) => {
    const row: unknown = rows[index];
    const isNamed = typeof row === 'object' && row !== null && !Array.isArray(row) && !ArrayBuffer.isView(row);
    const cells = isNamed ? Object.entries(row) : [row].flat().map((cell, at) => [names[at] ?? '', cell] as const);
    const copy: Record<string, unknown> = {};
    for (const [name, cell] of cells.slice(0, MOST_COLUMNS)) setField(copy, name, small(cell));
    return copy;
  });
  return copies.length > 0 ? copies : undefined;
}

function small(value: unknown): unknown {
  if (typeof value === 'string') return cutText(value, LONGEST_TEXT);
  return typeof value === 'object' && value !== null ? (smallCopy(value) ?? '[cut]') : value;
}
