import { textOf } from '../../sql/literals.js';
import { type Dialect, isCode, scan, type Token } from '../../sql/scanner.js';
import type { Label } from './personal-fields.js';

/** A value of a statement, and the column that it is written to or compared with. */
export interface ColumnValue {
  readonly label: Label;
  readonly literal?: string;
  /** A bound value's place in the list, or its name. */
  readonly parameter?: number | string;
}

const COMPARES = /^(?:[=<>!~]|i?like|in|not|any|is|distinct|binary)$/i;
const ENDS_COMPARISON = /^(?:and|or|where|set|on|when|then|else|limit|offset|order|group|returning|select|;)$/i;
const ENDS_ROWS = /^(?:on|returning|where|select|;)$/i;

/** A log does not say which database a statement was for. */
export function likelyDialect(sql: string): Dialect {
  return sql.includes('`') || sql.includes("\\'") ? 'mysql' : /\$\d|::/.test(sql) ? 'postgres' : 'sqlite';
}

/** The values of a statement whose columns can be told. `rows` are the columns of MySQL's `VALUES ?`. */
export function columnValues(sql: string): { values: ColumnValue[]; rows?: Label[] } {
  const dialect = likelyDialect(sql);
  const tokens = scan(sql, dialect).filter(isCode);
  const values: ColumnValue[] = [];
  let rows: Label[] | undefined;
  let owner = nameOf(tokens[tokens.findIndex(({ source }) => /^(?:from|update|into)$/i.test(source)) + 1]);
  let inserted: Label[] = [];
  let compared: { name: string; depth: number } | undefined;
  let [depth, position, marks, lastName] = [0, 0, 0, ''];

  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at] as Token;
    const { kind, source } = token;
    const list = /^into$/i.test(source) ? columnList(tokens, at + 1) : undefined;
    if (list) {
      ({ owner, end: at } = list);
      inserted = list.names.map((name) => ({ name, owner, beside: list.names }));
      depth = 0;
      if (tokens[at + 2]?.source === '?') rows = inserted;
    } else if (kind === 'text' || kind === 'number' || kind === 'parameter') {
      const parameter = kind !== 'parameter' ? undefined : source === '?' ? marks++ : placeOf(source);
      const label = (depth > 0 && inserted[position]) || (compared && { name: compared.name, owner });
      const literal = kind === 'text' ? textOf(source, dialect) : source;
      if (label) values.push(parameter === undefined ? { label, literal } : { label, parameter });
    } else if (source === '(' || source === '[') {
      if (depth++ === 0) position = 0;
    } else if (source === ')' || source === ']' || source === ',') {
      if (source !== ',') depth--;
      else if (depth === 1) position++;
      if (compared && depth < compared.depth + (source === ',' ? 1 : 0)) compared = undefined;
    } else if (COMPARES.test(source)) {
      compared ??= { name: lastName, depth };
    } else if (kind === 'name' || kind === 'quotedName') {
      if (ENDS_COMPARISON.test(source)) compared = undefined;
      // `SELECT * FROM unnest($1, $2)` has a list for each column.
      if (depth === 0 && ENDS_ROWS.test(source) && !/^unnest$/i.test(tokens[at + 3]?.source ?? '')) inserted = [];
      const before = tokens[at - 1]?.source;
      if (before !== ':') lastName = before === '.' ? `${lastName}.${nameOf(token)}` : nameOf(token);
    }
  }
  return { values, rows };
}

/** Reads `schema.table (a, b)`. */
function columnList(
  tokens: readonly Token[],
  start: number,
): { owner: string; names: string[]; end: number } | undefined {
  let at = start;
  while (tokens[at + 1]?.source === '.') at += 2;
  const owner = nameOf(tokens[at]);
  at += /^as$/i.test(tokens[at + 1]?.source ?? '') ? 3 : 1;
  if (tokens[at]?.source !== '(') return undefined;
  const names: string[] = [];
  for (; names.length === 0 || tokens[at]?.source === ','; at += 2) names.push(nameOf(tokens[at + 1]));
  return { owner, names, end: at };
}

function nameOf(token: Token | undefined): string {
  return token?.source.replace(/^["`[]|["`\]]$/g, '') ?? '';
}

function placeOf(mark: string): number | string {
  return /^.\d+$/.test(mark) ? Number(mark.slice(1)) - 1 : mark.slice(1);
}
