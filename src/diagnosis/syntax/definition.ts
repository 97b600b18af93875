import { clauses, find, is, nameLength, namesIn, skip, split, unwrap } from './clauses.js';
import { type Node, type Sql, write } from './fragment.js';

/** What a CREATE TABLE says. MySQL and SQLite hand out that text. */
export interface Definition {
  readonly columns: ColumnDefinition[];
  readonly uniques: { name?: string; parts: Sql[]; isPrimary?: boolean; where?: Sql }[];
  readonly checks: { name?: string; sql: Sql }[];
  readonly foreignKeys: {
    name?: string;
    columns: string[];
    parent: Sql;
    parentColumns: string[];
    follows: boolean;
    followsUpdate: boolean;
  }[];
  /** What stands after the brackets, such as WITHOUT ROWID. */
  readonly options: Sql;
}

export interface ColumnDefinition {
  readonly name: string;
  readonly type: Sql;
  readonly isRequired: boolean;
  readonly isCounter: boolean;
  readonly default?: Sql;
  readonly generated?: Sql;
  readonly collation?: string;
  readonly characterSet?: string;
}

const TABLE_WORDS = ['CONSTRAINT', 'PRIMARY', 'UNIQUE', 'CHECK', 'FOREIGN'];
const INDEX_WORDS = ['KEY', 'FULLTEXT', 'SPATIAL', 'PERIOD'];
const COLUMN_WORDS = [
  ...TABLE_WORDS,
  ...[
    'NOT',
    'NULL',
    'DEFAULT',
    'REFERENCES',
    'COLLATE',
    'GENERATED',
    'AS',
    'AUTO_INCREMENT',
    'COMMENT',
    'ON',
    'INVISIBLE',
  ],
];

/** `quotesAll`: every column's name is in quotes, so a bare word opens something else. */
export function parseDefinition(statement: Sql, quotesAll: boolean): Definition {
  const at = statement.findIndex((node) => is(node, '('));
  const table: Definition = { columns: [], uniques: [], checks: [], foreignKeys: [], options: statement.slice(at + 1) };
  for (const entry of split(statement[at]?.inner ?? [], ',')) {
    const isColumn = !is(entry[0], ...TABLE_WORDS) && !(quotesAll && is(entry[0], ...INDEX_WORDS));
    if (isColumn) table.columns.push(parseColumn(entry));
    addConstraints(table, isColumn ? entry.slice(1) : entry, isColumn ? entry[0] : undefined);
  }
  return table;
}

function parseColumn([first, ...rest]: Sql): ColumnDefinition {
  const until = (fragment: Sql, from: number): Sql => {
    const ends = (node: Node, at: number): boolean =>
      is(node, ...COLUMN_WORDS) || (is(node, 'CHARACTER') && is(fragment[at + 1], 'SET'));
    const end = fragment.findIndex((node, at) => at >= from && ends(node, at));
    return end < 0 ? fragment : fragment.slice(0, end);
  };
  // ON DELETE SET DEFAULT gives no default.
  const own = rest.filter((node, at) => !(is(node, 'DEFAULT') && is(rest[at - 1], 'SET')));
  const parts = clauses(own, 'DEFAULT', 'AS', 'COLLATE', 'CHARACTER SET');
  return {
    name: first?.name ?? '',
    type: until(rest, 0),
    isRequired: find(rest, 'NOT NULL') >= 0,
    isCounter: find(rest, 'AUTO_INCREMENT') >= 0,
    default: parts.DEFAULT && until(parts.DEFAULT, 1),
    generated: parts.AS?.[0]?.inner,
    collation: parts.COLLATE?.[0]?.name,
    characterSet: parts['CHARACTER SET']?.[0]?.name,
  };
}

function addConstraints(table: Definition, entry: Sql, column: Node | undefined): void {
  const listed = entry.find((node) => is(node, '('));
  for (const [at, node] of entry.entries()) {
    const start = column || !is(node, 'REFERENCES') ? at : find(entry, 'FOREIGN');
    const name = is(entry[start - 2], 'CONSTRAINT') ? entry[start - 1]?.name : undefined;
    if (is(node, 'CHECK')) table.checks.push({ name: name ?? column?.name, sql: unwrap(entry[at + 1]?.inner ?? []) });
    if (is(node, 'PRIMARY', 'UNIQUE')) {
      const isPrimary = is(node, 'PRIMARY');
      const given = isPrimary ? 'PRIMARY' : (name ?? skip(entry.slice(at + 1), 'KEY')[0]?.name);
      table.uniques.push({ name: given, isPrimary, parts: column ? [[column]] : partsOfIndex(listed) });
    }
    if (!is(node, 'REFERENCES')) continue;
    const end = at + 1 + nameLength(entry, at + 1);
    table.foreignKeys.push({
      name,
      columns: column ? [column.name ?? ''] : namesIn(listed),
      parent: entry.slice(at + 1, end),
      parentColumns: is(entry[end], '(') ? namesIn(entry[end]) : [],
      follows: /\bON DELETE (?:CASCADE|SET)\b/i.test(write(entry.slice(end))),
      followsUpdate: /\bON UPDATE (?:CASCADE|SET)\b/i.test(write(entry.slice(end))),
    });
  }
}

/** The columns or expressions of an index, without their sort order. */
export function partsOfIndex(group: Node | undefined): Sql[] {
  return split(group?.inner ?? [], ',').map((part) => part.filter((node) => !is(node, 'ASC', 'DESC', 'AUTOINCREMENT')));
}

/** The query of a CREATE VIEW. Gives nothing for a table. */
export function viewQuery(statement: Sql): Sql | undefined {
  const view = statement.findIndex((node) => is(node, 'VIEW', 'TABLE'));
  if (!is(statement[view], 'VIEW')) return undefined;
  const query = statement.slice(statement.findIndex((node, at) => at > view && is(node, 'AS')) + 1);
  return clauses(query, 'WITH CASCADED', 'WITH LOCAL').head;
}
