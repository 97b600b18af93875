import { attempt } from '../../runtime/attempt.js';
import { FULL_NAME, type Label } from './personal-fields.js';
import { columnValues } from './sql-columns.js';

export type Labelled = readonly [label: Label, value: string];

const NAME = String.raw`(?<![\p{L}\d_.])[\p{L}_][\p{L}\d_.]{0,80}(?:\[\w{1,40}(?=\]))?`;
const QUOTED = String.raw`"(?<double>(?:[^"\\\n]|\\.){0,2000})|\\"(?<escaped>(?:[^"\\\n]|\\[^"]){0,2000})|'(?<single>(?:[^'\\\n]|''|\\.){0,2000})`;
/** Without quotes, only what cannot be the rest of a sentence: a number, or several words with capitals. */
const BARE = String.raw`(?<bare>\+?\d(?:[ /-]?\d){2,30}(?![\w.:]?\w)|(?<=: |\S=)${FULL_NAME})`;
/** `name = "Ann"`, `"name":"Ann"`, `name: 'Ann'` and `lower(name) = "ann"`, as findings, JSON and Node write them. */
const PAIR = new RegExp(
  String.raw`(?<name>${NAME})(?:::\w{1,20})?(?:\\?["'\x60)\]]){0,2} ?(?:=>|[=:]) ?(?:\x1b\[\d\dm)?(?:${QUOTED}|${BARE})`,
  'gu',
);
/** A URL's query, a form, and a rule's condition. */
const IN_QUERY = /(?<=^|[?&]|\swhen )(?<name>[\w.%[\]-]{1,80})=(?<bare>(?<=\swhen \S+)[^\n;]{1,500}|[^\s&#"']{1,500})/g;
const ELEMENT = /<(?:\w{1,20}:)?(?<name>[\w-]{1,80})(?: [^<>]{0,200})?>(?<bare>[^<>]{1,500})<\//g;
/** PostgreSQL's `Key (a, b)=(1, Ann)`. */
const KEY = /\(((?:[^()]|\([^()]{0,80}\)){1,200})\) ?= ?\((.{1,2000})\)/g;
/** MySQL's `Duplicate entry 'Ann' for key 'name'`, and its like for a column. */
const REFUSED =
  /(?<=entry |value: )'(?<value>.{1,300}?)' for (?:key|column) (?<name>\S{1,200}?)(?:_(?:key|unique|idx|index))?['`](?:\s|$)/g;
const STATEMENT =
  /\b(?:insert|replace)\b[a-z ]{1,20}into\b|\b(?:select|update|delete)\b(?=[^']{0,2000}\b(?:where|set)\b)/i;

/** The values in a text that stand beside the name of their field or column. `owner` is the table, if that is known. */
export function labelledValues(text: string, owner?: string): Labelled[] {
  const found: Labelled[] = [];
  if (/[=:]/.test(text)) {
    const pairs = [...text.matchAll(PAIR)].map(({ groups = {} }) => groups);
    for (const [at, { name = '', double, escaped, single, bare }] of pairs.entries()) {
      const beside = pairs.slice(Math.max(0, at - 3), at + 4).map((pair) => pair.name ?? '');
      found.push([
        { name, owner, beside },
        bare ?? unescaped(double ?? escaped ?? single?.replaceAll("''", "'") ?? ''),
      ]);
    }
  }
  if (text.includes('=')) {
    for (const { groups: { name = '', bare = '' } = {} } of text.matchAll(IN_QUERY))
      for (const value of bare.split(',')) found.push([{ name: urlDecoded(name) }, urlDecoded(value)]);
    for (const [, columns = '', cells = ''] of text.includes(')=(') || text.includes(') = (')
      ? text.matchAll(KEY)
      : []) {
      const beside = columns.split(', ');
      const values = beside.length === 1 ? [cells] : cells.split(', ');
      for (const [at, value] of values.entries())
        found.push([{ name: beside[Math.min(at, beside.length - 1)] as string, owner, beside }, value]);
    }
  }
  if (text.includes('</'))
    for (const { groups: { name = '', bare = '' } = {} } of text.matchAll(ELEMENT)) found.push([{ name }, bare]);
  for (const { groups: { name = '', value = '' } = {} } of text.includes("' for ") ? text.matchAll(REFUSED) : [])
    found.push([{ name }, value]);
  const start = text.includes("'") ? text.search(STATEMENT) : -1;
  if (start >= 0)
    for (const { label, literal } of columnValues(text.slice(start)).values) if (literal) found.push([label, literal]);
  return found;
}

/** The text inside JSON's quotes, or inside a finding's. */
export function unescaped(text: string): string {
  return text.includes('\\') ? (attempt(() => JSON.parse(`"${text.replaceAll("\\'", "'")}"`)) ?? text) : text;
}

export function urlDecoded(text: string): string {
  const spaced = text.replace(/(?<=.)\+/g, ' ');
  return spaced.includes('%') ? (attempt(() => decodeURIComponent(spaced)) ?? text) : spaced;
}
