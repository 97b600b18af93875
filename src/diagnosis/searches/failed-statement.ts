import type { LoggedError } from '../../core.js';
import { lenderOf } from '../../database/borrowing/lender.js';
import type { Connection, Loan } from '../../database/connection.js';
import type { Statement } from '../../database/database.js';
import type { SyncQuery, TransactionState } from '../../database/link.js';
import type { DatabaseError } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import { isWholeTransaction } from '../transactions/effect.js';
import type { History } from '../transactions/history.js';
import { Transaction } from '../transactions/transaction.js';
import { NOTHING_UNSEEN, type Question, type Search, subjectOf } from './search.js';

/** A failed statement whose error is about to be logged. */
export interface PendingSearch {
  /** Call it when the error has been logged, or without it if it is not going to be. */
  logged(error?: LoggedError): void;
  /** Resolves when the findings are in the log. Absent if they are there as soon as `logged` returns. */
  readonly done?: Promise<void>;
}

type Logging = Promise<LoggedError | undefined>;

/** What else to ask about the same error. */
export type More = (logged: LoggedError) => Question[];

interface Failed {
  readonly statement: Statement;
  readonly error: DatabaseError;
  readonly search: Search;
  readonly more: More;
}

/** `names` are those in the statements that have run since. */
function questionsOf(
  { statement, error, more }: Failed,
  logged: LoggedError,
  names = NOTHING_UNSEEN.names,
): Question[] {
  return [
    {
      subject: { ...subjectOf(statement), error, answered: statement.answered },
      unseen: { ...NOTHING_UNSEEN, names },
      connection: statement.connection,
    },
    ...more(logged),
  ];
}

/** A failure on a driver that answers at once, or one about which there is nothing more to ask. */
export function failureNow(failed: Failed, read?: SyncQuery): PendingSearch {
  return {
    logged(logged) {
      if (!logged) return;
      if (read) failed.search.askNow(questionsOf(failed, logged), read);
      failed.search.logFindings(logged);
    },
  };
}

/**
 * Takes the connection at once, before a pool can end it or the program roll back, and searches once the error is
 * logged.
 */
export function failureOnLoan(failed: Failed, history: History): PendingSearch {
  const { statement, search } = failed;
  const { connection } = statement;
  // SQLite goes on after a failure. What is queued behind it would change the rows, and be answered before the error.
  if (statement.database.dialect === 'sqlite' && !connection?.canLend) {
    search.note({ id: FINDING.connectionBusy, vars: {} });
    return failureNow(failed);
  }
  const failedAt = history.mark();
  const { transaction } = failedAt;
  // A file with its own BEGIN has failed in a transaction that holds nothing else.
  const aborted =
    transaction ?? (isWholeTransaction(history.effectsOf(statement.text)) ? new Transaction() : undefined);

  const work = (logging: Logging, signal: AbortSignal, begun: () => void): Promise<unknown> => {
    const use = async (loan: Loan, state: TransactionState, lent: Connection): Promise<true> => {
      begun();
      const error = await logging;
      // Statements that the program had sent already may have ended the transaction or part of it, or changed a setting.
      const names =
        history.transaction === transaction &&
        (transaction?.rollbacks ?? 0) === failedAt.rollbacks &&
        history.namesSince(failedAt);
      const restored = state === 'aborted' ? (aborted?.isUnsure ? undefined : aborted?.restorePoint) : state;
      if (!names) search.note({ id: FINDING.connectionBusy, vars: {} });
      else if (!restored) search.note({ id: FINDING.transactionUnknown, vars: {} });
      else if (error)
        await search.ask(questionsOf(failed, error, names), { loan, connection: lent, history, state: restored });
      return true;
    };
    if (connection && (connection.phase !== 'none' || !connection.link.isTransient))
      return connection.lendWhenIdle(signal, async (loan) => use(loan, await loan.state(), connection));
    const lender = lenderOf(statement.database);
    if (lender && statement.runsAnywhere) return lender.borrow({ signal, release() {} }, use, connection?.link.address);
    return Promise.resolve(search.note({ id: FINDING.otherSettings, vars: {} }));
  };
  return failureAfter(search, (logging) => search.within((signal, begun) => work(logging, signal, begun)));
}

/** A failure whose findings are there once `find` has resolved. That gets a promise of the logged error. */
export function failureAfter(search: Search, find: (logging: Logging) => Promise<void>): PendingSearch {
  let logged: PendingSearch['logged'] = () => {};
  const logging: Logging = new Promise((resolve) => {
    logged = resolve;
  });
  // Not waiting for `logging`: the handler that logs the error may itself be waiting for this.
  const done = find(logging).then(() => void logging.then((error) => error && search.logFindings(error)));
  return { logged, done };
}
