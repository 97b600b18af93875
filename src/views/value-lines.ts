import { UNDEFINED } from '../record/cut.js';
import { type Fields, getField, isFields, type Value } from '../record/record.js';
import { asBinary, hexDump } from './binary.js';
import { reveal, revealedJson, textLines } from './invisible.js';
import type { Labels } from './labels.js';
import { gutter, pad, plain, widthOf } from './plain-text.js';
import { table } from './table.js';
import { asTable } from './value-table.js';

const LONGEST_INLINE = 60;

/** A value on one line, if it suits one. Texts keep their quotes: `"007"` and `7` are different faults. */
export function inlineValue(value: Value): string | undefined {
  if (typeof value === 'number') return String(value);
  if (value === UNDEFINED) return 'undefined';
  if (typeof value === 'string' && textLines(value)) return undefined;
  if (typeof value !== 'object' || value === null) return revealedJson(value);
  const json = JSON.stringify(value);
  const isRows = Array.isArray(value) && value.some(isFields);
  return json.length > LONGEST_INLINE || isRows || json.includes('"$bytes":') ? undefined : revealedJson(value);
}

/** Any value: binary as a dump, a list of records as a table, a record as a column of names and values. */
export function valueLines(value: Value, labels: Labels): string[] {
  const inline = inlineValue(value);
  if (inline !== undefined) return [inline];
  if (typeof value === 'string') return gutter(textLines(value) ?? []);
  const binary = asBinary(value);
  if (binary && 'hex' in binary) return hexDump(binary, labels);
  if (binary) return hang([[`${binary.$bytes} ${labels.bytes}`, valueLines(binary.text, labels)]], ': ');
  if (isFields(value)) return fieldLines(value, labels);
  const items = value as Value[];
  if (items.every((item) => typeof item !== 'object' || item === null)) return [revealedJson(items)];
  const found = asTable(items);
  if (!found) return fieldLines(Object.fromEntries(items.entries()), labels);
  const { columns, rows, more } = found;
  const cells = rows.map((row) => columns.map((column) => getField(row, column) ?? ''));
  return [...rowLines(columns, cells), ...(more === undefined ? [] : [plain(more)])];
}

export function rowLines(columns: readonly Value[], rows: readonly (readonly Value[])[]): string[] {
  const cell = (value: Value): string => {
    const binary = asBinary(value);
    if (binary) return 'hex' in binary ? `0x${binary.hex}${plain(binary.more ?? '')}` : cell(binary.text);
    return typeof value === 'string' ? plain(reveal(value)) : revealedJson(value);
  };
  return table(
    columns.map(cell),
    rows.map((row) => row.map(cell)),
  );
}

export function fieldLines(fields: Fields, labels: Labels): string[] {
  const named = Object.entries(fields).map(
    ([name, value]) => [plain(reveal(name)), valueLines(value, labels)] as const,
  );
  return hang(named, ' = ');
}

/** Puts each title before the first of its lines, and indents the others to match. */
export function hang(
  blocks: readonly (readonly [string, readonly string[]])[],
  separator: string,
  style = (title: string): string => title,
): string[] {
  const width = Math.min(
    30,
    blocks.reduce((widest, [title]) => Math.max(widest, widthOf(title)), 0),
  );
  const indent = ' '.repeat(width + separator.length);
  return blocks.flatMap(([title, lines]) =>
    lines.map((line, index) => (index === 0 ? style(pad(title, width)) + separator : indent) + line),
  );
}
