import type { Fault, Querying } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import type { Inquiry } from '../rows/inquiry.js';
import { find, is } from '../syntax/clauses.js';
import { nodesOf, type Sql } from '../syntax/fragment.js';
import { parseSchemaChange } from '../syntax/schema-change.js';
import { parseStatement } from '../syntax/statement.js';
import { ANY_TABLE, effectOf } from '../transactions/effect.js';
import { isRedefined, marksApartFromTables } from '../transactions/schema-marks.js';
import { mayHaveFailed } from '../upgrades/demands.js';

/** These refuse no row. */
const NEVER_AT_FAULT = ['SET', 'BEGIN', 'START', 'DROP', 'GRANT', 'REVOKE', 'PRAGMA', 'SAVEPOINT', 'LOCK'];
/** The places in PostgreSQL's source that check a table's rows for ALTER TABLE, or for a new index. */
const CHECKS_OLD_ROWS = /^(?:ATRewriteTable$|comparetup_index)/;
/** Settings that change neither what a name means nor what a value is. */
const ONLY_TUNES = /^set (?:local )?(?:\w+_timeout|\w*work_mem|client_min_messages)\b/i;
const MOST_SUSPECTS = 10;

/** Searches one statement. False if it has named no cause. */
type SearchOne = (statement: Sql) => Querying<boolean>;

const hasName = (statement: Sql, wanted: string): boolean =>
  nodesOf(statement).some(({ name }) => name?.toLowerCase() === wanted.toLowerCase());

const readsNothing = (statement: Sql): boolean =>
  is(statement[0], 'SELECT') && !statement.some((node) => is(node, '(', 'FROM'));

function mayBeAtFault(inquiry: Inquiry, statement: Sql, fault: Fault): boolean {
  if (fault.drift) return fault.drift.name === undefined || hasName(statement, fault.drift.name);
  const { routine = '', context } = inquiry.error ?? {};
  const change = parseSchemaChange(statement);
  if (!change) {
    if (CHECKS_OLD_ROWS.test(routine) && context === undefined) return is(statement[0], 'ALTER', 'REINDEX', 'REFRESH');
    const failsOnlyIfDeferred = is(statement[0], 'COMMIT', 'END') || find(statement, 'SET CONSTRAINTS') === 0;
    if (failsOnlyIfDeferred) return fault.kind === 'foreignKey' || fault.kind === 'unique';
    return (
      !is(statement[0], ...NEVER_AT_FAULT) &&
      !marksApartFromTables(statement) &&
      (fault.kind === 'raised' || !readsNothing(statement))
    );
  }
  // A new column may bring rules of its own, which its default breaks.
  const hasRules = statement.some((node) => is(node, 'UNIQUE', 'PRIMARY', 'CHECK', 'REFERENCES', 'GENERATED'));
  return change.actions.some(
    ({ demands, changed, isUnknown }) =>
      (isUnknown && find(statement, 'RENAME TO') < 0) ||
      (changed && demands.length === 0 && hasRules) ||
      demands.some((demand) => mayHaveFailed(inquiry, demand, fault)),
  );
}

/** The statements that can give such an error. No trigger from before the text writes to a table that it creates. */
function suspectsAmong(inquiry: Inquiry, statements: readonly Sql[], fault: Fault): Sql[] {
  const table = fault.table?.at(-1)?.name;
  const isOn = (statement: Sql): boolean =>
    table !== undefined && parseSchemaChange(statement)?.table.at(-1)?.name === table;
  const isNew = statements.some((each) => isOn(each) && parseSchemaChange(each)?.isCreation);
  const isNamed = (statement: Sql): boolean => hasName(statement, fault.constraint ?? '');
  let suspects = statements.filter(
    (each) => mayBeAtFault(inquiry, each, fault) && (!isNew || hasName(each, table ?? '')),
  );
  // A change of the schema that has the error's table, or its constraint, clears the changes that do not.
  for (const fits of [isOn, isNamed])
    if (suspects.some((each) => parseSchemaChange(each) && fits(each)))
      suspects = suspects.filter((each) => !parseSchemaChange(each) || fits(each));
  return suspects;
}

/** PostgreSQL has undone the whole text. Notes what that took from the search, or says why none can follow. */
function noteUndone(inquiry: Inquiry, statement: Sql): boolean {
  const effect = effectOf(statement);
  if (effect.kind === 'setting' && !ONLY_TUNES.test(effect.text.trim())) inquiry.found(FINDING.otherSettings);
  else if (effect.kind !== 'work') return true;
  else if (effect.marks) {
    for (const mark of effect.marks) inquiry.lost.add(mark);
    return true;
  } else if (effect.writes.length > 0 && !effect.writes.includes(ANY_TABLE))
    inquiry.found(FINDING.writesLost, { tables: effect.writes.join(', ') });
  else if (readsNothing(statement)) return true;
  else inquiry.found(FINDING.otherSettings);
  return false;
}

/** Says which statement of a text failed, and searches it. Without its `position`, only one may be able to fail so. */
export function* searchSeveral(
  inquiry: Inquiry,
  statements: readonly Sql[],
  fault: Fault,
  search: SearchOne,
  position?: number,
): Querying<void> {
  const suspects =
    position === undefined ? suspectsAmong(inquiry, statements, fault) : statements.slice(position, position + 1);
  const [failed, second] = suspects;
  if (!failed) return inquiry.found(FINDING.beyond);
  const numberOf = (statement: Sql): number => statements.indexOf(statement) + 1;
  if (second) {
    const positions = [
      ...suspects.slice(0, MOST_SUSPECTS).map(numberOf),
      ...(suspects.length > MOST_SUSPECTS ? ['…'] : []),
    ];
    return inquiry.found(FINDING.someOfSeveral, { statements: statements.length, positions: positions.join(', ') });
  }
  const statement = inquiry.display.expression(failed).trim();
  inquiry.found(FINDING.oneOfSeveral, { position: numberOf(failed), statements: statements.length, statement });
  const earlier = statements.slice(0, numberOf(failed) - 1);
  if (inquiry.dialect.name === 'postgres' && !earlier.every((each) => noteUndone(inquiry, each))) return;
  const change = parseSchemaChange(failed);
  if (!change && nodesOf(failed).some(({ name }) => name && isRedefined(inquiry.lost, name)))
    return inquiry.found(FINDING.otherSettings);
  if (!(change || fault.drift || parseStatement(failed))) return inquiry.found(FINDING.beyond);
  if (!(yield* search(failed))) inquiry.foundNothing();
}
