import type { Querying } from '../dialects/dialect.js';
import { fails, firstOf, type Inquiry, type TrialResult } from '../rows/inquiry.js';
import { narrow, narrowByKeys, pagedSource } from '../rows/narrow.js';
import { openQuery } from '../rows/query-rows.js';
import {
  narrowed,
  oneRow,
  operandsOf,
  type Pin,
  type Relation,
  resolve,
  sourcesRead,
  ungrouped,
} from '../rows/relation.js';
import { DEEPEST, merge, nameRow } from '../rows/row-name.js';
import { countRows, evaluate, excluding, pinned, prepare } from '../rows/select.js';
import { openInside, standalone } from '../rows/subquery.js';
import { asReference, subqueriesOf, summariesOf } from '../syntax/expression.js';
import { type Sql, sql } from '../syntax/fragment.js';
import { boundIn, type Culprit, describe, hasRow, otherRows, valuesIn } from './culprit.js';
import { tellSubqueryRows } from './subquery-rows.js';
import { evaluated, isStored, smallest, type Term, termsOf } from './term.js';

/** Searches a whole relation, with its conditions and sources. It is passed in, as that search calls this one. */
type SearchRelation = (relation: Relation, terms: readonly Term[], depth: number) => Querying<Culprit | undefined>;

/** Finds the row on which one of a relation's expressions raises the error. Its rows themselves can be read. */
export class FailingExpressionSearch {
  readonly #inquiry: Inquiry;
  readonly #inRelation: SearchRelation;

  constructor(inquiry: Inquiry, inRelation: SearchRelation) {
    this.#inquiry = inquiry;
    this.#inRelation = inRelation;
  }

  *among(relation: Relation, given: readonly Term[], depth: number): Querying<Culprit | undefined> {
    const inquiry = this.#inquiry;
    const terms: Term[] = [];
    for (const term of given) {
      const outcome = yield* prepare(inquiry, relation, [evaluated(term)]);
      if (outcome === 'same') return yield* this.constant(relation, term);
      if (outcome === 'clean') terms.push(term);
    }
    if (terms.length === 0) return undefined;
    const apart = yield* this.#apartFromRows(
      relation,
      terms.flatMap((term) => sql`${term.sql} `),
      depth,
    );
    if (apart) return apart;
    const pins = yield* narrow(inquiry, relation, terms.map(evaluated));
    if (pins) return yield* this.#inRow(relation, pins, terms, depth);
    // A database may work out an expression before it sorts and cuts the rows.
    return relation.cut && (yield* this.among({ ...relation, cut: undefined, isExact: false }, terms, depth));
  }

  /** An expression that fails before any row is read. */
  *constant(relation: Relation, term: Term): Querying<Culprit | undefined> {
    // Where the rows themselves fail, so does every expression on them.
    if ((yield* prepare(this.#inquiry, relation, [])) !== 'clean') return undefined;
    const test = (part: Sql): Querying<TrialResult> => prepare(this.#inquiry, relation, [part]);
    const isRefused = term.stored && !fails(yield* test(term.sql));
    if (isRefused)
      return { row: { keys: [] }, values: [], isExact: true, reasons: [term.stored.explain(oneRow(relation.ctes))] };
    const expression = term.shown ?? (yield* smallest(this.#inquiry, term.sql, test));
    const standIns = yield* valuesIn(this.#inquiry, oneRow(relation.ctes), operandsOf(oneRow([]), expression));
    // Of a long list of bound values, the error quotes the one that it means.
    const quoted = boundIn(expression).filter(({ cell }) => this.#inquiry.error?.message.includes(`"${cell.text}"`));
    const values = [...standIns, ...(quoted.length > 0 ? quoted : boundIn(expression))];
    return { row: { keys: [] }, expression, values, isExact: true, reasons: term.note ? [term.note] : [] };
  }

  /** A subquery that needs no outer row, or the argument of an aggregate, fails whichever row asks for it. */
  *#apartFromRows(relation: Relation, expressions: Sql, depth: number): Querying<Culprit | undefined> {
    const inquiry = this.#inquiry;
    for (const { group, isScalar } of subqueriesOf(expressions)) {
      if (sourcesRead(relation, [group]).length > 0) continue;
      const alone = oneRow(relation.ctes);
      const found = yield* this.#inQuery(group.inner ?? [], relation, depth);
      if (found) return found;
      if (isScalar && relation.joins.length > 0 && (yield* evaluate(inquiry, alone, [[group]])) === 'same')
        return yield* this.#inRow(alone, [], termsOf([[group]]), depth);
    }
    for (const { args, filter, isWindow } of summariesOf(expressions)) {
      const rows = isWindow ? { ...relation, cut: undefined } : ungrouped(relation);
      const filtered = narrowed(rows, ...filter);
      const failing = args.filter((each) => !isStored(relation, each));
      if (filter.length > 0 && fails(yield* evaluate(inquiry, rows, filter)))
        return yield* this.among(rows, termsOf(filter), depth);
      const mayFail =
        failing.length > 0 && (pagedSource(filtered, failing) || fails(yield* evaluate(inquiry, filtered, failing)));
      const found = mayFail && (yield* this.among(filtered, termsOf(failing), depth));
      if (found) return found;
    }
    return undefined;
  }

  *#inQuery(query: Sql, { ctes }: Relation, depth: number): Querying<Culprit | undefined> {
    if (depth >= DEEPEST) return undefined;
    return yield* firstOf(yield* openQuery(this.#inquiry, query, ctes), (inner) =>
      this.#inRelation(inner, termsOf(inner.items.map((item) => item.sql)), depth + 1),
    );
  }

  *#inRow(
    relation: Relation,
    found: readonly Pin[],
    terms: readonly Term[],
    depth: number,
  ): Querying<Culprit | undefined> {
    const inquiry = this.#inquiry;
    const test = (part: Sql): Querying<TrialResult> => evaluate(inquiry, pinned(inquiry, relation, found), [part]);
    const outcomes: TrialResult[] = [];
    for (const term of terms) if (!outcomes.includes('same')) outcomes.push(yield* test(evaluated(term)));
    const isSame = outcomes.includes('same');
    const term = terms[outcomes.indexOf(isSame ? 'same' : 'alike')];
    if (!term || !(isSame || (relation.isExact && inquiry.confirms('alike')))) return undefined;

    const isRefused = term.stored && !fails(yield* test(term.sql));
    const expression = term.shown ?? (isRefused ? term.sql : yield* smallest(inquiry, term.sql, test));
    const failing = evaluated(term);
    const pins = yield* this.#single(relation, found, failing, expression);
    const row = pinned(inquiry, relation, pins);
    // If it fails just as well with this row left out too, the database works it out whichever row is asked for.
    if (pins.length > 0 && (yield* evaluate(inquiry, excluding(inquiry, row, pins), [failing])) !== 'clean') {
      const isExact = relation.isExact && relation.where.length === 0 && relation.joins.length === 1;
      return yield* this.#inColumn({ ...relation, isExact }, [], expression, depth);
    }
    const deeper = isRefused ? undefined : yield* this.#beneath(relation, pins, expression, depth);
    if (deeper) return deeper;

    const culprit = yield* describe(inquiry, relation, pins, [expression], depth);
    const reasons = [
      isRefused ? term.stored.explain(row) : tellSubqueryRows(inquiry, row, expression),
      ...(term.note ? [term.note] : []),
    ];
    const alone =
      operandsOf(relation, expression).length === 0 &&
      (yield* evaluate(inquiry, oneRow(relation.ctes), [isRefused ? failing : expression]));
    if (alone && fails(alone))
      return { ...culprit, row: { keys: [] }, expression: isRefused ? undefined : expression, reasons };
    // A subquery that fails inside may do so for every row that asks.
    const isExact = relation.isExact && (isRefused || subqueriesOf(expression).length === 0 || inquiry.isSecondRow);
    const hasOthers = function* (): Querying<boolean> {
      const outcome = yield* evaluate(inquiry, otherRows(inquiry, { ...relation, isExact }, pins, [expression]), [
        failing,
      ]);
      return isExact ? fails(outcome) : outcome === 'same' || outcome === 'other';
    };
    return {
      ...culprit,
      isExact,
      hasOthers: pins.length > 0 ? hasOthers() : undefined,
      reasons: [...reasons, ...culprit.reasons],
    };
  }

  /**
   * Where a source has no key, rows may be alike in all that could be pinned. The values read must be the bad row's.
   */
  *#single(relation: Relation, pins: readonly Pin[], failing: Sql, expression: Sql): Querying<readonly Pin[]> {
    const row = pinned(this.#inquiry, relation, pins);
    if ((yield* countRows(this.#inquiry, row, 2)) !== 2) return pins;
    const keys = operandsOf(relation, expression).map((operand) => ({
      kind: 'loose' as const,
      sql: this.#inquiry.dialect.text(operand),
      label: '',
    }));
    return [...pins, ...((yield* narrowByKeys(this.#inquiry, row, [failing], keys)) ?? [])];
  }

  /** Where what fails is a column of a view or CTE, or a subquery, the row at fault is inside that. */
  *#beneath(relation: Relation, pins: readonly Pin[], expression: Sql, depth: number): Querying<Culprit | undefined> {
    const inquiry = this.#inquiry;
    for (const { group } of subqueriesOf(expression)) {
      const query = yield* standalone(inquiry, pinned(inquiry, relation, pins), group.inner ?? []);
      const found = query && (yield* this.#inQuery(query, relation, depth));
      if (found && hasRow(found.row)) return { ...found, isExact: found.isExact && relation.isExact };
      if (found)
        return {
          ...found,
          isExact: relation.isExact,
          row: found.values.length > 0 ? yield* nameRow(inquiry, relation, pins) : found.row,
        };
    }
    return yield* this.#inColumn(relation, pins, expression, depth);
  }

  *#inColumn(relation: Relation, pins: readonly Pin[], expression: Sql, depth: number): Querying<Culprit | undefined> {
    const inquiry = this.#inquiry;
    const reference = asReference(expression);
    const column = reference && depth < DEEPEST ? resolve(relation, reference) : undefined;
    for (const inner of column ? yield* openInside(inquiry, relation, column.source, pins) : []) {
      const item = inner.items[column?.index ?? 0];
      const found =
        item && (yield* this.#inRelation({ ...inner, isExact: relation.isExact }, termsOf([item.sql]), depth + 1));
      if (!found) continue;
      const row = merge(found.row, yield* nameRow(inquiry, relation, pins, depth, column?.source));
      const hasOthers = function* (): Querying<boolean> {
        if (found.hasOthers && (yield* found.hasOthers)) return true;
        return (
          pins.length > 0 &&
          fails(yield* evaluate(inquiry, otherRows(inquiry, relation, pins, [expression]), [expression]))
        );
      };
      return { ...found, row, hasOthers: hasOthers() };
    }
    return undefined;
  }
}
