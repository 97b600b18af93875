import type { Querying } from '../dialects/dialect.js';
import { firstOf, type Inquiry, type TrialResult } from '../rows/inquiry.js';
import { closeIn } from '../rows/narrow.js';
import {
  batchRow,
  isOuter,
  oneRow,
  over,
  type Relation,
  type Source,
  sourcesOf,
  sourcesRead,
  ungrouped,
} from '../rows/relation.js';
import { DEEPEST } from '../rows/row-name.js';
import { evaluate, prepare } from '../rows/select.js';
import { openInside } from '../rows/subquery.js';
import { isPlain, partsOf, sidesOf } from '../syntax/expression.js';
import { own, type Sql, sql } from '../syntax/fragment.js';
import type { Culprit } from './culprit.js';
import { FailingExpressionSearch } from './failing-expression.js';
import { beforeFailingStep } from './recursion.js';
import { evaluated, isStored, type Term, termsOf } from './term.js';

/** Finds where in a relation the statement's error is raised: in a source, in a condition, or in one of `terms`. */
export function* findFailingClause(
  inquiry: Inquiry,
  relation: Relation,
  terms: readonly Term[],
  depth = 0,
): Querying<Culprit | undefined> {
  const search = new FailingExpressionSearch(inquiry, (...inner) => findFailingClause(inquiry, ...inner));
  const rows = yield* readable(inquiry, relation);
  if (rows === 'clean') {
    const risky = [...terms, ...termsOf(relation.order)].filter((term) => !isStored(relation, evaluated(term)));
    return yield* search.among(relation, risky, depth);
  }
  if (rows === 'other') return undefined;
  const plain = { ...ungrouped(relation), order: [], isExact: relation.isExact && !relation.cut };
  if (!(relation.groups || relation.cut) || (yield* readable(inquiry, plain)) !== 'clean')
    return yield* inConditions(inquiry, search, plain, depth);
  return (
    (yield* search.among(plain, termsOf(relation.groups ?? []), depth)) ??
    (yield* search.among(
      { ...relation, having: [], cut: undefined },
      termsOf([...relation.having, ...relation.order]),
      depth,
    ))
  );
}

/** Whether a relation's rows can be read. Those of tables under plain conditions can, unless a bound value is bad. */
function readable(inquiry: Inquiry, relation: Relation): Querying<TrialResult> {
  const { joins, where, groups = [], having, order } = relation;
  const expressions = [...joins.flatMap((join) => join.on ?? []), ...where, ...groups, ...having, ...order];
  // MySQL converts what it compares, and this is the error of a text that it cannot convert.
  const isSafe =
    inquiry.error?.code !== '1292' && sourcesOf(relation).every(({ table }) => table) && expressions.every(isPlain);
  return (isSafe ? prepare : evaluate)(inquiry, relation, []);
}

/** Takes the conditions that could fail away, and puts back those that do not: they may guard the one that does. */
function* inConditions(
  inquiry: Inquiry,
  search: FailingExpressionSearch,
  relation: Relation,
  depth: number,
): Querying<Culprit | undefined> {
  const conditions = [...relation.joins.flatMap((join) => join.on ?? []), ...relation.where];
  const without = (dropped: readonly Sql[]): Relation => ({
    ...relation,
    joins: relation.joins.map((join) => ({ ...join, on: join.on?.filter((each) => !dropped.includes(each)) })),
    where: relation.where.filter((each) => !dropped.includes(each)),
    isExact:
      relation.isExact &&
      !relation.joins.some((join) => isOuter(join) && join.on?.some((each) => dropped.includes(each))),
  });
  const bare = without(conditions);
  if ((yield* prepare(inquiry, bare, [])) !== 'clean') return yield* inSources(inquiry, search, relation, depth);
  for (const condition of conditions)
    if ((yield* prepare(inquiry, bare, [condition])) === 'same')
      return yield* search.constant(bare, { sql: condition });

  let risky = conditions.filter((each) => !isPlain(each) || sourcesRead(relation, each).some((source) => source.inner));
  // Without its condition a join would pair every row with every other, so each side is tried on its own table.
  for (const condition of risky.filter((each) => sourcesRead(relation, each).length > 1)) {
    const sides = sidesOf(condition);
    const found = yield* firstOf(sides ?? [], (side) =>
      inOwnSource(inquiry, relation, side, depth, sourcesOf(relation).length === 2),
    );
    if (found) return found;
    if (sides?.every((side) => sourcesRead(relation, side).length === 1))
      risky = risky.filter((each) => each !== condition);
  }
  if ((yield* readable(inquiry, without(risky))) !== 'clean')
    return yield* inSources(inquiry, search, without(risky), depth);
  for (const condition of risky)
    if ((yield* evaluate(inquiry, without(risky), [condition])) === 'clean')
      risky = risky.filter((each) => each !== condition);
  const found = yield* search.among(without(risky), termsOf(risky), depth);
  if (found || sourcesOf(relation).length < 2) return found;
  // The planner may test a condition on rows that a join then drops.
  const parts = conditions.filter((each) => !isPlain(each)).flatMap((each) => [each, ...partsOf(each)]);
  return yield* firstOf(parts, (part) => inOwnSource(inquiry, relation, part, depth, false));
}

/** Searches the one source that an expression reads, under the conditions that concern only that source. */
function* inOwnSource(
  inquiry: Inquiry,
  relation: Relation,
  expression: Sql,
  depth: number,
  isExact: boolean,
): Querying<Culprit | undefined> {
  const isOwn = (condition: Sql, source: Source): boolean =>
    String(sourcesRead(relation, condition).map((each) => each === source)) === 'true';
  const source = sourcesOf(relation).find((each) => isOwn(expression, each));
  if (!source || isStored(relation, expression)) return undefined;
  const conditions = [
    ...relation.joins.flatMap((join) => (!isOuter(join) || join.items.includes(source) ? (join.on ?? []) : [])),
    ...relation.where,
  ];
  const where = conditions.filter((condition) => condition !== expression && isOwn(condition, source));
  const alone = { ...over(source, relation.ctes), where, isExact: isExact && relation.isExact };
  return yield* findFailingClause(inquiry, alone, termsOf([expression]), depth);
}

/** The error comes from reading a source: a batch, a function, or the conditions inside a view, CTE or subquery. */
function* inSources(
  inquiry: Inquiry,
  search: FailingExpressionSearch,
  relation: Relation,
  depth: number,
): Querying<Culprit | undefined> {
  for (const [index, join] of relation.joins.entries()) {
    for (const source of join.items) {
      const found = source.call
        ? yield* inCall(search, { ...relation, joins: relation.joins.slice(0, index) }, relation, source.call, depth)
        : yield* inSource(inquiry, relation, source, depth);
      if (found) return found;
    }
  }
  return undefined;
}

function inCall(
  search: FailingExpressionSearch,
  before: Relation,
  whole: Relation,
  call: Sql,
  depth: number,
): Querying<Culprit | undefined> {
  const where = whole.where.filter((condition) =>
    sourcesRead(whole, condition).every((source) => sourcesOf(before).includes(source)),
  );
  const end = call.findIndex((node) => node.word === '(') + 1;
  const term = [...own('(SELECT count(*) FROM '), ...call, ...own(')')];
  return search.among({ ...before, where, narrowed: [] }, [{ sql: term, shown: call.slice(0, end) }], depth);
}

function* inSource(inquiry: Inquiry, relation: Relation, source: Source, depth: number): Querying<Culprit | undefined> {
  const { batch } = source;
  if (batch) {
    const test = (from: number, to: number) => inquiry.outcome(sql`SELECT count(*) FROM ${batch.slice(from, to + 1)}`);
    const at = yield* closeIn(batch.length - 1, test);
    if (!inquiry.confirms(yield* test(at, at))) return undefined;
    const keys = batchRow(source, at);
    const cells = batch.cells?.(at) ?? [];
    const expression = yield* firstOf(cells, function* (cell) {
      return inquiry.confirms(yield* evaluate(inquiry, oneRow(relation.ctes), [cell])) ? cell : undefined;
    });
    const values =
      expression && cells.length === keys.length ? keys.filter((_, index) => cells[index] === expression) : [];
    return {
      row: { keys, batch: { position: at + 1, rows: batch.length } },
      expression,
      values,
      isExact: true,
      reasons: [],
    };
  }
  if (depth >= DEEPEST) return undefined;
  // The outer query's conditions may be pushed into the source, and keep some of its rows from being reached.
  const isWhole = relation.isExact && sourcesOf(relation).length === 1 && relation.where.length === 0;
  const inside = source.inner && (yield* beforeFailingStep(inquiry, source.inner));
  const isExact = isWhole && !inside;
  return yield* firstOf(
    yield* openInside(inquiry, relation, { ...source, inner: inside ?? source.inner }, []),
    (inner) =>
      findFailingClause(
        inquiry,
        { ...inner, isExact: isExact && inner.isExact },
        termsOf(inner.items.map((item) => item.sql)),
        depth + 1,
      ),
  );
}
