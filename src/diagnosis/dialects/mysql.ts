import { bound, list, own, parse, type Sql, sql } from '../syntax/fragment.js';
import { type DatabaseError, type Dialect, type Fault, inOrderPattern } from './dialect.js';
import { mysqlTable, mysqlUnsafe, quote } from './mysql-catalog.js';

/** By error number. Those that name a column are about storing a value; the others about an expression. */
const MISFITS = ['1264', '1265', '1292', '1366', '1367', '3140'];
const RAISED = ['1242', '1365', '1411', '1441', '1644', '1690', '1916', '1918', '3141', '4037', '4038', ...MISFITS];

function fault({ code, message }: DatabaseError): Fault | undefined {
  const column = /(?:column|field) (?:`.*`\.`(.*)`|'(?:[^']*\.)?([^']*)')/i.exec(message)?.slice(1).join('');
  if (code === '1048' || code === '1364' || code === '1263') return { kind: 'null', column };
  if (code === '1406') return { kind: 'tooLong', column };
  if (code === '1062') return { kind: 'unique', constraint: /'(?:[^']*\.)?([^']*)'$/.exec(message)?.[1] };
  if (code === '4025' || code === '3819')
    return { kind: 'check', constraint: /[`'](?:[^`']*\.)?([^`']*)[`']/.exec(message)?.[1] };
  if (code === '1451' || code === '1452') {
    const [, table, constraint] = /\((`.*?`), CONSTRAINT `(.*?)`/.exec(message) ?? [];
    const side = code === '1451' ? 'parent' : 'child';
    return { kind: 'foreignKey', side, table: table === undefined ? undefined : parse(table, 'mysql'), constraint };
  }
  if (MISFITS.includes(code) && column !== undefined) return { kind: 'misfit', column };
  return RAISED.includes(code) ? { kind: 'raised' } : undefined;
}

/** Numbers and dates have the binary character set too, but print as ASCII. */
const isBytes = (value: Sql): Sql =>
  sql`CHARSET(${value}) = 'binary' AND HEX(CAST(${value} AS BINARY)) NOT REGEXP '^([2-7].)*$'`;

export const mysql: Dialect = {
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
  oddEscapes: own("SELECT 1 FROM DUAL WHERE @@sql_mode REGEXP 'NO_BACKSLASH_ESCAPES|ANSI_QUOTES'"),
  fault,
  table: mysqlTable,
  unsafe: mysqlUnsafe,
  *warnings(read) {
    const rows = (yield* read(own('SHOW WARNINGS'))) ?? [];
    return rows.map(([, code, message]) => ({ code: String(code), message: String(message) }));
  },
};
