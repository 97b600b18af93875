import { blame } from '../causes/culprit.js';
import { findFailingClause } from '../causes/failing-clause.js';
import { tellNearMisses } from '../causes/missing-row.js';
import { lookUp, openLink } from '../causes/referenced-rows.js';
import { termsOf } from '../causes/term.js';
import type { Column, Fault, ForeignKey, Querying, Table } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import type { Inquiry } from '../rows/inquiry.js';
import { over } from '../rows/relation.js';
import { tableSource } from '../rows/source.js';
import { columnsIn } from '../rows/written-rows.js';
import { conjuncts } from '../syntax/clauses.js';
import { referencesOf, substitute } from '../syntax/expression.js';
import { all, inBrackets, list, named, own, parse, type Sql, sql, write } from '../syntax/fragment.js';
import type { Demand, SchemaChange } from '../syntax/schema-change.js';
import { isChanged, isRedefined, marksOf } from '../transactions/schema-marks.js';
import { tellBlockage, tellDuplicates } from './blocking-rows.js';
import { misfitConditions, type NewType, newValue } from './new-type.js';

/** The kinds of error that each demand can end in. MariaDB calls a NULL that it cannot keep "truncated". */
const FAULTS: Readonly<Record<Demand['kind'], readonly Fault['kind'][]>> = {
  value: ['null'],
  type: ['tooLong', 'misfit', 'raised', 'unique'],
  characterSet: ['tooLong', 'misfit', 'unique'],
  unique: ['unique'],
  computed: ['raised'],
  check: ['check'],
  foreignKey: ['foreignKey'],
  validate: ['check', 'foreignKey'],
};

const PLAIN_TYPE =
  /^(?:text|character varying|bpchar|\w*int|integer|numeric|boolean|uuid|date|jsonb?|timestamp with.*)$/;

/** Whether a demand may be the one that an error is about. */
export function mayHaveFailed(inquiry: Inquiry, demand: Demand, fault: Fault): boolean {
  const isTruncatedNull = demand.kind === 'value' && inquiry.error?.code === '1265';
  if (!FAULTS[demand.kind].includes(fault.kind) && !isTruncatedNull) return false;
  if (demand.kind === 'unique' && fault.columns) {
    const inKey = referencesOf(list(demand.parts));
    return demand.parts.length === fault.columns.length && fault.columns.every((column) => named(inKey, column));
  }
  // MySQL's error has a column's new name.
  const names = 'column' in demand ? [demand.column, ...(demand.kind === 'type' ? [demand.definition.name] : [])] : [];
  return (
    fault.column === undefined ||
    names.length === 0 ||
    !!named(
      names.map((name) => ({ name })),
      fault.column,
    )
  );
}

/** Tells the rows that a table's change cannot take. False if it has found none. */
export function* tellBlockingRows(inquiry: Inquiry, change: SchemaChange, fault: Fault): Querying<boolean> {
  const table = yield* inquiry.table(change.table);
  const name = change.table.at(-1)?.name ?? '';
  if (inquiry.lost.has(name.toLowerCase())) inquiry.stale.add(name);
  // A policy would hide some of the rows, and a table's own query leaves out those of its heirs.
  if (!table || table.view || table.hidesRows || write(table.sql).startsWith('ONLY ')) return false;
  let isFound = false;
  for (const action of change.actions) {
    const others = marksOf(
      change,
      change.actions.filter((each) => each !== action),
    );
    if (!others) return false;
    const search = new DemandSearch(inquiry, table, fault, new Set(others));
    for (const demand of action.demands)
      if (mayHaveFailed(inquiry, demand, fault) && (yield* search.tell(demand))) isFound = true;
  }
  return isFound;
}

/** The search of one table. `changedToo` has the marks of the statement's other actions. */
class DemandSearch {
  constructor(
    private readonly inquiry: Inquiry,
    private readonly table: Table,
    private readonly fault: Fault,
    private readonly changedToo: ReadonlySet<string>,
  ) {}

  *tell(demand: Demand): Querying<boolean> {
    const { inquiry, table } = this;
    switch (demand.kind) {
      case 'value':
        return yield* this.#value(demand.column, demand.isNew);
      case 'type':
        return yield* this.#types([demand]);
      case 'characterSet': {
        const { characterSet, collation } = demand;
        const retyped = ({ name, type }: Column): NewType => ({
          kind: 'type',
          column: name,
          definition: {
            name,
            type: parse(type, 'mysql'),
            isRequired: false,
            isCounter: false,
            characterSet,
            collation,
          },
        });
        const texts = table.columns.filter(({ baseType }) => /char|text/.test(baseType)).map(retyped);
        return yield* this.#types(texts.filter((each) => mayHaveFailed(inquiry, each, this.fault)));
      }
      case 'unique':
        return (
          (yield* this.#mayRead([...demand.parts, demand.where ?? []])) &&
          (yield* tellDuplicates(inquiry, table, demand))
        );
      case 'computed':
        return (
          (yield* this.#mayRead([...demand.parts, demand.where ?? []])) &&
          (yield* this.#failing(demand.parts, conjuncts(demand.where)))
        );
      case 'check':
        return yield* this.#check(demand.sql);
      case 'foreignKey':
        return yield* this.#orphans(demand);
      case 'validate': {
        if (isRedefined(inquiry.lost, table.name)) inquiry.stale.add(table.name);
        const [check, key] = [named(table.checks, demand.name), named(table.foreignKeys, demand.name)];
        if (inquiry.stale.has(table.name)) return false;
        return check ? yield* this.#check(check.sql) : key !== undefined && (yield* this.#orphans(key));
      }
    }
  }

  /** Whether these columns still hold what the failed statement met. */
  #isIntact(table: Table, columns: readonly string[], onlyNulls = false): boolean {
    const differs = (marks: ReadonlySet<string>): boolean =>
      columns.some((column) => isChanged(marks, table.name, column, onlyNulls));
    // A generated column follows the columns that it reads.
    const isGenerated = columns.some((column) => named(table.columns, column)?.generated);
    const { lost, stale } = this.inquiry;
    const isLost = this.inquiry.hasLost(table) || differs(lost) || (isGenerated && isRedefined(lost, table.name));
    if (isLost) stale.add(table.name);
    return !isLost && !differs(this.changedToo);
  }

  *#mayRead(expressions: readonly Sql[]): Querying<boolean> {
    const whole = list(expressions);
    this.inquiry.display.notice(whole);
    yield* this.inquiry.screen(whole);
    return this.#isIntact(
      this.table,
      referencesOf(whole).map(({ name }) => name),
    );
  }

  *#value(name: string, isNew = false): Querying<boolean> {
    const { inquiry, table } = this;
    const column = named(table.columns, name);
    if (!this.#isIntact(table, isNew ? [] : [name], true) || (isNew ? column : !column)) return false;
    // In PostgreSQL a composite value whose fields are all NULL "is null" too, but satisfies NOT NULL.
    const isNull = own(
      inquiry.dialect.name !== 'postgres' || PLAIN_TYPE.test(column?.baseType ?? '')
        ? 'IS NULL'
        : 'IS NOT DISTINCT FROM NULL',
    );
    const condition = column ? sql`${inquiry.dialect.quote(column.name)} ${isNull}` : all([]);
    const finding = { id: FINDING.lackValue, vars: { column: name } };
    return !!(yield* tellBlockage(inquiry, { table, condition, columns: column ? [column] : [], finding }))?.length;
  }

  *#check(condition: Sql): Querying<boolean> {
    const { inquiry, table } = this;
    if (!(yield* this.#mayRead([condition]))) return false;
    const finding = { id: FINDING.breakCheck, vars: { condition: inquiry.display.expression(condition) } };
    const blockage = { table, condition: sql`NOT (${condition})`, columns: columnsIn(table, condition), finding };
    return !!(yield* tellBlockage(inquiry, blockage))?.length;
  }

  *#types(demands: readonly NewType[]): Querying<boolean> {
    const { inquiry, table, fault } = this;
    if (!(yield* this.#mayRead(demands.map((demand) => newValue(inquiry, demand))))) return false;
    if (fault.kind === 'unique') {
      const key =
        named(table.uniques, fault.constraint) ?? named(table.uniques, fault.constraint?.replace(/^.*\./s, ''));
      const converted = (part: Sql): Sql =>
        substitute(part, ({ name }) => {
          const demand = demands.find(({ column }) => named([{ name }], column));
          return demand && inBrackets(newValue(inquiry, demand));
        });
      if (!key || key.operators || !(yield* this.#mayRead(key.parts))) return false;
      return yield* tellDuplicates(inquiry, table, {
        ...key,
        parts: key.parts.map(converted),
        where: key.where && converted(key.where),
      });
    }
    let isFound = false;
    for (const demand of demands) if (yield* this.#misfits(demand)) isFound = true;
    return isFound;
  }

  *#misfits(demand: NewType): Querying<boolean> {
    const { inquiry, table } = this;
    const old = named(table.columns, demand.column);
    if (!old) return false;
    const { type, characterSet } = demand.definition;
    const vars = { column: old.name, type: [write(type).trim(), characterSet].filter(Boolean).join(' CHARACTER SET ') };
    for (const condition of misfitConditions(inquiry, old, demand, this.fault)) {
      const rows = yield* tellBlockage(inquiry, {
        table,
        condition,
        columns: [old],
        finding: { id: FINDING.doNotFit, vars },
      });
      if (rows) return rows.length > 0;
    }
    return inquiry.dialect.name === 'postgres' && (yield* this.#failing([newValue(inquiry, demand)]));
  }

  /** Where only the expressions themselves can tell, one row is searched for, as after any other statement. */
  *#failing(expressions: readonly Sql[], where: readonly Sql[] = []): Querying<boolean> {
    const { inquiry, table } = this;
    const rows = { ...over(tableSource(inquiry, table, inquiry.dialect.quote(table.name)), []), where };
    const culprit = yield* findFailingClause(inquiry, rows, termsOf(expressions));
    return !!culprit && !!(yield* blame(inquiry, culprit));
  }

  *#orphans(key: ForeignKey & { readonly matchesFull?: boolean }): Querying<boolean> {
    const { inquiry, table } = this;
    const { quote } = inquiry.dialect;
    const parentName = key.parent.at(-1)?.name ?? '';
    if (inquiry.lost.has(parentName.toLowerCase())) inquiry.stale.add(parentName);
    if (!this.#isIntact(table, key.columns)) return false;
    const link = yield* openLink(inquiry, table, key);
    const namesOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => name);
    if (!link || link.parent.hidesRows || !this.#isIntact(link.parent, namesOf(link.parentColumns))) return false;
    const { columns, parent, parentColumns } = link;
    const referring = namesOf(columns).map((name) => sql`${quote(table.name)}.${quote(name)}`);
    const refers = parentColumns.map(({ name }, at) => sql`referred.${quote(name)} = ${referring[at] ?? []}`);
    const given = list(
      referring.map((column) => sql`${column} IS NOT NULL`),
      key.matchesFull ? ' OR ' : ' AND ',
    );
    const condition = sql`(${given}) AND NOT EXISTS (SELECT 1 FROM ${parent.sql} AS referred WHERE ${list(refers, ' AND ')})`;
    const vars = { columns: namesOf(columns).join(', '), parent: parent.name };
    const rows =
      (yield* tellBlockage(inquiry, { table, condition, columns, finding: { id: FINDING.orphans, vars } })) ?? [];
    const {
      source,
      columns: [column = [], second],
    } = lookUp(inquiry, parent, parentColumns);
    for (const [cell] of second ? [] : new Map(rows.map((row) => [row[0]?.text, row])).values()) {
      const before = inquiry.findings.length;
      if (cell) yield* tellNearMisses(inquiry, over(source, []), { column, cell, condition: [] });
      const missing = cell && inquiry.display.values([{ label: parentColumns[0]?.name ?? '', cell }]);
      if (missing && inquiry.findings.length > before)
        inquiry.findings.splice(before, 0, { id: FINDING.missing, vars: { table: parent.name, missing } });
    }
    return rows.length > 0;
  }
}
