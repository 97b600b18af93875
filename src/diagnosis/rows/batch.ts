import { types } from 'node:util';
import { attempt, textOf } from '../../core.js';
import type { Cell } from '../dialects/dialect.js';
import { is, split, unwrap } from '../syntax/clauses.js';
import { list, type Node, nodesOf, type Sql, sql, write } from '../syntax/fragment.js';
import type { FromItem } from '../syntax/from.js';
import { valuesOf } from '../syntax/query.js';
import { cellOf, type Shown } from './display.js';
import type { Inquiry } from './inquiry.js';
import type { Batch } from './relation.js';

const ARRAY_ELEMENT = /"(?:[^"\\]|\\.)*"|[^,\s"][^,]*/gs;

/** The value of a literal or a parameter, with or without a cast. It needs no query, which a bad value would fail. */
export function constantOf({ dialect }: Inquiry, expression: Sql): Cell | undefined {
  const [value = [], ...casts] = split(unwrap(expression), '::');
  const goesOn = (node: Node): boolean =>
    (node.kind === 'symbol' && !is(node, '.')) || is(node, 'AT', 'IS', 'AND', 'OR', 'IN', 'LIKE');
  if (casts.flat().some(goesOn)) return undefined;
  const [node] = value;
  if (value.length === 2 && is(node, '-') && value[1]?.kind === 'number') return { text: write(value), type: '' };
  if (value.length !== 1 || !node) return undefined;
  if (node.bound) return cellOf(node.bound.value);
  if (node.kind === 'text') return cellOf(textOf(node.source, dialect.name));
  if (is(node, 'NULL')) return cellOf(null);
  return node.kind === 'number' || is(node, 'TRUE', 'FALSE')
    ? { text: node.source.toLowerCase(), type: '' }
    : undefined;
}

/** The constants in one row of a VALUES list, under their columns' names. */
export function constantsIn(inquiry: Inquiry, row: readonly Sql[], names: readonly string[]): Shown[] {
  return row.flatMap((expression, at) => {
    const cell = constantOf(inquiry, expression);
    return cell ? { label: names[at] ?? String(at + 1), cell } : [];
  });
}

/** An item of FROM as a batch: a VALUES list, or a function over bound arrays such as `unnest`. */
export function batchOf(inquiry: Inquiry, item: FromItem): Batch | undefined {
  const rows = item.query && valuesOf(item.query);
  if (rows) {
    const rowsIn = (from: number, to: number): Sql =>
      sql`VALUES ${list(rows.slice(from, to).map((row) => sql`(${list(row)})`))}`;
    return {
      length: rows.length,
      slice: (from, to) =>
        item.sql.map((node) => (node.inner === item.query ? { ...node, inner: rowsIn(from, to) } : node)),
      row: (index, names) => constantsIn(inquiry, rows[index] ?? [], names),
      cells: (index) => rows[index] ?? [],
    };
  }
  const call = item.sql.find((node) => node.name !== undefined && !is(node, 'LATERAL'));
  if (
    item.table ||
    item.query ||
    !/^(?:unnest|jsonb?_(?:to_recordset|populate_recordset|array_elements\w*))$/i.test(call?.name ?? '')
  )
    return undefined;
  const args = split(item.sql.find((node) => is(node, '('))?.inner ?? [], ',').filter(([first]) => !is(first, 'NULL'));
  const lists = args.map((argument) => nodesOf(argument).flatMap((node) => listIn(node) ?? []));
  if (lists.length === 0 || lists.some((found) => found.length !== 1)) return undefined;
  const given = lists.flat();
  const sliced = (fragment: Sql, from: number, to: number): Sql =>
    fragment.map((node) => {
      const found = given.find((each) => each.node === node);
      return found?.slice(from, to) ?? (node.inner ? { ...node, inner: sliced(node.inner, from, to) } : node);
    });
  return {
    length: Math.max(...given.map(({ elements }) => elements.length)),
    slice: (from, to) => sliced(item.sql, from, to),
    cells: (index) => args.map((argument) => sliced(argument, index, index + 1)),
    row: (index, names) =>
      given.flatMap(({ elements }, at) => {
        const element = elements[index];
        const isRecord =
          typeof element === 'object' && element !== null && !types.isDate(element) && !ArrayBuffer.isView(element);
        const members = isRecord ? Object.entries(element) : [[names[at] ?? String(at + 1), element] as const];
        return members.map(([label, value]) => ({ label, cell: cellOf(value) }));
      }),
  };
}

/** The elements of a bound array, or of a bound text that holds a JSON list or a PostgreSQL array. */
function listIn(node: Node): { node: Node; elements: unknown[]; slice(from: number, to: number): Node } | undefined {
  const value = node.bound?.value;
  const written =
    typeof value === 'string' && /^\{[^{].*\}$/s.test(value) ? value.slice(1, -1).match(ARRAY_ELEMENT) : null;
  const elements: unknown =
    written?.map(arrayElement) ?? (typeof value === 'string' ? attempt(() => JSON.parse(value)) : value);
  if (!Array.isArray(elements) || elements.some(Array.isArray)) return undefined;
  const slice = (from: number, to: number): Node => {
    const part = elements.slice(from, to);
    const text = (): string => (written ? `{${written.slice(from, to)}}` : JSON.stringify(part));
    return { ...node, bound: { value: typeof value === 'string' ? text() : part } };
  };
  return { node, elements, slice };
}

function arrayElement(source: string): string | null {
  if (source.startsWith('"')) return source.slice(1, -1).replace(/\\(.)/gs, '$1');
  return source.toUpperCase() === 'NULL' ? null : source;
}
