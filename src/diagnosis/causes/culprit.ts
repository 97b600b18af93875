import type { Querying } from '../dialects/dialect.js';
import { FINDING, type Finding } from '../finding.js';
import { cellOf, type Shown } from '../rows/display.js';
import type { Inquiry } from '../rows/inquiry.js';
import { operandsOf, type Pin, type Relation, resolve, sourcesRead } from '../rows/relation.js';
import { DEEPEST, merge, nameRow, type RowName, rowInside } from '../rows/row-name.js';
import { excluding, pinned, readRows } from '../rows/select.js';
import { unwrap } from '../syntax/clauses.js';
import { asReference, partsOf, referencesOf, subqueriesOf, summariesOf } from '../syntax/expression.js';
import { nodesOf, type Sql } from '../syntax/fragment.js';
import { explainOuterJoins } from './missing-row.js';

/** What makes a statement fail. Its searches have not run yet. */
export interface Culprit {
  /** Without keys, if no row is at fault. */
  readonly row: RowName;
  readonly expression?: Sql;
  readonly values: readonly Shown[];
  /** False if the statement may never have reached the row. */
  readonly isExact: boolean;
  /** Whether other rows fail as well. */
  readonly hasOthers?: Querying<boolean>;
  /** What there is to add: why the value is refused, and where it came from. */
  readonly reasons: readonly Reason[];
}

/** A finding, or a search that tells its own. */
export type Reason = Finding | Querying<unknown>;

/** In a value longer than this, the part that an expression takes from it is shown as well. */
const LONG_VALUE = 40;
/** Once the row is certain, only this many others are looked at. Reading them all would double the search's time. */
const MOST_OTHERS = 100_000;

export const hasRow = ({ keys, batch }: RowName): boolean => keys.length > 0 || batch !== undefined;

/** The bound values in an expression. */
export function boundIn(expression: Sql): Shown[] {
  const hidden = new Set(
    nodesOf(expression).flatMap((node) => (node.standsFor === undefined ? [] : nodesOf(node.inner ?? []))),
  );
  return nodesOf(expression).flatMap((node) =>
    node.bound && !hidden.has(node) ? { label: node.source, cell: cellOf(node.bound.value) } : [],
  );
}

/** The values of expressions in one row. Those that cannot be read are left out. */
export function* valuesIn(inquiry: Inquiry, row: Relation, expressions: readonly Sql[]): Querying<Shown[]> {
  if (expressions.length === 0) return [];
  const [cells] = (yield* readRows(inquiry, row, expressions, 1)) ?? [];
  if (cells) return cells.map((cell, at) => ({ label: inquiry.display.label(expressions[at] ?? []), cell }));
  const values: Shown[] = [];
  for (const expression of expressions.length > 1 ? expressions : [])
    values.push(...(yield* valuesIn(inquiry, row, [expression])));
  return values;
}

/** Describes the pinned row, and follows a column of a view, CTE or subquery to the expression that gives it. */
export function* describe(
  inquiry: Inquiry,
  relation: Relation,
  pins: readonly Pin[],
  expressions: readonly Sql[],
  depth = 0,
): Querying<Culprit> {
  const { isExact } = relation;
  const [expression] = expressions.length === 1 ? expressions : [];
  const reference = expression && asReference(expression);
  const column = reference && depth < DEEPEST ? resolve(relation, reference) : undefined;
  const inside =
    column?.source.inner && !relation.groups ? yield* rowInside(inquiry, relation, column.source, pins) : undefined;
  const item = column && inside?.relation.items[column.index];
  if (inside && item) {
    const inner = yield* describe(inquiry, inside.relation, inside.pins, [item.sql], depth + 1);
    return { ...inner, isExact, row: merge(inner.row, yield* nameRow(inquiry, relation, pins, depth, column.source)) };
  }
  const row = pinned(inquiry, relation, pins);
  const values = yield* valuesIn(
    inquiry,
    row,
    expressions.flatMap((each) => operandsOf(relation, each)),
  );
  if (expression && values.some(({ cell }) => (cell.text?.length ?? 0) > LONG_VALUE)) {
    const parts = partsOf(expression).filter((part) => !asReference(part) && operandsOf(relation, part).length > 0);
    values.unshift(...(yield* valuesIn(inquiry, row, parts.map(unwrap))));
  }
  return {
    row: yield* nameRow(inquiry, relation, pins, depth),
    expression,
    values: [...values, ...expressions.flatMap(boundIn)],
    isExact,
    reasons: [explainOuterJoins(inquiry, relation, pins, expressions.flat())],
  };
}

/** The rows that owe nothing to the pinned one. One bad customer is one fault, however many orders it has. */
export function otherRows(
  inquiry: Inquiry,
  relation: Relation,
  pins: readonly Pin[],
  expressions: readonly Sql[],
): Relation {
  const read = sourcesRead(relation, expressions.flat());
  const theirs = pins.filter(({ key }) => key.source && read.includes(key.source));
  if (!relation.isExact) return excluding(inquiry, relation, theirs.length > 0 ? theirs : pins);
  const some: Relation = { ...relation, atMost: MOST_OTHERS };
  // A view's column may come out otherwise under another plan, as string_agg does. The row would then pass for another.
  const operands = referencesOf(expressions.flat()).flatMap((reference) => {
    const column = resolve(relation, reference);
    return column?.source.columns[column.index] ?? [];
  });
  const isSteady = ({ key, cell }: Pin): boolean =>
    key.kind !== 'loose' || /^-?\d+$/.test(cell.text ?? '') || operands.some(({ sql }) => sql === key.sql);
  if (theirs.length === 0) return excluding(inquiry, some, pins.filter(isSteady));
  return read.reduce(
    (rest, source) =>
      excluding(
        inquiry,
        rest,
        theirs.filter((pin) => pin.key.source === source && isSteady(pin)),
      ),
    some,
  );
}

/** An aggregate or a subquery does not fail by itself but by a row that it reads, and the search has not found that. */
function failsByUnknownRow(inquiry: Inquiry, { expression = [], values }: Culprit): boolean {
  const readsRows = summariesOf(expression).length > 0 || subqueriesOf(expression).length > 0;
  return readsRows && values.length === 0 && !inquiry.isSecondRow;
}

/**
 * Tells a culprit, unless it is only one of several rows that may have been it. Gives nothing if there is none to tell.
 */
export function* blame(inquiry: Inquiry, culprit: Culprit): Querying<true | undefined> {
  const { hasOthers, isExact, expression } = culprit;
  if (!hasRow(culprit.row) && failsByUnknownRow(inquiry, culprit)) return undefined;
  if (!isExact && hasOthers && (yield* hasOthers)) {
    inquiry.found(FINDING.severalRows, { expression: expression ? inquiry.display.expression(expression) : '…' });
    return true;
  }
  tellRow(inquiry, culprit);
  for (const reason of culprit.reasons) {
    if ('id' in reason) inquiry.findings.push(reason);
    else yield* reason;
  }
  if (isExact && hasOthers && (yield* hasOthers)) inquiry.found(FINDING.otherRows);
  return true;
}

function tellRow(inquiry: Inquiry, culprit: Culprit): void {
  const { row: name, expression: failing, values: shown } = culprit;
  const { display } = inquiry;
  const row = display.values(name.keys);
  const values = display.values(shown);
  const lastName = ({ label }: Shown): string => label.slice(label.lastIndexOf('.') + 1);
  const addsNothing = shown.every((value) =>
    name.keys.some((key) => lastName(key) === lastName(value) && key.cell.text === value.cell.text),
  );
  const expression = failing && display.expression(unwrap(failing));
  const isComputed = failing !== undefined && !asReference(failing) && !shown.some(({ label }) => label === expression);
  if (name.batch) inquiry.found(FINDING.batchRow, { ...name.batch, row: row || values });
  if (!hasRow(name) || (name.batch && isComputed)) {
    if (expression && !failsByUnknownRow(inquiry, culprit))
      inquiry.found(values ? FINDING.expressionWithValues : FINDING.expression, {
        expression,
        ...(values && { values }),
      });
  } else if (name.batch) return;
  else if (name.isGroup) inquiry.found(FINDING.group, { row, values: values || row, expression: expression ?? values });
  else if (!values || (addsNothing && !isComputed)) inquiry.found(FINDING.row, { row });
  else if (isComputed && expression) inquiry.found(FINDING.rowInExpression, { row, values, expression });
  else inquiry.found(FINDING.rowWithValues, { row, values });
}
