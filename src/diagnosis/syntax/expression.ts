import { clauses, conjuncts, is, isQuery, nameLength, skip, split, unwrap } from './clauses.js';
import { inBrackets, type Node, type Sql, write } from './fragment.js';

/** A name that may be a column's. */
export interface Reference {
  readonly sql: Sql;
  readonly qualifier?: string;
  readonly name: string;
  readonly isInSubquery: boolean;
}

/** A call of an aggregate or a window function. */
interface Aggregate {
  readonly sql: Sql;
  /** What it works out for every row: its arguments, and the keys of its window. */
  readonly args: readonly Sql[];
  readonly filter: readonly Sql[];
  readonly isWindow: boolean;
}

const AGGREGATE =
  /^(?:count|sum|total|avg|min|max|every|mode|group_concat|\w+_?agg|json_group_\w+|(?:bool|bit)_(?:and|or|xor)|(?:stddev|var|covar|regr|percentile)_\w+|stddev|variance|corr|any_value)$/i;
const COMPARISONS = ['=', '<>', '!=', '<', '>', '<=', '>=', '<=>', '==', 'IS', 'IN', 'LIKE', 'ILIKE', 'BETWEEN'];
const PLAIN_WORDS = [...COMPARISONS, 'NOT', 'AND', 'OR', '.', ',', '('];
const PRODUCTS = ['*', '/', '%', 'DIV', 'MOD'];

/** Puts something else in the place of each reference for which `replace` gives it. */
export function substitute(
  fragment: Sql,
  replace: (reference: Reference) => Sql | undefined,
  isInSubquery = false,
): Sql {
  const result: Node[] = [];
  for (let at = 0; at < fragment.length; ) {
    const node = fragment[at] as Node;
    const length = Math.max(1, nameLength(fragment, at));
    const nodes = fragment.slice(at, at + length);
    const name = nodes.at(-1)?.name;
    const [before, after] = [fragment[at - 1], fragment[at + length]];
    if (node.inner && node.standsFor === undefined) {
      result.push({ ...node, inner: substitute(node.inner, replace, isInSubquery || isQuery(node.inner)) });
    } else {
      // Not a function, a type, or the word before a literal, as in DATE '2025-01-01'.
      const isColumn =
        name !== undefined && !is(after, '(') && after?.kind !== 'text' && !is(before, '::', 'AS', 'COLLATE');
      const value = isColumn ? replace({ sql: nodes, qualifier: nodes.at(-3)?.name, name, isInSubquery }) : undefined;
      result.push(...(value ?? nodes));
    }
    at += length;
  }
  return result;
}

export function referencesOf(fragment: Sql): Reference[] {
  const found: Reference[] = [];
  substitute(fragment, (reference) => void found.push(reference));
  return found;
}

/** The reference that is the whole expression. */
export function asReference(expression: Sql): Reference | undefined {
  const whole = unwrap(expression);
  return nameLength(whole) === whole.length ? referencesOf(whole)[0] : undefined;
}

/** A value in the place of a reference, which findings still show as the statement has it. */
export function standIn(value: Sql, { sql }: Pick<Reference, 'sql'>): Sql {
  return inBrackets(value, write(sql));
}

/** The outermost calls of aggregates and window functions, apart from those in subqueries. */
export function summariesOf(fragment: Sql): Aggregate[] {
  const found: Aggregate[] = [];
  for (let at = 0; at < fragment.length; at++) {
    const { name, inner } = fragment[at] as Node;
    if (inner && !isQuery(inner)) found.push(...summariesOf(inner));
    if (name === undefined || !is(fragment[at + 1], '(')) continue;
    const args = argumentsOf(fragment[at + 1]);
    let end = at + 2;
    if (is(fragment[end], 'WITHIN')) end += 3;
    const filter = is(fragment[end], 'FILTER') ? conjuncts(fragment[end + 1]?.inner?.slice(1)) : [];
    if (filter.length > 0) end += 2;
    const isWindow = is(fragment[end], 'OVER');
    // SQLite's min and max of several values are plain functions.
    if (!isWindow && (!AGGREGATE.test(name) || (/^m(?:in|ax)$/i.test(name) && args.length > 1))) continue;
    const keys = isWindow ? windowKeys(fragment[end + 1]) : [];
    if (isWindow) end += 2;
    found.push({ sql: fragment.slice(at, end), args: [...args, ...keys], filter, isWindow });
    at = end - 1;
  }
  return found;
}

function windowKeys(definition: Node | undefined): Sql[] {
  const parts = clauses(definition?.inner ?? [], 'PARTITION BY', 'ORDER BY', 'ROWS', 'RANGE', 'GROUPS');
  const keys = [parts['PARTITION BY'], parts['ORDER BY']].flatMap((part) => split(part ?? [], ','));
  return keys.map((key) => clauses(key, 'ASC', 'DESC', 'NULLS').head);
}

export const hasWindow = (expression: Sql): boolean => summariesOf(expression).some(({ isWindow }) => isWindow);

export function hasAggregate(expression: Sql): boolean {
  return summariesOf(expression).some(({ isWindow, args }) => !isWindow || args.some(hasAggregate));
}

/** The outermost subqueries. `isScalar`: it must not give a second row. */
export function subqueriesOf(fragment: Sql): { group: Node; isScalar: boolean }[] {
  return fragment.flatMap((group, at) => {
    if (!group.inner) return [];
    if (group.word !== '(' || !isQuery(group.inner)) return subqueriesOf(group.inner);
    return [{ group, isScalar: !is(fragment[at - 1], 'IN', 'EXISTS', 'ANY', 'ALL', 'SOME', 'ARRAY') }];
  });
}

/** Whether an expression only compares columns and constants, and so cannot fail on a row. */
export function isPlain(expression: Sql): boolean {
  return expression.every((node, at) => {
    if (!node.inner) return node.kind !== 'symbol' || is(node, ...PLAIN_WORDS);
    const isCall = expression[at - 1]?.name !== undefined && !is(expression[at - 1], ...PLAIN_WORDS);
    return !isCall && !isQuery(node.inner) && isPlain(node.inner);
  });
}

/** The two sides of `a = b`. */
export function sidesOf(condition: Sql): [Sql, Sql] | undefined {
  const [left, right, more] = split(unwrap(condition), '=', '==');
  if (!left || !right || more || condition.some((node) => is(node, 'OR', 'AND', 'NOT'))) return undefined;
  return is(right[0], 'ANY', 'ALL', 'SOME') ? undefined : [left, right];
}

/** The operands of an expression's outermost operator, or the arguments of its function. */
export function partsOf(expression: Sql): Sql[] {
  const whole = unwrap(expression);
  const levels: ((node: Node) => boolean)[] = [
    (node) => is(node, 'OR'),
    (node) => is(node, 'AND'),
    (node) => is(node, ...COMPARISONS),
    (node) => node.kind === 'symbol' && !is(node, '+', '-', '::', '.', ...PRODUCTS),
    (node) => is(node, '+', '-'),
    (node) => is(node, ...PRODUCTS),
    (node) => is(node, '::'),
  ];
  for (const isOperator of levels) {
    // An operator that follows another, or nothing, is a sign.
    const at = whole.findLastIndex(
      (node, index) => index > 0 && isOperator(node) && whole[index - 1]?.kind !== 'symbol',
    );
    if (at < 0) continue;
    const left = whole.slice(0, is(whole[at - 1], 'NOT') ? at - 1 : at);
    return is(whole[at], '::', 'IS') ? [left] : [left, whole.slice(at + 1)];
  }
  const last = whole.at(-1);
  if (is(whole[0], 'NOT', '-', 'EXISTS')) return [whole.slice(1)];
  if (!last?.inner || last.standsFor !== undefined) return [];
  if (is(last, 'CASE')) return split(last.inner, 'WHEN', 'THEN', 'ELSE').filter((part) => part.length > 0);
  return isQuery(last.inner) ? [] : argumentsOf(last);
}

function argumentsOf(group: Node | undefined): Sql[] {
  const { head } = clauses(skip(group?.inner ?? [], 'DISTINCT', 'ALL'), 'ORDER BY', 'AS', 'SEPARATOR');
  return split(head, ',').filter((argument) => !is(argument[0], '*'));
}
