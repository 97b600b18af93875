import type { ReadOnlySession } from '../../database/borrowing/read-only-session.js';
import { ANY_TABLE } from '../transactions/effect.js';
import type { Footprint } from '../transactions/transaction.js';

// A statement's text does not show what its functions, views and triggers do. PostgreSQL's catalog is asked about that.

/** Code that changes a setting: by the function, by SET or RESET where a statement starts, or in C by its name. */
const SETS = String.raw`set_config|(^|[;'$]|\*/|--[^\n]*\n|\m(begin|then|else|loop))\s*(re)?set[\s_]`;

/** Objects from number 16384 on are the database's own. */
const HIDDEN_EFFECTS = `WITH RECURSIVE code AS (
    SELECT oid, lower(proname::text) COLLATE "C" AS name, provolatile = 'v' AND probin IS NULL AS may_write,
      lower(CASE WHEN prosrc = '' THEN pg_get_functiondef(oid) ELSE prosrc END) AS source
    FROM pg_proc WHERE oid >= 16384
  ), relations AS (
    SELECT oid, lower(relname::text) COLLATE "C" AS name FROM pg_class WHERE oid >= 16384
  ), setters (oid, name) AS (
    SELECT oid, name FROM code WHERE source ~ CAST($1 AS text)
    UNION SELECT r.oid, name FROM pg_rewrite JOIN relations r ON r.oid = ev_class
      WHERE CASE WHEN ev_class >= 16384 THEN strpos(ev_action::text, ':funcid ' || 'pg_catalog.set_config'::regproc::oid || ' ') > 0 END
    UNION SELECT users.* FROM setters, LATERAL (
      SELECT oid, name FROM code WHERE strpos(source, setters.name) > 0 AND setters.oid IS NOT NULL
      UNION ALL SELECT r.oid, coalesce(r.name, '${ANY_TABLE}') FROM pg_depend
        LEFT JOIN pg_rewrite w ON classid = 'pg_rewrite'::regclass AND w.oid = objid
        LEFT JOIN pg_trigger t ON classid = 'pg_trigger'::regclass AND t.oid = objid
        LEFT JOIN relations r ON r.oid IN (ev_class, tgrelid)
        WHERE refobjid = setters.oid AND (r.oid IS NOT NULL OR refclassid = 'pg_proc'::regclass
          AND classid::regclass::text IN ('pg_attrdef', 'pg_policy', 'pg_constraint', 'pg_operator', 'pg_cast'))
    ) AS users
  )
  SELECT 'sets', name FROM setters
  UNION ALL SELECT 'writes', name FROM code WHERE may_write
  UNION ALL SELECT 'passesOn', lower(relname::text) FROM pg_class c WHERE oid >= 16384
    AND (relhasrules OR relhassubclass OR relispartition
      OR EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid)
      OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal AND tgtype & 3 <> 3))
  UNION ALL SELECT 'cascades', lower(c.relname::text) || ' ' || lower(child.relname::text) FROM pg_constraint
    JOIN pg_class c ON c.oid = confrelid JOIN pg_class child ON child.oid = conrelid
    WHERE confdeltype IN ('c', 'n', 'd') OR confupdtype IN ('c', 'n', 'd')
  UNION ALL SELECT 'policy', '' WHERE EXISTS (SELECT FROM pg_policy WHERE row_security_active(polrelid))`;

/**
 * The tables whose rows differ, for a search, from what a statement saw after these others.
 * Gives nothing if the search might also have other settings, or pass other policies, and so see more.
 */
export async function tablesAffected(
  reading: ReadOnlySession,
  { written, names }: Footprint,
  ms: number,
): Promise<Set<string> | undefined> {
  if (names.size === 0) return new Set(written);
  const { rows } = await reading.query(HIDDEN_EFFECTS, [SETS], ms);
  const found = (kind: string): string[] => rows.flatMap((row) => (row[0] === kind ? String(row[1]) : []));
  if (found('sets').some((name) => name === ANY_TABLE || names.has(name) || names.has(ANY_TABLE))) return undefined;
  const tables = new Set(written);
  const cascades = found('cascades');
  // A set is iterated live, so this follows what it adds.
  for (const table of tables)
    for (const pair of cascades) if (pair.startsWith(`${table} `)) tables.add(pair.slice(table.length + 1));
  if (found('writes').some((name) => names.has(name)) || found('passesOn').some((name) => tables.has(name)))
    tables.add(ANY_TABLE);
  // A policy may read a table to decide who sees a row.
  return tables.size > 0 && found('policy').length > 0 ? undefined : tables;
}
