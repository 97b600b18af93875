import type { Cell, Column, Querying, Table } from '../dialects/dialect.js';
import { FINDING, type Finding } from '../finding.js';
import { namesSetting, type Shown } from '../rows/display.js';
import type { Inquiry } from '../rows/inquiry.js';
import { cellList, cellsIn, hasValue } from '../rows/select.js';
import { columnsIn } from '../rows/written-rows.js';
import { unwrap } from '../syntax/clauses.js';
import { asReference } from '../syntax/expression.js';
import { all, list, nodesOf, own, type Sql, sql, write } from '../syntax/fragment.js';

// Whoever mends the data needs all the rows. So these tell how many there are, a few by key, and a query for the rest.

const MOST = { rows: 3, groups: 2, naming: 4, differing: 4, compared: 40 } as const;

/** Rows that a change of the schema cannot take. */
export interface Blockage {
  readonly table: Table;
  /** True for each of them. It has no bound values, as it is handed on as text. */
  readonly condition: Sql;
  readonly columns: readonly Column[];
  /** It gains the variables `table` and `total`. */
  readonly finding: Finding;
}

/** The columns by which a reader finds a row again, and then these. */
function namesWith(table: Table, columns: readonly Column[]): string[] {
  const naming = table.key.length > 0 ? table.key : table.columns.slice(0, MOST.naming).map(({ name }) => name);
  return [...new Set([...naming, ...columns.map(({ name }) => name)])];
}

function* read(inquiry: Inquiry, table: Table, names: readonly string[], where: Sql, limit: number) {
  const asked = [...names, ...table.columns.map(({ name }) => name).filter(namesSetting)];
  const cells = cellList(inquiry, asked.map(inquiry.dialect.quote));
  const shown = (cell: Cell, at: number): Shown => {
    const label = asked[at] ?? '';
    return { label, cell, isKey: table.key.includes(label) };
  };
  const answer = yield* inquiry.read(sql`SELECT ${cells} FROM ${table.sql} WHERE ${where} LIMIT ${limit}`);
  const rows = answer?.map((row) => cellsIn(row).map(shown));
  inquiry.display.noticeRows(rows ?? []);
  return rows?.map((row) => row.slice(0, names.length));
}

/** A query is handed out whole or not at all: without one of its values it would list other rows. */
function tellQuery(inquiry: Inquiry, query: Sql): void {
  const hasLiterals = nodesOf(query).some(
    ({ kind, source }) => kind === 'text' || (kind === 'number' && source.length > 1),
  );
  if (inquiry.display.showsLiterals || !hasLiterals) inquiry.found(FINDING.listsThem, { query: write(query) });
}

const listed = ({ display }: Inquiry, rows: readonly Shown[][]): string =>
  rows.map((row) => `(${display.values(row)})`).join(', ');

/** Gives the values of `columns` in the rows that it has told, or nothing if the database refuses the condition. */
export function* tellBlockage(inquiry: Inquiry, blockage: Blockage): Querying<Cell[][] | undefined> {
  const { table, condition, columns, finding } = blockage;
  const names = namesWith(table, columns);
  const rows = yield* read(inquiry, table, names, condition, MOST.rows);
  if (!rows?.length) return rows && [];
  const [[total] = []] =
    rows.length < MOST.rows
      ? [[rows.length]]
      : ((yield* inquiry.read(sql`SELECT count(*) FROM ${table.sql} WHERE ${condition}`)) ?? []);
  if (total === undefined) return undefined;
  inquiry.found(finding.id, { ...finding.vars, table: table.name, total: Number(total) });
  inquiry.found(FINDING.amongThem, { rows: listed(inquiry, rows) });
  const query = sql`SELECT ${list(names.map(inquiry.dialect.quote))} FROM ${table.sql} WHERE ${condition}`;
  tellQuery(inquiry, query);
  return rows.map((row) => columns.flatMap(({ name }) => row[names.indexOf(name)]?.cell ?? []));
}

/** A key that is to be unique. */
export interface Key {
  readonly parts: readonly Sql[];
  readonly where?: Sql;
  readonly nullsCollide?: boolean;
}

/** Tells the groups of rows that share a key, and how the rows of a group differ. False if there are none. */
export function* tellDuplicates(
  inquiry: Inquiry,
  table: Table,
  { parts, where, nullsCollide }: Key,
): Querying<boolean> {
  const { display, dialect } = inquiry;
  const isIndexed = all([
    ...(where ? [where] : []),
    ...(nullsCollide ? [] : parts.map((part) => sql`(${part}) IS NOT NULL`)),
  ]);
  const aliases = parts.map((_, at) => sql`tracelog_${at}`);
  const items = list(parts.map((part, at) => sql`${part} AS tracelog_${at}`));
  // Measured: MySQL's temporary table for a million groups goes to disk, and is many times slower than a sort.
  const bySorting = own(dialect.name === 'mysql' ? 'SQL_BIG_RESULT ' : '');
  const groups =
    (yield* inquiry.read(sql`SELECT copies, count(*) OVER (), sum(copies) OVER (), ${cellList(inquiry, aliases)} FROM (
      SELECT ${bySorting}${items}, count(*) AS copies FROM ${table.sql} WHERE ${isIndexed} GROUP BY ${list(aliases)} HAVING count(*) > 1
    ) AS tracelog_groups LIMIT ${MOST.groups}`)) ?? [];
  const [[, count, total] = []] = groups;
  if (count === undefined) return false;
  const labels = parts.map((part) => asReference(part)?.name ?? display.expression(unwrap(part)));
  const key = labels.join(', ');
  inquiry.found(FINDING.duplicates, { table: table.name, key, groups: Number(count), total: Number(total) });

  const columns = columnsIn(table, list(parts));
  const names = namesWith(table, [...columns, ...table.columns.slice(0, MOST.compared)]);
  for (const [copies, , , ...values] of groups) {
    const shared = cellsIn(values).map((cell, at) => ({ label: labels[at] ?? '', cell }));
    const isMember = all([isIndexed, ...shared.map(({ cell }, at) => hasValue(inquiry, parts[at] ?? [], cell))]);
    const rows = (yield* read(inquiry, table, names, isMember, Math.min(Number(copies), MOST.rows))) ?? [];
    const differing = names.filter((_, at) => new Set(rows.map((row) => row[at]?.cell.text)).size > 1);
    const kept = [...table.key, ...differing.filter((name) => !table.key.includes(name)).slice(0, MOST.differing)];
    const shown = rows.map((row) => row.filter(({ label }) => kept.length === 0 || kept.includes(label)));
    if (rows.length > 1)
      inquiry.found(FINDING.shareKey, { shared: display.values(shared), rows: listed(inquiry, shown) });
  }
  const selected = list(namesWith(table, columns).map(dialect.quote));
  const counted = sql`SELECT ${selected}, count(*) OVER (PARTITION BY ${list(parts)}) AS copies_of_key FROM ${table.sql} WHERE ${isIndexed}`;
  const order = columns.length > 0 ? sql` ORDER BY ${list(parts)}` : [];
  tellQuery(inquiry, sql`SELECT * FROM (${counted}) AS counted WHERE copies_of_key > 1${order}`);
  return true;
}
