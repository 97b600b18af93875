import { bound, dotted, identifier, list, own, type Sql, sql } from '../syntax/fragment.js';
import { type DatabaseError, type DialectRules, type Fault, inOrderPattern } from './dialect.js';
import { postgresDrift } from './drift-errors.js';
import { postgresTable, postgresUnsafe } from './postgres-catalog.js';
import { postgresSchema } from './schema-queries.js';

const KINDS: Readonly<Record<string, Fault['kind']>> = {
  '23502': 'null',
  '23503': 'foreignKey',
  '23001': 'foreignKey',
  '23505': 'unique',
  '23P01': 'unique',
  '23514': 'check',
};

/** By the number of quotation marks: in every language, a parent's message names one table more than a child's. */
const SIDES: Readonly<Record<number, Fault['side']>> = { 4: 'child', 6: 'parent' };

const quote = (name: string): Sql => identifier(name, '"');
const cast = (value: Sql, type: string): Sql => sql`CAST(${value} AS ${own(type)})`;

function fault({ code, message, schema, table, column, constraint }: DatabaseError): Fault | undefined {
  // Cardinality, data, constraints, and what a function raises. Messages are in the server's language.
  if (!/^(?:2[123]|P0)\w{3}$/.test(code)) return undefined;
  if (code === '21000' && message.includes('ON CONFLICT')) return { kind: 'twice' };
  if (code === '22001') return { kind: 'tooLong', maxLength: Number(/\((\d+)\)/.exec(message)?.[1]) };
  const kind = KINDS[code];
  // A domain's constraint names no table, and fails in a cast.
  if (kind === undefined || table === undefined) return { kind: 'raised' };
  const side = kind === 'foreignKey' ? SIDES[message.match(/["«»]/g)?.length ?? 0] : undefined;
  return { kind, table: dotted(quote(schema ?? 'public'), quote(table)), column, constraint, side };
}

export const postgres: DialectRules = {
  name: 'postgres',
  random: own('random()'),
  fence: own(' OFFSET 0'),
  quote,
  text: (value) => cast(value, 'text'),
  type: (value) => sql`format_type(pg_typeof(${value}), -1)`,
  // Bound as text, because some drivers would put a timestamp through a Date and lose its microseconds.
  value: ({ text, type }) => cast(cast(bound(text), 'text'), type),
  isText: (type) => /^(?:text|character varying|bpchar|name|uuid|(?:\w+\.)?citext)$/.test(type),
  length: (text) => sql`char_length(${text})`,
  holdsInOrder: (text, sets) => sql`${text} ~ ${cast(bound(inOrderPattern(sets)), 'text')}`,
  rows: (rows, names) =>
    sql`SELECT * FROM (VALUES ${list(rows.map((row) => sql`(${list(row)})`))}) AS tracelog_values (${list(names)})`,
  offered: (value, column) => cast(value, column.baseType),
  stored: (value, column) => cast(cast(value, column.baseType), column.type),
  columnNames: (query) =>
    sql`SELECT json_object_keys(row_to_json(tracelog_row.*)) FROM (SELECT tracelog_none.* FROM (SELECT) AS tracelog_one
      LEFT JOIN (${query}) AS tracelog_none ON true) AS tracelog_row`,
  oddEscapes: own("SELECT 1 WHERE current_setting('standard_conforming_strings') = 'off'"),
  fault,
  drift: postgresDrift,
  schema: postgresSchema,
  table: postgresTable,
  unsafe: postgresUnsafe,
};
