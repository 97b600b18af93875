import type { Querying } from '../dialects/dialect.js';
import type { Inquiry, TrialResult } from '../rows/inquiry.js';
import { closeIn } from '../rows/narrow.js';
import type { Source } from '../rows/relation.js';
import { withCtes } from '../rows/select.js';
import { nodesOf, sql } from '../syntax/fragment.js';

const MOST_ROWS = 2 ** 20;

/**
 * The inside of a recursive CTE, in which it reads only the rows that it gives before it fails. The row at fault is
 * then one step from those. MySQL makes all rows whatever the LIMIT, so there it gives nothing.
 */
export function* beforeFailingStep(
  inquiry: Inquiry,
  { query, ctes }: NonNullable<Source['inner']>,
): Querying<Source['inner']> {
  const cte = ctes.at(-1);
  const isOwnBody = cte?.isEntered && cte.body === query;
  if (!isOwnBody || inquiry.dialect.name === 'mysql' || !nodesOf(query).some(({ name }) => name === cte.name))
    return undefined;
  const reading = (rows: number): Querying<TrialResult> =>
    inquiry.outcome(
      withCtes(ctes, sql`SELECT count(*) FROM (SELECT * FROM ${cte.head.slice(0, 1)} LIMIT ${rows}) AS tracelog_first`),
    );
  let failing = 1;
  while ((yield* reading(failing)) === 'clean') {
    if (failing === MOST_ROWS) return undefined;
    failing *= 4;
  }
  const soundRows = yield* closeIn(failing - 1, (_, last) => reading(last + 1));
  return { query, ctes: [...ctes.slice(0, -1), { ...cte, soundRows }] };
}
