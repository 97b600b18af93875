import { bound, own, type Sql, sql, write } from '../syntax/fragment.js';
import type { SchemaQueries } from './dialect.js';

const MOST = 5000;
const text = (value: string): Sql => sql`CAST(${bound(value)} AS text)`;

export const postgresSchema: SchemaQueries = {
  session: `VALUES ('database', current_database()::text), ('user', current_user::text), ('search_path', current_setting('search_path'))`,
  tables: (name) => sql`SELECT nspname::text, relname::text, (nspname = ANY (current_schemas(false)))::int
    FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND relpersistence <> 't'
      AND (nspname = ANY (current_schemas(false)) OR nspname = 'drizzle' OR relname::text = ${text(name)}) ORDER BY 1, 2 LIMIT ${MOST}`,
  functions: (
    name,
  ) => sql`SELECT proname::text, format('%s.%s(%s)', pronamespace::regnamespace, proname, oidvectortypes(proargtypes))
    FROM pg_proc WHERE proname::text = ${text(name)} OR pronamespace <> 'pg_catalog'::regnamespace ORDER BY 2 LIMIT ${MOST}`,
  constraints({ sql: name }) {
    const table = sql`to_regclass(${text(write(name).replace(/^ONLY /, ''))})`;
    return sql`SELECT conname::text FROM pg_constraint WHERE conrelid = ${table} AND contype <> 'n'
      UNION SELECT relname::text FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indrelid = ${table} ORDER BY 1`;
  },
  lacking: (tables) => sql`SELECT * FROM (SELECT CASE WHEN has_schema_privilege(relnamespace, 'USAGE') THEN
      (SELECT string_agg(each, ', ') FROM unnest('{SELECT, INSERT, UPDATE, DELETE}'::text[]) AS each WHERE NOT has_table_privilege(oid, each))
      ELSE 'USAGE' END AS lacked, relnamespace::regnamespace || CASE WHEN has_schema_privilege(relnamespace, 'USAGE') THEN '.' || relname ELSE '' END
    FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND (pg_table_is_visible(oid) OR NOT has_schema_privilege(relnamespace, 'USAGE'))
      AND relname::text IN (SELECT json_array_elements_text(CAST(${text(JSON.stringify(tables))} AS json)))) AS tracelog_all WHERE lacked IS NOT NULL`,
};

export const mysqlSchema: SchemaQueries = {
  session: `SELECT 'database', DATABASE() UNION ALL SELECT 'user', CURRENT_USER()`,
  tables: (
    name,
  ) => sql`SELECT table_schema, table_name, IF(table_schema = DATABASE(), '1', '0') FROM information_schema.tables
    WHERE table_schema = DATABASE() OR table_name = ${bound(name)} ORDER BY 1, 2 LIMIT ${MOST}`,
  functions: () =>
    sql`SELECT routine_name, CONCAT(routine_schema, '.', routine_name) FROM information_schema.routines ORDER BY 2 LIMIT ${MOST}`,
  constraints({ sql: [schema], name }) {
    const isOwn = sql`table_schema = ${bound(schema?.name)} AND table_name = ${bound(name)}`;
    return sql`SELECT constraint_name FROM information_schema.table_constraints WHERE ${isOwn}
      UNION SELECT index_name FROM information_schema.statistics WHERE ${isOwn} ORDER BY 1`;
  },
  raisers: (
    message,
  ) => sql`SELECT trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE() AND INSTR(action_statement, ${bound(message)})
    UNION ALL SELECT routine_name FROM information_schema.routines WHERE routine_schema = DATABASE() AND INSTR(routine_definition, ${bound(message)})`,
};

export const sqliteSchema: SchemaQueries = {
  session: `SELECT 'database', file FROM pragma_database_list WHERE name = 'main' AND file <> ''`,
  tables: () =>
    sql`SELECT 'main', name, 1 FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name LIMIT ${MOST}`,
  functions: () => own('SELECT DISTINCT name, name FROM pragma_function_list'),
  constraints: ({ name }) =>
    sql`SELECT name FROM sqlite_master WHERE type = 'index' AND tbl_name = ${bound(name)} ORDER BY 1`,
  raisers: (message) => sql`SELECT name FROM sqlite_master WHERE type = 'trigger' AND instr(sql, ${bound(message)})`,
};
