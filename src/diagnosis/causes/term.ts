import type { Querying } from '../dialects/dialect.js';
import type { Finding } from '../finding.js';
import { fails, type Inquiry, type TrialResult } from '../rows/inquiry.js';
import { type Relation, resolve } from '../rows/relation.js';
import { asReference, partsOf, summariesOf } from '../syntax/expression.js';
import type { Sql } from '../syntax/fragment.js';

/** An expression that the statement works out for each row. */
export interface Term {
  readonly sql: Sql;
  /** What the statement has in its place. */
  readonly shown?: Sql;
  /** What to add if it is the one that fails. */
  readonly note?: Finding;
  /** The same as its column takes it, and what to say if only that fails. */
  readonly stored?: { readonly sql: Sql; explain(row: Relation): Querying<void> };
}

export const evaluated = (term: Term): Sql => term.stored?.sql ?? term.sql;
export const termsOf = (expressions: readonly Sql[]): Term[] => expressions.map((each) => ({ sql: each }));

/** Whether an expression is just a column of a table, which cannot fail. */
export function isStored(relation: Relation, expression: Sql): boolean {
  const reference = asReference(expression);
  return reference !== undefined && resolve(relation, reference)?.source.table !== undefined;
}

/** The smallest part of an expression that fails. Where two parts do, one of them may be guarded, so it stops there. */
export function* smallest(
  inquiry: Inquiry,
  expression: Sql,
  test: (part: Sql) => Querying<TrialResult>,
): Querying<Sql> {
  const failing: { part: Sql; outcome: TrialResult }[] = [];
  for (const part of summariesOf(expression)[0]?.sql.length === expression.length ? [] : partsOf(expression)) {
    const outcome = yield* test(part);
    if (fails(outcome)) failing.push({ part, outcome });
  }
  const [only, second] = failing;
  return only && !second && inquiry.confirms(only.outcome) ? yield* smallest(inquiry, only.part, test) : expression;
}
