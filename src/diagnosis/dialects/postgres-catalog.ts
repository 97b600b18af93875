import { split } from '../syntax/clauses.js';
import { bound, own, parse, type Sql, sql, write } from '../syntax/fragment.js';
import { type Column, integerRange, largestDecimal, type Querying, type Read, type Table } from './dialect.js';

interface StoredColumn {
  name: string;
  type: string;
  baseType: string;
  /** The base type with its length or precision. */
  sizedType: string;
  default?: string;
  isIdentity: boolean;
  isGenerated: boolean;
  isRequired: boolean;
  domainRules?: string;
  labels?: string;
}

interface StoredTable {
  name: string;
  sql: string;
  kind: string;
  hasChildren: boolean;
  pages?: number;
  view?: string;
  partitionKey?: string;
  partitionBounds?: string;
  ancestors?: string[];
  hidesRows: boolean;
  triggers?: string;
  columns?: StoredColumn[];
  uniques?: {
    name: string;
    parts: string[];
    columns?: string[];
    operators?: string[];
    where?: string;
    nullsCollide?: boolean;
  }[];
  checks?: { name: string; sql: string }[];
  foreignKeys?: { name: string; columns: string[]; parent: string; parentColumns: string[]; follows: boolean }[];
}

const columnNames = (table: string, numbers: string): string => `(
  SELECT json_agg(attname ORDER BY place) FROM unnest(${numbers}) WITH ORDINALITY AS listed (number, place)
  JOIN pg_attribute ON attrelid = ${table} AND attnum = number)`;

/** A table's keys do not hold for its heirs, so their rows are left out where the search looks a key up. */
const tableSql = (table: string): string => `format('%s%s.%I',
  CASE WHEN ${table}.relkind = 'r' AND ${table}.relhassubclass THEN 'ONLY ' END, ${table}.relnamespace::regnamespace, ${table}.relname)`;

/** The table `c`, and those that pg_inherits leads to from it. */
const family = (from: string, to: string): string => `(
  WITH RECURSIVE family (id) AS (SELECT c.oid UNION SELECT ${to} FROM pg_inherits JOIN family ON ${from} = id)
  SELECT id FROM family)`;

const DESCRIPTION = `SELECT json_strip_nulls(json_build_object(
  'name', c.relname, 'sql', ${tableSql('c')}, 'kind', c.relkind,
  'hasChildren', c.relhassubclass, 'view', CASE WHEN c.relkind = 'v' THEN pg_get_viewdef(c.oid) END,
  'pages', CASE WHEN current_setting('server_version_num')::int >= 140000 THEN
    greatest(pg_relation_size(c.oid), (SELECT max(pg_relation_size(relid)) FROM pg_partition_tree(c.oid)))
    / current_setting('block_size')::int END,
  'partitionKey', pg_get_partkeydef(c.oid), 'partitionBounds', pg_get_partition_constraintdef(c.oid),
  'ancestors', (SELECT json_agg(${tableSql('a')}) FROM pg_class a
    WHERE a.oid <> c.oid AND a.oid IN ${family('inhrelid', 'inhparent')}),
  'hidesRows', row_security_active(c.oid),
  'triggers', (SELECT string_agg(DISTINCT prosrc || ' ' || replace(encode(tgargs, 'escape'), chr(92) || '000', ' '), ' ')
    FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
    WHERE tgrelid IN ${family('inhparent', 'inhrelid')} AND tgtype & 1 = 1 AND tgtype & 66 <> 0 AND tgenabled <> 'D'),
  'columns', (SELECT json_agg(json_build_object(
      'name', attname, 'type', format_type(atttypid, atttypmod), 'baseType', format_type(base, -1),
      'sizedType', format_type(base, size),
      'default', coalesce(pg_get_expr(adbin, adrelid), typdefault),
      'isIdentity', attidentity <> '', 'isGenerated', attgenerated <> '', 'isRequired', attnotnull,
      'domainRules', nullif(concat_ws(', ', CASE WHEN refuses_null THEN 'NOT NULL' END,
        (SELECT string_agg(pg_get_constraintdef(oid, true), ', ' ORDER BY oid) FROM pg_constraint
          WHERE contypid = ANY (domains) AND contype = 'c')), ''),
      'labels', (SELECT string_agg(enumlabel, ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = base)
    ) ORDER BY attnum)
    FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum,
    LATERAL (WITH RECURSIVE layers (base, size, domains, refuses_null) AS (
        SELECT atttypid, atttypmod, '{}'::oid[], false
        UNION ALL SELECT d.typbasetype, greatest(size, d.typtypmod), domains || d.oid, refuses_null OR d.typnotnull
        FROM layers JOIN pg_type d ON d.oid = base AND d.typtype = 'd')
      SELECT * FROM layers ORDER BY cardinality(domains) DESC LIMIT 1) AS beneath
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
  'uniques', (SELECT json_agg(json_build_object(
      'name', x.relname, 'where', pg_get_expr(indpred, indrelid), 'nullsCollide', to_jsonb(i) -> 'indnullsnotdistinct',
      'parts', (SELECT json_agg(pg_get_indexdef(indexrelid, n, true) ORDER BY n) FROM generate_series(1, indnkeyatts) n),
      'columns', CASE WHEN indexprs IS NULL THEN ${columnNames('c.oid', '(indkey::int2[])[0:indnkeyatts - 1]')} END,
      'operators', (SELECT json_agg(oprname ORDER BY place) FROM pg_constraint,
        unnest(conexclop) WITH ORDINALITY AS listed (id, place) JOIN pg_operator o ON o.oid = id
        WHERE conindid = indexrelid AND conrelid = c.oid)
    ) ORDER BY NOT indisprimary, indexrelid)
    FROM pg_index i JOIN pg_class x ON x.oid = indexrelid WHERE indrelid = c.oid AND (indisunique OR indisexclusion)),
  'checks', (SELECT json_agg(json_build_object('name', conname, 'sql', pg_get_expr(conbin, conrelid, true)))
    FROM pg_constraint WHERE conrelid = c.oid AND contype = 'c'),
  'foreignKeys', (SELECT json_agg(json_build_object(
      'name', conname, 'columns', ${columnNames('conrelid', 'conkey')}, 'follows', confdeltype IN ('c', 'n', 'd'),
      'parent', confrelid::regclass::text, 'parentColumns', ${columnNames('confrelid', 'confkey')}) ORDER BY oid)
    FROM pg_constraint k WHERE conrelid = c.oid AND contype = 'f' AND to_jsonb(k) ->> 'conperiod' IS DISTINCT FROM 'true')
))::text FROM pg_class c WHERE c.oid = `;

const BITS: Readonly<Record<string, number>> = { smallint: 16, integer: 32, bigint: 64 };
const fragment = (text: string): Sql => parse(text, 'postgres');
const optional = (text: string | undefined): Sql | undefined => (text === undefined ? undefined : fragment(text));

export function* postgresTable(read: Read, name: Sql): Querying<Table | undefined> {
  const rows = yield* read(sql`${own(DESCRIPTION)}to_regclass(CAST(${bound(write(name))} AS text))`);
  if (!rows?.[0]) return undefined;
  const table = JSON.parse(String(rows[0][0])) as StoredTable;
  const { columns = [], uniques = [], checks = [], foreignKeys = [] } = table;
  const isRequired = (column: string): boolean => columns.some((each) => each.name === column && each.isRequired);
  const key = uniques.find((index) => !index.where && !index.operators && index.columns?.every(isRequired));
  return {
    name: table.name,
    sql: fragment(table.sql),
    columns: columns.map(columnOf),
    key: key?.columns ?? [],
    address: 'rmp'.includes(table.kind) ? ['ctid', ...(table.hasChildren ? ['tableoid'] : [])] : [],
    uniques: uniques.map((index) => ({ ...index, parts: index.parts.map(fragment), where: optional(index.where) })),
    checks: checks.map((check) => ({ ...check, sql: fragment(check.sql) })),
    foreignKeys: foreignKeys.map((foreignKey) => ({ ...foreignKey, parent: fragment(foreignKey.parent) })),
    partitionKey: split(optional(table.partitionKey)?.[1]?.inner ?? [], ','),
    partitionBounds: optional(table.partitionBounds),
    ancestors: table.ancestors,
    hidesRows: table.hidesRows,
    pages: table.pages,
    view: optional(table.view?.replace(/;\s*$/, '')),
    triggers: table.triggers ?? '',
  };
}

function columnOf(stored: StoredColumn): Column {
  const { name, type, baseType, sizedType } = stored;
  const [, length, isArray] = /^character(?: varying)?\((\d+)\)(\[\])?$/.exec(sizedType) ?? [];
  const isCounter = stored.isIdentity || stored.default?.startsWith('nextval(');
  const expression = optional(stored.default);
  return {
    name,
    type,
    baseType,
    isRequired: stored.isRequired,
    maxLength: length === undefined ? undefined : Number(length),
    refuses: isArray
      ? (value) =>
          sql`EXISTS (SELECT FROM unnest(${value}) AS element WHERE char_length(rtrim(element)) > ${Number(length)})`
      : undefined,
    allowed: [stored.labels ?? rangeOf(sizedType), stored.domainRules].filter(Boolean).join(', ') || undefined,
    domainRules: optional(stored.domainRules),
    ...(stored.isGenerated ? { generated: expression } : { default: isCounter ? 'counter' : expression }),
  };
}

function rangeOf(type: string): string | undefined {
  const bits = BITS[type];
  if (bits !== undefined) return integerRange(bits).join(' … ');
  const [, precision, scale] = /^numeric\((\d+),(\d+)\)$/.exec(type) ?? [];
  const most = precision && largestDecimal(Number(precision), Number(scale));
  return most && `-${most} … ${most}`;
}

/** Volatile, but without effects, and no row fails by what they give. */
const HARMLESS = /^(?:gen_random_uuid|uuid_generate_v\w+|uuidv\d|clock_timestamp|timeofday)$/;
/** A notice of this severity reaches the program whatever `client_min_messages` says. */
const RAISES_INFO = /\braise\b(?:\s|--.*\n|\/\*[^;]*?\*\/)+info\b/i;
const LARGEST_DEPTH = 8;

/**
 * A function in SQL or PL/pgSQL is judged by its source and the functions that it calls: most are volatile only by
 * default, and the read-only transaction stops their writes. A view, an aggregate, a domain and a table with policies
 * are judged by the functions that they call. `callers` are being judged already.
 */
export function* postgresUnsafe(
  read: Read,
  functions: readonly string[],
  names: readonly string[],
  callers: readonly string[] = [],
): Querying<string[]> {
  const among = (wanted: readonly string[]): Sql =>
    sql`IN (SELECT json_array_elements_text(CAST(CAST(${bound(JSON.stringify(wanted))} AS text) AS json)))`;
  const rows = yield* read(sql`
    SELECT proname::text, CASE WHEN lanname IN ('sql', 'plpgsql') THEN pg_get_functiondef(p.oid) END
    FROM pg_proc p JOIN pg_language l ON l.oid = prolang WHERE proname::text ${among(functions)}
      AND (provolatile = 'v' OR lanname IN ('sql', 'plpgsql') AND pronamespace <> 'pg_catalog'::regnamespace)
    UNION ALL SELECT proname::text, format('%s() %s()', aggtransfn, aggfinalfn) FROM pg_aggregate JOIN pg_proc p
      ON p.oid = aggfnoid WHERE pronamespace <> 'pg_catalog'::regnamespace AND proname::text ${among(functions)}
    UNION ALL SELECT typname::text, pg_get_constraintdef(k.oid) FROM pg_constraint k JOIN pg_type t ON t.oid = contypid
      WHERE typname::text ${among(names)}
    UNION ALL SELECT relname::text, pg_get_expr(polqual, polrelid) FROM pg_policy JOIN pg_class c ON c.oid = polrelid
      WHERE polqual IS NOT NULL AND row_security_active(c.oid) AND relname::text ${among(names)}
    UNION ALL SELECT relname::text, pg_get_viewdef(oid) FROM pg_class
    WHERE relkind = 'v' AND relnamespace <> 'information_schema'::regnamespace AND relname::text ${among(names)}`);
  if (!rows || callers.length > LARGEST_DEPTH) return [...functions, ...names];
  const unsafe: string[] = [];
  for (const [name, source] of rows as [string, string | null][]) {
    if (HARMLESS.test(name)) continue;
    const judged = [...callers, name];
    // Plain patterns, since a function may keep SQL in a text and execute it.
    const words = (pattern: RegExp): string[] =>
      [...new Set(source?.match(pattern))]
        .flatMap((word) => [word, word.toLowerCase()])
        .filter((word) => !judged.includes(word));
    if (
      source === null ||
      RAISES_INFO.test(source) ||
      (yield* postgresUnsafe(read, words(/[\w$]+(?="?\s*\()/g), words(/[\w$]+/g), judged)).length > 0
    )
      unsafe.push(name);
  }
  return unsafe;
}
