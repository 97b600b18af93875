import type { Column, ForeignKey, Querying, Table } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import type { Inquiry } from '../rows/inquiry.js';
import { narrowed, over, type Source } from '../rows/relation.js';
import { hasValue, readRows } from '../rows/select.js';
import { tableSource } from '../rows/source.js';
import { type Feed, gather } from '../rows/written-rows.js';
import { named, type Sql } from '../syntax/fragment.js';

const MOST_REFERRED = 3;

/** A foreign key with both of its tables. */
export interface KeyLink {
  readonly child: Table;
  readonly columns: readonly Column[];
  readonly parent: Table;
  readonly parentColumns: readonly Column[];
}

export function* openLink(inquiry: Inquiry, child: Table, key: ForeignKey): Querying<KeyLink | undefined> {
  const parent = yield* inquiry.table(key.parent);
  if (!parent) return undefined;
  const columnsOf = (table: Table, names: readonly string[]): Column[] =>
    names.flatMap((name) => named(table.columns, name) ?? []);
  const columns = columnsOf(child, key.columns);
  const parentColumns = columnsOf(parent, key.parentColumns.length > 0 ? key.parentColumns : parent.key);
  return columns.length === parentColumns.length ? { child, columns, parent, parentColumns } : undefined;
}

/** A table as a source of its own, and these of its columns. */
export function lookUp(inquiry: Inquiry, table: Table, columns: readonly Column[]): { source: Source; columns: Sql[] } {
  const source = tableSource(inquiry, table, inquiry.dialect.quote('tracelog_other'));
  return { source, columns: columns.map(({ name }) => named(source.columns, name)?.sql ?? []) };
}

/** For a write of a single row, tells the rows that it refers to. Its bad value often came from one of them. */
export function* tellReferred(inquiry: Inquiry, feed: Feed): Querying<void> {
  const { dialect, display } = inquiry;
  for (const key of feed.rows.length === 1 ? feed.table.foreignKeys.slice(0, MOST_REFERRED) : []) {
    const link = yield* openLink(inquiry, feed.table, key);
    if (!link) continue;
    const { relation, values } = gather(inquiry, feed, link.columns);
    const offered = link.columns.flatMap((column, at) => (values[at] ? [dialect.offered(values[at], column)] : []));
    const [cells, more] = (offered.length === values.length && (yield* readRows(inquiry, relation, offered, 2))) || [];
    if (more) return;
    if (!cells || cells.some(({ text }) => text === null)) continue;
    const { source, columns } = lookUp(inquiry, link.parent, link.parentColumns);
    const parent = narrowed(over(source, []), ...cells.map((cell, at) => hasValue(inquiry, columns[at] ?? [], cell)));
    const [row] =
      (yield* readRows(
        inquiry,
        parent,
        source.columns.map((column) => column.sql),
        1,
      )) ?? [];
    const shown = (row ?? []).map((cell, at) => {
      const label = source.columns[at]?.name ?? '';
      return { label, cell, isKey: link.parent.key.includes(label) };
    });
    // Of a wide row only some columns are shown, and a NULL is the likeliest cause.
    const rank = ({ isKey, cell }: (typeof shown)[number]): number => (isKey ? 0 : cell.text === null ? 1 : 2);
    const vars = { column: link.columns.map(({ name }) => name).join(', '), table: link.parent.name };
    if (row && inquiry.hasLost(link.parent)) inquiry.stale.add(link.parent.name);
    if (row)
      inquiry.found(FINDING.refersTo, { ...vars, row: display.values(shown.toSorted((a, b) => rank(a) - rank(b))) });
  }
}
