import type { Cell, Querying } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import { constantOf } from '../rows/batch.js';
import { cellOf } from '../rows/display.js';
import type { Inquiry } from '../rows/inquiry.js';
import {
  isOuter,
  narrowed,
  over,
  type Pin,
  type Relation,
  type Source,
  sourcesOf,
  sourcesRead,
} from '../rows/relation.js';
import { cellList, cellsIn, countRows, field, hasValue, pinned, readRows, rowsOf } from '../rows/select.js';
import { is, namesIn, split } from '../syntax/clauses.js';
import { asReference, sidesOf } from '../syntax/expression.js';
import { all, list, named, type Sql, sql } from '../syntax/fragment.js';
import type { Join } from '../syntax/from.js';
import { likeness, lookAlikeSets, typoPatterns } from './near-misses.js';

/** A value that was looked for in a column. */
interface Wanted {
  readonly column: Sql;
  readonly cell: Cell;
  readonly condition: Sql;
}

const MOST_NEAR_MISSES = 3;
const MOST_CANDIDATES = 200;
const LONGEST_COMPARED = 100;
/** In a shorter text, one character more or less is another value rather than a typo. */
const SHORTEST_WITH_TYPO = 4;
/** How many spaces and invisible characters a stored value may have beyond the wanted one, apart from padding. */
const MOST_EXTRA = 4;

function labelOf(inquiry: Inquiry, column: Sql): string {
  return asReference(column)?.name ?? inquiry.display.expression(column);
}

/** Tells that a source has no row with these values, and what nearly matches. False if it has one after all. */
export function* tellMissing(inquiry: Inquiry, rows: Relation, wanted: readonly Wanted[]): Querying<boolean> {
  if (
    wanted.length === 0 ||
    (yield* countRows(inquiry, narrowed(rows, ...wanted.map((each) => each.condition)), 1)) !== 0
  )
    return false;
  const key = inquiry.display.values(wanted.map(({ column, cell }) => ({ label: labelOf(inquiry, column), cell })));
  inquiry.found(FINDING.missing, { table: sourcesOf(rows)[0]?.label ?? '', missing: key });
  for (const one of wanted) {
    const others = wanted.filter((each) => each !== one).map((each) => each.condition);
    yield* tellNearMisses(inquiry, narrowed(rows, ...others), one);
  }
  return true;
}

/** Tells the stored values that are easily taken for the wanted one. */
export function* tellNearMisses(inquiry: Inquiry, rows: Relation, { column, cell }: Wanted): Querying<void> {
  const { dialect, display } = inquiry;
  const label = labelOf(inquiry, column);
  const wanted = cell.text;
  // Saying how two values differ would give part of them away.
  if (!wanted || wanted.length > LONGEST_COMPARED || !display.reveals({ label })) return;
  const [[first] = []] = (yield* readRows(inquiry, rows, [column], 1, [sql`${field(0)} IS NOT NULL`])) ?? [];
  if (!first || !dialect.isText(first.type)) return;

  const stored = dialect.text(field(0));
  const length = dialect.length(sql`trim(${stored})`);
  const text = (value: string): Sql => dialect.value({ text: value, type: 'text' });
  function* candidates(conditions: readonly Sql[]) {
    const distinct = sql`SELECT DISTINCT ${field(0)} FROM ${rowsOf(inquiry, rows, [column])} WHERE ${all(conditions)}`;
    const found = yield* inquiry.read(
      sql`SELECT ${cellList(inquiry, [field(0)])} FROM (${distinct}) AS tracelog_row ORDER BY ${length}, 1 LIMIT ${MOST_CANDIDATES}`,
    );
    return (found ?? []).flatMap(cellsIn).flatMap((near) => {
      const finding = likeness(near.text ?? '', wanted ?? '');
      return finding ? { ...finding, near } : [];
    });
  }
  const size = [...wanted].length;
  const sets = lookAlikeSets(wanted);
  const isOfSize = sql`${length} BETWEEN ${sets.length} AND ${size + MOST_EXTRA}`;
  let found = sets.length > 0 ? yield* candidates([isOfSize, dialect.holdsInOrder(stored, sets)]) : [];
  found = found.filter(({ id }) => id !== FINDING.typo);
  if (found.length === 0 && size >= SHORTEST_WITH_TYPO) {
    const isLike = (patterns: readonly string[]): Sql =>
      list(
        patterns.map((each) => sql`lower(${stored}) LIKE lower(${text(each)})`),
        ' OR ',
      );
    // One typo leaves one half whole. Testing that first spares most rows the many patterns.
    const plain = [...wanted.replace(/[%\\]/g, '_')];
    const hasHalf = isLike([`${plain.slice(0, size >> 1).join('')}%`, `%${plain.slice((size >> 1) + 1).join('')}`]);
    found = yield* candidates([sql`CASE WHEN ${hasHalf} THEN ${isLike(typoPatterns(wanted))} END`]);
    // Among serial numbers every value has such neighbours, and they mean nothing.
    if (found.length > MOST_NEAR_MISSES) return;
  }
  for (const { id, vars, near } of found.slice(0, MOST_NEAR_MISSES))
    inquiry.found(id, { stored: display.value({ label, cell: near }), ...vars });
}

/** What these conditions look for in a source, given one row of the other sources. */
export function* wantedBy(
  inquiry: Inquiry,
  whole: Relation,
  source: Source,
  conditions: readonly Sql[],
  row: Relation,
): Querying<Wanted[]> {
  const wanted: Wanted[] = [];
  for (const condition of conditions) {
    const sides = sidesOf(condition) ?? [];
    const column = sides.find(
      (side) => sourcesRead(whole, side).length === 1 && sourcesRead(whole, side)[0] === source,
    );
    const other = sides.find((side) => !sourcesRead(whole, side).includes(source));
    if (!column || !other) continue;
    const constant = constantOf(inquiry, other);
    const cell = constant ?? (yield* readRows(inquiry, row, [other], 1))?.[0]?.[0];
    if (!cell) continue;
    const isConstant = sourcesRead(whole, other).length === 0;
    wanted.push({
      column,
      cell,
      condition: isConstant ? condition : cell.text === null ? sql`1 = 0` : hasValue(inquiry, column, cell),
    });
  }
  return wanted;
}

/** The first values that `column IN (…)` or `column = ANY($1)` looks for. */
export function listedBy(inquiry: Inquiry, condition: Sql): Wanted[] {
  const at = condition.findIndex((node) => is(node, 'IN', '='));
  const [column, values = []] = [condition.slice(0, at), condition.at(-1)?.inner];
  if (!asReference(column) || !(is(condition[at], 'IN') || is(condition[at + 1], 'ANY'))) return [];
  const array = values[0]?.bound?.value;
  const cells = Array.isArray(array)
    ? array.map(cellOf)
    : split(values, ',').flatMap((value) => constantOf(inquiry, value) ?? []);
  return cells.slice(0, MOST_NEAR_MISSES).map((cell) => ({ column, cell, condition }));
}

/** A join's conditions, also where it has USING. */
export function conditionsOf(relation: Relation, join: Join<Source>): readonly Sql[] {
  const before = sourcesOf({ joins: relation.joins.slice(0, relation.joins.indexOf(join)) }).flatMap(
    (source) => source.columns,
  );
  const equals = { kind: 'symbol', source: '=', word: '=', gap: true } as const;
  return (
    join.on ??
    namesIn(join.using).map((name) => [
      ...(named(before, name)?.sql ?? []),
      equals,
      ...(
        named(
          join.items.flatMap((source) => source.columns),
          name,
        )?.sql ?? []
      ).map((node, at) => ({ ...node, gap: at === 0 })),
    ])
  );
}

/** Where an expression reads a table in which an outer join found nothing, tells what was looked for. */
export function* explainOuterJoins(
  inquiry: Inquiry,
  relation: Relation,
  pins: readonly Pin[],
  expression: Sql,
): Querying<void> {
  const read = sourcesRead(relation, expression);
  for (const join of relation.joins.filter(isOuter)) {
    const [source] = join.items;
    const own = pins.filter(({ key }) => key.source === source);
    if (!source || !read.includes(source) || own.length === 0 || own.some(({ cell }) => cell.text !== null)) continue;
    const wanted = yield* wantedBy(
      inquiry,
      relation,
      source,
      conditionsOf(relation, join),
      pinned(inquiry, relation, pins),
    );
    yield* tellMissing(inquiry, over(source, relation.ctes), wanted);
  }
}
