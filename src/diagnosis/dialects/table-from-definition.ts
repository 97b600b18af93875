import type { ColumnDefinition, Definition } from '../syntax/definition.js';
import { asReference } from '../syntax/expression.js';
import { named } from '../syntax/fragment.js';
import type { Column, Table } from './dialect.js';

/** What MySQL and SQLite read alike from a CREATE TABLE. */
export function definedTable(
  { columns, uniques, checks, foreignKeys }: Definition,
  columnOf: (column: ColumnDefinition) => Column,
): Pick<Table, 'columns' | 'key' | 'uniques' | 'checks' | 'foreignKeys'> {
  const keys = uniques.flatMap(({ parts, isPrimary, where }) => {
    const found = parts.map((part) => named(columns, asReference(part.slice(0, 1))?.name));
    const isKey = !where && found.every((column) => column && (isPrimary || column.isRequired));
    return isKey ? [{ isPrimary, names: found.map((column) => column?.name ?? '') }] : [];
  });
  const key = keys.find(({ isPrimary }) => isPrimary) ?? keys[0];
  return { columns: columns.map(columnOf), key: key?.names ?? [], uniques, checks, foreignKeys };
}
