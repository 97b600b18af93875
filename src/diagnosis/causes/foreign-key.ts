import type { Cell, Fault, ForeignKey, Querying, Table } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import { firstOf, type Inquiry } from '../rows/inquiry.js';
import { narrowed, over } from '../rows/relation.js';
import { nameRow, readPins } from '../rows/row-name.js';
import { hasValue, rowsOf } from '../rows/select.js';
import { type Feed, givenColumns, storedFeed } from '../rows/written-rows.js';
import { all, type Sql, sql, write } from '../syntax/fragment.js';
import { blameBreach, findBreach, offer } from './constraint.js';
import { arbiterColumns, isInserted } from './existing-key.js';
import { isQuotedKey, quotesKey } from './matches-error.js';
import { tellMissing } from './missing-row.js';
import { type KeyLink, lookUp, openLink } from './referenced-rows.js';

const MOST_CHILDREN = 3;

const isSameTable = (a: Table, b: Table): boolean => write(a.sql) === write(b.sql);

/** The foreign keys of these tables that the error may mean. */
function* linksOf(
  inquiry: Inquiry,
  tables: readonly Table[],
  fault: Fault,
  follows?: (key: ForeignKey) => boolean,
): Querying<KeyLink[]> {
  const links: KeyLink[] = [];
  for (const table of tables) {
    for (const key of table.foreignKeys) {
      const isMeant = fault.constraint === undefined ? !follows?.(key) : key.name === fault.constraint;
      const link = isMeant && (yield* openLink(inquiry, table, key));
      if (link) links.push(link);
    }
  }
  return links;
}

function* childTables(inquiry: Inquiry, feeds: readonly Feed[], fault: Fault): Querying<Table[]> {
  const { dialect } = inquiry;
  const names = fault.table
    ? [fault.table]
    : dialect.children
      ? yield* dialect.children(
          (query) => inquiry.read(query),
          feeds.map((feed) => feed.table),
        )
      : [];
  const tables: Table[] = [];
  for (const name of names) tables.push(...[(yield* inquiry.table(name)) ?? []].flat());
  return tables;
}

/** A row refers to a key that is missing, or a row that others refer to is deleted or gets another key. */
export function* blameForeignKey(inquiry: Inquiry, feeds: readonly Feed[], fault: Fault): Querying<true | undefined> {
  const written = yield* firstOf(fault.side === 'parent' ? [] : feeds, function* (feed) {
    const links = feed.isDelete ? [] : yield* linksOf(inquiry, [feed.table], fault);
    const isChanged = (link: KeyLink): boolean =>
      !feed.rows[0]?.old || link.columns.some((column) => givenColumns(feed).includes(column));
    return yield* firstOf(links.filter(isChanged), (link) => blameOrphan(inquiry, feed, link, feeds));
  });
  if (written) return written;
  const children = yield* childTables(inquiry, feeds, fault);
  // At COMMIT the rows are in the table. In SQLite some may be older orphans, from a time without checks.
  if (feeds.length === 0) {
    return yield* firstOf(yield* linksOf(inquiry, children, fault), (link) => {
      const feed = storedFeed(inquiry, link.child, fault.constraint !== undefined);
      return blameOrphan(inquiry, feed, link, []);
    });
  }
  if (fault.side === 'child') return undefined;
  const deletes = feeds.some((feed) => feed.isDelete);
  const links = yield* linksOf(inquiry, children, fault, (key) => (deletes ? key.follows : !!key.followsUpdate));
  const direct = yield* firstOf(feeds, (feed) =>
    firstOf(
      links.filter((link) => feed.rows[0]?.old && isSameTable(link.parent, feed.table)),
      (link) => blameParent(inquiry, feed, link),
    ),
  );
  // The DELETE may have cascaded to the table whose row is still referred to.
  return direct ?? (yield* firstOf(deletes ? links : [], (link) => tellChildren(inquiry, link)));
}

function* blameOrphan(inquiry: Inquiry, feed: Feed, link: KeyLink, feeds: readonly Feed[]): Querying<true | undefined> {
  const { columns } = link;
  const parent = lookUp(inquiry, link.parent, link.parentColumns);
  // The statement itself may bring the parent.
  const brought = feeds.flatMap((other) => {
    const keys = link.parentColumns.flatMap(({ name }) => other.table.columns.filter((column) => column.name === name));
    const offered = isSameTable(other.table, link.parent) && !other.isDelete ? offer(inquiry, other, keys) : undefined;
    return offered
      ? [sql`(SELECT * FROM ${rowsOf(inquiry, offered.relation, offered.fields)}) AS tracelog_parent`]
      : [];
  });
  const breach = yield* findBreach(inquiry, feed, {
    columns,
    also: arbiterColumns(feed),
    key: ({ stored }) => columns.map(stored),
    isBroken(values) {
      const key = columns.map(values.stored);
      const lacks = (from: Sql, column: (at: number) => Sql): Sql =>
        sql`NOT EXISTS (SELECT 1 FROM ${from} WHERE ${all(key.map((value, at) => sql`${column(at)} = ${value}`))})`;
      return all([
        ...key.map((value) => sql`${value} IS NOT NULL`),
        lacks(parent.source.sql, (at) => parent.columns[at] ?? []),
        ...brought.map((from) => lacks(from, (at) => sql`tracelog_parent.tracelog_${at}`)),
        ...isInserted(inquiry, feed, values),
      ]);
    },
  });
  if (!breach) return undefined;
  // Without the quoted key, a parent that the search cannot see would pass for missing.
  const seesParents = !inquiry.hasLost(link.parent) && !link.parent.hidesRows;
  const isExact = breach.relation.isExact && (seesParents || quotesKey(inquiry));
  const wanted = breach.cells.map((cell, at) => {
    const column = parent.columns[at] ?? [];
    return { column, cell, condition: hasValue(inquiry, column, cell) };
  });
  const missing = tellMissing(inquiry, over(parent.source, []), wanted);
  return yield* blameBreach(inquiry, { ...breach, relation: { ...breach.relation, isExact } }, missing);
}

function* blameParent(inquiry: Inquiry, feed: Feed, link: KeyLink): Querying<true | undefined> {
  const columns = link.parentColumns.flatMap(({ name }) => feed.table.columns.filter((column) => column.name === name));
  const child = lookUp(inquiry, link.child, link.columns);
  const [row] = feed.rows;
  if (!row || !(feed.isDelete || columns.some((column) => row.given.has(column)))) return undefined;
  // A child in the same table may be deleted along with its parent.
  const isExact = row.relation.isExact && (!isSameTable(link.child, link.parent) || quotesKey(inquiry));
  const breach = yield* findBreach(
    inquiry,
    { ...feed, rows: [{ ...row, relation: { ...row.relation, isExact } }] },
    {
      columns,
      key: ({ old }) => columns.map(old),
      isBroken({ old, stored }) {
        const refers = all(columns.map((column, at) => sql`${child.columns[at] ?? []} = ${old(column)}`));
        const stays = all(columns.map((column) => sql`${old(column)} = ${stored(column)}`));
        const isReferred = sql`EXISTS (SELECT 1 FROM ${child.source.sql} WHERE ${refers})`;
        return all([isReferred, ...(feed.isDelete ? [] : [sql`NOT (${stays})`])]);
      },
    },
  );
  if (!breach) return undefined;
  const olds = columns.map((column) => row.old?.value(column) ?? []);
  return yield* blameBreach(inquiry, { ...breach, expressions: olds }, tellChildren(inquiry, link, breach.oldCells));
}

/** Tells the rows that refer to a key: the given one, or else the one that the error quotes. */
function* tellChildren(inquiry: Inquiry, link: KeyLink, key?: readonly Cell[]): Querying<true | undefined> {
  const { display } = inquiry;
  const { source, columns } = lookUp(inquiry, link.child, link.columns);
  const conditions =
    key?.map((cell, at) => hasValue(inquiry, columns[at] ?? [], cell)) ?? isQuotedKey(inquiry, columns);
  if (conditions.length === 0) return undefined;
  const relation = narrowed(over(source, []), ...conditions);
  const children = (yield* readPins(inquiry, relation, MOST_CHILDREN, columns)) ?? [];
  for (const { pins, cells } of children) {
    const { keys } = yield* nameRow(inquiry, relation, pins);
    const parent = cells.map((cell, at) => ({
      label: `${link.parent.name}.${link.parentColumns[at]?.name}`,
      cell,
      isKey: true,
    }));
    inquiry.found(FINDING.stillReferred, { row: display.values(keys), parent: display.values(parent) });
  }
  return children.length > 0 || undefined;
}
