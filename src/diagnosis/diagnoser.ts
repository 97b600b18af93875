import type { ErrorListener, LogAccess, LoggedError } from '../core.js';
import { usageOf } from '../database/borrowing/usage.js';
import { type Connection, connections } from '../database/connection.js';
import type { Database, Statement } from '../database/database.js';
import { faultOf } from './causes/cause-finder.js';
import { ConnectionWatch } from './connection-watch.js';
import { databaseErrorOf } from './dialects/database-error.js';
import { FINDING } from './finding.js';
import { SearchBudget } from './searches/budget.js';
import { EmptyQuerySearch } from './searches/empty-query.js';
import { failureNow, failureOnLoan, type More, type PendingSearch } from './searches/failed-statement.js';
import { isDeadlock, LockSearch } from './searches/lock-holders.js';
import { Search } from './searches/search.js';
import { parse, write } from './syntax/fragment.js';
import { shapeOf } from './syntax/shape.js';
import { DeferredKeys } from './transactions/deferred-keys.js';
import { tablesIn } from './upgrades/drift.js';

const NOT_DIAGNOSED: PendingSearch = { logged() {} };

/** An error about a column may not say whose it is. */
const firstTableOf = ({ text, database }: Statement): string =>
  write(tablesIn(parse(text.slice(0, 4000), database.dialect))[0] ?? []);

/** Follows the statements of one log, and after an error asks the database for its cause. No method throws. */
export class Diagnoser implements ErrorListener {
  readonly #log: LogAccess;
  readonly #watches = new WeakMap<object, ConnectionWatch>();
  readonly #failures = new WeakMap<object, PendingSearch>();
  readonly #budget = new SearchBudget();
  readonly #empty = new EmptyQuerySearch(this.#budget);
  /** The connections that have had a savepoint of TraceLog's own in their transaction. */
  readonly #withSavepoint = new Map<Connection, ConnectionWatch>();
  readonly #deferred = new DeferredKeys();
  readonly #locks = new LockSearch();

  constructor(log: LogAccess) {
    this.#log = log;
    log.listen(this);
    log.onClose(() => {
      for (const [connection, watch] of this.#withSavepoint) watch.releaseSavepoint(connection);
    });
  }

  get hasSavepoints(): boolean {
    for (const [connection, { history }] of this.#withSavepoint)
      if (!history.transaction || !connections.has(connection)) this.#withSavepoint.delete(connection);
    return this.#withSavepoint.size > 0;
  }

  get isListening(): boolean {
    return this.#log.values.diagnose !== false;
  }

  /** May take the connection on loan for a moment, to set a savepoint or to try deferred keys. */
  sending(statement: Statement, connection: Connection, isCertain: boolean): void {
    const { text, site } = statement;
    if (!isCertain && (text !== 'commit' || usageOf(connection).user?.section.task !== site.section.task)) return;
    const watch = this.#watches.get(connection);
    watch?.guard(() => watch.prepare(statement, connection, this.#deferred, this.#budget));
    // A savepoint is on its way. Asking for those that there are also forgets the ones that have ended.
    if (watch && connection.isLent && !(this.hasSavepoints && this.#withSavepoint.has(connection)))
      this.#withSavepoint.set(connection, watch);
  }

  ranUnseen(text: string, database: Database, connection?: Connection): void {
    this.#watch(database, connection).history.note({ text, values: [] }, 0);
  }

  /** `givesRows`: it is a statement that can. */
  succeeded(statement: Statement, givesRows: boolean): void {
    const watch = this.#watch(statement.database, statement.connection);
    watch.guard(() => {
      watch.noteSuccess(statement);
      this.#deferred.notice(statement.text);
      this.#empty.note(statement, watch.history, givesRows);
    });
  }

  /** Call it before the error is logged, and `located` after. The program must not get it until the result resolves. */
  failed(statement: Statement, thrown: unknown): Promise<void> | undefined {
    const { connection } = statement;
    const watch = this.#watch(statement.database, connection);
    const failure = watch.guard(() => this.#failure(statement, watch, thrown));
    if (failure && typeof thrown === 'object' && thrown !== null) this.#failures.set(thrown, failure);
    const waitsForNothing = connection?.canLend;
    const aborting = connection && watch.isUnderOwnSavepoint ? watch.abortOutsideSavepoint(connection) : undefined;
    const done = aborting && waitsForNothing ? Promise.all([failure?.done, aborting]).then(() => {}) : failure?.done;
    if (done && connection) watch.holdFailures(done);
    return done ?? watch.pending;
  }

  /** The statement's error has been logged, or will not be. */
  located(thrown: unknown): void {
    this.#take(thrown)?.logged();
  }

  errorLogged(logged: LoggedError): Promise<void> | undefined {
    if (logged.waiter) {
      const refusal = this.#budget.admit();
      for (const { id, vars } of refusal ?? []) logged.found(id, vars);
      return refusal ? undefined : this.#locks.forWait(logged.waiter as Statement, logged);
    }
    try {
      const failure = this.#take(logged.thrown);
      if (!failure) return this.#empty.explain(logged);
      failure.logged(logged);
      // The error has been explained, and the next one for this record need not be.
      if (!failure.done) this.#empty.forget(logged.site);
      return failure.done;
    } catch {
      // Only an exhausted stack comes here.
      return undefined;
    }
  }

  #take(thrown: unknown): PendingSearch | undefined {
    const failure = this.#failures.get(thrown as object);
    this.#failures.delete(thrown as object);
    return failure;
  }

  #failure(statement: Statement, watch: ConnectionWatch, thrown: unknown): PendingSearch {
    const { database, text } = statement;
    const { wasCommit, foreseen } = watch.noteFailure(statement);
    const error = databaseErrorOf(thrown, database.dialect);
    if (error && isDeadlock(database, error) && database.expectedCode(thrown) === undefined)
      return this.#locks.forDeadlock(statement, error, this.#budget.admit(`deadlock ${shapeOf(text)}`));
    const fault = error && faultOf(database.dialect, error);
    if (!error || !fault || !this.isListening || database.expectedCode(thrown) !== undefined) return NOT_DIAGNOSED;

    const search = new Search(database);
    const isAboutSchema = fault.drift !== undefined || watch.history.transaction?.hasFailedOnSchema;
    const more: More = (logged) => (isAboutSchema ? [] : this.#empty.questionsBefore(statement, fault, logged, search));
    const failed = { statement, error, search, more };
    if (wasCommit && database.dialect === 'postgres') {
      search.note(
        ...(foreseen?.message === error.message ? foreseen.findings : [{ id: FINDING.commitFailed, vars: {} }]),
      );
      return failureNow(failed);
    }
    const drift = fault.drift && `${error.message} ${fault.drift.object === 'column' ? firstTableOf(statement) : ''}`;
    if (drift && this.#budget.hasTold(drift)) return NOT_DIAGNOSED;
    // One constraint is one kind of failure, however the statements differ.
    const rule = error.table && (fault.constraint ?? fault.column);
    const refusal = this.#budget.admit(
      drift ?? [error.code, error.table, rule ?? [fault.constraint, fault.column, shapeOf(text)]].join(' '),
      drift !== undefined,
    );
    search.note(...(refusal ?? []));
    if (refusal || database.querySync) return failureNow(failed, refusal ? undefined : database.querySync);
    const failure = failureOnLoan(failed, watch.history);
    if (failure.done) void this.#budget.running(failure.done);
    return failure;
  }

  #watch(database: Database, connection: Connection | undefined): ConnectionWatch {
    let watch = this.#watches.get(connection ?? database);
    if (!watch) {
      watch = new ConnectionWatch(database);
      this.#watches.set(connection ?? database, watch);
    }
    watch.countAnswer(connection);
    return watch;
  }
}
