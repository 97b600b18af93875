import type { Querying } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import { firstOf, type Inquiry } from '../rows/inquiry.js';
import { openQuery } from '../rows/query-rows.js';
import {
  bringsOwnRows,
  isOuter,
  operandsOf,
  over,
  type Relation,
  resolve,
  type Source,
  sourcesOf,
  sourcesRead,
  ungrouped,
} from '../rows/relation.js';
import { DEEPEST, nameRow, readPins } from '../rows/row-name.js';
import { countRows, pinned } from '../rows/select.js';
import { is } from '../syntax/clauses.js';
import { asReference, hasWindow, sidesOf, subqueriesOf, substitute } from '../syntax/expression.js';
import { inBrackets, list, own, type Sql } from '../syntax/fragment.js';
import type { Join } from '../syntax/from.js';
import type { Cte } from '../syntax/query.js';
import { boundIn, valuesIn } from './culprit.js';
import { conditionsOf, listedBy, tellMissing, tellNearMisses, wantedBy } from './missing-row.js';

/** A step towards the query's rows: one more condition, or one more source with the conditions that join it. */
interface Step {
  readonly rows: Relation;
  readonly conditions: readonly Sql[];
  readonly joined?: Source;
}

const MOST_ROWS_SHOWN = 3;
const MOST_BRANCHES = 3;
/** A condition that leaves this many rows is not the one that picks the record. */
const MANY_ROWS = 100;

/** Tells which condition or join removed the last rows of a query. False if it has rows, or cannot be run. */
export function* explainEmpty(inquiry: Inquiry, query: Sql, ctes: readonly Cte[], depth = 0): Querying<boolean> {
  const relations = yield* openQuery(inquiry, query, ctes);
  for (const relation of relations) if ((yield* countRows(inquiry, relation, 1)) !== 0) return false;
  for (const relation of relations.slice(0, MOST_BRANCHES)) yield* explainRelation(inquiry, relation, depth);
  return true;
}

function* explainRelation(inquiry: Inquiry, relation: Relation, depth: number): Querying<void> {
  const inside =
    depth < DEEPEST ? yield* firstOf(relation.joins, (join) => emptyInside(inquiry, relation, join)) : undefined;
  if (inside) return yield* explainRelation(inquiry, inside, depth + 1);
  const steps = yield* stepsOf(inquiry, relation);
  for (const [index, step] of steps.entries()) {
    if ((yield* countRows(inquiry, step.rows, 1)) !== 0) continue;
    return yield* tellStep(inquiry, relation, steps[index - 1]?.rows, step, depth);
  }
}

/** The query of a view, CTE or subquery with the outer conditions on it, if these together leave no row. */
function* emptyInside(inquiry: Inquiry, outer: Relation, join: Join<Source>): Querying<Relation | undefined> {
  const [source] = join.items;
  const isOptional = isOuter(join) || outer.joins.some(bringsOwnRows) || is(join.sql[0], 'LATERAL');
  if (!source?.inner || isOptional) return undefined;
  const [inner, more] = yield* openQuery(inquiry, source.inner.query, source.inner.ctes);
  if (!inner?.isExact || more || inner.groups || inner.cut || inner.items.some((item) => hasWindow(item.sql)))
    return undefined;
  const own = outer.where.filter(
    (each) => sourcesRead(outer, each).every((read) => read === source) && subqueriesOf(each).length === 0,
  );
  const inTermsOfInner = (condition: Sql): Sql =>
    substitute(condition, (reference) => {
      const item = inner.items[resolve(outer, reference)?.index ?? -1]?.sql;
      return (
        item &&
        (asReference(item) ? item.map((node, at) => (at > 0 ? node : { ...node, gap: true })) : inBrackets(item))
      );
    });
  const pushed = { ...inner, where: [...own.map(inTermsOfInner), ...inner.where] };
  return (yield* countRows(inquiry, pushed, 1)) === 0 ? pushed : undefined;
}

/** The condition that picks the fewest rows comes first, so that what follows is about the record that was meant. */
function* stepsOf(inquiry: Inquiry, relation: Relation): Querying<Step[]> {
  const isFixed = (join: Join<Source>): boolean =>
    join.using !== undefined ||
    join.items.length > 1 ||
    join.items[0]?.call !== undefined ||
    is(join.sql[0], 'LATERAL') ||
    join.word.some((node) => is(node, 'NATURAL', 'RIGHT', 'FULL'));
  const keepsOrder = relation.joins.some(isFixed);
  const isMovable = (join: Join<Source>): boolean => !keepsOrder && !isOuter(join);
  const reads = (condition: Sql): Source[] => sourcesRead(relation, condition);
  const counts = new Map<Sql, number>();
  let waiting = [...relation.joins.filter(isMovable).flatMap((join) => join.on ?? []), ...relation.where];
  for (const condition of waiting) {
    const [source, more] = reads(condition);
    const isOwn = source && !more && !relation.joins.some((join) => isOuter(join) && join.items.includes(source));
    const count = isOwn
      ? yield* countRows(inquiry, { ...over(source, relation.ctes), where: [condition] }, MANY_ROWS)
      : undefined;
    // A range that no row meets says more once the record has been picked.
    counts.set(condition, count === undefined || (count === 0 && !sidesOf(condition)) ? MANY_ROWS + 1 : count);
  }
  waiting.sort((a, b) => (counts.get(a) ?? 0) - (counts.get(b) ?? 0));

  const steps: Step[] = [];
  let rows: Relation = { ...ungrouped(relation), joins: [], where: [] };
  let left = relation.joins;
  const isReady = (condition: Sql, ...added: Source[]): boolean =>
    reads(condition).every((source) => added.includes(source) || sourcesOf(rows).includes(source));
  const linksOf = ({ items }: Join<Source>): Sql[] =>
    waiting.filter((each) => reads(each).length > 1 && isReady(each, ...items));
  while (left.length > 0) {
    const movable = left.filter(isMovable);
    const picked =
      rows.joins.length === 0
        ? movable.find((join) => join.items.includes(reads(waiting[0] ?? [])[0] as Source))
        : undefined;
    const join = picked ?? movable.find((each) => linksOf(each).length > 0) ?? (left[0] as Join<Source>);
    const links = isMovable(join) ? linksOf(join) : [];
    const moved = { ...join, word: rows.joins.length === 0 ? [] : own('CROSS JOIN'), on: undefined };
    rows = { ...rows, joins: [...rows.joins, isMovable(join) ? moved : join], where: [...rows.where, ...links] };
    steps.push({ rows, conditions: isMovable(join) ? links : conditionsOf(relation, join), joined: join.items[0] });
    left = left.filter((each) => each !== join);
    waiting = waiting.filter((each) => !links.includes(each));
    // A later RIGHT or FULL join would bring rows that a condition of WHERE must see too.
    if (left.some(bringsOwnRows)) steps.pop();
    else {
      for (const condition of waiting.filter((each) => isReady(each))) {
        rows = { ...rows, where: [...rows.where, condition] };
        steps.push({ rows, conditions: [condition] });
      }
      waiting = waiting.filter((each) => !isReady(each));
    }
  }
  const grouped = { ...relation, cut: undefined };
  return [
    ...steps,
    ...(relation.groups ? [{ rows: { ...grouped, having: [] }, conditions: [] }] : []),
    ...relation.having.map((condition, at) => ({
      rows: { ...grouped, having: relation.having.slice(0, at + 1) },
      conditions: [condition],
    })),
    ...(relation.cut ? [{ rows: relation, conditions: [relation.cut.limit] }] : []),
  ];
}

function* tellStep(
  inquiry: Inquiry,
  whole: Relation,
  before: Relation | undefined,
  { conditions, joined }: Step,
  depth: number,
): Querying<void> {
  const { display } = inquiry;
  const alone = joined && over(joined, whole.ctes);
  if (alone && (yield* countRows(inquiry, alone, 1)) === 0) {
    const { inner } = joined;
    const isExplained = inner && depth < DEEPEST && (yield* explainEmpty(inquiry, inner.query, inner.ctes, depth + 1));
    return isExplained ? undefined : inquiry.found(FINDING.emptyTable, { table: joined.label });
  }
  if (!before || conditions.length === 0) return;
  const expression = list(conditions, ' AND ');
  const bound = display.values(boundIn(expression));
  const condition = display.expression(expression);
  if (joined) inquiry.found(FINDING.emptyByJoin, { table: joined.label, condition });
  else inquiry.found(FINDING.emptyByCondition, { condition, values: bound && ` (${bound})` });

  const [source, more] = joined ? [joined] : sourcesRead(whole, expression);
  const removed = (yield* readPins(inquiry, before, MOST_ROWS_SHOWN)) ?? [];
  const first = pinned(inquiry, before, removed[0]?.pins ?? []);
  const wanted = source && !more ? yield* wantedBy(inquiry, whole, source, conditions, first) : [];
  const stored = source && over(source, whole.ctes);
  // Where the condition met the whole table, its first rows are no more telling than any others.
  const isWholeTable = before.joins.length === 1 && before.where.length === 0 && !before.groups;
  for (const { pins } of !joined && isWholeTable && (wanted.length > 0 || removed.length === MOST_ROWS_SHOWN)
    ? []
    : removed) {
    const values = yield* valuesIn(inquiry, pinned(inquiry, before, pins), operandsOf(before, expression));
    const row = display.values((yield* nameRow(inquiry, before, pins)).keys);
    if (row && values.length > 0) inquiry.found(FINDING.removedRow, { row, values: display.values(values) });
  }
  if (!stored || (yield* tellMissing(inquiry, stored, wanted)) || joined) return;
  for (const one of [...wanted, ...listedBy(inquiry, expression)]) yield* tellNearMisses(inquiry, before, one);
}
