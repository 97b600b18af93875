import { clauses, conjuncts, find, is, isQuery, nameLength, namesIn, skip, split } from './clauses.js';
import { inBrackets, type Node, own, type Sql, sql } from './fragment.js';
import { type FromItem, joinedOn, parseFrom, parseItem as parseFromItem } from './from.js';
import { type Cte, keyword, parseItem, type Select, splitWith, valuesOf } from './query.js';

export interface Assignment {
  /** The alias before the column, which MySQL allows. */
  readonly qualifier?: string;
  readonly column: string;
  readonly sql: Sql;
}

/** What an INSERT does with a row whose key is taken. */
export interface Conflict {
  /** The key's parts, or the name of its constraint. With neither, every unique key counts. */
  readonly parts?: readonly Sql[];
  readonly constraint?: string;
  readonly set: readonly Assignment[];
  readonly where: readonly Sql[];
  /** What the new row is called in `set`. */
  readonly alias: string;
}

export interface Insert {
  readonly kind: 'insert';
  readonly target: FromItem;
  readonly columns: readonly string[];
  /** The rows of a VALUES list, or else the query. */
  readonly rows?: readonly (readonly Sql[])[];
  readonly query: Sql;
  readonly conflict?: Conflict;
}

/** An UPDATE or a DELETE. `select` gives the rows that it touches, with its RETURNING list as the items. */
export interface Change {
  readonly kind: 'update' | 'delete';
  /** The alias of the table that a DELETE of several tables empties. */
  readonly target?: string;
  readonly select: Select;
  readonly set: readonly Assignment[];
}

/** A MERGE, as the statement that each of its WHEN clauses amounts to. */
export interface Merge {
  readonly kind: 'merge';
  readonly target: FromItem;
  readonly changes: readonly Change[];
  readonly inserts: readonly { readonly columns: readonly string[]; readonly select: Select }[];
}

export type ParsedStatement = (Insert | Change | Merge | { readonly kind: 'query'; readonly query: Sql }) & {
  readonly ctes: readonly Cte[];
};

const OPTIONS = [
  'LOW_PRIORITY',
  'HIGH_PRIORITY',
  'DELAYED',
  'QUICK',
  'IGNORE',
  'OR',
  'ABORT',
  'FAIL',
  'ROLLBACK',
  'REPLACE',
];

/** Takes a statement apart. Gives nothing for a kind that the diagnosis does not know. */
export function parseStatement(fragment: Sql): ParsedStatement | undefined {
  const { ctes, rest } = splitWith(fragment);
  const [verb] = rest;
  if (is(verb, 'INSERT', 'REPLACE')) return { ...parseInsert(rest), ctes };
  if (is(verb, 'UPDATE')) return { ...parseUpdate(skip(rest.slice(1), ...OPTIONS)), ctes };
  if (is(verb, 'DELETE')) return { ...parseDelete(skip(rest.slice(1), ...OPTIONS)), ctes };
  if (is(verb, 'MERGE')) return find(rest, 'BY SOURCE') < 0 ? { ...parseMerge(rest.slice(2)), ctes } : undefined;
  if (isQuery(rest)) return { kind: 'query', query: rest, ctes };
  const as = rest.findIndex((node) => is(node, 'AS'));
  const query = clauses(rest.slice(as + 1), 'WITH DATA', 'WITH NO DATA').head;
  return is(verb, 'CREATE') && as > 0 && isQuery(query) ? { kind: 'query', query, ctes } : undefined;
}

function parseInsert(fragment: Sql): Insert {
  const body = skip(fragment.slice(1), ...OPTIONS, 'INTO');
  const parts = clauses(body, 'ON CONFLICT', 'ON DUPLICATE KEY UPDATE', 'RETURNING');
  const length = nameLength(parts.head) + (is(parts.head[nameLength(parts.head)], 'AS') ? 2 : 0);
  const target = parseFromItem(parts.head.slice(0, length));
  const listed = is(parts.head[length], '(') && !isQuery(parts.head[length]?.inner) ? parts.head[length] : undefined;
  let query = parts.head.slice(listed ? length + 1 : length);
  if (is(query[0], 'OVERRIDING')) query = query.slice(3);
  const alias = is(query[0], 'VALUES') && is(query.at(-2), 'AS') ? query.at(-1)?.name : undefined;
  if (alias !== undefined) query = query.slice(0, -2);

  const passesOver = fragment.slice(0, fragment.length - body.length).some((node) => is(node, 'IGNORE', 'REPLACE'));
  const duplicate = parts['ON DUPLICATE KEY UPDATE'] ?? (passesOver ? [] : undefined);
  const conflict = parts['ON CONFLICT']
    ? parseConflict(parts['ON CONFLICT'])
    : duplicate && { set: parseSet(duplicate), where: [], alias: alias ?? 'excluded' };
  const insert = { kind: 'insert', target, query, conflict } as const;
  if (!is(query[0], 'SET', 'DEFAULT')) return { ...insert, columns: namesIn(listed), rows: valuesOf(query) };
  const set = is(query[0], 'SET') ? parseSet(query.slice(1)) : [];
  return { ...insert, columns: set.map(({ column }) => column), rows: [set.map((assignment) => assignment.sql)] };
}

function parseConflict(fragment: Sql): Conflict {
  const [key] = fragment;
  const { head, WHERE } = clauses(clauses(fragment, 'DO UPDATE SET')['DO UPDATE SET'] ?? [], 'WHERE');
  return {
    parts: key?.inner && split(key.inner, ','),
    constraint: is(key, 'ON') ? fragment[2]?.name : undefined,
    set: parseSet(head),
    where: conjuncts(WHERE),
    alias: 'excluded',
  };
}

function parseSet(fragment: Sql): Assignment[] {
  return split(fragment, ',').flatMap((assignment): Assignment[] => {
    const at = assignment.findIndex((node) => is(node, '='));
    const [left, value] = [assignment.slice(0, at), assignment.slice(at + 1)];
    if (is(left[0], '(')) {
      const values = cellsOf(skip(value, 'ROW')[0]);
      return namesIn(left[0]).map((column, index) => ({ column, sql: values[index] ?? [] }));
    }
    // An assignment to an element of an array has no name at its end, and so finds no column.
    return [{ qualifier: left.at(-3)?.name, column: left.at(-1)?.name ?? '', sql: value }];
  });
}

/** The values in `SET (a, b) = (…)`. A subquery there becomes one subquery for each column. */
function cellsOf(group: Node | undefined): Sql[] {
  const inner = group?.inner ?? [];
  const from = find(inner, 'FROM');
  if (!is(inner[0], 'SELECT') || from < 0) return split(skip(inner, 'SELECT'), ',');
  return split(inner.slice(1, from), ',').map((item) =>
    inBrackets([keyword('SELECT'), ...own(' '), ...item, ...inner.slice(from)]),
  );
}

function parseUpdate(fragment: Sql): Change {
  const parts = clauses(fragment, 'SET', 'FROM', 'WHERE', 'RETURNING', 'ORDER BY', 'LIMIT');
  const from = [...parseFrom(parts.head), ...joinedOn(parseFrom(parts.FROM))];
  return { kind: 'update', select: touched(from, parts), set: parseSet(parts.SET ?? []) };
}

function parseDelete(fragment: Sql): Change {
  const parts = clauses(fragment, 'FROM', 'WHERE', 'RETURNING', 'ORDER BY', 'LIMIT');
  // After a JOIN, USING names columns. Before one, it lists further tables.
  const tables = parts.FROM ?? [];
  const using = tables.findIndex((node) => is(node, 'USING', 'JOIN'));
  const from = is(tables[using], 'USING')
    ? [...parseFrom(tables.slice(0, using)), ...joinedOn(parseFrom(tables.slice(using + 1)))]
    : parseFrom(tables);
  return { kind: 'delete', target: parts.head[0]?.name, select: touched(from, parts), set: [] };
}

function parseMerge(fragment: Sql): Merge {
  const [tables = [], ...whens] = split(clauses(fragment, 'RETURNING').head, 'WHEN');
  const { head, USING = [] } = clauses(tables, 'USING');
  const on = USING.findLastIndex((node) => is(node, 'ON'));
  const [target, source] = [parseFrom(head), parseFrom(USING.slice(0, on))];
  const meets = USING.slice(on + 1);
  const changes: Change[] = [];
  const inserts: Merge['inserts'][number][] = [];
  // A row goes to the first clause whose condition holds.
  const passed: Record<'matched' | 'unmatched', Sql[]> = { matched: [], unmatched: [] };
  for (const when of whens) {
    const { head: test, THEN: action = [] } = clauses(when, 'THEN');
    const condition = clauses(test, 'AND').AND;
    const earlier = passed[is(test[0], 'NOT') ? 'unmatched' : 'matched'];
    const where = [...earlier, ...conjuncts(condition)];
    earlier.push(sql`(${condition ?? own('true')}) IS NOT TRUE`);
    if (is(action[0], 'UPDATE', 'DELETE')) {
      const select = { ...touched([...target, ...joinedOn(source)], {}), where: [...conjuncts(meets), ...where] };
      changes.push({ kind: is(action[0], 'UPDATE') ? 'update' : 'delete', select, set: parseSet(action.slice(2)) });
    } else if (is(action[0], 'INSERT')) {
      const isNew = [
        keyword('NOT'),
        keyword('EXISTS'),
        ...inBrackets([keyword('SELECT'), keyword('FROM'), ...sql` ${head} WHERE ${meets}`]),
      ];
      const items = split(action.at(-1)?.inner ?? [], ',').map((value) => ({ sql: value }));
      inserts.push({
        columns: namesIn(action[1]),
        select: { ...touched(source, {}), items, where: [isNew, ...where] },
      });
    }
  }
  return { kind: 'merge', target: parseFromItem(head), changes, inserts };
}

function touched(
  from: Select['from'],
  parts: Partial<Record<'WHERE' | 'RETURNING' | 'ORDER BY' | 'LIMIT', Sql>>,
): Select {
  return {
    isDistinct: false,
    items: split(parts.RETURNING ?? [], ',').map(parseItem),
    from,
    where: conjuncts(parts.WHERE),
    having: [],
    orderBy: split(parts['ORDER BY'] ?? [], ','),
    limit: parts.LIMIT ? [keyword('LIMIT'), ...parts.LIMIT] : [],
  };
}

/** The query that gives the rows which a DELETE returns. Gives nothing for other statements. */
export function returnedBy(statement: Sql): Sql | undefined {
  const { FROM, USING, WHERE, RETURNING } = clauses(statement, 'FROM', 'USING', 'WHERE', 'RETURNING');
  if (!is(statement[0], 'DELETE') || !FROM || !RETURNING) return undefined;
  const clause = (word: string, body: Sql | undefined): Sql =>
    body?.[0] ? [keyword(word), { ...body[0], gap: true }, ...body.slice(1)] : [];
  return [...clause('SELECT', RETURNING), ...clause('FROM', FROM), ...clause(',', USING), ...clause('WHERE', WHERE)];
}
