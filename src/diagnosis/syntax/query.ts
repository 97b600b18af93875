import { clauses, conjuncts, is, isQuery, nameLength, skip, split } from './clauses.js';
import { inBrackets, type Node, type Sql, sql } from './fragment.js';
import { type FromItem, type Join, parseFrom } from './from.js';

export interface Cte {
  readonly name: string;
  /** The name, and the list of columns if it has one. */
  readonly head: Sql;
  readonly body: Sql;
  readonly isRecursive: boolean;
  /** The search is inside it already. */
  readonly isEntered?: boolean;
  /** Only so many of its rows can be read, as the next step of the recursion fails. */
  readonly soundRows?: number;
}

/** An expression of a select list, and the name of its column. */
export interface Item {
  readonly sql: Sql;
  readonly name?: string;
}

export interface Select {
  readonly isDistinct: boolean;
  readonly distinctOn?: Node;
  readonly items: readonly Item[];
  readonly from: readonly Join<FromItem>[];
  readonly where: readonly Sql[];
  readonly groupBy?: readonly Sql[];
  readonly having: readonly Sql[];
  readonly windows?: Sql;
  readonly orderBy: readonly Sql[];
  /** LIMIT, OFFSET and FETCH, with their words. */
  readonly limit: Sql;
}

interface ParsedQuery {
  readonly ctes: readonly Cte[];
  /** Several in a UNION, EXCEPT or INTERSECT. A VALUES list gives none. */
  readonly branches: readonly Select[];
  /** Whether every row of each branch is in the result, apart from repeats. */
  readonly keepsAll: boolean;
  readonly isDistinct: boolean;
}

const SET_OPERATORS = ['UNION', 'EXCEPT', 'INTERSECT'];
const SELECT_OPTIONS = ['ALL', 'DISTINCT', 'STRAIGHT_JOIN', 'SQL_NO_CACHE', 'SQL_CALC_FOUND_ROWS', 'HIGH_PRIORITY'];
/** After these an expression goes on, so the next word is no alias. */
const INFIX_WORDS = [
  'AND',
  'OR',
  'NOT',
  'IS',
  'LIKE',
  'ILIKE',
  'FROM',
  'COLLATE',
  'ZONE',
  'OVER',
  'DIV',
  'MOD',
  'BINARY',
];
const LAST_WORDS = [
  'NULL',
  'TRUE',
  'FALSE',
  'PRECISION',
  'VARYING',
  'ZONE',
  'ISNULL',
  'NOTNULL',
  'DAY',
  'MONTH',
  'YEAR',
];

/** Takes a leading WITH apart. */
export function splitWith(fragment: Sql): { ctes: Cte[]; rest: Sql } {
  if (!is(fragment[0], 'WITH')) return { ctes: [], rest: fragment };
  const ctes: Cte[] = [];
  let rest = skip(fragment, 'WITH', 'RECURSIVE');
  for (let more = true; more; ) {
    const as = rest.findIndex((node) => is(node, 'AS'));
    const body = rest.findIndex((node, at) => at > as && is(node, '('));
    if (as < 1 || body < 0) break;
    const head = rest.slice(0, as);
    const isRecursive = is(fragment[1], 'RECURSIVE');
    ctes.push({ name: head[0]?.name ?? '', head, body: rest[body]?.inner ?? [], isRecursive });
    more = is(rest[body + 1], ',');
    rest = rest.slice(body + (more ? 2 : 1));
  }
  return { ctes, rest };
}

export function parseQuery(fragment: Sql): ParsedQuery {
  const { ctes, rest } = splitWith(fragment);
  const parts = split(rest, ...SET_OPERATORS);
  const [first] = rest;
  if (parts.length <= 1 && !(is(first, '(') && isQuery(first?.inner))) {
    const select = is(first, 'TABLE') ? [...STAR, ...rest.slice(1)] : rest;
    const branches = is(select[0], 'SELECT') ? [parseSelect(select)] : [];
    return { ctes, branches, keepsAll: branches.length > 0, isDistinct: branches[0]?.isDistinct ?? false };
  }
  const { head: last, ...tail } = clauses(parts.at(-1) ?? [], 'ORDER BY', 'LIMIT', 'OFFSET', 'FETCH');
  const inner = [...parts.slice(0, -1), last].map((part) => {
    const branch = skip(part, 'ALL', 'DISTINCT');
    return parseQuery(is(branch[0], '(') && isQuery(branch) ? (branch[0]?.inner ?? []) : branch);
  });
  const isCut = (tail.LIMIT ?? tail.OFFSET ?? tail.FETCH) !== undefined;
  return {
    ctes: [...ctes, ...inner.flatMap((query) => query.ctes)],
    branches: inner.flatMap((query) => query.branches),
    keepsAll: !isCut && !rest.some((node) => is(node, 'EXCEPT', 'INTERSECT')) && inner.every((query) => query.keepsAll),
    isDistinct: parts.slice(1).some((part) => !is(part[0], 'ALL')) || inner.some((query) => query.isDistinct),
  };
}

export function keyword(word: string): Node {
  return { kind: 'name', source: word, word, gap: true };
}

const STAR: Sql = ['SELECT', '*', 'FROM'].map(keyword);

/** A query that reads all of another, which thereby becomes one source of rows. */
export function selectAllFrom(query: Sql): Sql {
  return [...STAR, ...inBrackets(query), { ...keyword('tracelog_query'), name: 'tracelog_query' }];
}

function parseSelect(fragment: Sql): Select {
  const cut = fragment.findIndex((node, at) => is(node, 'LIMIT', 'OFFSET', 'FETCH') && !is(fragment[at - 1], 'AS'));
  const body = cut < 0 ? fragment.slice(1) : fragment.slice(1, cut);
  const parts = clauses(body, 'INTO', 'FROM', 'WHERE', 'GROUP BY', 'HAVING', 'WINDOW', 'ORDER BY');
  const list = skip(parts.head, ...SELECT_OPTIONS);
  const distinctOn = is(list[0], 'ON') ? list[1] : undefined;
  return {
    isDistinct: is(body[0], 'DISTINCT') && !distinctOn,
    distinctOn,
    items: split(distinctOn ? list.slice(2) : list, ',').map(parseItem),
    from: is(parts.FROM?.[0], 'DUAL') ? [] : parseFrom(parts.FROM),
    where: conjuncts(parts.WHERE),
    groupBy: parts['GROUP BY'] && split(parts['GROUP BY'], ','),
    having: conjuncts(parts.HAVING),
    windows: parts.WINDOW && sql` WINDOW ${parts.WINDOW}`,
    orderBy: split(parts['ORDER BY'] ?? [], ','),
    limit: cut < 0 ? [] : fragment.slice(cut),
  };
}

export function parseItem(item: Sql): Item {
  const [before, last] = [item.at(-2), item.at(-1)];
  if (is(before, 'AS')) return { sql: item.slice(0, -2), name: last?.name };
  if (nameLength(item) === item.length) return { sql: item, name: last?.name };
  const isAlias =
    last?.name !== undefined && !is(last, ...LAST_WORDS) && before?.kind !== 'symbol' && !is(before, ...INFIX_WORDS);
  return isAlias ? { sql: item.slice(0, -1), name: last.name } : { sql: item };
}

/** The rows of a VALUES list, each as its cells. Gives nothing if the fragment is more than such a list. */
export function valuesOf(fragment: Sql): Sql[][] | undefined {
  if (!is(fragment[0], 'VALUES', 'VALUE')) return undefined;
  const rows = split(fragment.slice(1), ',').map((row) => skip(row, 'ROW'));
  if (!rows.every((row) => row.length === 1 && is(row[0], '('))) return undefined;
  return rows.map((row) => split(row[0]?.inner ?? [], ','));
}
