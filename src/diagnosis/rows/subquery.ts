import type { Querying } from '../dialects/dialect.js';
import { is } from '../syntax/clauses.js';
import { hasAggregate, hasWindow, type Reference, referencesOf, standIn, substitute } from '../syntax/expression.js';
import type { Sql } from '../syntax/fragment.js';
import type { Inquiry } from './inquiry.js';
import { openQuery } from './query-rows.js';
import { narrowed, type Pin, type Relation, resolve, type Source } from './relation.js';
import { pinCondition, pinned, readRows } from './select.js';

/** A subquery with the values of one outer row in the place of that row's columns, so that it runs by itself. */
export function* standalone(inquiry: Inquiry, row: Relation, query: Sql): Querying<Sql | undefined> {
  const inner = yield* openQuery(inquiry, query, row.ctes);
  const isOuter = (reference: Reference): boolean =>
    resolve(row, reference) !== undefined && !inner.some((each) => resolve(each, reference));
  const outer = referencesOf(query).filter(isOuter);
  if (outer.length === 0) return query;
  const [cells] =
    (yield* readRows(
      inquiry,
      row,
      outer.map((reference) => reference.sql),
      1,
    )) ?? [];
  return (
    cells &&
    substitute(query, (reference) => {
      const cell = cells[outer.findIndex((each) => each.sql[0] === reference.sql[0])];
      return cell && standIn(inquiry.dialect.value(cell), reference);
    })
  );
}

/** The rows inside a view, CTE or subquery that give the pinned row: one relation for each branch. */
export function* openInside(
  inquiry: Inquiry,
  outer: Relation,
  source: Source,
  pins: readonly Pin[],
): Querying<Relation[]> {
  if (!source.inner) return [];
  const { query, ctes } = source.inner;
  const isLateral = is(source.sql[0], 'LATERAL') && pins.length > 0;
  const relations = yield* openQuery(
    inquiry,
    (isLateral && (yield* standalone(inquiry, pinned(inquiry, outer, pins), query))) || query,
    ctes,
  );
  return relations.map((relation) => {
    const conditions = pins.flatMap((pin) => {
      const index = source.columns.findIndex((column) => column.sql === pin.key.sql);
      const item = relation.items[index]?.sql;
      return item && !hasAggregate(item) && !hasWindow(item) ? [pinCondition(inquiry, pin, item)] : [];
    });
    return narrowed(relation, ...conditions);
  });
}
