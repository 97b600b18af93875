import { type Copy, errorMessageOf, type LineValues, programFrames, REDACTED, TLG } from '../../../core.js';
import type { Database, SqlListener, Statement } from '../../../database/database.js';
import { firstRows } from './first-rows.js';

const PARAMS = ['params'];

/** Logs each statement: a failure as an error, and the others as trace lines. */
export const STATEMENT_LOG: SqlListener = {
  succeeded(statement, result, columns) {
    const { rows, database, site } = statement;
    const shownRows =
      rows > 0 && result !== undefined && database.wantsDetails ? firstRows(result, columns) : undefined;
    site.trace(TLG.sqlDone, new StatementLine(statement, { rows: Number.isNaN(rows) ? '?' : rows }, shownRows));
  },

  located(statement, error) {
    const { database, site, text, bound, lostBy, stack } = statement;
    if (!database.isTraced) return;
    database.privacy.guard(error, text, bound);
    const code = database.expectedCode(error);
    if (code !== undefined) return site.trace(TLG.sqlFailedAsExpected, new StatementLine(statement, { code }));
    // The driver says only that the connection is unusable. Why it is so came earlier, as an event.
    const cause = lostBy === error ? undefined : lostBy;
    const errorMessage = errorMessageOf(error) + (cause === undefined ? '' : ` (${errorMessageOf(cause)})`);
    site.log(TLG.sqlFailed, {
      vars: { errorMessage },
      thrown: { error, frames: programFrames(stack), cause },
      sql: database.privacy.shown(statement),
      isUnasked: database.isUnasked,
    });
  },
};

/** What a trail keeps of a statement. Most are never shown, so the text is prepared only when one is. */
class StatementLine implements LineValues {
  readonly later: readonly string[] | undefined;
  private readonly database: Database;
  private readonly text: string;
  private readonly bound: object | undefined;
  private readonly ms: number;

  /** Keeps no reference to the statement, which holds on to the variables of its moment. */
  constructor(
    statement: Statement,
    private readonly outcome: object,
    private readonly firstRows?: object,
  ) {
    this.later = statement.holdsObjects ? PARAMS : undefined;
    this.database = statement.database;
    this.text = statement.text;
    this.bound = statement.bound;
    this.ms = performance.now() - statement.started;
  }

  vars(copy?: Copy): object {
    const { database, text } = this;
    const bound = copy ? (copy(this.bound) as object | undefined) : this.bound;
    const isWithheld = database.privacy.withholds(text, bound);
    const vars = {
      ...this.outcome,
      ms: Math.round(this.ms * 10) / 10,
      sql: database.privacy.shownLine(text, isWithheld),
    };
    const withValues = bound === undefined ? vars : { ...vars, params: isWithheld ? REDACTED : bound };
    return this.firstRows && !isWithheld ? { ...withValues, firstRows: this.firstRows } : withValues;
  }
}
