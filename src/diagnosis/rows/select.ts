import type { Cell, Querying, Row } from '../dialects/dialect.js';
import { hasWindow } from '../syntax/expression.js';
import { all, list, nodesOf, own, type Sql, sql } from '../syntax/fragment.js';
import type { Cte } from '../syntax/query.js';
import type { Inquiry, TrialResult } from './inquiry.js';
import { narrowed, type Pin, type Relation } from './relation.js';

/** The value at this index of `rowsOf`. */
export const field = (index: number): Sql => sql`tracelog_row.tracelog_${index}`;

/** The CTEs that a query needs, and no others: one of them may write, or fail. */
export function withCtes(ctes: readonly Cte[], query: Sql): Sql {
  const namesIn = (fragment: Sql): string[] => nodesOf(fragment).flatMap(({ name }) => name?.toLowerCase() ?? []);
  const names = new Set(ctes.length > 0 ? namesIn(query) : []);
  const needed: Cte[] = [];
  for (const cte of ctes.toReversed()) {
    if (!names.has(cte.name.toLowerCase()) || needed.some(({ name }) => name === cte.name)) continue;
    needed.unshift(cte);
    for (const name of namesIn(cte.body)) names.add(name);
  }
  if (needed.length === 0) return query;
  const word = own(needed.some((cte) => cte.isRecursive) ? 'WITH RECURSIVE' : 'WITH');
  return sql`${word} ${list(needed.map(({ head, body }) => sql`${head} AS (${body})`))} ${query}`;
}

function fromOf({ joins }: Pick<Relation, 'joins'>): Sql {
  if (joins.length === 0) return own('(SELECT 1 AS tracelog_one) AS tracelog_none');
  return joins.flatMap((join) => [
    ...sql` ${join.word} ${join.sql}`,
    ...(join.on ? sql` ON ${all(join.on)}` : []),
    ...(join.using ? sql` USING ${[join.using]}` : []),
  ]);
}

/** A query that gives these values for each row of a relation. */
export function queryOf({ dialect }: Inquiry, relation: Relation, values: readonly Sql[]): Sql {
  const { groups, having, cut } = relation;
  // Narrowing in WHERE would change what a window sees, and which rows a LIMIT keeps.
  const isLate = relation.narrowed.length > 0 && (cut !== undefined || values.some(hasWindow));
  const kept = (value: Sql): Sql => (isLate ? sql`CASE WHEN ${all(relation.narrowed)} THEN ${value} END` : value);
  const items = [
    ...values.map((value, index) => sql`${kept(value)} AS tracelog_${index}`),
    sql`${kept(own(groups ? 'count(*)' : '1'))} AS tracelog_kept`,
  ];
  const query = withCtes(relation.ctes, [
    ...(cut?.distinctOn ? sql`SELECT DISTINCT ON ${[cut.distinctOn]} ` : own('SELECT ')),
    ...sql`${list(items)} FROM ${fromOf(relation)} WHERE ${all([...relation.where, ...(isLate ? [] : relation.narrowed)])}`,
    ...(groups?.length ? sql` GROUP BY ${list(groups)}` : []),
    ...(having.length > 0 ? sql` HAVING ${all(having)}` : []),
    ...(relation.windows ?? []),
    ...(cut?.order.length ? sql` ORDER BY ${list(cut.order)}` : []),
    ...(cut?.limit.length ? sql` ${cut.limit}` : relation.atMost ? sql` LIMIT ${relation.atMost}` : dialect.fence),
  ]);
  return isLate ? sql`SELECT * FROM (${query}) AS tracelog_all WHERE tracelog_kept IS NOT NULL` : query;
}

/** The same as an item of FROM, whose columns `field` names. */
export function rowsOf(inquiry: Inquiry, relation: Relation, values: readonly Sql[]): Sql {
  return sql`(${queryOf(inquiry, relation, values)}) AS tracelog_row`;
}

/** Has the database work out these values for every row, and keep none of them. */
export function evaluate(
  inquiry: Inquiry,
  relation: Relation,
  values: readonly Sql[],
  end: Sql = [],
): Querying<TrialResult> {
  // PostgreSQL works out what it counts. The others may see that it cannot be NULL, and skip it.
  const use = (value: Sql): Sql =>
    inquiry.dialect.name === 'postgres' ? sql`count(${value})` : sql`max(length(${value}))`;
  // Where no aggregate of a single group is asked for, PostgreSQL does not read its rows at all.
  const kept = relation.groups ? [use(own('tracelog_row.tracelog_kept'))] : [];
  const uses = [own('count(*)'), ...kept, ...values.map((_, index) => use(field(index)))];
  return inquiry.outcome(sql`SELECT ${list(uses)} FROM ${rowsOf(inquiry, relation, values)}${end}`);
}

/** Evaluates them for no row. What fails then is a constant or a bound value. */
export function prepare(inquiry: Inquiry, relation: Relation, values: readonly Sql[]): Querying<TrialResult> {
  return evaluate(inquiry, relation, values, own(' LIMIT 0'));
}

/** The select list from which `cellsIn` reads these values. */
export function cellList({ dialect }: Inquiry, values: readonly Sql[]): Sql {
  const items = values.map(
    (value, at) => sql`${dialect.text(value)} AS text_${at}, ${dialect.type(value)} AS type_${at}`,
  );
  return items.length === 0 ? own('1') : list(items);
}

export function cellsIn(row: Row): Cell[] {
  return Array.from({ length: row.length >> 1 }, (_, at) => ({
    text: row[2 * at] === null ? null : String(row[2 * at]),
    type: String(row[2 * at + 1]),
  }));
}

/** Reads these values from the first rows. `where` is a condition on their fields. */
export function* readRows(
  inquiry: Inquiry,
  relation: Relation,
  values: readonly Sql[],
  limit: number,
  where: readonly Sql[] = [],
): Querying<Cell[][] | undefined> {
  const cells = cellList(
    inquiry,
    values.map((_, index) => field(index)),
  );
  const rows = yield* inquiry.read(
    sql`SELECT ${cells} FROM ${rowsOf(inquiry, relation, values)} WHERE ${all(where)} LIMIT ${limit}`,
  );
  return rows?.map(cellsIn);
}

/** How many rows a relation has, counting no further than `limit`. */
export function* countRows(inquiry: Inquiry, relation: Relation, limit: number): Querying<number | undefined> {
  return (yield* readRows(inquiry, relation, [], limit))?.length;
}

/** The condition that an expression has this value. Not every type can be compared, but every type has a text. */
export function hasValue({ dialect }: Inquiry, expression: Sql, cell: Cell, asText = false): Sql {
  if (cell.text === null) return sql`(${expression}) IS NULL`;
  if (asText) return sql`${dialect.text(expression)} = ${dialect.value({ ...cell, type: 'text' })}`;
  return sql`(${expression}) = ${dialect.value(cell)}`;
}

export function pinCondition(inquiry: Inquiry, { key, cell }: Pin, expression = key.sql): Sql {
  return hasValue(
    inquiry,
    expression,
    cell,
    key.kind === 'loose' && !/^(?:integer|bigint|uuid|text|character varying)$/.test(cell.type),
  );
}

export function pinned(inquiry: Inquiry, relation: Relation, pins: readonly Pin[]): Relation {
  return narrowed(relation, ...pins.map((pin) => pinCondition(inquiry, pin)));
}

/** All rows but the pinned ones. */
export function excluding(inquiry: Inquiry, relation: Relation, pins: readonly Pin[]): Relation {
  return narrowed(relation, sql`CASE WHEN ${all(pins.map((pin) => pinCondition(inquiry, pin)))} THEN 0 ELSE 1 END = 1`);
}
