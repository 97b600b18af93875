import { bound, list, own, type Sql, sql } from '../syntax/fragment.js';
import { type DialectRules, inOrderPattern } from './dialect.js';
import { mysqlDrift } from './drift-errors.js';
import { mysqlChildren, mysqlTable, mysqlUnsafe, quote } from './mysql-catalog.js';
import { mysqlFault } from './mysql-fault.js';
import { mysqlSchema } from './schema-queries.js';

/** Numbers and dates have the binary character set too, but print as ASCII. */
const isBytes = (value: Sql): Sql =>
  sql`CHARSET(${value}) = 'binary' AND HEX(CAST(${value} AS BINARY)) NOT REGEXP '^([2-7].)*$'`;

/** A query that gives a row if the session has this mode. One such as `ANSI` is listed with all that it stands for. */
const hasMode = (mode: string): Sql => own(`SELECT 1 FROM DUAL WHERE FIND_IN_SET('${mode}', @@sql_mode)`);

export const mysql: DialectRules = {
  name: 'mysql',
  random: own('RAND()'),
  fence: [],
  quote,
  text: (value) => sql`IF(${isBytes(value)}, HEX(${value}), CAST(${value} AS CHAR))`,
  type: (value) => sql`IF(${isBytes(value)}, 'bytes', IF(CHARSET(${value}) = 'binary', 'other', 'text'))`,
  value: ({ text, type }) => (type === 'bytes' ? sql`UNHEX(${bound(text)})` : bound(text)),
  isText: (type) => type === 'text',
  length: (text) => sql`CHAR_LENGTH(${text})`,
  holdsInOrder: (text, sets) => sql`${text} REGEXP ${bound(inOrderPattern(sets))}`,
  rows: (rows, names) =>
    list(
      rows.map(
        (row, at) =>
          sql`SELECT ${list(at > 0 ? row : row.map((cell, index) => sql`${cell} AS ${names[index] ?? []}`))}`,
      ),
      ' UNION ALL ',
    ),
  offered: (value) => sql`(${value})`,
  stored(value, { baseType, type }) {
    if (baseType.endsWith('int')) return sql`CAST(${value} AS DECIMAL(65, 0))`;
    const isCast = ['decimal', 'date', 'datetime'].includes(baseType);
    return isCast ? sql`CAST(${value} AS ${own(type.replace(/ .*/, ''))})` : sql`(${value})`;
  },
  *syntax(read, text) {
    if (!text.includes('"')) return 'mysql';
    const rows = yield* read(hasMode('ANSI_QUOTES'));
    return rows && (rows.length > 0 ? 'mysql-ansi-quotes' : 'mysql');
  },
  oddEscapes: hasMode('NO_BACKSLASH_ESCAPES'),
  fault: mysqlFault,
  drift: mysqlDrift,
  schema: mysqlSchema,
  children: mysqlChildren,
  table: mysqlTable,
  unsafe: mysqlUnsafe,
  *warnings(read) {
    const rows = (yield* read(own('SHOW WARNINGS'))) ?? [];
    return rows.map(([, code, message]) => ({ code: String(code), message: String(message) }));
  },
};
