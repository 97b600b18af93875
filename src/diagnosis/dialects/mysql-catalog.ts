import { is, split } from '../syntax/clauses.js';
import { type ColumnDefinition, parseDefinition, viewQuery } from '../syntax/definition.js';
import { bound, dotted, identifier, list, own, parse, type Sql, sql, write } from '../syntax/fragment.js';
import { type Column, integerRange, largestDecimal, type Querying, type Read, type Table } from './dialect.js';
import { definedTable } from './table-from-definition.js';

const BITS: Readonly<Record<string, number>> = { tinyint: 8, smallint: 16, mediumint: 24, int: 32, bigint: 64 };
const SYNONYMS: Readonly<Record<string, string>> = {
  integer: 'int',
  numeric: 'decimal',
  bool: 'tinyint',
  boolean: 'tinyint',
};
const BYTES: Readonly<Record<string, number>> = { tinytext: 255, text: 65_535, tinyblob: 255, blob: 65_535 };
const NUMBER = own("'^ *[-+]{0,1}([0-9]+[.]{0,1}[0-9]*|[.][0-9]+)([eE][-+]{0,1}[0-9]+){0,1} *$'");
const NOT_ATOMIC = /^(?:MyISAM|Aria|MEMORY|CSV|ARCHIVE|MRG_MyISAM)$/i;
const VOLATILE =
  /^(?:rand|uuid_short|sleep|benchmark|(?:get|release)_(?:all_)?locks?|last_insert_id|(?:next|set|last)val|row_count|found_rows|load_file|\w+_wait)$/i;

export const quote = (name: string): Sql => identifier(name, '`');

export function* mysqlTable(read: Read, name: Sql): Querying<Table | undefined> {
  // Unlike information_schema, this knows temporary tables too.
  const [created] = (yield* read(sql`SHOW CREATE TABLE ${name}`)) ?? [];
  if (!created) return undefined;
  // The server writes every text in single quotes, so double quotes hold a name in any mode.
  const statement = parse(String(created[1]), 'mysql-ansi-quotes');
  const view = viewQuery(statement);
  const schema = name.length > 1 ? bound(name[0]?.name) : own('DATABASE()');
  const [[database, ignoresCase, triggers] = []] =
    (yield* read(sql`SELECT ${schema}, @@lower_case_table_names, GROUP_CONCAT(action_statement) FROM information_schema.triggers
      WHERE event_object_schema = ${schema} AND event_object_table = ${bound(created[0])} AND action_timing = 'BEFORE'`)) ??
    [];
  const definition = parseDefinition(view ? [] : statement, true);
  const qualified = (table: Sql): Sql => (table.length > 1 ? table : dotted(quote(String(database)), table));
  // A table must have one spelling, however a statement or a foreign key writes it.
  const spelled = (part: unknown): Sql => quote(Number(ignoresCase) ? String(part).toLowerCase() : String(part));
  const { engine, characterSet } = view
    ? {}
    : yield* storageOf(read, statement, definition.options, schema, created[0]);
  return {
    ...definedTable(definition, (column) => columnOf(column, column.characterSet ?? characterSet)),
    name: String(created[0]),
    sql: dotted(spelled(database), spelled(created[0])),
    address: [],
    // A key over the start of a text reads `name`(10).
    uniques: definition.uniques.map((unique) => ({
      ...unique,
      parts: unique.parts.map((part) =>
        is(part[1], '(') ? sql`LEFT(${part.slice(0, 1)}, ${part[1]?.inner ?? []})` : part,
      ),
    })),
    foreignKeys: definition.foreignKeys.map((key) => ({ ...key, parent: qualified(key.parent) })),
    partitionKey: partitionKeyOf(String(created[1])),
    view,
    isNotAtomic: !view && (engine === undefined || NOT_ATOMIC.test(engine)),
    triggers: String(triggers ?? ''),
  };
}

/** MySQL writes this clause inside a comment. Only an expression's value is quoted in the error. */
function partitionKeyOf(definition: string): Sql[] | undefined {
  const clause = /^(?:\/\*!\d+)? PARTITION BY (?:RANGE|LIST) (\(.*)$/m.exec(definition)?.[1];
  return clause === undefined ? undefined : [parse(clause, 'mysql-ansi-quotes').slice(0, 1)];
}

/** Under `sql_mode = ANSI` a table's definition lacks its options. Those of a temporary table then stay unknown. */
function* storageOf(
  read: Read,
  statement: Sql,
  options: Sql,
  schema: Sql,
  table: unknown,
): Querying<{ engine?: string; characterSet?: string }> {
  const [engine, characterSet] = [/ENGINE=(\w+)/, /CHARSET=(\w+)/].map((option) => option.exec(write(options))?.[1]);
  if (characterSet !== undefined || is(statement[1], 'TEMPORARY')) return { engine, characterSet };
  const [row] =
    (yield* read(sql`SELECT engine, SUBSTRING_INDEX(table_collation, '_', 1) FROM information_schema.tables
      WHERE table_schema = ${schema} AND table_name = ${bound(table)}`)) ?? [];
  return row ? { engine: String(row[0]), characterSet: String(row[1]) } : {};
}

/** The tables with a foreign key to one of these, as far as the user may see them. */
export function* mysqlChildren(read: Read, parents: readonly Table[]): Querying<Sql[]> {
  const children: Sql[] = [];
  for (const {
    sql: [schema, , table],
  } of parents) {
    const rows =
      yield* read(sql`SELECT DISTINCT constraint_schema, table_name FROM information_schema.referential_constraints
      WHERE LOWER(unique_constraint_schema) = LOWER(${bound(schema?.name)}) AND LOWER(referenced_table_name) = LOWER(${bound(table?.name)})`);
    for (const [database, name] of rows ?? []) children.push(dotted(quote(String(database)), quote(String(name))));
  }
  return children;
}

export function columnOf(column: ColumnDefinition, characterSet: string | undefined): Column {
  const type = write(column.type);
  const written = column.type[0]?.source.toLowerCase() ?? '';
  const baseType = SYNONYMS[written] ?? written;
  const sizes = split(column.type[1]?.inner ?? [], ',');
  const [size = baseType === 'decimal' ? 10 : 0, scale = 0] = sizes.map((part) => Number(write(part)));
  const common = { name: column.name, isRequired: column.isRequired, type, baseType, generated: column.generated };
  const described = { ...common, default: column.isCounter ? ('counter' as const) : column.default };
  const isUnsigned = /unsigned/i.test(type);
  const bits = BITS[baseType];
  if (bits !== undefined || baseType === 'decimal') {
    const largest = largestDecimal(size, scale);
    const [least, most] = bits
      ? integerRange(bits, isUnsigned).map(String)
      : [isUnsigned ? '0' : `-${largest}`, largest];
    const refuses = (value: Sql): Sql =>
      sql`CAST(${value} AS CHAR) NOT REGEXP ${NUMBER} OR CAST(${value} AS DECIMAL(65, ${scale})) NOT BETWEEN ${own(`${least} AND ${most}`)}`;
    return { ...described, allowed: `${least} … ${most}`, refuses };
  }
  if (baseType === 'enum') {
    const refuses = (value: Sql): Sql =>
      sql`${value} NOT IN (${list(sizes)}) AND CAST(${value} AS CHAR) NOT REGEXP ${NUMBER}`;
    return { ...described, type: baseType, allowed: write(list(sizes)), refuses };
  }
  const maxLength = baseType.endsWith('char') ? size : undefined;
  return { ...described, maxLength, refuses: refusal(baseType, characterSet) };
}

function refusal(baseType: string, characterSet = 'utf8mb4'): Column['refuses'] {
  if (baseType === 'float' || baseType === 'double') return (value) => sql`CAST(${value} AS CHAR) NOT REGEXP ${NUMBER}`;
  if (baseType === 'json') return (value) => sql`NOT JSON_VALID(${value})`;
  // A cast drops what follows a date, such as the Z of an ISO time, which storing refuses.
  if (/^(?:date|timestamp)/.test(baseType))
    return (value) =>
      sql`${value} IS NOT NULL AND (CAST(${value} AS DATETIME) IS NULL OR CAST(${value} AS CHAR) REGEXP '[A-SU-Za-su-z]')`;
  const bytes = BYTES[baseType];
  if (!/char|text/.test(baseType)) return bytes === undefined ? undefined : (value) => sql`LENGTH(${value}) > ${bytes}`;
  return (value) => {
    const converted = sql`CONVERT(${value} USING ${quote(characterSet)})`;
    const isChanged = sql`HEX(CONVERT(${converted} USING utf8mb4)) <> HEX(CONVERT(${value} USING utf8mb4))`;
    return bytes === undefined ? isChanged : sql`${isChanged} OR LENGTH(${converted}) > ${bytes}`;
  };
}

/** A transaction under way cannot be made read-only, so every stored function counts as one with effects. */
export function* mysqlUnsafe(read: Read, functions: readonly string[], names: readonly string[]): Querying<string[]> {
  const rows = yield* read(
    own(`SELECT routine_name, NULL FROM information_schema.routines WHERE routine_type = 'FUNCTION'
    UNION ALL SELECT table_name, view_definition FROM information_schema.views WHERE table_schema = DATABASE()`),
  );
  if (!rows) return [...functions];
  const lower = (value: unknown): string => String(value).toLowerCase();
  const unsafe = new Set(rows.filter(([, source]) => source === null).map(([name]) => lower(name)));
  const isUnsafe = (name: string): boolean => unsafe.has(lower(name)) || VOLATILE.test(name);
  // Views are built on views, so this goes on until a pass adds none.
  for (let known = -1; known < unsafe.size; ) {
    known = unsafe.size;
    for (const [name, source] of rows)
      if (
        lower(source)
          .match(/[\w$]+/g)
          ?.some(isUnsafe)
      )
        unsafe.add(lower(name));
  }
  const views = rows.filter(([, source]) => source !== null).map(([name]) => lower(name));
  return [...functions, ...names.filter((name) => views.includes(lower(name)))].filter(isUnsafe);
}
