import type { Column, Fault, Querying, Table, Unique } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import type { Shown } from '../rows/display.js';
import type { Inquiry } from '../rows/inquiry.js';
import { narrowed, over } from '../rows/relation.js';
import { nameRow, readPins } from '../rows/row-name.js';
import { pinned, readRows } from '../rows/select.js';
import { columnsIn, type Feed, givenColumns, withValues } from '../rows/written-rows.js';
import { all, list, named, own, type Sql, sql, write } from '../syntax/fragment.js';
import { type Breach, blameBreach, findBreach, offer, type RowValues } from './constraint.js';
import { isQuotedEntry, quotesKey, triggerMayChange } from './matches-error.js';
import { lookUp } from './referenced-rows.js';

type Value = (column: Column) => Sql | undefined;

export function columnsOfKey(table: Table, { parts, where = [] }: Unique): Column[] {
  return [...new Set([...parts, where].flatMap((part) => columnsIn(table, part)))];
}

export function partsOfKey(table: Table, { parts }: Unique, value: Value): Sql[] {
  return parts.map((part) => withValues(table, part, value) ?? own('NULL'));
}

/** The conditions under which a row is in the index at all. */
export function isIndexed(table: Table, unique: Unique, value: Value): Sql[] {
  const where = unique.where ? [withValues(table, unique.where, value) ?? own('NULL')] : [];
  return [
    ...where,
    ...(unique.nullsCollide ? [] : partsOfKey(table, unique, value).map((part) => sql`(${part}) IS NOT NULL`)),
  ];
}

/** The table's stored rows, and the conditions under which one of them has the key of a row with these values. */
function collision(inquiry: Inquiry, table: Table, unique: Unique, value: Value) {
  const { source } = lookUp(inquiry, table, []);
  const stored: Value = (column) => named(source.columns, column.name)?.sql;
  const theirs = partsOfKey(table, unique, stored);
  const meets = partsOfKey(table, unique, value).map((part, at) => {
    const operator = unique.operators?.[at] ?? (unique.nullsCollide ? 'IS NOT DISTINCT FROM' : '=');
    return sql`(${theirs[at] ?? []}) ${own(operator)} (${part})`;
  });
  return { source, stored, conditions: [...meets, ...isIndexed(table, unique, stored)] };
}

function isTaken(
  inquiry: Inquiry,
  table: Table,
  unique: Unique,
  value: Value,
  more: (source: Value) => Sql[] = () => [],
): Sql {
  const { source, stored, conditions } = collision(inquiry, table, unique, value);
  return all([
    ...isIndexed(table, unique, value),
    sql`EXISTS (SELECT 1 FROM ${source.sql} WHERE ${all([...conditions, ...more(stored)])})`,
  ]);
}

export function arbiterColumns({ table, arbiters = [] }: Feed): Column[] {
  return arbiters.flatMap((arbiter) => columnsOfKey(table, arbiter));
}

/** The conditions under which an upsert inserts a row, rather than passing over it or updating another. */
export function isInserted(inquiry: Inquiry, { table, arbiters = [] }: Feed, { stored }: RowValues): Sql[] {
  return arbiters.map((arbiter) => sql`CASE WHEN ${isTaken(inquiry, table, arbiter, stored)} THEN 0 ELSE 1 END = 1`);
}

/** The unique keys of a table that the error may mean. `owner` is the table or partition that the error names. */
export function uniquesMeant(table: Table, { constraint, columns }: Fault, owner = table): readonly Unique[] {
  const meant = owner.uniques.filter((unique) =>
    columns
      ? String(unique.parts.flatMap((part) => columnsIn(table, part)).map(({ name }) => name)) === String(columns)
      : // MySQL 8 puts the table's name before the key's.
        unique.name === constraint || `${table.name}.${unique.name}` === constraint,
  );
  if (write(owner.sql) === write(table.sql)) return meant;
  // A partition's index has a name of its own. An heir's is no part of its parent's at all.
  const definition = ({ parts, where = [] }: Unique): string => write(list([...parts, where]));
  return table.partitionKey?.length
    ? table.uniques.filter((unique) => meant.map(definition).includes(definition(unique)))
    : [];
}

/** A row has the key of one that is stored already. */
export function* blameExistingKey(inquiry: Inquiry, feed: Feed, unique: Unique): Querying<true | undefined> {
  const { table } = feed;
  const columns = columnsOfKey(table, unique);
  const isUpdate = feed.rows[0]?.old !== undefined;
  const own = isUpdate ? table.key.flatMap((name) => named(table.columns, name) ?? []) : [];
  // A row that an UPDATE leaves with its key finds itself.
  const identity = own.length > 0 ? own : columns;
  const isAnother =
    (old: Value) =>
    (stored: Value): Sql[] =>
      isUpdate
        ? [
            sql`CASE WHEN ${all(identity.map((column) => sql`${stored(column) ?? []} = ${old(column) ?? []}`))} THEN 0 ELSE 1 END = 1`,
          ]
        : [];
  const breach = yield* findBreach(inquiry, feed, {
    columns,
    also: [...own, ...arbiterColumns(feed)],
    key: ({ stored }) => partsOfKey(table, unique, stored),
    isQuoted: ({ stored }) => isQuotedEntry(inquiry, columns, partsOfKey(table, unique, stored)),
    isBroken: (values) =>
      all([
        isTaken(inquiry, table, unique, values.stored, isAnother(values.old)),
        ...isInserted(inquiry, feed, values),
      ]),
  });
  if (!breach) return undefined;
  // The row that has the key may itself get another before this one is reached.
  const isExact = breach.relation.isExact && (!isUpdate || quotesKey(inquiry));
  return yield* blameBreach(
    inquiry,
    { ...breach, relation: { ...breach.relation, isExact } },
    tellHolder(inquiry, breach, unique),
  );
}

function* tellHolder(inquiry: Inquiry, breach: Breach, unique: Unique): Querying<void> {
  const { dialect, display } = inquiry;
  const { feed, cells } = breach;
  const columns = columnsOfKey(feed.table, unique);
  const value: Value = (column) => {
    const cell = cells[columns.indexOf(column)];
    return cell && dialect.stored(dialect.value(cell), column);
  };
  const { source, conditions } = collision(inquiry, feed.table, unique, value);
  const holders = narrowed(over(source, []), ...conditions);
  const fresh = yield* givenValues(inquiry, breach);
  const stored = fresh.map(({ label }) => named(source.columns, label)?.sql ?? []);
  const rows = (yield* readPins(inquiry, holders, 2, stored)) ?? [];
  const ownKey = breach.pins.filter(({ key }) => key.source === feed.rows[0]?.old?.source).map(({ cell }) => cell.text);
  const holder = rows.find(({ pins }) => String(pins.map(({ cell }) => cell.text)) !== String(ownKey));
  if (!holder) return;
  const row = display.values((yield* nameRow(inquiry, holders, holder.pins)).keys);
  inquiry.found(FINDING.taken, { row, taken: display.values(keyValues(feed.table, unique, cells)) });
  // The earlier row is as a trigger left it, and the new one as it was given.
  const isChanged = givenColumns(feed).some((column) => triggerMayChange(inquiry, feed.table, column));
  if (!feed.rows[0]?.old && !isChanged)
    tellDifference(
      inquiry,
      fresh.map((shown, at) => ({ ...shown, cell: holder.cells[at] ?? shown.cell })),
      fresh,
    );
}

/** The values of a key's columns, of all those that its index reads. */
export function keyValues(table: Table, unique: Unique, cells: readonly Shown['cell'][]): Shown[] {
  const columns = columnsOfKey(table, { parts: unique.parts });
  return columns.flatMap(({ name }, at) =>
    cells[at] ? { label: name, cell: cells[at], isKey: table.key.includes(name) } : [],
  );
}

/** What the statement stores from the pinned row. */
export function* givenValues(inquiry: Inquiry, found: Pick<Breach, 'feed' | 'pins'>): Querying<Shown[]> {
  // Of a VALUES list, only that row need be sent.
  const row = found.feed.rows.length > 1 ? found.feed.rows[Number(found.pins[0]?.cell.text) - 1] : undefined;
  const { feed, pins } = row ? { feed: { ...found.feed, rows: [row] }, pins: [] } : found;
  const columns = givenColumns(feed).filter((column) => offer(inquiry, feed, [column]));
  const offered = offer(inquiry, feed, columns);
  const stored = columns.map((column, at) => inquiry.dialect.stored(offered?.fields[at] ?? [], column));
  const [cells = []] =
    (offered && (yield* readRows(inquiry, pinned(inquiry, offered.relation, pins), stored, 1))) ?? [];
  return cells.map((cell, at) => ({ label: columns[at]?.name ?? '', cell }));
}

export function tellDifference(inquiry: Inquiry, first: readonly Shown[], second: readonly Shown[]): void {
  const differs = first.map(({ cell }, at) => cell.text !== second[at]?.cell.text);
  const [one = '', other = ''] = [first, second].map((row) =>
    inquiry.display.values(row.filter((_, at) => differs[at])),
  );
  if (differs.includes(true)) inquiry.found(FINDING.rowsDiffer, { first: one, second: other });
  else if (first.length > 0) inquiry.found(FINDING.rowsAlike);
}
