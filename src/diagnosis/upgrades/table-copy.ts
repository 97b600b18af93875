import type { Fault, ForeignKey, Querying } from '../dialects/dialect.js';
import type { Inquiry } from '../rows/inquiry.js';
import { sourcesOf } from '../rows/relation.js';
import type { Feed } from '../rows/written-rows.js';
import { asReference, referencesOf, substitute } from '../syntax/expression.js';
import { named, type Sql, sql } from '../syntax/fragment.js';
import type { Demand, SchemaChange } from '../syntax/schema-change.js';
import { tellBlockingRows } from './demands.js';

/** How Knex, Sequelize, TypeORM, Drizzle, Prisma and SQLite's manual name the new table. */
const NEW_TABLE = /te?mp|new|backup/i;

/**
 * SQLite changes a table by copying its rows into a new one. Where a statement does just that, the new table's rules are
 * demands on the old one. False if it does more, or no row was found.
 */
export function* tellUncopiedRows(inquiry: Inquiry, [feed, more]: readonly Feed[], fault: Fault): Querying<boolean> {
  const [row] = feed?.rows ?? [];
  if (inquiry.dialect.name !== 'sqlite' || !feed || more || !row || row.old || feed.isDistinct) return false;
  const { table, arbiters = [] } = feed;
  const { where, groups, cut } = row.relation;
  const [source, joined] = sourcesOf(row.relation);
  const old = source?.table;
  const isWhole = !joined && where.length === 0 && !groups && !cut && arbiters.length === 0;
  if (!old || !isWhole || !NEW_TABLE.test(table.name) || table.triggers !== '') return false;
  // A key of the new table brings its collation along, but cannot take the old one away.
  const isKept = [...row.given].every(([{ name, baseType, collation }, value]) => {
    const before = named(old.columns, name);
    return (
      asReference(value)?.name === name &&
      before?.baseType === baseType &&
      (before.collation ?? collation) === collation
    );
  });
  if (!isKept || (yield* inquiry.read(sql`SELECT 1 FROM ${table.sql} LIMIT 1`))?.length !== 0) return false;
  const isCollatedAnew = (name: string): boolean =>
    named(table.columns, name)?.collation !== named(old.columns, name)?.collation;
  const checks = table.checks.filter((check) => !referencesOf(check.sql).some(({ name }) => isCollatedAnew(name)));
  const unqualified = (check: Sql): Sql => substitute(check, (reference) => reference.sql.slice(-1));
  const parentOf = ({ parent }: ForeignKey): Sql => (named([table], parent.at(-1)?.name) ? old.sql : parent);

  const added = table.columns.filter((column) => !row.given.has(column));
  const values = table.columns.flatMap((column): Demand[] => {
    if (!column.isRequired || column.default === 'counter' || column.generated) return [];
    if (row.given.has(column)) return [{ kind: 'value', column: column.name }];
    return column.default ? [] : [{ kind: 'value', column: column.name, isNew: true }];
  });
  const demands = [
    ...values,
    ...table.uniques.map((key): Demand => ({ ...key, kind: 'unique' })),
    ...checks.map((check): Demand => ({ kind: 'check', sql: unqualified(check.sql) })),
    ...table.foreignKeys.map((key): Demand => ({ ...key, kind: 'foreignKey', parent: parentOf(key) })),
  ];
  const change: SchemaChange = {
    table: old.sql,
    actions: [{ demands }, { demands: [], changed: added.map(({ name }) => name) }],
  };
  return yield* tellBlockingRows(inquiry, change, fault);
}
