import { is, nameLength, skip, split } from '../syntax/clauses.js';
import { parse, type Sql, write } from '../syntax/fragment.js';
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

const enumMark = (type: Sql): string => `\0enum\0${type.at(-1)?.name}\0`;

/** The marks of a statement that touches no table: a comment, a new sequence or a new enum. Nothing for any other. */
export function marksApartFromTables(statement: Sql): string[] | undefined {
  if (is(statement[0], 'COMMENT')) return [];
  if (!is(statement[0], 'CREATE')) return undefined;
  const rest = skip(statement.slice(2), 'IF', 'NOT', 'EXISTS');
  const name = rest.slice(0, nameLength(rest));
  if (is(statement[1], 'SEQUENCE')) return [name.at(-1)?.name?.toLowerCase() ?? ''];
  const [, word, labels] = rest.slice(name.length);
  const isPlain = (label: Sql): boolean => label.length === 1 && /^'[^\\]*'$/.test(label[0]?.source ?? '');
  const isEnum =
    is(statement[1], 'TYPE') && is(word, 'ENUM') && labels?.inner && split(labels.inner, ',').every(isPlain);
  return isEnum ? [enumMark(name) + write([labels])] : undefined;
}

/** The bracketed labels of an enum that was made among these changes. */
export function labelsOfNewEnum(marks: ReadonlySet<string>, type: Sql): Sql | undefined {
  const start = enumMark(type);
  const [mark, second] = [...marks].filter((each) => each.startsWith(start));
  return mark !== undefined && second === undefined ? parse(mark.slice(start.length), 'postgres') : undefined;
}
