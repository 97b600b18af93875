import type { Cell, Querying } from '../dialects/dialect.js';
import { hasWindow, subqueriesOf } from '../syntax/expression.js';
import { dotted, own, type Sql, sql } from '../syntax/fragment.js';
import { fails, type Inquiry, type TrialResult } from './inquiry.js';
import {
  bringsOwnRows,
  isOuter,
  narrowed,
  type Pin,
  type Relation,
  type RowKey,
  type Source,
  sourcesOf,
} from './relation.js';
import { keysIn } from './row-name.js';
import { cellList, cellsIn, evaluate, field, hasValue, pinned, prepare, readRows, rowsOf } from './select.js';

/** Each round of the search leaves about one row in this many. */
const SAMPLE = 256;
const FEWEST_PAGES = 8;

/**
 * Finds the place, from 0 to `last`, of what fails, by cutting what is left into `parts`. `test` tries the places from
 * one to another. Where several fail, it steers to one that gives the statement's very error. The caller must confirm
 * the result.
 */
export function* closeIn(
  last: number,
  test: (from: number, to: number) => Querying<TrialResult>,
  parts = 2,
): Querying<number> {
  let [low, high] = [0, last];
  while (low < high) {
    const size = Math.ceil((high - low + 1) / parts);
    let chosen: number | undefined;
    for (let from = low; from <= high; from += size) {
      const isOnlyOneLeft = chosen === undefined && from + size > high;
      const outcome = isOnlyOneLeft ? 'same' : yield* test(from, Math.min(from + size - 1, high));
      if (outcome !== 'clean' && (chosen === undefined || outcome === 'same')) chosen = from;
      if (outcome === 'same') break;
    }
    low = chosen ?? low;
    high = Math.min(low + size - 1, high);
  }
  return low;
}

/** The largest table of a relation, if its pages are a way to narrow the rows down. */
export function pagedSource(relation: Relation, values: readonly Sql[]): Source | undefined {
  if (relation.groups || relation.cut || values.some(hasWindow) || relation.joins.some(bringsOwnRows)) return undefined;
  const pagesOf = (source: Source): number => source.table?.pages ?? 0;
  const [largest] = sourcesOf({ joins: relation.joins.filter((join) => !isOuter(join) && join.items.length === 1) })
    .filter((source) => pagesOf(source) >= FEWEST_PAGES)
    .sort((a, b) => pagesOf(b) - pagesOf(a));
  return largest;
}

/** Finds a row for which these expressions fail. */
export function* narrow(inquiry: Inquiry, relation: Relation, values: readonly Sql[]): Querying<Pin[] | undefined> {
  const source = pagedSource(relation, values);
  const last = (source?.table?.pages ?? 0) - 1;
  // Measured: this reads the table at most once and in order, in a third of the time that a search by key takes.
  const onPages = (from: number, to: number): Relation => {
    const address = dotted(inquiry.dialect.quote(source?.name ?? ''), own('ctid'));
    return narrowed(
      relation,
      sql`${address} >= '(${from},0)'`,
      ...(to < last ? [sql`${address} < '(${to + 1},0)'`] : []),
    );
  };
  const test = (from: number, to: number): Querying<TrialResult> => {
    inquiry.within = `${source?.label}.ctid ≥ "(${from},0)"`;
    return evaluate(inquiry, onPages(from, to), values);
  };
  // A user who may read only some columns may not read the address.
  const canPage = source && (yield* prepare(inquiry, onPages(0, 0), [])) === 'clean';
  // The part that fails is read again, so small parts save time. But each trial reads a joined table anew.
  const parts =
    sourcesOf(relation).length === 1 && subqueriesOf([...values, ...relation.where].flat()).length === 0 ? 12 : 2;
  const page = canPage ? yield* closeIn(last, test, parts) : undefined;
  return yield* narrowByKeys(inquiry, page === undefined ? relation : onPages(page, page), values);
}

/** The same, by one key after the other. */
export function* narrowByKeys(
  inquiry: Inquiry,
  relation: Relation,
  values: readonly Sql[],
  given = keysIn(inquiry, relation),
) {
  const pins: Pin[] = [];
  // Where a failing column only warns, it can be read, and would then fail in each of the search's own conditions.
  const keys: RowKey[] = [];
  for (const key of given)
    if (
      key.kind !== 'loose' ||
      !inquiry.dialect.warnings ||
      (yield* evaluate(inquiry, relation, [key.sql])) === 'clean'
    )
      keys.push(key);
  function* confirmed(found: Pin[]): Querying<Pin[] | undefined> {
    return fails(yield* evaluate(inquiry, pinned(inquiry, relation, found), values)) ? found : undefined;
  }
  for (const [index, key] of keys.entries()) {
    // Once a single row is left, its other keys need only be read.
    const rest = keys.slice(index);
    const [only, second] =
      (pins.length > 0 &&
        (yield* readRows(
          inquiry,
          pinned(inquiry, relation, pins),
          rest.map(({ sql }) => sql),
          2,
        ))) ||
      [];
    const all =
      only && !second && (yield* confirmed([...pins, ...only.map((cell, at) => ({ key: rest[at] as RowKey, cell }))]));
    if (all) return all;
    const cell = yield* failingValue(inquiry, pinned(inquiry, relation, pins), values, key);
    if (cell) pins.push({ key, cell });
    else if (key.kind !== 'loose') return undefined;
  }
  return yield* confirmed(pins);
}

/** A value of the key with which the expressions still fail. Values sampled from the rows serve as the cuts. */
function* failingValue(
  inquiry: Inquiry,
  relation: Relation,
  values: readonly Sql[],
  key: RowKey,
): Querying<Cell | undefined> {
  const { dialect, display } = inquiry;
  const test = (...conditions: Sql[]): Querying<TrialResult> =>
    evaluate(inquiry, narrowed(relation, ...conditions), values);
  const compared = (operator: Sql, cell: Cell | undefined): Sql[] =>
    cell ? [sql`(${key.sql}) ${operator} ${dialect.value(cell)}`] : [];
  let above: Cell | undefined;
  let below: Cell | undefined;
  const range = (): Sql[] => [...compared(sql`>`, above), ...compared(sql`<`, below)];
  for (let previous = ''; ; ) {
    const cuts = yield* sample(inquiry, narrowed(relation, ...range()), key);
    // Values that do not survive the way through their text, such as MySQL's floats, would come back for ever.
    if (!cuts || JSON.stringify(cuts) === previous) return undefined;
    if (cuts.length === 0) break;
    previous = JSON.stringify(cuts);
    const at = yield* closeIn(cuts.length, (from, to) =>
      test(
        ...compared(sql`>`, cuts[from - 1] ?? above),
        ...(cuts[to] ? compared(sql`<=`, cuts[to]) : compared(sql`<`, below)),
      ),
    );
    const cut = cuts[at];
    [above, below] = [cuts[at - 1] ?? above, cut ?? below];
    const outcome = cut && (yield* test(hasValue(inquiry, key.sql, cut)));
    if (outcome === 'same' || (outcome === 'alike' && (yield* test(...range())) !== 'same')) return cut;
    const ends = [above, below].map((cell) =>
      cell ? display.value({ label: key.label, cell, isKey: key.kind === 'key' }) : '…',
    );
    inquiry.within = ends.join(` < ${key.source ? `${key.source.label}.` : ''}${key.label} < `);
  }
  const none = { text: null, type: '' };
  return fails(yield* test(hasValue(inquiry, key.sql, none))) ? none : undefined;
}

/** Some values of the key, in the database's order. Choosing at random needs neither a count nor a full sort. */
function* sample(inquiry: Inquiry, relation: Relation, key: RowKey): Querying<Cell[] | undefined> {
  const value = field(0);
  // Measured: MySQL copies every row to sort by RAND(), which takes six times as long. A hash suits values that differ.
  const order = inquiry.dialect.name === 'mysql' && key.kind === 'key' ? sql`CRC32(${value})` : inquiry.dialect.random;
  const chosen = sql`SELECT ${value} FROM ${rowsOf(inquiry, relation, [key.sql])} WHERE ${value} IS NOT NULL
    ORDER BY ${order} LIMIT ${SAMPLE}`;
  const distinct = sql`SELECT DISTINCT ${value} FROM (${chosen}) AS tracelog_row`;
  const rows = yield* inquiry.read(
    sql`SELECT ${cellList(inquiry, [value])} FROM (${distinct}) AS tracelog_row ORDER BY ${value}`,
  );
  return rows?.flatMap(cellsIn);
}
