import type { Querying } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import type { Inquiry } from '../rows/inquiry.js';
import { openQuery } from '../rows/query-rows.js';
import type { Relation } from '../rows/relation.js';
import { nameRow, readPins } from '../rows/row-name.js';
import { pinned } from '../rows/select.js';
import { standalone } from '../rows/subquery.js';
import { subqueriesOf } from '../syntax/expression.js';
import type { Sql } from '../syntax/fragment.js';
import { valuesIn } from './culprit.js';

const MOST_ROWS_SHOWN = 3;

/** If an expression is a subquery that finds several rows for this outer row, tells them. */
export function* tellSubqueryRows(inquiry: Inquiry, row: Relation, expression: Sql): Querying<void> {
  const [subquery] = expression.length === 1 ? subqueriesOf(expression) : [];
  const query = subquery && (yield* standalone(inquiry, row, subquery.group.inner ?? []));
  const names: string[] = [];
  for (const inner of query ? yield* openQuery(inquiry, query, row.ctes) : []) {
    const items = inner.items.map((item) => item.sql);
    for (const { pins } of (yield* readPins(inquiry, inner, MOST_ROWS_SHOWN)) ?? []) {
      const values = yield* valuesIn(inquiry, pinned(inquiry, inner, pins), items);
      names.push(`(${inquiry.display.values([...(yield* nameRow(inquiry, inner, pins)).keys, ...values])})`);
    }
  }
  if (names.length > 1) inquiry.found(FINDING.subqueryRows, { rows: names.slice(0, MOST_ROWS_SHOWN).join(', ') });
}
