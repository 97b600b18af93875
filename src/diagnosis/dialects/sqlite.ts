import { clauses, find, is } from '../syntax/clauses.js';
import { type ColumnDefinition, parseDefinition, partsOfIndex, viewQuery } from '../syntax/definition.js';
import { asReference } from '../syntax/expression.js';
import { bound, dotted, identifier, list, named, own, parse, type Sql, sql, write } from '../syntax/fragment.js';
import type { Column, DatabaseError, DialectRules, Fault, Querying, Read, Table } from './dialect.js';
import { sqliteDrift } from './drift-errors.js';
import { sqliteSchema } from './schema-queries.js';
import { definedTable } from './table-from-definition.js';

const RAISED = /malformed JSON|JSON path|JSON cannot hold|integer overflow|too big/i;
const STORAGE: Readonly<Record<string, string>> = {
  INT: 'integer',
  INTEGER: 'integer',
  REAL: 'real',
  TEXT: 'text',
  BLOB: 'blob',
};

const quote = (name: string): Sql => identifier(name, '"');

/** Drivers differ in their codes, but all pass SQLite's message on. */
function fault({ code, message }: DatabaseError): Fault | undefined {
  const [, kind, subject = ''] =
    /^(NOT NULL|UNIQUE|CHECK|FOREIGN KEY) constraint failed(?:: (.*))?/s.exec(message) ?? [];
  const columnOf = (qualified: string): string => qualified.slice(qualified.indexOf('.') + 1);
  const tableOf = (qualified: string): Sql => quote(qualified.slice(0, qualified.indexOf('.')));
  if (kind === 'NOT NULL') return { kind: 'null', table: tableOf(subject), column: columnOf(subject) };
  if (kind === 'CHECK') return { kind: 'check', constraint: subject };
  if (kind === 'FOREIGN KEY') return { kind: 'foreignKey' };
  if (kind === 'UNIQUE') {
    const constraint = /^index '(.*)'$/.exec(subject)?.[1];
    if (constraint) return { kind: 'unique', constraint };
    return { kind: 'unique', table: tableOf(subject), columns: subject.split(', ').map(columnOf) };
  }
  const misfit = /^cannot store \w+ value in \w+ column (.*)/.exec(message)?.[1];
  if (misfit !== undefined || message === 'datatype mismatch')
    return { kind: 'misfit', column: misfit && columnOf(misfit) };
  if (message.startsWith('Cannot add a NOT NULL column')) return { kind: 'null' };
  // ALTER TABLE says no more than this of a new CHECK or NOT NULL.
  if (message === 'constraint failed') return { kind: code.endsWith('_NOTNULL') ? 'null' : 'check' };
  return RAISED.test(message) || /_TRIGGER$|^SQLITE_CONSTRAINT$/.test(code) ? { kind: 'raised' } : undefined;
}

/** Converts a value as a column's affinity does. */
function stored(value: Sql, { baseType }: Pick<Column, 'baseType'>): Sql {
  if (baseType === 'BLOB') return sql`(${value})`;
  if (baseType === 'TEXT')
    return sql`CASE WHEN typeof(${value}) = 'blob' THEN ${value} ELSE CAST(${value} AS TEXT) END`;
  // The comparison holds only for a text that is a well-formed number. A whole real becomes an integer.
  const number = sql`CAST(${value} AS NUMERIC)`;
  const converted =
    baseType === 'REAL'
      ? sql`CAST(${value} AS REAL)`
      : sql`CASE WHEN ${number} = CAST(${number} AS INTEGER) THEN CAST(${number} AS INTEGER) ELSE ${number} END`;
  return sql`CASE WHEN ${number} = (${value}) THEN ${converted} ELSE ${value} END`;
}

function affinityOf(type: string): string {
  if (/INT/i.test(type)) return 'NUMERIC';
  if (/CHAR|CLOB|TEXT/i.test(type)) return 'TEXT';
  if (/BLOB|^$|^ANY$/i.test(type)) return 'BLOB';
  return /REAL|FLOA|DOUB/i.test(type) ? 'REAL' : 'NUMERIC';
}

function columnOf(column: ColumnDefinition, isStrict: boolean, isRowId: boolean): Column {
  const type = write(column.type);
  const baseType = affinityOf(type);
  const storage = isStrict || isRowId ? STORAGE[type.toUpperCase()] : undefined;
  const refuses = (value: Sql): Sql => sql`typeof(${stored(value, { baseType })}) NOT IN ('null', ${bound(storage)})`;
  const { name, generated, isRequired, collation } = column;
  return {
    name,
    collation,
    isRequired,
    type,
    baseType,
    generated,
    default: isRowId ? 'counter' : column.default,
    refuses: storage ? refuses : undefined,
  };
}

function* table(read: Read, name: Sql): Querying<Table | undefined> {
  for (const schema of name.length > 1 ? [name[0]?.name ?? ''] : ['temp', 'main']) {
    const rows = yield* read(sql`SELECT name, sql FROM ${quote(schema)}.sqlite_master
      WHERE tbl_name = ${bound(name.at(-1)?.name)} COLLATE NOCASE AND type <> 'trigger' AND sql NOT NULL ORDER BY type = 'index'`);
    const [created, ...indexes] = (rows ?? []).map(([title, text]) => ({
      name: String(title),
      sql: parse(String(text), 'sqlite'),
    }));
    if (!created) continue;
    const triggers = yield* read(sql`SELECT sql FROM ${quote(schema)}.sqlite_master
      WHERE tbl_name = ${bound(created.name)} COLLATE NOCASE AND type = 'trigger'`);
    const view = viewQuery(created.sql);
    // A virtual table's brackets hold its module's arguments.
    const definition = parseDefinition(view || is(created.sql[1], 'VIRTUAL') ? [] : created.sql, false);
    for (const index of indexes.filter((each) => is(each.sql[1], 'UNIQUE'))) {
      const parts = partsOfIndex(index.sql.find((node) => is(node, '(')));
      definition.uniques.push({ name: index.name, parts, where: clauses(index.sql, 'WHERE').WHERE });
    }
    const hasRowId = !view && find(definition.options, 'WITHOUT ROWID') < 0;
    const [primary, second] = definition.uniques.find((unique) => unique.isPrimary)?.parts ?? [];
    const isRowId = (column: ColumnDefinition): boolean =>
      hasRowId && !second && named([column], primary?.[0]?.name) !== undefined && /^integer$/i.test(write(column.type));
    const collated = (part: Sql): Sql => {
      const collation = named(definition.columns, asReference(part)?.name)?.collation;
      return collation === undefined ? part : sql`${part} COLLATE ${quote(collation)}`;
    };
    return {
      ...definedTable(definition, (column) =>
        columnOf(column, find(definition.options, 'STRICT') >= 0, isRowId(column)),
      ),
      name: created.name,
      sql: dotted(quote(schema), quote(created.name)),
      address: hasRowId ? ['rowid'] : [],
      uniques: definition.uniques.map((unique) => ({ ...unique, parts: unique.parts.map(collated) })),
      view,
      isNotAtomic: /ON CONFLICT (?:FAIL|ROLLBACK)/i.test(write(created.sql)),
      triggers: (triggers ?? []).join(' '),
    };
  }
  return undefined;
}

export const sqlite: DialectRules = {
  name: 'sqlite',
  random: own('random()'),
  fence: own(' LIMIT -1 OFFSET 0'),
  quote,
  text: (value) =>
    sql`CASE typeof(${value}) WHEN 'blob' THEN hex(${value}) WHEN 'real' THEN quote(${value}) ELSE CAST(${value} AS TEXT) END`,
  type: (value) => sql`typeof(${value})`,
  value({ text, type }) {
    if (type === 'blob') return bound(Buffer.from(text ?? '', 'hex'));
    return type === 'integer' || type === 'real' ? sql`(CAST(${bound(text)} AS ${own(type)}) + 0)` : bound(text);
  },
  isText: (type) => type === 'text',
  length: (text) => sql`length(${text})`,
  holdsInOrder: (text, sets) => sql`${text} GLOB ${bound(`*${sets.map((set) => `[${set}]*`).join('')}`)}`,
  rows: (rows, names) =>
    sql`SELECT ${list(names.map((name, index) => sql`column${index + 1} AS ${name}`))} FROM (VALUES ${list(rows.map((row) => sql`(${list(row)})`))})`,
  offered: (value) => sql`(${value})`,
  stored,
  fault,
  drift: sqliteDrift,
  schema: sqliteSchema,
  table,
  *unsafe(read, functions, names) {
    // A function of the program's may have effects, unless it was registered as deterministic (flag 2048).
    const rows = yield* read(
      own(`SELECT name, NULL FROM pragma_function_list WHERE NOT builtin AND flags & 2048 = 0
      UNION ALL SELECT name, sql FROM sqlite_master WHERE type = 'view'`),
    );
    const lower = (value: unknown): string => String(value).toLowerCase();
    const unsafe = new Set(['random', 'changes', 'last_insert_rowid', 'load_extension']);
    for (const [name, source] of rows ?? [])
      if (
        source === null ||
        lower(source)
          .match(/\w+/g)
          ?.some((word) => unsafe.has(word))
      )
        unsafe.add(lower(name));
    const views = (rows ?? []).filter(([, source]) => source !== null).map(([name]) => lower(name));
    return [...functions, ...names.filter((name) => views.includes(lower(name)))].filter((name) =>
      unsafe.has(lower(name)),
    );
  },
  *children(read) {
    const rows = yield* read(own("SELECT name FROM sqlite_master WHERE type = 'table' AND sql LIKE '%REFERENCES%'"));
    return (rows ?? []).map(([name]) => quote(String(name)));
  },
};
