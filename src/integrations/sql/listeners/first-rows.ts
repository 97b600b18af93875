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
  const heads = [described, fields, columns].find(Array.isArray);
  if (!Array.isArray(rows) || !heads || rows.length === 0) return undefined;
  const copies: object[] = [];
  for (let index = 0; index < Math.min(rows.length, MOST_ROWS); index++) copies.push(copyRow(rows[index], heads));
  return copies;
}

function copyRow(row: unknown, heads: readonly unknown[]): object {
  const copy: Record<string, unknown> = {};
  if (typeof row === 'object' && row !== null && !Array.isArray(row) && !ArrayBuffer.isView(row)) {
    for (const name of Object.keys(row).slice(0, MOST_COLUMNS))
      setField(copy, name, small((row as Record<string, unknown>)[name]));
  } else {
    for (const [at, cell] of [row].flat().slice(0, MOST_COLUMNS).entries())
      setField(copy, at < heads.length ? String(Object(heads[at]).name) : '', small(cell));
  }
  return copy;
}

function small(value: unknown): unknown {
  if (typeof value === 'string') return cutText(value, LONGEST_TEXT);
  return typeof value === 'object' && value !== null ? (smallCopy(value) ?? '[cut]') : value;
}
