import type { Cell, Column, Querying } from '../dialects/dialect.js';
import type { Inquiry } from '../rows/inquiry.js';
import { oneRow, operandsOf, type Pin, type Relation, sourcesOf } from '../rows/relation.js';
import { readPins } from '../rows/row-name.js';
import { countRows, field, pinned, prepare, readRows } from '../rows/select.js';
import { columnsIn, type Feed, gather, withValues } from '../rows/written-rows.js';
import { subqueriesOf } from '../syntax/expression.js';
import { own, type Sql } from '../syntax/fragment.js';
import { blame, describe, otherRows, type Reason } from './culprit.js';
import { isQuotedKey, type QuotedRow, quotesKey, triggerMayChange } from './matches-error.js';

/** The values of a row that is about to be written, for use in a condition. */
export interface RowValues {
  offered(column: Column): Sql;
  stored(column: Column): Sql;
  /** Before an UPDATE or DELETE. */
  old(column: Column): Sql;
}

/** A constraint, as a condition that the database can test on rows that it has not stored. */
export interface Constraint {
  /** The columns that the constraint is about. */
  readonly columns: readonly Column[];
  /** Further columns that the condition reads. They count as NULL where their value is not known. */
  readonly also?: readonly Column[];
  /** The parts of the key, where the error may quote one. */
  key?(values: RowValues): Sql[];
  readonly quotedRow?: QuotedRow;
  /** Further conditions by which the error tells its row from others that break the rule. */
  isQuoted?(values: RowValues): Sql[];
  /** The value is refused before any trigger runs. */
  readonly precedesTriggers?: boolean;
  isBroken(values: RowValues): Sql;
}

/** A row that breaks a rule. `cells` and `expressions` go with the rule's columns. */
export interface Breach {
  readonly feed: Feed;
  readonly relation: Relation;
  readonly pins: readonly Pin[];
  readonly cells: readonly Cell[];
  /** Before an UPDATE or DELETE. */
  readonly oldCells: readonly Cell[];
  readonly expressions: readonly Sql[];
  /** Whether another row breaks it, for other values of these expressions. */
  hasOthers(expressions: readonly Sql[]): Querying<boolean>;
}

/**
 * A feed's rows with the values of these columns as their first fields. Gives nothing if one of `columns` is not known.
 */
export function offer(inquiry: Inquiry, feed: Feed, columns: readonly Column[], also: readonly Column[] = []) {
  const { dialect } = inquiry;
  const read = [...new Set([...columns, ...also])];
  const { relation, values } = gather(inquiry, feed, read);
  const expressions = values.slice(0, columns.length).filter((value) => value !== undefined);
  if (expressions.length < columns.length) return undefined;
  const old = feed.rows[0]?.old;
  const fields = [
    ...read.map((column, at) => dialect.offered(values[at] ?? own('NULL'), column)),
    ...(old ? read.map((column) => old.value(column) ?? own('NULL')) : []),
  ];
  const named: RowValues = {
    offered: (column) => field(read.indexOf(column)),
    stored: (column) => dialect.stored(field(read.indexOf(column)), column),
    old: (column) => field(read.length + read.indexOf(column)),
  };
  return { relation, expressions, fields, values: named };
}

export function* findBreach(inquiry: Inquiry, feed: Feed, rule: Constraint): Querying<Breach | undefined> {
  const { table } = feed;
  const { quotedRow } = rule;
  const mayChange = (column: Column): boolean =>
    !rule.precedesTriggers && !feed.isDelete && triggerMayChange(inquiry, table, column);
  const routing = columnsIn(table, feed.partitionBounds ?? []);
  const isRouted = routing.length > 0 && !routing.some(mayChange) && offer(inquiry, feed, routing) !== undefined;
  const also = [...(rule.also ?? []), ...(quotedRow?.columns ?? []), ...(isRouted ? routing : [])];
  const offered = offer(inquiry, feed, rule.columns, also);
  if (!offered) return undefined;
  const { relation, expressions, fields, values } = offered;
  const isKeyQuoted = rule.key !== undefined && quotesKey(inquiry);

  // A trigger may mend one row and spoil another. Then the error must quote the value, and no other row may have got it.
  const changed = rule.columns.filter(mayChange);
  if (changed.length > 0) {
    const isQuoted = isKeyQuoted || changed.every((column) => quotedRow?.columns.includes(column));
    const isKeyCompared = quotedRow?.columns.some((column) => !mayChange(column) && String(table.key) === column.name);
    if (!isQuoted || !(isKeyCompared || (yield* countRows(inquiry, relation, 2)) === 1)) return undefined;
  }

  const bounds = isRouted ? withValues(table, feed.partitionBounds ?? [], values.stored) : undefined;
  const key = rule.key ? isQuotedKey(inquiry, rule.key(values)) : [];
  const where = [rule.isBroken(values), ...key, ...(bounds ? [bounds] : [])];
  const isMeant = [...(quotedRow ? [quotedRow.matches(values.stored)] : []), ...(rule.isQuoted?.(values) ?? [])];
  const [row] = (yield* readPins(inquiry, relation, 1, fields, [...where, ...isMeant])) ?? [];
  if (!row) return undefined;
  function* hasOthers(read: readonly Sql[]): Querying<boolean> {
    const others = yield* readRows(inquiry, otherRows(inquiry, relation, row?.pins ?? [], read), fields, 1, where);
    return others === undefined ? !relation.isExact : others.length > 0;
  }
  // A trigger may drop a row, or write what it lacks. Unless the error quotes the row, it must be the only bad one.
  const mayBeSpared =
    !rule.precedesTriggers &&
    (isKeyQuoted || quotedRow ? /return\s+null/i.test(table.triggers) || changed.length > 0 : table.triggers !== '');
  const isExact = relation.isExact && !mayBeSpared && !(yield* hasRivals(inquiry, feed, row.pins));
  return {
    feed,
    relation: { ...relation, isExact },
    pins: row.pins,
    cells: row.cells.slice(0, expressions.length),
    oldCells: row.cells.slice(fields.length / 2).slice(0, expressions.length),
    expressions,
    hasOthers,
  };
}

/** Where a join gives an UPDATE several rows for one of its own, it uses any one of them. */
function* hasRivals(inquiry: Inquiry, { rows: [row], isDelete }: Feed, pins: readonly Pin[]): Querying<boolean> {
  if (!row?.old || isDelete || sourcesOf(row.relation).length < 2) return false;
  const own = pins.filter(({ key }) => key.source === row.old?.source);
  return (yield* countRows(inquiry, pinned(inquiry, row.relation, own), 2)) !== 1;
}

/** Tells the row that breaks a rule, then the reasons. A value that is the same for every row is no row's fault. */
export function* blameBreach(
  inquiry: Inquiry,
  breach: Breach,
  ...reasons: readonly Reason[]
): Querying<true | undefined> {
  const { relation, pins, expressions } = breach;
  const dependsOnRow = expressions.some(
    (each) => operandsOf(relation, each).length > 0 || subqueriesOf(each).length > 0,
  );
  if (pins.length === 0 || (!dependsOnRow && (yield* prepare(inquiry, oneRow(relation.ctes), expressions)) === 'clean'))
    return yield* blame(inquiry, { row: { keys: [] }, values: [], isExact: true, reasons });
  const culprit = yield* describe(inquiry, relation, pins, expressions);
  return yield* blame(inquiry, {
    ...culprit,
    hasOthers: breach.hasOthers(expressions),
    reasons: [...reasons, ...culprit.reasons],
  });
}
