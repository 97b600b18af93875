import type { Action, SchemaChange } from '../syntax/schema-change.js';

// What changes of the schema have done to a table's rows, as marks that stand beside the names of written tables.

const markOf = (table: string, part: string): string => `${table}\0${part}`.toLowerCase();
const RETYPED = '\0retyped';

/** Gives nothing if that is not known. */
export function marksOf({ table, isCreation }: SchemaChange, actions: readonly Action[]): string[] | undefined {
  const name = table.at(-1)?.name ?? '';
  if (isCreation) return [name.toLowerCase()];
  if (actions.some(({ isUnknown }) => isUnknown)) return undefined;
  return actions.flatMap(({ changed = [], retyped = [] }) => [
    markOf(name, ''),
    ...changed.map((column) => markOf(name, column)),
    ...retyped.map((column) => markOf(name, column + RETYPED)),
  ]);
}

/** Whether the table's columns or constraints may differ. */
export const isRedefined = (marks: ReadonlySet<string>, table: string): boolean =>
  marks.has(table.toLowerCase()) || marks.has(markOf(table, ''));

/** Whether the column's values may differ. With `onlyNulls`, all that matters is which of them are NULL. */
export function isChanged(marks: ReadonlySet<string>, table: string, column: string, onlyNulls = false): boolean {
  const isRetyped = !onlyNulls && marks.has(markOf(table, column + RETYPED));
  return isRetyped || marks.has(table.toLowerCase()) || marks.has(markOf(table, column));
}
