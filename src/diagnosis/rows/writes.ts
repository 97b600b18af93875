import type { Column, Querying, Table } from '../dialects/dialect.js';
import { split } from '../syntax/clauses.js';
import { asReference } from '../syntax/expression.js';
import { list, named, type Sql } from '../syntax/fragment.js';
import { type Cte, parseQuery, type Select, selectAllFrom } from '../syntax/query.js';
import type { Assignment, Change, Insert, Merge } from '../syntax/statement.js';
import type { Inquiry } from './inquiry.js';
import { openQuery, openSelect } from './query-rows.js';
import { oneRow, type Relation, resolve, type Source, sourcesOf } from './relation.js';
import { tableSource } from './source.js';
import { arbitersOf, assignments, type NamedColumns, upsertFeed } from './upsert.js';
import type { Assigned, Feed } from './written-rows.js';

/** The table that takes a write, and its columns under the names that the statement knows. */
interface Target {
  readonly table: Table;
  readonly columns: NamedColumns;
}

/** A view of one table hands a write on to it. */
function* targetOf(inquiry: Inquiry, table: Table): Querying<Target> {
  const [relation, more] = table.view && table.triggers === '' ? yield* openQuery(inquiry, table.view, []) : [];
  const [source, joined] = relation ? sourcesOf(relation) : [];
  const base = more || joined ? undefined : source?.table;
  const stored = base ?? table;
  const defined = [
    ...stored.columns.flatMap((column) => [column.default, column.generated, column.domainRules]),
    ...stored.uniques.flatMap(({ parts, where }) => [...parts.filter((part) => !asReference(part)), where]),
    ...(stored.partitionKey ?? []),
  ];
  yield* inquiry.screen(list(defined.filter((expression) => typeof expression === 'object')));
  if (!base || !relation) return { table, columns: table.columns.map((column) => ({ name: column.name, column })) };
  const columns = relation.items.flatMap((item, index) => {
    const column = named(base.columns, asReference(item.sql)?.name);
    return column ? { name: table.columns[index]?.name ?? item.name ?? '', column } : [];
  });
  return { table: base, columns };
}

/** `select` gives the rows, where they are not in the INSERT itself. */
export function* insertFeeds(
  inquiry: Inquiry,
  insert: Insert,
  ctes: readonly Cte[],
  select?: Select,
): Querying<Feed[]> {
  const written = insert.target.table && (yield* inquiry.table(insert.target.table));
  if (!written) return [];
  const { table, columns } = yield* targetOf(inquiry, written);
  // SQLite leaves generated columns out of an INSERT that lists none.
  const implied = columns.filter(({ column }) => !column.generated || inquiry.dialect.name !== 'sqlite');
  const listed = insert.columns.length > 0 ? insert.columns.map((name) => named(columns, name)) : implied;
  const assign = (relation: Relation, values: readonly Sql[]) => ({
    relation,
    given: new Map(values.flatMap((value, at) => (listed[at] ? [[listed[at].column, value] as const] : []))),
  });
  const arbiters = insert.conflict && arbitersOf(table, insert.conflict);
  // A lone value is known by its column's name. What an expression reads for a secret column is not.
  const computed = listed.filter(
    (_, at) => insert.rows?.some((row) => (row[at]?.length ?? 0) > 1 || row[at]?.[0]?.inner) ?? true,
  );
  inquiry.display.notice(list(computed.map((each) => inquiry.dialect.quote(each?.column.name ?? ''))));
  const feeds: Feed[] = [];
  if (insert.rows) feeds.push({ table, arbiters, rows: insert.rows.map((row) => assign(oneRow(ctes), row)) });
  else {
    const { keepsAll, isDistinct } = parseQuery(insert.query);
    const query = keepsAll ? insert.query : selectAllFrom(insert.query);
    for (const relation of select
      ? [yield* openSelect(inquiry, select, ctes)]
      : yield* openQuery(inquiry, query, ctes)) {
      const row = assign(
        relation,
        relation.items.map((item) => item.sql),
      );
      feeds.push({ table, arbiters, isDistinct, rows: [withLabels(row)] });
    }
  }
  const { conflict, target } = insert;
  if (!conflict?.set.length || !target.alias) return feeds;
  const source = tableSource(inquiry, table, [target.alias]);
  return [...feeds, ...feeds.flatMap((feed) => upsertFeed(inquiry, feed, conflict, source) ?? [])];
}

/** Calls the columns of a batch after those that they go to. Their own names may be `unnest` or `column2`. */
function withLabels(row: Assigned): Assigned {
  const { relation, given } = row;
  const labelled = (source: Source): Source => {
    const labels = source.columns.map(({ name }, index) => {
      const isIt = (value: Sql): boolean => {
        const reference = asReference(split(value, '::')[0] ?? []);
        const read = reference && resolve(relation, reference);
        return read?.source === source && read.index === index;
      };
      return [...given].find(([, value]) => isIt(value))?.[0].name ?? name;
    });
    return source.batch ? { ...source, labels } : source;
  };
  return {
    ...row,
    relation: { ...relation, joins: relation.joins.map((join) => ({ ...join, items: join.items.map(labelled) })) },
  };
}

/** An UPDATE or DELETE. MySQL's may change several tables. */
export function* changeFeeds(inquiry: Inquiry, change: Change, ctes: readonly Cte[]): Querying<Feed[]> {
  const relation = yield* openSelect(inquiry, change.select, ctes);
  const sources = sourcesOf(relation);
  const items = change.select.from.flatMap((join) => join.items);
  const ownerOf = ({ qualifier, column }: Assignment): Source | undefined =>
    inquiry.dialect.name === 'mysql'
      ? (named(sources, qualifier) ?? sources.find((source) => named(source.columns, column)))
      : sources[0];
  const targets = new Set(
    change.kind === 'delete' ? [named(sources, change.target) ?? sources[0]] : change.set.map(ownerOf),
  );
  const feeds: Feed[] = [];
  for (const source of targets) {
    const name = source && items[sources.indexOf(source)]?.table;
    const written = name && (yield* inquiry.table(name));
    if (!written) continue;
    const { table, columns } = yield* targetOf(inquiry, written);
    const value = (column: Column): Sql | undefined =>
      named(source.columns, columns.find((each) => each.column === column)?.name)?.sql;
    const given = assignments(
      inquiry,
      change.set.filter((assignment) => ownerOf(assignment) === source),
      columns,
    );
    feeds.push({ table, isDelete: change.kind === 'delete', rows: [{ relation, given, old: { source, value } }] });
  }
  return feeds;
}

export function* mergeFeeds(
  inquiry: Inquiry,
  { target, changes, inserts }: Merge,
  ctes: readonly Cte[],
): Querying<Feed[]> {
  const feeds: Feed[] = [];
  for (const change of changes) feeds.push(...(yield* changeFeeds(inquiry, change, ctes)));
  for (const { columns, select } of inserts)
    feeds.push(...(yield* insertFeeds(inquiry, { kind: 'insert', target, columns, query: [] }, ctes, select)));
  return feeds;
}
