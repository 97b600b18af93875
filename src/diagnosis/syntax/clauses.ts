import type { Node, Sql } from './fragment.js';

const QUERY_WORDS = ['SELECT', 'WITH', 'VALUES', 'TABLE'];

export function is(node: Node | undefined, ...words: readonly string[]): boolean {
  return node?.word !== undefined && words.includes(node.word);
}

/** Cuts a fragment at each of these words that stands outside brackets. */
export function split(fragment: Sql, ...words: readonly string[]): Sql[] {
  if (fragment.length === 0) return [];
  const parts: Node[][] = [[]];
  for (const node of fragment) {
    if (is(node, ...words)) parts.push([]);
    else parts.at(-1)?.push(node);
  }
  return parts;
}

export const statementsOf = (text: Sql): Sql[] => split(text, ';').filter((statement) => statement.length > 0);

/** Where a phrase such as `GROUP BY` starts, or -1. */
export function find(fragment: Sql, phrase: string): number {
  const words = phrase.split(' ');
  return fragment.findIndex(
    (_, at) =>
      words.every((word, offset) => fragment[at + offset]?.word === word) &&
      // The FROM of IS DISTINCT FROM opens no clause, nor does a word that is given as an alias.
      !(phrase === 'FROM' && is(fragment[at - 1], 'DISTINCT')) &&
      !is(fragment[at - 1], 'AS'),
  );
}

/** What follows each of these phrases, up to the next of them. `head` is what precedes them all. */
export function clauses<Phrase extends string>(
  fragment: Sql,
  ...phrases: readonly Phrase[]
): Partial<Record<Phrase, Sql>> & { head: Sql } {
  const found = phrases
    .map((phrase) => ({ phrase, at: find(fragment, phrase) }))
    .filter(({ at }) => at >= 0)
    .sort((a, b) => a.at - b.at);
  const parts: Partial<Record<Phrase, Sql>> = {};
  for (const [index, { phrase, at }] of found.entries())
    parts[phrase] = fragment.slice(at + phrase.split(' ').length, found[index + 1]?.at);
  return { ...parts, head: fragment.slice(0, found[0]?.at) };
}

/** Drops these words from the start. */
export function skip(fragment: Sql, ...words: readonly string[]): Sql {
  const at = fragment.findIndex((node) => !is(node, ...words));
  return at < 0 ? [] : fragment.slice(at);
}

export function isQuery(fragment: Sql | undefined): boolean {
  const [first, second] = fragment ?? [];
  if (is(first, ...QUERY_WORDS)) return true;
  const goesOn = second === undefined || is(second, 'UNION', 'EXCEPT', 'INTERSECT', 'ORDER', 'LIMIT');
  return is(first, '(') && goesOn && isQuery(first?.inner);
}

/** Drops brackets that enclose a whole expression. */
export function unwrap(fragment: Sql): Sql {
  const [only] = fragment;
  if (fragment.length !== 1 || !only?.inner || only.word !== '(' || only.standsFor !== undefined) return fragment;
  return isQuery(only.inner) || split(only.inner, ',').length > 1 ? fragment : unwrap(only.inner);
}

/** The conditions that AND joins. */
export function conjuncts(condition: Sql = []): Sql[] {
  const whole = unwrap(condition);
  if (whole.length === 0) return [];
  if (whole.some((node) => is(node, 'OR', 'XOR'))) return [whole];
  const parts: Node[][] = [[]];
  let isInBetween = false;
  for (const node of whole) {
    if (is(node, 'AND') && !isInBetween) parts.push([]);
    else parts.at(-1)?.push(node);
    if (is(node, 'AND', 'BETWEEN')) isInBetween = is(node, 'BETWEEN');
  }
  return parts.length === 1 ? parts : parts.flatMap((part) => conjuncts(part));
}

/** How many nodes the dotted name at `start` takes. */
export function nameLength(fragment: Sql, start = 0): number {
  if (fragment[start]?.name === undefined) return 0;
  let end = start + 1;
  while (is(fragment[end], '.') && fragment[end + 1]?.name !== undefined) end += 2;
  return end - start;
}

/** The names in a list such as `(a, t.b)`, each without what qualifies it. */
export function namesIn(group: Node | undefined): string[] {
  return split(group?.inner ?? [], ',').map((item) => item[nameLength(item) - 1]?.name ?? '');
}

/** Drops FOR UPDATE and its kin at every depth: the diagnosis takes no row locks. */
export function withoutLocks(fragment: Sql): Sql {
  const nodes = fragment.map((node) => (node.inner ? { ...node, inner: withoutLocks(node.inner) } : node));
  const start = nodes.findIndex(
    (node, at) =>
      (is(node, 'FOR') && is(nodes[at + 1], 'UPDATE', 'SHARE', 'NO', 'KEY')) ||
      (is(node, 'LOCK') && is(nodes[at + 1], 'IN') && is(nodes[at + 2], 'SHARE')),
  );
  if (start < 0) return nodes;
  const end = nodes.findIndex((node, at) => at > start && is(node, 'LIMIT', 'OFFSET', 'FETCH', 'RETURNING', 'ON'));
  return [...nodes.slice(0, start), ...(end < 0 ? [] : nodes.slice(end))];
}
