import { likeness } from '../causes/near-misses.js';
import type { Drift, Querying, Table } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import type { Inquiry } from '../rows/inquiry.js';
import { is, nameLength, skip } from '../syntax/clauses.js';
import { dotted, named, nodesOf, own, type Sql, sql, write } from '../syntax/fragment.js';
import { isRedefined } from '../transactions/schema-marks.js';

const MOST = { tables: 3, columns: 60, near: 3, migrations: 3 } as const;
const BEFORE_TABLE = ['FROM', 'JOIN', 'INTO', 'UPDATE', 'TABLE', 'REFERENCES', 'USING'];

/** The tables of migration tools: the column with a migration's name, and the one that orders them. */
const BOOKKEEPING: Readonly<Record<string, readonly [name: string, order: string]>> = {
  knex_migrations: ['name', 'id'],
  sequelizemeta: ['name', 'name'],
  migrations: ['name', 'timestamp'],
  pgmigrations: ['name', 'id'],
  __drizzle_migrations: ['created_at', 'created_at'],
  _prisma_migrations: ['migration_name', 'started_at'],
  kysely_migration: ['name', 'timestamp'],
  mikro_orm_migrations: ['name', 'id'],
};

/** The names that stand where a table's does. */
export function tablesIn(statement: Sql): Sql[] {
  const nodes = nodesOf(statement);
  const isIndex = is(nodes[0], 'CREATE', 'DROP') && nodes.slice(1, 3).some((node) => is(node, 'INDEX'));
  const names = nodes.flatMap((node, at) => {
    if (!is(node, ...BEFORE_TABLE) && !(isIndex && is(node, 'ON'))) return [];
    const rest = skip(nodes.slice(at + 1, at + 10), 'IF', 'NOT', 'EXISTS', 'ONLY');
    return nameLength(rest) > 0 ? [rest.slice(0, nameLength(rest))] : [];
  });
  const ctes = nodes.filter(
    (_, at) =>
      is(nodes[at - 1], 'WITH', 'RECURSIVE') ||
      (is(nodes[at - 1], ',') && is(nodes[at + 1], 'AS') && is(nodes[at + 2], '(')),
  );
  const tables = names.filter(([first, more]) => more || !ctes.some(({ name }) => name === first?.name));
  return [...new Map(tables.map((name) => [write(name).trim(), name])).values()];
}

/** Those that differ only by letter case, underscores, a plural or one typo. */
function closeTo(wanted: string, names: readonly string[]): string[] {
  const bare = (name: string): string => name.toLowerCase().replace(/_|s$/g, '');
  const isClose = (name: string): boolean =>
    bare(name) === bare(wanted) || (wanted.length > 3 && !!likeness(name, wanted));
  return [...new Set(names)].filter((name) => name !== wanted && isClose(name)).slice(0, MOST.near);
}

/** One error code serves several kinds of object. The word before the name tells them apart. */
function objectMeant(statement: Sql, { object, name }: Drift): Drift['object'] | 'other' {
  const words = statement.filter((node) => !is(node, 'IF', 'NOT', 'EXISTS', 'CONCURRENTLY'));
  const before = words.filter((_, at) => name !== undefined && words[at + 1]?.name === name);
  if (before.some((node) => is(node, 'CONSTRAINT', 'INDEX', 'KEY', 'UNIQUE', 'CHECK'))) return 'constraint';
  if (before.some((node) => is(node, 'SEQUENCE', 'TYPE'))) return 'other';
  if (object !== 'constraint' || before.length === 0) return object;
  return before.some((node) => is(node, 'COLUMN', 'DROP')) ? 'column' : 'other';
}

/** Tells what the database has, where a statement expected something else. */
export function* tellDrift(inquiry: Inquiry, statement: Sql, drift: Drift): Querying<void> {
  const { name = '', isThere } = drift;
  const object = objectMeant(statement, drift);
  const { dialect, display } = inquiry;
  const { schema } = dialect;
  const texts = function* (query: Sql | undefined): Querying<string[][]> {
    return ((query && (yield* inquiry.read(query))) ?? []).map((row) => row.map((cell) => String(cell ?? '')));
  };
  const tellClose = (names: readonly string[]): void => {
    const close = isThere ? [] : closeTo(name, names);
    if (close.length > 0) inquiry.found(FINDING.closeNames, { name, close: close.join(', ') });
  };
  const names = object === 'table' && isThere ? [tablesIn(statement)[0] ?? []] : tablesIn(statement);
  const lost = names.map((each) => each.at(-1)?.name ?? '').filter((each) => isRedefined(inquiry.lost, each));
  if (lost.length > 0) return inquiry.found(FINDING.writesLost, { tables: lost.join(', ') });

  const tables: Table[] = [];
  for (const each of object === 'table' && !isThere ? [] : names.slice(0, 4 * MOST.tables))
    tables.push(...[(yield* inquiry.table(each)) ?? []].flat());
  const known = yield* texts(schema.tables(name));
  if (object === 'table' && !isThere) {
    tellClose(known.filter(([, , isNear]) => isNear === '1').map(([, table = '']) => table));
    const elsewhere = known.filter(([, table]) => table === name).slice(0, MOST.near);
    if (elsewhere.length > 0)
      inquiry.found(FINDING.inOtherSchema, { tables: elsewhere.map((each) => each.slice(0, 2).join('.')).join(', ') });
  } else if (object === 'function') {
    const functions = yield* texts(schema.functions(name));
    const same = functions.filter(([each]) => each === name).slice(0, MOST.near + 2);
    if (same.length > 0) inquiry.found(FINDING.hasFunctions, { functions: same.map(([, title]) => title).join(', ') });
    else tellClose(functions.map(([each = '']) => each));
  } else if (object === 'constraint') {
    for (const table of tables.slice(0, 1)) {
      const constraints = (yield* texts(schema.constraints(table))).map(([each = '']) => each);
      inquiry.found(FINDING.hasConstraints, { table: table.name, constraints: constraints.join(', ') || '–' });
      tellClose(constraints);
    }
  } else if (object === 'column' || object === 'table') {
    tellClose(tables.flatMap(({ columns }) => columns.map((column) => column.name)));
    for (const { name: table, columns } of tables.filter((each) => each.columns.length > 0).slice(0, MOST.tables)) {
      const listed = columns.map((column) => `${column.name} ${column.type.trim()}`.trim());
      const shown = listed.length > MOST.columns ? [...listed.slice(0, MOST.columns), '…'] : listed;
      inquiry.found(FINDING.hasColumns, { table, columns: shown.join(', ') });
    }
  }
  if (object === 'privilege' || (object === 'table' && !isThere)) {
    const wanted = names.map((each) => each.at(-1)?.name ?? '');
    for (const [privileges = '', on = ''] of (yield* texts(schema.lacking?.(wanted))).slice(0, MOST.tables))
      if (object === 'privilege' || privileges === 'USAGE') inquiry.found(FINDING.lacksPrivilege, { privileges, on });
  }
  const session = (yield* texts(own(schema.session))).map(([label, value]) => `${label} = ${value}`);
  if (session.length > 0) inquiry.found(FINDING.session, { session: session.join('; ') });

  for (const [place = '', table = '', isNear] of known) {
    const tool = Object.hasOwn(BOOKKEEPING, table.toLowerCase()) ? BOOKKEEPING[table.toLowerCase()] : undefined;
    // Drizzle keeps its table in a schema of its own.
    if (!tool || (isNear !== '1' && place !== 'drizzle')) continue;
    const [title, order] = tool.map(dialect.quote) as [Sql, Sql];
    const found = yield* inquiry.table(dotted(dialect.quote(place), dialect.quote(table)));
    if (!found || found.view || found.hidesRows || !tool.every((column) => named(found.columns, column))) continue;
    const rows = yield* inquiry.read(
      sql`SELECT ${dialect.text(title)} FROM ${found.sql} ORDER BY ${order} DESC LIMIT ${MOST.migrations}`,
    );
    const shown = rows?.map(([text]) =>
      display.value({ label: tool[0], cell: { text: String(text), type: 'text' }, isKey: true }),
    );
    if (shown) inquiry.found(FINDING.lastMigrations, { table, migrations: shown.join(', ') || '–' });
  }
}
