import type { Querying, Table } from '../dialects/dialect.js';
import { skip } from '../syntax/clauses.js';
import { dotted, list, named, own, type Sql, sql } from '../syntax/fragment.js';
import type { FromItem } from '../syntax/from.js';
import type { Cte } from '../syntax/query.js';
import { batchOf } from './batch.js';
import type { Inquiry } from './inquiry.js';
import type { Source } from './relation.js';
import { withCtes } from './select.js';

/** Rows of a source without a key are told apart by this many of its columns. */
const MOST_LOOSE_KEYS = 16;

export function tableSource(inquiry: Inquiry, table: Table, alias: Sql, item = sql`${table.sql} AS ${alias}`): Source {
  const column = (name: string): Sql => dotted(alias, inquiry.dialect.quote(name));
  const columns = table.columns.map(({ name }) => ({ name, sql: column(name) }));
  const [kind, names] = table.key.length > 0 ? (['key', table.key] as const) : (['address', table.address] as const);
  const keys = names.length > 0 ? names.map((name) => ({ kind, sql: column(name), label: name })) : looseKeys(columns);
  return { name: alias[0]?.name ?? '', label: table.name, sql: item, columns, keys, table };
}

function looseKeys(columns: Source['columns']): Source['keys'] {
  return columns.slice(0, MOST_LOOSE_KEYS).map(({ name, sql }) => ({ kind: 'loose', sql, label: name }));
}

/** Asks the database what an item of FROM is. `before` are the items that it may refer to. */
export function* openSource(
  inquiry: Inquiry,
  item: FromItem,
  ctes: readonly Cte[],
  before: readonly Source[],
): Querying<Source> {
  const alias = item.alias ? [item.alias] : inquiry.dialect.quote(`tracelog_source_${before.length}`);
  let written = item.alias ? item.sql : sql`${item.sql} AS ${alias}`;
  const cte = item.table?.length === 1 ? named(ctes.toReversed(), item.table[0]?.name) : undefined;
  if (cte?.soundRows !== undefined)
    written = sql`(SELECT * FROM ${item.table ?? []} LIMIT ${cte.soundRows}) AS ${alias}`;
  const table = item.table && !cte ? yield* inquiry.table(item.table) : undefined;
  if (table && inquiry.hasLost(table)) inquiry.stale.add(table.name);
  if (table && !table.view && item.columns.length === 0) return tableSource(inquiry, table, alias, written);

  const batch = batchOf(inquiry, item);
  // A bad value in the batch would fail even the query for its columns' names.
  const sample = item.query || !batch ? written : batch.slice(0, 0);
  const from = list([...before.map((source) => source.sql), sample]);
  const found = (yield* inquiry.columns(withCtes(ctes, sql`SELECT ${alias}.* FROM ${from} LIMIT 0`))) ?? item.columns;
  // PostgreSQL lets columns share a name, as those of unnest(a, b) do, and then none of them can be asked for.
  const names = found.map((name, at) => (found.indexOf(name) === at ? name : `${name}_${at + 1}`));
  if (names.some((name, at) => name !== found[at]) && item.columns.length === 0) {
    const hasAlias = written.at(-1) === alias[0] && written.length > 1;
    written = sql`${written}${hasAlias ? [] : sql` AS ${alias}`} (${list(names.map(inquiry.dialect.quote))})`;
  }
  const columns = names.map((name) => ({ name, sql: dotted(alias, inquiry.dialect.quote(name)) }));
  const name = alias[0]?.name ?? '';
  const source = { name, label: table?.name ?? cte?.name ?? name, sql: written, columns, keys: looseKeys(columns) };
  if (batch) {
    const numbered = sql`(SELECT ${alias}.*, row_number() OVER () AS tracelog_position FROM ${written}) AS ${alias}`;
    const position = { kind: 'position', sql: dotted(alias, own('tracelog_position')), label: '' } as const;
    return { ...source, sql: numbered, keys: [position], batch };
  }
  if (table?.view) {
    inquiry.display.notice(table.view);
    return { ...source, inner: { query: table.view, ctes: [] } };
  }
  if (item.query) return { ...source, inner: { query: item.query, ctes } };
  if (!item.table) return { ...source, call: skip(written, 'LATERAL') };
  if (!cte || cte.isEntered) return source;
  const visible = [...ctes.slice(0, ctes.indexOf(cte)), ...(cte.isRecursive ? [{ ...cte, isEntered: true }] : [])];
  return { ...source, inner: { query: cte.body, ctes: visible } };
}
