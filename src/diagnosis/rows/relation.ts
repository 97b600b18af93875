import type { Cell, Table } from '../dialects/dialect.js';
import { is } from '../syntax/clauses.js';
import { type Reference, referencesOf, summariesOf } from '../syntax/expression.js';
import { type Node, named, nodesOf, type Sql } from '../syntax/fragment.js';
import type { Join } from '../syntax/from.js';
import type { Cte, Item } from '../syntax/query.js';
import type { Shown } from './display.js';

/**
 * An expression that helps to tell rows apart. `address`: a system column. `position`: the number in a batch.
 * `loose`: a column of a source that has no key, which may not even be readable.
 */
export interface RowKey {
  readonly kind: 'key' | 'address' | 'position' | 'group' | 'loose';
  readonly sql: Sql;
  readonly label: string;
  readonly source?: Source;
}

/** A key, and its value in one row. */
export interface Pin {
  readonly key: RowKey;
  readonly cell: Cell;
}

/** Rows that the statement brings with it: a VALUES list, or arrays. */
export interface Batch {
  readonly length: number;
  /** An item of FROM with only these rows. */
  slice(from: number, to: number): Sql;
  /** A row's values, under these names where it has none of its own. */
  row(index: number, names: readonly string[]): Shown[];
  /** The expressions that give a row's values, each by itself. */
  cells?(index: number): readonly Sql[];
}

/** An item of FROM, as the database knows it. */
export interface Source {
  /** Its alias. */
  readonly name: string;
  readonly label: string;
  readonly sql: Sql;
  readonly columns: readonly { readonly name: string; readonly sql: Sql }[];
  readonly keys: readonly Omit<RowKey, 'source'>[];
  readonly table?: Table;
  /** The query of a view, CTE or subquery. */
  readonly inner?: { readonly query: Sql; readonly ctes: readonly Cte[] };
  readonly batch?: Batch;
  /** What to call a batch's columns, if not by their own names. */
  readonly labels?: readonly string[];
  /** The call of a function in FROM. */
  readonly call?: Sql;
  /** The relation whose rows these are, with the same keys in the same order. */
  readonly origin?: Relation;
}

/** The rows that a statement, or a part of it, works on. */
export interface Relation {
  readonly ctes: readonly Cte[];
  readonly joins: readonly Join<Source>[];
  readonly where: readonly Sql[];
  /** Present if rows are grouped; empty if they all form one group. */
  readonly groups?: readonly Sql[];
  readonly having: readonly Sql[];
  readonly windows?: Sql;
  /** What keeps only some of the rows after sorting: DISTINCT ON or LIMIT. */
  readonly cut?: { readonly distinctOn?: Node; readonly order: readonly Sql[]; readonly limit: Sql };
  readonly items: readonly Item[];
  /** The expressions by which it is sorted. */
  readonly order: readonly Sql[];
  /** The conditions by which the search has narrowed the rows down. */
  readonly narrowed: readonly Sql[];
  /** No more rows than this are to be looked at. */
  readonly atMost?: number;
  /** False if it may hold rows that the statement never reached. */
  readonly isExact: boolean;
}

/** One row without columns, as in a SELECT without FROM. */
export function oneRow(ctes: readonly Cte[]): Relation {
  return { ctes, joins: [], where: [], having: [], items: [], order: [], narrowed: [], isExact: true };
}

export function over(source: Source, ctes: readonly Cte[]): Relation {
  return { ...oneRow(ctes), joins: [{ word: [], sql: source.sql, items: [source] }] };
}

export function narrowed(relation: Relation, ...conditions: readonly Sql[]): Relation {
  return { ...relation, narrowed: [...relation.narrowed, ...conditions] };
}

/** The rows before they are grouped or cut. */
export function ungrouped(relation: Relation): Relation {
  return { ...relation, groups: undefined, having: [], cut: undefined };
}

/** The values in one row of a source that is a batch. */
export function batchRow({ batch, labels, columns }: Source, index: number): Shown[] {
  return batch?.row(index, labels ?? columns.map(({ name }) => name)) ?? [];
}

export function sourcesOf({ joins }: Pick<Relation, 'joins'>): Source[] {
  return joins.flatMap((join) => join.items);
}

export const isOuter = ({ word }: Join<Source>): boolean => word.some((node) => is(node, 'LEFT', 'RIGHT', 'FULL'));

/** Whether a join can give rows in which the sources before it have no part. */
export const bringsOwnRows = ({ word }: Join<Source>): boolean => word.some((node) => is(node, 'RIGHT', 'FULL'));

export function keysOf(relation: Relation, label: (expression: Sql) => string): RowKey[] {
  if (relation.groups) return relation.groups.map((sql) => ({ kind: 'group', sql, label: label(sql) }));
  return sourcesOf(relation).flatMap((source) => source.keys.map((key) => ({ ...key, source })));
}

/** The source and the column that a reference means. In a subquery, only a qualified one is known to mean these. */
export function resolve(
  relation: Pick<Relation, 'joins'>,
  { qualifier, name, isInSubquery }: Reference,
): { source: Source; index: number } | undefined {
  if (isInSubquery && qualifier === undefined) return undefined;
  const sources = sourcesOf(relation);
  const columns = (qualifier === undefined ? sources : [named(sources, qualifier) ?? []].flat()).flatMap((source) =>
    source.columns.map((column, index) => ({ name: column.name, source, index })),
  );
  // The alias of a function that gives one column stands for that column.
  const called = qualifier === undefined ? named(sources, name) : undefined;
  return (
    named(columns, name) ?? (called?.columns.length === 1 && !called.table ? { source: called, index: 0 } : undefined)
  );
}

export function sourcesRead(relation: Relation, expression: Sql): Source[] {
  return [...new Set(referencesOf(expression).flatMap((reference) => resolve(relation, reference)?.source ?? []))];
}

/** What an expression takes from a row: columns, aggregates and windows, and values that stand in for columns. */
export function operandsOf(relation: Relation, expression: Sql): Sql[] {
  const summaries = summariesOf(expression).map((summary) => summary.sql);
  const summed = new Set(nodesOf(summaries.flat()));
  const columns = referencesOf(expression).filter(
    (reference) => !summed.has(reference.sql[0] as Node) && resolve(relation, reference),
  );
  const standIns = nodesOf(expression).filter((node) => node.standsFor !== undefined);
  return [...columns.map((reference) => reference.sql), ...summaries, ...standIns.map((node) => [node])];
}
