import type { ForeignKey } from '../dialects/dialect.js';
import { clauses, find, is, nameLength, skip, split, unwrap } from './clauses.js';
import { type ColumnDefinition, type Definition, parseDefinition } from './definition.js';
import { inBrackets, type Node, type Sql, sql } from './fragment.js';

/** What a change of the schema asks of the rows that a table has already. */
export type Demand =
  /** `isNew`: no row has a value. */
  | { readonly kind: 'value'; readonly column: string; readonly isNew?: true }
  /** `value` is what the column is to get, as PostgreSQL's USING gives it. */
  | { readonly kind: 'type'; readonly column: string; readonly definition: ColumnDefinition; readonly value?: Sql }
  | { readonly kind: 'characterSet'; readonly characterSet: string; readonly collation?: string }
  | { readonly kind: 'unique'; readonly parts: readonly Sql[]; readonly where?: Sql; readonly nullsCollide?: boolean }
  /** The expressions of an index must not fail. */
  | { readonly kind: 'computed'; readonly parts: readonly Sql[]; readonly where?: Sql }
  | { readonly kind: 'check'; readonly sql: Sql }
  | ({ readonly kind: 'foreignKey'; readonly matchesFull?: boolean } & ForeignKey)
  | { readonly kind: 'validate'; readonly name: string };

/** One part of an ALTER TABLE. */
export interface Action {
  readonly demands: readonly Demand[];
  /** The columns whose values it may change, and those of them in which only NULL surely stays NULL. */
  readonly changed?: readonly string[];
  readonly retyped?: readonly string[];
  /** It is not known what it does. */
  readonly isUnknown?: true;
}

export interface SchemaChange {
  readonly table: Sql;
  readonly actions: readonly Action[];
  readonly isCreation?: true;
}

const NOTHING: Action = { demands: [] };
const UNKNOWN: Action = { demands: [], isUnknown: true };
const CONSTRAINTS = ['CONSTRAINT', 'PRIMARY', 'UNIQUE', 'CHECK', 'FOREIGN'];
const BRINGS_VALUE = /^(?:(?:small|big)?serial\d?|identity)$/i;

const nameAt = (fragment: Sql): Sql => fragment.slice(0, nameLength(fragment));
const unconditional = (fragment: Sql): Sql =>
  is(fragment[0], 'IF') ? skip(fragment, 'IF', 'NOT', 'EXISTS') : fragment;
const definitionOf = (entry: Sql): Definition => parseDefinition(inBrackets(entry), false);

/** Takes an ALTER TABLE, a CREATE INDEX or a plain CREATE TABLE apart. Gives nothing for any other statement. */
export function parseSchemaChange(statement: Sql): SchemaChange | undefined {
  const rest = skip(statement.slice(1), 'ONLINE', 'UNIQUE');
  if (is(statement[0], 'CREATE') && is(rest[0], 'INDEX')) return parseIndex(rest, is(statement[1], 'UNIQUE'));
  if (!is(rest[0], 'TABLE')) return undefined;
  const body = skip(unconditional(rest.slice(1)), 'ONLY');
  const table = nameAt(body);
  const after = body.slice(table.length);
  if (is(statement[0], 'ALTER')) return { table, actions: split(after, ',').map(parseAction) };
  const isPlain = is(statement[0], 'CREATE') && after.length === 1 && is(after[0], '(');
  return isPlain ? { table, actions: [], isCreation: true } : undefined;
}

function parseIndex(fragment: Sql, isUnique: boolean): SchemaChange {
  const { ON = [], WHERE: where } = clauses(fragment, 'ON', 'WHERE');
  const nullsCollide = find(ON, 'NULLS NOT DISTINCT') >= 0;
  const parts = partsOf(ON.find((node) => is(node, '(')));
  const demands: Demand[] = isUnique ? [{ kind: 'unique', parts, where, nullsCollide }] : [];
  if (parts.flat().some((node) => node.inner)) demands.push({ kind: 'computed', parts, where });
  return { table: nameAt(skip(ON, 'ONLY')), actions: [{ demands }] };
}

/** The parts of an index with their collations, but without sort orders and operator classes. */
function partsOf(group: Node | undefined): Sql[] {
  return split(group?.inner ?? [], ',').map((part) => {
    const { head, COLLATE = [] } = clauses(part, 'COLLATE');
    const value = head.filter((node, at) => at === 0 || !is(node, 'ASC', 'DESC'));
    const [name, length] = value;
    // MySQL's key over the start of a text.
    if (value.length === 2 && length?.inner?.length === 1 && length.inner[0]?.kind === 'number')
      return sql`LEFT(${name ? [name] : []}, ${length.inner})`;
    const end = is(value[nameLength(value)], '(') ? nameLength(value) + 1 : 1;
    // SQLite takes an expression without brackets around it.
    const expression = value[end]?.kind === 'symbol' ? value : value.slice(0, end);
    return COLLATE.length > 0 ? sql`${expression} COLLATE ${nameAt(COLLATE)}` : expression;
  });
}

function parseAction([verb, ...given]: Sql): Action {
  const rest = unconditional(is(given[0], 'COLUMN') ? given.slice(1) : given);
  const column = rest[0]?.name ?? '';
  if (is(verb, 'ADD') && is(given[0], ...CONSTRAINTS)) return { demands: constraintsOf(rest) };
  if (is(verb, 'ADD')) return is(given[0], 'INDEX', 'KEY', 'FULLTEXT') ? NOTHING : newColumn(rest);
  if (is(verb, 'VALIDATE')) return { demands: [{ kind: 'validate', name: given[1]?.name ?? '' }] };
  if (is(verb, 'MODIFY', 'CHANGE')) return redefinition(column, is(verb, 'CHANGE') ? rest.slice(1) : rest);
  if (is(verb, 'ALTER')) return alteration(column, rest.slice(1));
  if (is(verb, 'DROP'))
    return is(given[0], ...CONSTRAINTS, 'INDEX', 'KEY') ? NOTHING : { ...NOTHING, changed: [column] };
  if (is(verb, 'RENAME') && rest.length === 3 && is(rest[1], 'TO'))
    return { ...NOTHING, changed: [column, rest[2]?.name ?? ''] };
  if (is(verb, 'ALGORITHM', 'LOCK')) return NOTHING;
  if (!is(verb, 'CONVERT')) return UNKNOWN;
  const { SET, CHARSET = SET, COLLATE } = clauses(given, 'SET', 'CHARSET', 'COLLATE');
  const characterSet = CHARSET?.[0]?.name;
  return characterSet ? { demands: [{ kind: 'characterSet', characterSet, collation: COLLATE?.[0]?.name }] } : UNKNOWN;
}

function constraintsOf(entry: Sql): Demand[] {
  if (find(entry, 'NOT VALID') >= 0 || find(entry, 'NOT ENFORCED') >= 0) return [];
  const { uniques, checks, foreignKeys } = definitionOf(entry);
  const listed = entry.find((node) => is(node, '('));
  const parts = partsOf(listed);
  const required = uniques.some(({ isPrimary }) => isPrimary) ? parts.flatMap(([part]) => part?.name ?? []) : [];
  const nullsCollide = find(entry, 'NULLS NOT DISTINCT') >= 0;
  return [
    ...required.map((column): Demand => ({ kind: 'value', column })),
    ...(uniques.length > 0 && listed ? [{ kind: 'unique', parts, nullsCollide } as const] : []),
    ...checks.map((check): Demand => ({ kind: 'check', sql: check.sql })),
    ...foreignKeys.map((key): Demand => ({ kind: 'foreignKey', ...key, matchesFull: find(entry, 'MATCH FULL') >= 0 })),
  ];
}

function newColumn(entry: Sql): Action {
  const [column] = definitionOf(entry).columns;
  if (!column?.name) return UNKNOWN;
  const hasDefault = column.default && !is(column.default[0], 'NULL');
  const hasValue =
    hasDefault || column.generated || column.isCounter || entry.some(({ source }) => BRINGS_VALUE.test(source));
  const isRequired = column.isRequired || find(entry, 'PRIMARY KEY') >= 0;
  const demands: Demand[] = isRequired && !hasValue ? [{ kind: 'value', column: column.name, isNew: true }] : [];
  return { demands, changed: [column.name] };
}

/** MySQL defines a column anew, perhaps under another name. A counter or a timestamp makes a value out of NULL. */
function redefinition(column: string, entry: Sql): Action {
  const { columns, uniques } = definitionOf(clauses(entry, 'FIRST', 'AFTER').head);
  const [definition] = columns;
  if (!definition || definition.generated) return UNKNOWN;
  const demands: Demand[] = [{ kind: 'type', column, definition }];
  const isRequired = definition.isRequired || uniques.some(({ isPrimary }) => isPrimary);
  if (isRequired && !definition.isCounter && !is(definition.type[0], 'TIMESTAMP'))
    demands.push({ kind: 'value', column });
  if (definition.name !== column) return { demands, changed: [column, definition.name] };
  const keys = uniques.map(({ parts }): Demand => ({ kind: 'unique', parts }));
  return { demands: [...demands, ...keys], retyped: [column] };
}

/** PostgreSQL's ALTER COLUMN. */
function alteration(column: string, rest: Sql): Action {
  if (find(rest, 'SET NOT NULL') === 0) return { demands: [{ kind: 'value', column }] };
  if (is(rest[0], 'SET', 'DROP') && is(rest[1], 'DEFAULT', 'NOT', 'STATISTICS', 'STORAGE')) return NOTHING;
  const { TYPE, USING } = clauses(rest, 'TYPE', 'USING');
  if (!TYPE) return { ...NOTHING, changed: [column] };
  const { head: type, COLLATE: collation } = clauses(TYPE, 'COLLATE');
  const definition = { name: column, type, isRequired: false, isCounter: false, collation: collation?.at(-1)?.name };
  const demands: Demand[] = [{ kind: 'type', column, definition, value: USING }];
  return !USING || castsOf(column, USING) ? { demands, retyped: [column] } : { demands, changed: [column] };
}

/** The types that an expression casts the column to, innermost first. Gives nothing if it does anything else. */
export function castsOf(column: string, expression: Sql): Sql[] | undefined {
  const whole = unwrap(expression);
  if (is(whole[0], 'CAST') && whole.length === 2) {
    const { head, AS = [] } = clauses(whole[1]?.inner ?? [], 'AS');
    return castsOf(column, head)?.concat([AS]);
  }
  const [[only, more] = [], ...types] = split(whole, '::');
  const isType = (type: Sql): boolean =>
    type.every(
      (node, at) => is(node, '.', '(', '[') || (node.name !== undefined && (at === 0 || !is(node, 'AT', 'IS'))),
    );
  return only?.name === column && !more && types.every(isType) ? types : undefined;
}
