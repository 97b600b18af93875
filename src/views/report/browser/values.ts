import { type Fields, getField, isFields, type Value } from '../../../record/record.js';
import { asBinary, hexDump } from '../../binary.js';
import { reveal, revealedJson, textLines } from '../../invisible.js';
import type { Labels } from '../../labels.js';
import { plainLines } from '../../plain-text.js';
import { asTable } from '../../value-table.js';
import { codeLines, element, line } from './dom.js';

const LONGEST_INLINE = 80;

export function codeBlock(text: string): HTMLElement {
  return codeLines('', plainLines(text));
}

export function valueElement(value: Value, labels: Labels): HTMLElement {
  const text = typeof value === 'string' && textLines(value);
  if (text) return codeLines('lines', text);
  if (typeof value === 'string') return line('value string', `"${reveal(value)}"`);
  if (typeof value !== 'object' || value === null) return line(`value ${typeof value}`, revealedJson(value));
  const binary = asBinary(value);
  if (binary && 'hex' in binary) return codeBlock(hexDump(binary, labels).join('\n'));
  if (binary)
    return element('div', '', line('quiet', `${binary.$bytes} ${labels.bytes}: `), valueElement(binary.text, labels));
  const json = revealedJson(value);
  if (isFields(value)) return json === '{}' ? line('value', json) : fieldsElement(value, labels);
  const table = asTable(value);
  if (table)
    return element('div', '', rowsElement(table.columns, table.rows, labels), table.more && line('quiet', table.more));
  const isFlat = value.every((item) => typeof item !== 'object' || item === null);
  return isFlat || (json.length <= LONGEST_INLINE && !json.includes('$bytes'))
    ? line('value', json)
    : fieldsElement(Object.fromEntries(value.entries()), labels);
}

export function fieldsElement(fields: Fields, labels: Labels): HTMLElement {
  const list = element('dl', 'fields');
  for (const [name, value] of Object.entries(fields))
    list.append(element('dt', '', line('', reveal(name))), element('dd', '', valueElement(value, labels)));
  return list;
}

export function rowsElement(columns: readonly string[], rows: readonly Value[], labels: Labels): HTMLElement {
  const body = element('tbody');
  for (const row of rows) {
    const cells = columns.map((name) => (isFields(row) ? getField(row, name) : row));
    body.append(
      element('tr', '', ...cells.map((cell) => element('td', '', cell !== undefined && valueElement(cell, labels)))),
    );
  }
  const header = element('tr', '', ...columns.map((name) => element('th', '', line('', reveal(name)))));
  return element('div', 'scrolls', element('table', '', element('thead', '', header), body));
}
