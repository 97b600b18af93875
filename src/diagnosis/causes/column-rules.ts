import type { Cell, Column, Fault, Querying, Table } from '../dialects/dialect.js';
import { FINDING, type Finding } from '../finding.js';
import { constantOf, constantsIn } from '../rows/batch.js';
import { firstOf, type Inquiry } from '../rows/inquiry.js';
import { closeIn } from '../rows/narrow.js';
import type { Relation } from '../rows/relation.js';
import { evaluate, pinned, readRows } from '../rows/select.js';
import { standalone } from '../rows/subquery.js';
import {
  type Assigned,
  columnsIn,
  type Feed,
  gather,
  givenColumns,
  valueFor,
  withValues,
} from '../rows/written-rows.js';
import { unwrap } from '../syntax/clauses.js';
import { subqueriesOf } from '../syntax/expression.js';
import { all, list, named, own, type Sql, sql } from '../syntax/fragment.js';
import { type Breach, blameBreach, type Constraint, findBreach } from './constraint.js';
import { blame } from './culprit.js';
import { explainEmpty } from './empty-result.js';
import { findFailingClause } from './failing-clause.js';
import { isQuotedValue, quotedRow, quotesKey } from './matches-error.js';
import { tellReferred } from './referenced-rows.js';
import { type Term, termsOf } from './term.js';

const titleOf = (table: Table, column: Column): string => `${table.name}.${column.name}`;

function misfit(inquiry: Inquiry, table: Table, column: Column, cell: Cell | undefined): Finding {
  const { name: label, type, allowed, maxLength } = column;
  const value = cell ? inquiry.display.value({ label, cell }) : '…';
  const vars = { column: titleOf(table, column), type, value };
  const length = [...(cell?.text ?? '')].length;
  if (maxLength !== undefined && length > maxLength && !column.baseType.endsWith('[]'))
    return { id: FINDING.tooLong, vars: { ...vars, limit: maxLength, length } };
  return allowed ? { id: FINDING.outsideAllowed, vars: { ...vars, allowed } } : { id: FINDING.misfit, vars };
}

/** An expression raised the error, or the cast to a column's type did. */
export function* blameRaised(inquiry: Inquiry, feed: Feed): Querying<true | undefined> {
  const { dialect } = inquiry;
  const { table, rows } = feed;
  const columns = feed.isDelete
    ? []
    : [...new Set([...givenColumns(feed), ...table.columns.filter((column) => column.generated)])];
  let index = 0;
  if (rows.length > 1) {
    index = yield* closeIn(rows.length - 1, (from, to) => {
      const { relation, values } = gather(inquiry, { ...feed, rows: rows.slice(from, to + 1) }, columns);
      return evaluate(
        inquiry,
        relation,
        columns.flatMap((column, at) => (values[at] ? [dialect.stored(values[at], column)] : [])),
      );
    });
  }
  const row = rows[index] as Assigned;
  const terms = columns.flatMap((column): Term[] => {
    const value = valueFor(inquiry, table, row, column);
    function* explain(pinnedRow: Relation): Querying<void> {
      const cell =
        constantOf(inquiry, value ?? []) ?? (yield* readRows(inquiry, pinnedRow, [value ?? []], 1))?.[0]?.[0];
      inquiry.findings.push(misfit(inquiry, table, column, cell));
    }
    const expression = inquiry.display.expression(unwrap(column.generated ?? []), true);
    const note = column.generated && { id: FINDING.generated, vars: { column: titleOf(table, column), expression } };
    return value ? [{ sql: value, note, stored: { sql: dialect.stored(value, column), explain } }] : [];
  });
  const returned = feed.isDelete ? termsOf(row.relation.items.map((item) => item.sql)) : [];
  const culprit = yield* findFailingClause(inquiry, row.relation, [...terms, ...returned]);
  if (!culprit) return undefined;
  const keys = constantsIn(
    inquiry,
    [...row.given.values()],
    givenColumns(feed).map((column) => column.name),
  );
  const isOwnRow = rows.length > 1 && culprit.row.keys.length === 0;
  const name = isOwnRow ? { keys, batch: { position: index + 1, rows: rows.length } } : culprit.row;
  return yield* blame(inquiry, { ...culprit, row: name, reasons: [...culprit.reasons, tellReferred(inquiry, feed)] });
}

/** A value is too long for its column, or of the wrong kind. PostgreSQL says only what length was exceeded. */
export function* blameMisfit(inquiry: Inquiry, feed: Feed, fault: Fault): Querying<true | undefined> {
  const { dialect } = inquiry;
  const refusal = (column: Column): Column['refuses'] => {
    const { maxLength } = column;
    if (fault.kind !== 'tooLong' || maxLength === undefined || column.baseType.endsWith('[]')) return column.refuses;
    return (value) => sql`${dialect.length(sql`rtrim(${dialect.text(value)})`)} > ${maxLength}`;
  };
  const isMeant = (column: Column): boolean =>
    fault.column === undefined ? column.maxLength === fault.maxLength : named([column], fault.column) !== undefined;
  const isKnown = (column: Column): boolean => feed.rows.some((row) => valueFor(inquiry, feed.table, row, column));
  const isWritten = (column: Column): boolean =>
    !feed.rows[0]?.old || givenColumns(feed).includes(column) || !!column.generated;
  const columns = feed.table.columns.filter(
    (column) => isMeant(column) && refusal(column) && isWritten(column) && isKnown(column),
  );
  const breachOf = (some: readonly Column[]): Querying<Breach | undefined> =>
    findBreach(inquiry, feed, {
      columns: some,
      precedesTriggers: dialect.name === 'postgres' && !some.some((column) => column.generated),
      isQuoted: ({ offered }) => isQuotedValue(inquiry, some.map(offered)),
      isBroken: ({ offered }) =>
        list(
          some.map((column) => sql`(${refusal(column)?.(offered(column)) ?? []})`),
          ' OR ',
        ),
    });
  // One pass over the rows serves all columns of one length.
  const first = columns.length > 1 && fault.kind === 'tooLong' ? yield* breachOf(columns) : undefined;
  const tooLong = columns.filter(
    (column, at) => [...(first?.cells[at]?.text?.trimEnd() ?? '')].length > (column.maxLength ?? 0),
  );
  return yield* firstOf(first ? tooLong : columns, function* (column) {
    const breach = yield* breachOf([column]);
    return (
      breach &&
      (yield* blameBreach(
        inquiry,
        breach,
        misfit(inquiry, feed.table, column, breach.cells[0]),
        tellReferred(inquiry, feed),
      ))
    );
  });
}

export function* blameNull(inquiry: Inquiry, feed: Feed, fault: Fault): Querying<true | undefined> {
  const column = named(feed.table.columns, fault.column);
  if (!column?.isRequired) return undefined;
  // Where a batch leaves some rows to a counter, their value is not NULL but unknown.
  const known = feed.rows.map((row) => valueFor(inquiry, feed.table, row, column) !== undefined);
  const breach = known.includes(false)
    ? undefined
    : yield* findBreach(inquiry, feed, {
        columns: [column],
        quotedRow: quotedRow(inquiry, feed, [column]),
        isBroken: ({ offered }) => sql`${offered(column)} IS NULL`,
      });
  if (!breach) return undefined;
  function* explain({ relation, pins, expressions }: Breach, required: Column): Querying<void> {
    inquiry.found(FINDING.required, { column: titleOf(feed.table, required) });
    const position = feed.rows.length > 1 ? Number(pins[0]?.cell.text) - 1 : undefined;
    const row = position === undefined ? undefined : feed.rows[position];
    for (const { group, isScalar } of subqueriesOf(row?.given.get(required) ?? expressions.flat())) {
      const query =
        isScalar && (yield* standalone(inquiry, row?.relation ?? pinned(inquiry, relation, pins), group.inner ?? []));
      if (query && inquiry.stale.size === 0) yield* explainEmpty(inquiry, query, relation.ctes);
    }
  }
  return yield* blameBreach(inquiry, breach, explain(breach, column), tellReferred(inquiry, feed));
}

export function* blameCheck(inquiry: Inquiry, feed: Feed, fault: Fault): Querying<true | undefined> {
  const { table } = feed;
  const meant = table.checks.filter((check) => check.name === fault.constraint);
  // SQLite names a CHECK that has no name by its text.
  return yield* firstOf(
    meant.length > 0 || inquiry.dialect.name !== 'sqlite' ? meant : table.checks,
    function* (check) {
      const columns = columnsIn(table, check.sql);
      const isBroken = ({ stored }: { stored(column: Column): Sql }): Sql =>
        sql`NOT (${withValues(table, check.sql, stored) ?? []})`;
      yield* inquiry.screen(check.sql);
      const breach = yield* findBreach(inquiry, feed, {
        columns,
        isBroken,
        quotedRow: quotedRow(inquiry, feed, columns),
      });
      if (!breach) return undefined;
      const values = inquiry.display.values(breach.cells.map((cell, at) => ({ label: columns[at]?.name ?? '', cell })));
      const vars = {
        table: table.name,
        constraint: meant.length > 0 ? (check.name ?? '') : 'CHECK',
        condition: inquiry.display.expression(check.sql, true),
        values,
      };
      return yield* blameBreach(inquiry, breach, { id: FINDING.check, vars }, tellReferred(inquiry, feed));
    },
  );
}

/**
 * No partition of `divided` takes the row. That is the feed's table or a partition of it, and the error quotes its key.
 */
export function* blamePartition(inquiry: Inquiry, feed: Feed, divided: Table): Querying<true | undefined> {
  const { table } = feed;
  const { partitionKey = [], partitionBounds } = divided;
  const columns = columnsIn(table, list(partitionKey));
  const quoted = inquiry.dialect.name === 'mysql' ? /-?\d+/.exec(inquiry.error?.message ?? '')?.[0] : undefined;
  if (columns.length === 0 || !(quotesKey(inquiry) || quoted)) return undefined;
  const key: Constraint['key'] = ({ stored }) => partitionKey.map((part) => withValues(table, part, stored) ?? []);
  const breach = yield* findBreach(
    inquiry,
    { ...feed, partitionBounds },
    {
      columns,
      key,
      isBroken: (values) => all(quoted ? key(values).map((part) => sql`${part} = ${own(quoted)}`) : []),
    },
  );
  const values = breach?.cells.map((cell, at) => ({ label: columns[at]?.name ?? '', cell })) ?? [];
  const reason = { id: FINDING.noPartition, vars: { table: divided.name, values: inquiry.display.values(values) } };
  return breach && (yield* blameBreach(inquiry, breach, reason));
}
