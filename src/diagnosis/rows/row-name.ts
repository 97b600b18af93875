import type { Querying } from '../dialects/dialect.js';
import type { Sql } from '../syntax/fragment.js';
import type { Shown } from './display.js';
import type { Inquiry } from './inquiry.js';
import { batchRow, keysOf, type Pin, type Relation, type RowKey, type Source, sourcesOf } from './relation.js';
import { pinned, readRows } from './select.js';
import { openInside } from './subquery.js';

/** How a reader finds a row again. */
export interface RowName {
  readonly keys: readonly Shown[];
  /** Its place in a batch, from 1. */
  readonly batch?: { readonly position: number; readonly rows: number };
  readonly isGroup?: boolean;
}

/** A row without a key is named by this many of its columns. */
const NAMING_COLUMNS = 4;
const LONGEST_IN_NAME = 60;
/** How deep views, CTEs and subqueries are followed. */
export const DEEPEST = 6;

export function keysIn(inquiry: Inquiry, relation: Relation): RowKey[] {
  return keysOf(relation, (expression) => inquiry.display.label(expression));
}

/** The first rows of a relation: the pins of each, and the cells of `values`. `where` is a condition on those. */
export function* readPins(
  inquiry: Inquiry,
  relation: Relation,
  limit: number,
  values: readonly Sql[] = [],
  where: readonly Sql[] = [],
) {
  const keys = keysIn(inquiry, relation);
  const rows = yield* readRows(inquiry, relation, [...values, ...keys.map((key) => key.sql)], limit, where);
  return rows?.map((cells) => ({
    pins: cells.slice(values.length).map((cell, index): Pin => ({ key: keys[index] as RowKey, cell })),
    cells: cells.slice(0, values.length),
  }));
}

/** The one row inside a view, CTE or subquery that gives the pinned row. Gives nothing unless there is just one. */
export function* rowInside(inquiry: Inquiry, outer: Relation, source: Source, pins: readonly Pin[]) {
  const found: { relation: Relation; pins: readonly Pin[] }[] = [];
  for (const relation of yield* openInside(inquiry, outer, source, pins)) {
    const rows = yield* readPins(inquiry, relation, 2);
    if (!rows) return undefined;
    found.push(...rows.map((row) => ({ relation, pins: row.pins })));
  }
  return found.length === 1 ? found[0] : undefined;
}

/** Names a row by the key of each table that it comes from. `omitted` is a source that the caller names itself. */
export function* nameRow(
  inquiry: Inquiry,
  relation: Relation,
  pins: readonly Pin[],
  depth = 0,
  omitted?: Source,
): Querying<RowName> {
  if (relation.groups)
    return { keys: pins.map(({ key, cell }) => ({ label: key.label, cell })), isGroup: pins.length > 0 };
  const names: RowName[] = [];
  for (const source of sourcesOf(relation)) {
    const own = pins.filter(({ key }) => key.source === source);
    if (source !== omitted && own.length > 0) names.push(yield* nameIn(inquiry, relation, source, own, pins, depth));
  }
  return merge(...names);
}

export function merge(...names: readonly RowName[]): RowName {
  const filled = names.filter(({ keys, batch }) => keys.length > 0 || batch);
  return {
    keys: filled.flatMap((name) => name.keys),
    batch: filled.find((name) => name.batch)?.batch,
    isGroup: filled.length === 1 && filled[0]?.isGroup,
  };
}

function* nameIn(
  inquiry: Inquiry,
  relation: Relation,
  source: Source,
  own: readonly Pin[],
  pins: readonly Pin[],
  depth: number,
): Querying<RowName> {
  // An outer join found no row here.
  if (own.every(({ cell }) => cell.text === null) && sourcesOf(relation).length > 1) return { keys: [] };
  if (source.origin) {
    const keys = keysIn(inquiry, source.origin);
    return yield* nameRow(
      inquiry,
      source.origin,
      own.map(({ cell }, at) => ({ key: keys[at] as RowKey, cell })),
      depth,
    );
  }
  if (source.batch) {
    const position = Number(own[0]?.cell.text);
    return { keys: batchRow(source, position - 1), batch: { position, rows: source.batch.length } };
  }
  const inside = source.inner && depth < DEEPEST ? yield* rowInside(inquiry, relation, source, pins) : undefined;
  const inner = inside && (yield* nameRow(inquiry, inside.relation, inside.pins, depth + 1));
  if (inner && (inner.keys.length > 0 || inner.batch)) return inner;

  const isJoinedTwice = sourcesOf(relation).some((other) => other !== source && other.label === source.label);
  const labelled = (name: string): string => `${isJoinedTwice ? source.name : source.label}.${name}`;
  const keys = own.map(({ key, cell }) => ({ label: labelled(key.label), cell, isKey: key.kind !== 'loose' }));
  if (own[0]?.key.kind === 'key') return { keys };
  if (own[0]?.key.kind === 'loose') return { keys: telling(keys) };
  const columns = source.columns.slice(0, 2 * NAMING_COLUMNS);
  const [cells = []] =
    (yield* readRows(
      inquiry,
      pinned(inquiry, relation, pins),
      columns.map(({ sql }) => sql),
      1,
    )) ?? [];
  const values = cells.map((cell, at) => ({ label: labelled(columns[at]?.name ?? ''), cell }));
  return { keys: [...telling(values), ...keys.slice(0, 1)] };
}

/** The first columns that are short enough to be part of a name. */
function telling(values: readonly Shown[]): Shown[] {
  const short = values.filter(({ cell }) => (cell.text?.length ?? 0) <= LONGEST_IN_NAME);
  return (short.length > 0 ? short : values).slice(0, NAMING_COLUMNS);
}
