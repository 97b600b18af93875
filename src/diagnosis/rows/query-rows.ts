import type { Querying } from '../dialects/dialect.js';
import { clauses, is, namesIn, split, unwrap } from '../syntax/clauses.js';
import { hasAggregate, substitute } from '../syntax/expression.js';
import { inBrackets, list, named, parse, type Sql } from '../syntax/fragment.js';
import type { Join } from '../syntax/from.js';
import { type Cte, type Item, parseQuery, type Select } from '../syntax/query.js';
import type { Inquiry } from './inquiry.js';
import { type Relation, resolve, type Source, sourcesOf } from './relation.js';
import { openSource } from './source.js';

/** One relation for each branch of a query. */
export function* openQuery(inquiry: Inquiry, query: Sql, outer: readonly Cte[]): Querying<Relation[]> {
  const { ctes, branches, keepsAll } = parseQuery(query);
  const relations: Relation[] = [];
  for (const select of branches) {
    const relation = yield* openSelect(inquiry, select, [...outer, ...ctes]);
    relations.push({ ...relation, isExact: relation.isExact && keepsAll });
  }
  return relations;
}

/** The rows of a SELECT, with `*`, aliases and column numbers replaced by what they mean. */
export function* openSelect(inquiry: Inquiry, written: Select, ctes: readonly Cte[]): Querying<Relation> {
  const select = withArraysInFrom(written);
  const joins: Join<Source>[] = [];
  for (const join of select.from) {
    const items: Source[] = [];
    for (const item of join.items)
      items.push(yield* openSource(inquiry, item, ctes, [...sourcesOf({ joins }), ...items]));
    const isSingle = items.length === 1 && join.items[0]?.sql === join.sql;
    joins.push({ ...join, items, sql: isSingle ? (items[0] as Source).sql : join.sql });
  }
  const items = select.items.flatMap((item) => expand(item, joins));
  const withoutAliases = (expression: Sql): Sql =>
    substitute(expression, (reference) => {
      const isAlias = !reference.isInSubquery && reference.qualifier === undefined && !resolve({ joins }, reference);
      const item = isAlias ? named(items, reference.name) : undefined;
      return item && inBrackets(item.sql);
    });
  const numbered = ([first, ...rest]: Sql): Sql | undefined =>
    first?.kind === 'number' && rest.length === 0 ? items[Number(first.source) - 1]?.sql : undefined;
  const sortKey = (term: Sql): Sql => {
    const { head } = clauses(term, 'ASC', 'DESC', 'NULLS');
    const item = numbered(head) ?? (head.length === 1 ? named(items, head[0]?.name)?.sql : undefined);
    return [...(item ? inBrackets(item) : withoutAliases(head)), ...term.slice(head.length)];
  };
  const { distinctOn, limit } = select;
  const order = select.orderBy.map(sortKey);
  const isGrouped = select.having.length > 0 || items.some((item) => hasAggregate(item.sql));
  const isCut = distinctOn !== undefined || limit.length > 0;
  const distinctKeys = distinctOn && { ...distinctOn, inner: list(split(distinctOn.inner ?? [], ',').map(sortKey)) };
  return {
    ctes,
    joins,
    where: inquiry.dialect.name === 'sqlite' ? select.where.map(withoutAliases) : select.where,
    groups:
      select.groupBy?.map((group) => numbered(group) ?? unwrap(withoutAliases(group))) ?? (isGrouped ? [] : undefined),
    having: select.having.map(withoutAliases),
    windows: select.windows,
    // The search keeps rows that DISTINCT would merge, so the same LIMIT would keep other ones.
    cut: isCut && !select.isDistinct ? { distinctOn: distinctKeys, order, limit } : undefined,
    items,
    order: order.map((term) => clauses(term, 'ASC', 'DESC', 'NULLS').head),
    narrowed: [],
    isExact: !(isCut && select.isDistinct) && !inquiry.skipsLocked,
  };
}

/** `SELECT unnest($1), unnest($2)` has the rows of `SELECT * FROM unnest($1, $2)`. */
function withArraysInFrom(select: Select): Select {
  const calls = select.items.filter((item) => is(item.sql[0], 'UNNEST') && is(item.sql[1], '('));
  if (select.from.length > 0 || calls.length === 0) return select;
  const columns = calls.map((item, index) => item.name ?? `unnest_${index + 1}`);
  const names = columns.map((name) => `"${name.replaceAll('"', '""')}"`);
  const [call, comma, as, alias, listed] = parse(`unnest, AS tracelog_list (${names.join(', ')})`, 'postgres');
  const args = calls.flatMap((item, index) => [...(index > 0 && comma ? [comma] : []), ...(item.sql[1]?.inner ?? [])]);
  const from = [call ?? [], inBrackets(args), as ?? [], alias ?? [], listed ?? []].flat();
  const itemOf = (item: Item): Item => {
    const name = names[calls.indexOf(item)];
    return name === undefined ? item : { ...item, sql: [...parse(name, 'postgres'), ...item.sql.slice(2)] };
  };
  return {
    ...select,
    items: select.items.map(itemOf),
    from: [{ word: [], sql: from, items: [{ sql: from, alias, columns }] }],
  };
}

function expand(item: Item, joins: readonly Join<Source>[]): Item[] {
  if (!is(item.sql.at(-1), '*')) return [item];
  if (item.sql.length > 1) return [...(named(sourcesOf({ joins }), item.sql.at(-3)?.name)?.columns ?? [])];
  let columns: Item[] = [];
  for (const join of joins) {
    const added = join.items.flatMap((source) => source.columns);
    const isNatural = join.word.some((node) => is(node, 'NATURAL'));
    const shared = isNatural ? columns.flatMap(({ name }) => named(added, name)?.name ?? []) : namesIn(join.using);
    const isOwn = ({ name }: Item): boolean => !shared.some((each) => each.toLowerCase() === name?.toLowerCase());
    // The columns of USING come first, and once.
    const merged = shared
      .flatMap((name) => named(columns, name) ?? [])
      .map(({ name, sql }) => ({ name, sql: sql.slice(-1) }));
    columns = [...merged, ...columns.filter(isOwn), ...added.filter(isOwn)];
  }
  return columns;
}
