import type { Column, Table, Unique } from '../dialects/dialect.js';
import { is } from '../syntax/clauses.js';
import { referencesOf, standIn, substitute } from '../syntax/expression.js';
import { dotted, inBrackets, named, own, type Sql, sql } from '../syntax/fragment.js';
import { constantsIn } from './batch.js';
import type { Inquiry } from './inquiry.js';
import { over, type Relation, type Source } from './relation.js';
import { tableSource } from './source.js';

/** Rows, and the expressions that a statement stores from each. */
export interface Assigned {
  readonly relation: Relation;
  readonly given: ReadonlyMap<Column, Sql>;
  /** The table's row before an UPDATE or DELETE. */
  readonly old?: { readonly source: Source; value(column: Column): Sql | undefined };
}

/** What one part of a statement writes to one table. */
export interface Feed {
  readonly table: Table;
  /** One for each row of a VALUES list, and otherwise just one. */
  readonly rows: readonly Assigned[];
  /** The condition that a row goes to the partition which the error names. */
  readonly partitionBounds?: Sql;
  readonly isDelete?: boolean;
  /** Whether rows that are equal in all columns count as one. */
  readonly isDistinct?: boolean;
  /** The keys on which a row is not inserted if it is taken. */
  readonly arbiters?: readonly Unique[];
}

/** The rows that a table holds already. */
export function storedFeed(inquiry: Inquiry, table: Table, isExact = true): Feed {
  const source = tableSource(inquiry, table, inquiry.dialect.quote('tracelog_stored'));
  const given = new Map(table.columns.map((column) => [column, inquiry.dialect.quote(column.name)]));
  return { table, rows: [{ relation: { ...over(source, []), isExact }, given }] };
}

export function givenColumns({ rows }: Feed): Column[] {
  return [...(rows[0]?.given.keys() ?? [])];
}

/** The columns that an expression of a table's definition reads. */
export function columnsIn(table: Table, expression: Sql): Column[] {
  return [...new Set(referencesOf(expression).flatMap(({ name }) => named(table.columns, name) ?? []))];
}

/** An expression of the table's definition, with these values for its columns. Gives nothing if one is not known. */
export function withValues(table: Table, expression: Sql, value: (column: Column) => Sql | undefined): Sql | undefined {
  let isKnown = true;
  const result = substitute(expression, (reference) => {
    const column = named(table.columns, reference.name);
    const known = column && value(column);
    if (column && !known) isKnown = false;
    return known && standIn(known, reference);
  });
  return isKnown ? result : undefined;
}

/** What a column gets. Gives nothing where only running the statement would tell. */
export function valueFor(inquiry: Inquiry, table: Table, row: Assigned, column: Column): Sql | undefined {
  if (!inquiry.isSafe(column.domainRules ?? [])) return undefined;
  if (column.generated) {
    return withValues(table, column.generated, (other) => {
      const value = valueFor(inquiry, table, row, other);
      return value && inquiry.dialect.stored(value, other);
    });
  }
  const given = row.given.get(column);
  if (!given && row.old) return row.old.value(column);
  const value = given && !(given.length === 1 && is(given[0], 'DEFAULT')) ? given : (column.default ?? own('NULL'));
  return value !== 'counter' && inquiry.isSafe(value) ? value : undefined;
}

/** A feed as one relation, with the expression that each of these columns gets. */
export function gather(
  inquiry: Inquiry,
  feed: Feed,
  columns: readonly Column[],
): { relation: Relation; values: (Sql | undefined)[] } {
  const { dialect } = inquiry;
  const cells = feed.rows.map((row) => columns.map((column) => valueFor(inquiry, feed.table, row, column)));
  const [first] = feed.rows as [Assigned];
  if (feed.rows.length === 1) return { relation: first.relation, values: cells[0] ?? [] };

  const alias = dialect.quote('tracelog_batch');
  const position = dialect.quote('tracelog_position');
  const names = columns.map((column) => dialect.quote(column.name));
  const rows = cells.map((row, at) => [
    sql`${at + 1}`,
    ...columns.map((column, index) => dialect.offered(row[index] ?? own('NULL'), column)),
  ]);
  const slice = (from: number, to: number): Sql =>
    sql`${inBrackets(dialect.rows(rows.slice(from, to), [position, ...names]))} AS ${alias}`;
  const source: Source = {
    name: 'tracelog_batch',
    label: feed.table.name,
    sql: slice(0, rows.length),
    labels: givenColumns(feed).map((column) => column.name),
    columns: columns.map(({ name }, index) => ({ name, sql: names[index] ?? [] })),
    keys: [{ kind: 'position', sql: dotted(alias, position), label: '' }],
    batch: {
      length: rows.length,
      slice,
      row: (at, labels) => constantsIn(inquiry, [...(feed.rows[at]?.given.values() ?? [])], labels),
    },
  };
  const values = names.map((name, index) => (cells.some((row) => row[index]) ? name : undefined));
  return { relation: over(source, first.relation.ctes), values };
}
