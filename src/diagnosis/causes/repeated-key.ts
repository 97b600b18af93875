import type { Querying, Unique } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import type { Inquiry } from '../rows/inquiry.js';
import { nameRow, readPins } from '../rows/row-name.js';
import { cellList, cellsIn, field, hasValue, rowsOf } from '../rows/select.js';
import { type Feed, givenColumns } from '../rows/written-rows.js';
import { all, list, own, type Sql, sql } from '../syntax/fragment.js';
import { offer } from './constraint.js';
import {
  arbiterColumns,
  columnsOfKey,
  givenValues,
  isIndexed,
  isInserted,
  keyValues,
  partsOfKey,
  tellDifference,
} from './existing-key.js';
import { isQuotedEntry, isQuotedKey, triggerMayChange } from './matches-error.js';

/** Of the rows that share a key, so many are looked at for two that count as different rows. */
const MOST_COMPARED = 50;

/** Two rows of the statement have one key. `isUpsert`: that is the fault even if the key is stored already. */
export function* blameRepeatedKey(
  inquiry: Inquiry,
  feeds: readonly Feed[],
  unique: Unique,
  isUpsert = false,
): Querying<true | undefined> {
  const { dialect, display } = inquiry;
  const branches = feeds.flatMap((feed) => {
    const { table, rows, isDistinct } = feed;
    const old = rows[0]?.old;
    const compared = isDistinct ? givenColumns(feed) : [];
    const offered = offer(inquiry, feed, columnsOfKey(table, unique), [...compared, ...arbiterColumns(feed)]);
    const mayChange = columnsOfKey(table, unique).some((column) => triggerMayChange(inquiry, table, column));
    if (!offered?.relation.isExact || mayChange) return [];
    const { stored } = offered.values;
    // Rows count as one where DISTINCT merges them, and where a join gives an UPDATE the same row twice.
    const keys = old?.source.keys.map((key) => key.sql) ?? [];
    const identity = [...compared.map(stored), ...keys.map((_, at) => field(offered.fields.length + at))].map(
      dialect.text,
    );
    const where = [...isIndexed(table, unique, stored), ...(isUpsert ? [] : isInserted(inquiry, feed, offered.values))];
    return [
      {
        feed,
        relation: offered.relation,
        fields: [...offered.fields, ...keys],
        parts: partsOfKey(table, unique, stored),
        identity,
        where,
      },
    ];
  });
  if (branches.length === 0 || unique.operators) return undefined;

  const names = unique.parts.map((_, at) => sql`part_${at}`);
  const selects = branches.map(({ relation, fields, parts, identity, where }) => {
    const items = [
      ...parts.map((part, at) => sql`${part} AS part_${at}`),
      ...identity.map((value, at) => sql`${value} AS same_${at}`),
    ];
    return sql`SELECT ${own(identity.length > 0 ? 'DISTINCT ' : '')}${list(items)} FROM ${rowsOf(inquiry, relation, fields)} WHERE ${all(where)}`;
  });
  const union = list(selects, feeds[0]?.isDistinct ? ' UNION ' : ' UNION ALL ');
  const columns = feeds.flatMap(({ table }) => columnsOfKey(table, unique));
  const isMeant = [...isQuotedKey(inquiry, names), ...isQuotedEntry(inquiry, columns, names)].map(
    (condition) => sql`count(CASE WHEN ${condition} THEN 1 END) > 0`,
  );
  const shared = sql`SELECT ${list(names)} FROM (${union}) AS tracelog_keys GROUP BY ${list(names)} HAVING ${all([own('count(*) > 1'), ...isMeant])} LIMIT 1`;
  const [row] =
    (yield* inquiry.read(sql`SELECT ${cellList(inquiry, names)} FROM (${shared}) AS tracelog_shared`)) ?? [];
  if (!row) return undefined;

  const key = cellsIn(row);
  const found = [];
  for (const { feed, relation, fields, parts, identity, where } of branches) {
    const hasKey = parts.map((part, at): Sql => (key[at] ? hasValue(inquiry, part, key[at]) : []));
    for (const { pins, cells } of (yield* readPins(inquiry, relation, MOST_COMPARED, fields, [...where, ...hasKey])) ??
      []) {
      const own = feed.rows[0]?.old
        ? pins.filter((pin) => pin.key.source === feed.rows[0]?.old?.source).map((pin) => pin.cell)
        : cells;
      found.push({ feed, relation, pins, cells, identity: identity.length > 0 ? JSON.stringify(own) : found.length });
    }
  }
  const [first] = found;
  const second = found.find(({ identity }) => identity !== first?.identity);
  if (!first || !second) return undefined;

  const shownKey = display.values(keyValues(first.feed.table, unique, first.cells));
  const [one, other] = [
    yield* nameRow(inquiry, first.relation, first.pins),
    yield* nameRow(inquiry, second.relation, second.pins),
  ];
  if (one.batch && other.batch && one.batch.position !== other.batch.position)
    inquiry.found(FINDING.twoBatchRows, {
      first: one.batch.position,
      second: other.batch.position,
      rows: one.batch.rows,
      shared: shownKey,
    });
  else
    inquiry.found(FINDING.twoRows, {
      first: display.values(one.keys) || '…',
      second: display.values(other.keys) || '…',
      shared: shownKey,
    });
  tellDifference(inquiry, yield* givenValues(inquiry, first), yield* givenValues(inquiry, second));
  return true;
}
