// `lc_messages` changes the words of an error. Its number, its quotes and the order of what it quotes stay the same.
import { parse } from '../syntax/fragment.js';
import type { DatabaseError, Fault } from './dialect.js';

/** By error number. Those that name a column are about storing a value; the others about an expression. */
const MISFITS = ['1264', '1292', '1366'];
const RAISED = [
  '1242',
  '1365',
  '1367',
  '1411',
  '1441',
  '1644',
  '1690',
  '1916',
  '1918',
  '3141',
  '3155',
  '3156',
  '4037',
  '4038',
];

/** The name in a message that quotes nothing else. An apostrophe after it, as in "doesn't", is passed over. */
const ONLY_NAME = /'(.*?)'(?!\w)/s;
/** A value may hold any quote, so a name that follows one is read from the end. */
const LAST_NAME = /'([^']*)'[^']*$/;
/** The column that stands before the row's number: `'total' at row 2`, or in backticks after MariaDB's table. */
const COLUMN_BEFORE_ROW = /(?:'([^']*)'|`([^`]*)`)[^'`\d]*\d+[^'`\d]*$/;
const NAME = /`(?:[^`]|``)*`|"(?:[^"]|"")*"/.source;
/** InnoDB's own words, which are never translated. Its quotes follow `ANSI_QUOTES`. */
const FOREIGN_KEY = new RegExp(`((?:${NAME})\\.(?:${NAME})), CONSTRAINT (${NAME}) `);

const withoutTable = (name: string | undefined): string | undefined => name?.replace(/^.*\./s, '');

export function mysqlFault({ code, message }: DatabaseError): Fault | undefined {
  const quoted = (pattern: RegExp): string | undefined => pattern.exec(message)?.slice(1).join('');
  if (code === '1048' || code === '1364' || code === '1263') return { kind: 'null', column: quoted(ONLY_NAME) };
  if (code === '1138') return { kind: 'null' };
  if (code === '1526') return { kind: 'check' };
  // 1265 is a value that was cut: for a text column one too long, and for another column one that it refuses.
  if (code === '1406' || code === '1265') return { kind: 'tooLong', column: quoted(ONLY_NAME) };
  if (code === '1062') return { kind: 'unique', constraint: quoted(LAST_NAME) };
  if (code === '3819') return { kind: 'check', constraint: quoted(ONLY_NAME) };
  // MariaDB calls the CHECK of a column `table.column`.
  if (code === '4025') return { kind: 'check', constraint: withoutTable(quoted(/`([^`]*)`/)) };
  if (code === '3140') return { kind: 'misfit', column: withoutTable(quoted(LAST_NAME)) };
  // To a user who may not see all of the tables, MySQL 8 names none. Some versions then give 1216 or 1217.
  if (['1216', '1217', '1451', '1452'].includes(code)) {
    const [table, constraint] =
      FOREIGN_KEY.exec(message)
        ?.slice(1)
        .map((name) => parse(name, 'mysql-ansi-quotes')) ?? [];
    const side = code === '1217' || code === '1451' ? 'parent' : 'child';
    return { kind: 'foreignKey', side, table, constraint: constraint?.[0]?.name };
  }
  if (MISFITS.includes(code)) {
    const column = quoted(COLUMN_BEFORE_ROW);
    return column === undefined ? { kind: 'raised' } : { kind: 'misfit', column };
  }
  return RAISED.includes(code) ? { kind: 'raised' } : undefined;
}
