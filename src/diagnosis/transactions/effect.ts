import type { Dialect } from '../../core.js';
import { is, skip, split, statementsOf } from '../syntax/clauses.js';
import { hasAggregate, isPlain, referencesOf, sidesOf } from '../syntax/expression.js';
import { nodesOf, parse, type Sql, write } from '../syntax/fragment.js';
import { parseQuery, type Select } from '../syntax/query.js';
import { parseSchemaChange } from '../syntax/schema-change.js';
import { type ParsedStatement, parseStatement } from '../syntax/statement.js';
import { marksApartFromTables, marksOf } from './schema-marks.js';

/** Stands for tables whose names are not known, and for any other change that a text does not show. */
export const ANY_TABLE = '*';

/**
 * How many rows a statement works on, going by its text. `keyed`: it picks them by a value, which may be a key or not,
 * and could fail on what they hold. `search`: it picks them in some other way. `many`: a batch, or a sum of a table.
 */
type Scale = 'row' | 'keyed' | 'search' | 'many';

/** What a statement does to its transaction. */
export type Effect =
  | { readonly kind: 'begin' | 'nothing' }
  /** `text` makes the same setting again. */
  | { readonly kind: 'setting'; readonly text: string }
  | { readonly kind: 'commit' | 'rollback'; readonly chains: boolean }
  | { readonly kind: 'savepoint' | 'release' | 'rollbackTo'; readonly name: string }
  /** `scale` is absent for what is not diagnosed, such as COPY. Names are in lower case. */
  | {
      readonly kind: 'work';
      readonly writes: readonly string[];
      readonly names: readonly string[];
      readonly scale?: Scale;
      /** For a change of the schema whose effect on rows is known, its `schema-marks.ts`. */
      readonly marks?: readonly string[];
    };

/** A longer statement is a batch, and its start says all that is needed. */
const LONGEST_PARSED = 8000;
const WITHOUT_EFFECT = ['SHOW', 'LOCK', 'CLOSE', 'NOTIFY', 'LISTEN', 'DEALLOCATE', 'PRAGMA'];
const ENDS_TRANSACTION =
  /^(?:(?:commit|end)(?: work| transaction)?(?: and(?: no)? chain)?(?:(?: no)? release)?|prepare transaction '.*)$/is;
const BUILT_IN =
  /^(?:pg_\w+|nextval|currval|lastval|now|txid_current|count|coalesce|exists|cast|version|current_\w+|last_insert_id|hashtext|gen_random_uuid|to_regclass|in|any|and|or|not|select|where|on)$/i;

/** One effect for each statement in a text. */
export function effectsOf(text: string, dialect: Dialect): Effect[] {
  const isCut = text.length > LONGEST_PARSED && !/;\s*\S/.test(text);
  const statements = statementsOf(parse(isCut ? text.slice(0, LONGEST_PARSED) : text, dialect));
  return statements.map((statement) => effectOf(statement, isCut));
}

/** `isCut`: this is only the statement's start. */
export const effectOf = (statement: Sql, isCut = false): Effect =>
  controlEffect(statement) ?? workEffect(statement, isCut);

/** Whether these statements begin a transaction, and neither set a savepoint nor end it before the last of them. */
export const isWholeTransaction = ([first, ...rest]: readonly Effect[]): boolean =>
  first?.kind === 'begin' && rest.slice(0, -1).every(({ kind }) => ['work', 'setting', 'nothing'].includes(kind));

/** Whether all these statements are changes of the schema whose effect on rows is known. */
export const changesSchema = (effects: readonly Effect[]): boolean =>
  effects.length > 0 && effects.every((effect) => effect.kind === 'work' && effect.marks !== undefined);

function controlEffect(statement: Sql): Effect | undefined {
  const [verb, second] = statement;
  const name = statement.at(-1)?.name ?? '';
  const chains = is(statement.at(-1), 'CHAIN') && !is(statement.at(-2), 'NO');
  if ((is(verb, 'BEGIN') && !is(second, 'NOT')) || (is(verb, 'START') && is(second, 'TRANSACTION')))
    return { kind: 'begin' };
  if (is(verb, 'COMMIT', 'END', 'PREPARE') && ENDS_TRANSACTION.test(statement.map(({ source }) => source).join(' ')))
    return { kind: 'commit', chains };
  if (is(verb, 'ROLLBACK', 'ABORT'))
    return is(skip(statement.slice(1), 'WORK', 'TRANSACTION')[0], 'TO')
      ? { kind: 'rollbackTo', name }
      : { kind: 'rollback', chains };
  if (is(verb, 'SAVEPOINT', 'RELEASE')) return { kind: is(verb, 'RELEASE') ? 'release' : 'savepoint', name };
  if (is(verb, 'SET') && is(second, 'TRANSACTION', 'CONSTRAINTS')) return { kind: 'nothing' };
  if (is(verb, 'SET', 'RESET') || (is(verb, 'SELECT') && split(statement.slice(1), ',').every(setsConstant)))
    return { kind: 'setting', text: write(statement) };
  return is(verb, ...WITHOUT_EFFECT) && !setsConfig(statement) ? { kind: 'nothing' } : undefined;
}

const setsConfig = (statement: Sql): boolean => nodesOf(statement).some(({ name }) => name === 'set_config');

/** Whether an item of a SELECT is a `set_config` that reads nothing, and so does the same when it is sent again. */
function setsConstant(item: Sql): boolean {
  const [call, args, ...alias] = item[0]?.name === 'pg_catalog' ? item.slice(2) : item;
  const isConstant = args?.inner?.every(
    (node) => !node.inner && (!node.name || is(node, 'TRUE', 'FALSE', 'NULL', 'TEXT')),
  );
  return call?.name === 'set_config' && isConstant === true && alias.length <= (is(alias[0], 'AS') ? 2 : 1);
}

function workEffect(text: Sql, isCut: boolean): Effect {
  const statement = parseStatement(text);
  const names = [...new Set(nodesOf(text).flatMap(({ name }) => name?.toLowerCase() ?? []))];
  if (!statement) {
    const change = isCut ? undefined : parseSchemaChange(text);
    const marks = change ? marksOf(change, change.actions) : isCut ? undefined : marksApartFromTables(text);
    const readsRows = change?.actions.some(({ demands }) => demands.length > 0);
    return { kind: 'work', writes: [ANY_TABLE], names, marks, scale: readsRows ? 'many' : undefined };
  }
  const writes = is(text[0], 'CREATE') || setsConfig(text) ? [ANY_TABLE] : writesOf(statement);
  return { kind: 'work', writes, names, scale: isCut || is(text[0], 'CREATE') ? 'many' : scaleOf(statement) };
}

function writesOf(statement: ParsedStatement): string[] {
  const inner = statement.ctes.flatMap(({ body }) => {
    const parsed = parseStatement(body);
    return parsed ? writesOf(parsed) : [];
  });
  if (statement.kind === 'query') {
    // A query without FROM is there for the function that it calls.
    const [select] = parseQuery(statement.query).branches;
    const nodes = select?.from.length === 0 ? nodesOf(statement.query) : [];
    const calls = nodes.some(
      ({ name }, at) => at > 0 && name !== undefined && is(nodes[at + 1], '(') && !BUILT_IN.test(name),
    );
    return calls ? [ANY_TABLE] : inner;
  }
  const target = 'select' in statement ? statement.select.from[0]?.items[0] : statement.target;
  return [target?.table?.at(-1)?.name?.toLowerCase() ?? ANY_TABLE, ...inner];
}

function scaleOf(statement: ParsedStatement): Scale {
  if (statement.kind === 'merge' || statement.ctes.length > 0) return 'search';
  if ('select' in statement) {
    const { select, set, kind } = statement;
    const readsRow = kind === 'delete' || set.some((assignment) => referencesOf(assignment.sql).length > 0);
    const scale = pickedBy(select, readsRow);
    return scale === 'keyed' && select.from.length > 1 ? 'search' : scale;
  }
  if (statement.kind === 'insert' && statement.rows) return statement.rows.length === 1 ? 'row' : 'many';
  const [select, more] = parseQuery(statement.query).branches;
  if (!select || more) return 'search';
  if (select.from.length === 0) return nodesOf(statement.query).some((node) => is(node, 'UNNEST')) ? 'many' : 'row';
  // The one row of a sum says nothing of how many it read.
  if (pickedBy(select, true) === 'search' && select.items.some((item) => hasAggregate(item.sql))) return 'many';
  if (statement.kind === 'insert') return pickedBy(select, true) === 'row' ? 'row' : 'search';
  const computes = [...select.items.map((item) => item.sql), ...select.where].some(
    (each) => !isPlain(each) && !is(each.at(-1), '*'),
  );
  return pickedBy(select, computes);
}

function pickedBy({ where }: Select, readsRow: boolean): Scale {
  const columns = where.flatMap((condition) => {
    const [left = [], right = []] =
      sidesOf(condition) ?? (is(condition.at(-2), 'IN') ? [condition.slice(0, -2), condition.slice(-1)] : []);
    const isOneValue =
      right.length > 0 && referencesOf(right).length === 0 && !nodesOf(right).some((node) => is(node, ','));
    return isOneValue ? referencesOf(left).map(({ name }) => name.toLowerCase()) : [];
  });
  if (columns.length === 0) return 'search';
  return readsRow && !columns.includes('id') ? 'keyed' : 'row';
}
