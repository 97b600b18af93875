import type { Column, Table, Unique } from '../dialects/dialect.js';
import { is } from '../syntax/clauses.js';
import { referencesOf, standIn, substitute } from '../syntax/expression.js';
import { all, dotted, list, named, nodesOf, own, type Sql, sql } from '../syntax/fragment.js';
import { keyword } from '../syntax/query.js';
import type { Assignment, Conflict } from '../syntax/statement.js';
import type { Inquiry } from './inquiry.js';
import { oneRow, type Source } from './relation.js';
import { keysIn } from './row-name.js';
import { queryOf } from './select.js';
import { type Feed, gather, givenColumns, withValues } from './written-rows.js';

/** A table's columns under the names that a statement knows them by. */
export type NamedColumns = readonly { readonly name: string; readonly column: Column }[];

export function arbitersOf(table: Table, { parts, constraint }: Conflict): Unique[] {
  const names = (expressions: readonly Sql[]): string =>
    String(
      expressions
        .flatMap(referencesOf)
        .flatMap(({ name }) => named(table.columns, name)?.name ?? [])
        .sort(),
    );
  return table.uniques.filter((unique) =>
    parts ? names(unique.parts) === names(parts) : constraint === undefined || unique.name === constraint,
  );
}

/** The UPDATE that an upsert makes of the rows whose key is taken. */
export function upsertFeed(inquiry: Inquiry, feed: Feed, conflict: Conflict, target: Source): Feed | undefined {
  const { dialect } = inquiry;
  const { table } = feed;
  const mentioned = nodesOf(
    [conflict.set.map((each) => each.sql), conflict.where, feed.arbiters?.flatMap((key) => key.parts) ?? []].flat(2),
  );
  const columns = table.columns.filter(
    (column) => givenColumns(feed).includes(column) || named(mentioned, column.name),
  );
  const { relation, values } = gather(inquiry, feed, columns);
  const keys = keysIn(inquiry, relation);
  const offered = columns.map((column, index) => dialect.offered(values[index] ?? own('NULL'), column));
  const item = sql`(${queryOf(inquiry, relation, [...offered, ...keys.map((key) => key.sql)])}) AS tracelog_new`;
  const fresh = (column: Column): Sql | undefined =>
    values[columns.indexOf(column)] && dialect.stored(sql`tracelog_new.tracelog_${columns.indexOf(column)}`, column);
  const old = (column: Column): Sql | undefined => named(target.columns, column.name)?.sql;
  const meets = feed.arbiters?.flatMap(({ parts }) => {
    const pairs = parts.map((part) => [withValues(table, part, old), withValues(table, part, fresh)]);
    return pairs.every(([a, b]) => a && b) ? [all(pairs.map(([a = [], b = []]) => sql`${a} = ${b}`))] : [];
  });
  if (!meets?.length) return undefined;

  const withFresh = (expression: Sql): Sql =>
    substitute(asExcluded(expression, conflict.alias), (reference) => {
      const column =
        reference.qualifier?.toLowerCase() === conflict.alias.toLowerCase() && named(table.columns, reference.name);
      const value = column && fresh(column);
      return value ? standIn(value, reference) : undefined;
    });
  const newKeys = keys.map((key, index) => ({ ...key, sql: sql`tracelog_new.tracelog_${columns.length + index}` }));
  const source: Source = { name: 'tracelog_new', label: '', sql: item, columns: [], keys: newKeys, origin: relation };
  const joins = [
    { word: [], sql: item, items: [source] },
    { word: own('JOIN'), sql: target.sql, items: [target], on: [list(meets, ' OR ')] },
  ];
  const joined = { ...oneRow(relation.ctes), joins, where: conflict.where.map(withFresh), isExact: relation.isExact };
  const set = conflict.set.map((assignment) => ({ ...assignment, sql: withFresh(assignment.sql) }));
  const given = assignments(
    inquiry,
    set,
    table.columns.map((column) => ({ name: column.name, column })),
  );
  return { table, rows: [{ relation: joined, given, old: { source: target, value: old } }] };
}

/** MySQL's `VALUES(column)` as `excluded.column`. */
function asExcluded(expression: Sql, alias: string): Sql {
  return expression.flatMap((node, at) => {
    if (is(node, 'VALUES', 'VALUE') && is(expression[at + 1], '(')) return [];
    if (!node.inner) return node;
    const isCall = is(expression[at - 1], 'VALUES', 'VALUE');
    return isCall
      ? dotted([{ ...keyword(alias), name: alias }], node.inner)
      : { ...node, inner: asExcluded(node.inner, alias) };
  });
}

export function assignments(inquiry: Inquiry, set: readonly Assignment[], columns: NamedColumns): Map<Column, Sql> {
  const given = new Map<Column, Sql>();
  for (const assignment of set) {
    const column = named(columns, assignment.column)?.column;
    // In MySQL an assignment sees the ones before it.
    const value = substitute(assignment.sql, (reference) => {
      const earlier =
        inquiry.dialect.name === 'mysql' && !reference.qualifier && named(columns, reference.name)?.column;
      const assigned = earlier && !reference.isInSubquery ? given.get(earlier) : undefined;
      return assigned && standIn(assigned, reference);
    });
    if (column) given.set(column, value);
  }
  return given;
}
