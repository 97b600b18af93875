import type { Column, Table } from '../dialects/dialect.js';
import type { Inquiry } from '../rows/inquiry.js';
import { columnsIn, type Feed, valueFor } from '../rows/written-rows.js';
import { isPlain } from '../syntax/expression.js';
import { bound, list, nodesOf, own, type Sql, sql, write } from '../syntax/fragment.js';

// The conditions under which a row agrees with what the server's own error says about the row that it refused.

/** PostgreSQL cuts a value in a failing row after this many bytes. */
const LONGEST_IN_ROW = 64;
/** What gives the search another value than it gave the statement. */
const FLEETING = /^'?(?:now|current_time\w*|localtime\w*|\w+_timestamp|timeofday|gen_random_uuid|uuid\w*v\d\w*)'?$/i;
/** The types by which rows are told apart, beside the constraint's own columns. A cast to them rounds nothing. */
const TELLING_TYPE = /^(?:smallint|integer|bigint|text|character varying)$/;
/** MySQL's errors whose first quoted text is the value that was refused. */
const QUOTES_VALUE = ['1062', '1292', '1366'];

/** A value as its type prints it, which a cast to text does not always give. */
const printed = (value: Sql): Sql => sql`CASE WHEN num_nulls(${value}) = 1 THEN 'null' ELSE concat(${value}) END`;

/** The feeds that write to the table which the error names, or to one that it is a partition or an heir of. */
export function feedsOf(feeds: readonly Feed[], named: Table | undefined): Feed[] {
  return feeds.flatMap((feed) => {
    const table = write(feed.table.sql);
    if (!named || write(named.sql) === table) return feed;
    return named.ancestors?.includes(table) ? { ...feed, partitionBounds: named.partitionBounds } : [];
  });
}

/** The error's detail from the values of the key that it quotes first: `17, x) already exists.` */
function quotedKey({ error }: Inquiry): string | undefined {
  return (/\)=\((.*)/s.exec(error?.detail ?? '') ?? /\) = \((.*)/s.exec(error?.detail ?? ''))?.[1];
}

export const quotesKey = (inquiry: Inquiry): boolean => quotedKey(inquiry) !== undefined;

/** PostgreSQL quotes the key that it refused. Of several bad rows, this condition picks the one that it meant. */
export function isQuotedKey(inquiry: Inquiry, parts: readonly Sql[]): Sql[] {
  const text = quotedKey(inquiry);
  if (text === undefined) return [];
  const key = sql`concat_ws(', ', ${list(parts.map(printed))})`;
  return [sql`strpos(${inquiry.dialect.value({ text, type: 'text' })}, ${key} || ')') = 1`];
}

/**
 * MySQL quotes a duplicate key, its parts joined by hyphens, and a value that it cannot convert. It cuts long values and
 * escapes odd characters, so only their plain start is compared. `parts` are the key's parts, or the one value.
 */
export function isQuotedValue({ dialect, error }: Inquiry, parts: readonly Sql[]): Sql[] {
  if (dialect.name !== 'mysql' || !error || !QUOTES_VALUE.includes(error.code)) return [];
  const [, start = '', end] = /'((?:(?!['?\\])[ -~]){0,60})('(?: |$))?/.exec(error.message) ?? [];
  const value = sql`CAST(CONCAT_WS('-', ${list(parts)}) AS CHAR)`;
  // What looks like the closing quote may be part of the value.
  const compared =
    end === undefined ? sql`LEFT(${value}, ${start.length})` : sql`SUBSTRING_INDEX(${value}, ${bound("' ")}, 1)`;
  return [sql`HEX(RTRIM(${compared})) = HEX(${bound(start.trimEnd())})`];
}

/** The same for a duplicate key, unless MySQL prints one of its columns otherwise than it casts it to a text. */
export function isQuotedEntry(inquiry: Inquiry, columns: readonly Column[], parts: readonly Sql[]): Sql[] {
  const printsPlainly = ({ baseType, type }: Column): boolean =>
    /(?:int|char|text|decimal|date)$/.test(baseType) && baseType !== 'point' && !type.includes('zerofill');
  return columns.every(printsPlainly) ? isQuotedValue(inquiry, parts) : [];
}

/** The failing row that an error quotes, as a condition on the values of `columns`. */
export interface QuotedRow {
  readonly columns: readonly Column[];
  matches(value: (column: Column) => Sql): Sql;
}

/**
 * PostgreSQL quotes the row that broke a CHECK or a NOT NULL: `(17, x, null)`, or `(id, name) = (17, x)` for a user who
 * may read only some columns. `checked` are the constraint's columns. Gives nothing if the server withholds the row.
 */
export function quotedRow(inquiry: Inquiry, feed: Feed, checked: readonly Column[]): QuotedRow | undefined {
  const { table, rows } = feed;
  const quoted = /\(.*\)/s.exec(inquiry.error?.detail ?? '')?.[0];
  if (quoted === undefined) return undefined;
  const [, names = '', some = ''] = /^\((.*?)\) = (\(.*)/s.exec(quoted) ?? [];
  const listed = names.split(', ').map((name) => table.columns.find((column) => column.name === name));
  const isPartial = listed.every((column) => column !== undefined);
  const shown = isPartial ? listed : table.columns;
  const isCompared = (column: Column): boolean =>
    !column.generated &&
    (checked.includes(column) || (TELLING_TYPE.test(column.baseType) && !triggerMayChange(inquiry, table, column))) &&
    rows.every((row) => {
      const value = valueFor(inquiry, table, row, column);
      if (!value || nodesOf(value).some(({ source }) => FLEETING.test(source))) return false;
      return checked.includes(column) || (isPlain(value) && (row.given.has(column) || row.old !== undefined));
    });
  const columns = shown.filter(isCompared);
  const pattern = (value: Sql): Sql => sql`CASE WHEN octet_length(${printed(value)}) > ${LONGEST_IN_ROW}
    THEN left(${printed(value)}, ${LONGEST_IN_ROW / 4}) || '%' ELSE ${printed(value)} END`;
  const row = inquiry.dialect.value({ text: isPartial ? some : quoted, type: 'text' });
  return {
    columns,
    matches(value) {
      const patterns = shown.map((column) => (columns.includes(column) ? pattern(value(column)) : own("'%'")));
      // The row of an heir goes on with the heir's own columns.
      const more = own(isPartial || !write(table.sql).startsWith('ONLY ') ? '' : " || '%'");
      return sql`${row} LIKE '(' || array_to_string(ARRAY[${list(patterns)}], ', ')${more} || ')' ESCAPE ''`;
    },
  };
}

/** A trigger may change a column that it names, and any column if it replaces the whole row. SQLite's cannot. */
export function triggerMayChange(inquiry: Inquiry, table: Table, column: Column): boolean {
  if (table.triggers === '' || inquiry.dialect.name === 'sqlite') return false;
  const source = table.triggers.toLowerCase();
  const words = new Set(source.match(/[\p{L}\p{N}_]+/gu));
  return (
    /\bnew\s*:?=|\binto\s+(?:strict\s+)?new\b(?!\.)|\breturn\s+(?!new\b|old\b|null\b)/.test(source) ||
    (column.name.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? []).every((word) => words.has(word)) ||
    columnsIn(table, column.generated ?? []).some((read) => read !== column && triggerMayChange(inquiry, table, read))
  );
}
