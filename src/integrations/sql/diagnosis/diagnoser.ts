import { addOwnTexts } from '../../../catalog/own-messages.js';
import { faultOf } from '../../../diagnosis/diagnosis.js';
import type { Fault } from '../../../diagnosis/dialects/dialect.js';
import { FINDING } from '../../../diagnosis/finding.js';
import { SearchBudget } from '../../../diagnosis/search-budget.js';
import { shapeOf } from '../../../diagnosis/statement-shape.js';
import type { Moment } from '../../../diagnosis/transactions/history.js';
import { literalsOf } from '../../../sql/literal.js';
import type { ErrorListener, LogAccess, LoggedError } from '../../../tracing/integration.js';
import { type Connection, connections, type Loan, type State } from '../connection.js';
import type { Database } from '../database.js';
import type { Statement } from '../statement.js';
import { StatementWait } from '../waiting.js';
import { databaseErrorOf } from './database-error.js';
import { DeferredKeys } from './deferred.js';
import { EmptySelects } from './empty-selects.js';
import { type Failure, failureNow, failureOnLoan, type More } from './failure.js';
import { FINDING_TEXTS } from './finding-texts.js';
import { firstRows } from './first-rows.js';
import { isDeadlock, LockSearch } from './lock-search.js';
import { NOTHING_UNSEEN, type Question, Search } from './search.js';
import { subjectOf, Watch } from './watch.js';

/** A query that found nothing, and where it ran. */
interface EmptySelect {
  readonly statement: Statement;
  readonly connection: Connection | undefined;
  readonly watch: Watch;
  readonly moment: Moment;
}

const NOT_DIAGNOSED: Failure = { logged() {} };
const IS_QUERY = /^(?:[\s(]|\/\*[^*]*\*\/|--.*\n)*(?:select|with)\b/i;
/** ORMs look into the catalogs all the time, and migration tools into their own tables. That they find nothing is no fault. */
const IS_BOOKKEEPING =
  /\b(?:information_schema|pg_catalog|pg_class|sqlite_master|sqlite_schema)\b|\bfrom\s+[\w."`]*(?:migrations?(?:_lock)?|sequelizemeta|schema_?(?:version|history)|typeorm_metadata|databasechangelog)\b/i;

/** Follows the statements of one log, and after an error asks the database for its cause. No method throws. */
export class Diagnoser implements ErrorListener {
  readonly #log: LogAccess;
  readonly #watches = new WeakMap<object, Watch>();
  readonly #failures = new WeakMap<object, Failure>();
  readonly #empty = new EmptySelects<EmptySelect>();
  readonly #budget = new SearchBudget();
  /** The connections that have had a savepoint of TraceLog's own in their transaction. */
  readonly #withSavepoint = new Map<Connection, Watch>();
  readonly #deferred = new DeferredKeys();
  readonly #locks = new LockSearch();

  constructor(log: LogAccess) {
    this.#log = log;
    addOwnTexts(FINDING_TEXTS);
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

  /** Call it before a statement is sent to PostgreSQL. It may take the connection on loan for a moment. */
  prepare(statement: Statement, connection: Connection): void {
    const watch = this.#watches.get(connection);
    watch?.guard(() => watch.prepare(statement, connection, this.#deferred, this.#budget));
    // A savepoint is on its way. Asking for those that there are also forgets the ones that have ended.
    if (watch && connection.isLent && !(this.hasSavepoints && this.#withSavepoint.has(connection)))
      this.#withSavepoint.set(connection, watch);
  }

  /** For the statements that a driver sends unseen, around the body of a transaction. */
  noteUnseen(text: string, database: Database, connection?: Connection): void {
    this.#watch(database, connection).history.note({ text, values: [] }, 0);
  }

  /** Gives the first rows of the result, for the statement's line. */
  succeeded(
    statement: Statement,
    connection: Connection | undefined,
    rows: number,
    result: unknown,
    columns: unknown,
  ): object | undefined {
    const { database, text, site, bound, started } = statement;
    const watch = this.#watch(database, connection);
    return watch.guard(() => {
      watch.noteSuccess(statement, rows);
      this.#deferred.notice(text);
      if (rows > 0 || result === undefined || !IS_QUERY.test(text) || IS_BOOKKEEPING.test(text)) {
        // Programs look whether a row is there before they insert it. That it was not is no cause.
        this.#empty.drop(site, (select) => insertsInto(watch, text, select));
        this.#empty.note(site, started, () => shapeOf(text));
        return rows > 0 ? firstRows(result, columns) : undefined;
      }
      const select = { statement, connection, watch, moment: watch.history.mark() };
      return void this.#empty.note(site, started, () => shapeOf(text), { select, values: Object.values(bound ?? {}) });
    });
  }

  /** Call it before the error is logged, and `logged` after. The program must not get it until the result resolves. */
  failed(statement: Statement, connection: Connection | undefined, thrown: unknown): Promise<void> | undefined {
    const watch = this.#watch(statement.database, connection);
    const failure = watch.guard(() => this.#failure(statement, connection, watch, thrown));
    if (failure && typeof thrown === 'object' && thrown !== null) this.#failures.set(thrown, failure);
    const waitsForNothing = connection?.canLend;
    const aborting = connection && watch.isUnderOwnSavepoint ? watch.abortOutsideSavepoint(connection) : undefined;
    const done = aborting && waitsForNothing ? Promise.all([failure?.done, aborting]).then(() => {}) : failure?.done;
    if (done && connection) watch.holdFailures(done);
    return done ?? watch.pending;
  }

  /** The statement's error has been logged, or will not be. */
  logged(thrown: unknown): void {
    this.#take(thrown)?.logged();
  }

  heard(logged: LoggedError): Promise<void> | undefined {
    if (logged.thrown instanceof StatementWait) {
      const refusal = this.#budget.admit();
      for (const { id, vars } of refusal ?? []) logged.found(id, vars);
      return refusal ? undefined : this.#locks.forWait(logged.thrown, logged);
    }
    try {
      const failure = this.#take(logged.thrown);
      if (!failure) return this.#explainEmpty(logged);
      failure.logged(logged);
      // The error has been explained, and the next one for this record need not be.
      if (!failure.done) this.#empty.take(logged.site);
      return failure.done;
    } catch {
      // Only an exhausted stack comes here.
      return undefined;
    }
  }

  #take(thrown: unknown): Failure | undefined {
    const failure = this.#failures.get(thrown as object);
    this.#failures.delete(thrown as object);
    return failure;
  }

  #failure(statement: Statement, connection: Connection | undefined, watch: Watch, thrown: unknown): Failure {
    const { database, text } = statement;
    const { wasCommit, foreseen } = watch.noteFailure(statement);
    const error = databaseErrorOf(thrown, database.dialect);
    if (error && isDeadlock(database, error) && database.expectedCode(thrown) === undefined)
      return this.#locks.forDeadlock(statement, connection, error, this.#budget.admit(`deadlock ${shapeOf(text)}`));
    const fault = error && faultOf(database.dialect, error);
    if (!error || !fault || !this.isListening || database.expectedCode(thrown) !== undefined) return NOT_DIAGNOSED;

    const search = new Search(this.#log);
    const more: More = (logged) =>
      this.#empty
        .take(logged.site)
        .filter((select) => mayFollow(statement, fault, select.statement))
        .flatMap((select) => {
          const refusal = this.#budget.admitWithin(shapeOf(select.statement.text));
          search.note(...(refusal ?? []));
          return refusal ? [] : questionOf(select, connection, statement.runsAnywhere, search);
        });
    const failed = { statement, connection, error, search, more };
    if (wasCommit && database.dialect === 'postgres') {
      search.note(
        ...(foreseen?.message === error.message ? foreseen.findings : [{ id: FINDING.commitFailed, vars: {} }]),
      );
      return failureNow(failed);
    }
    // One constraint is one kind of failure, however the statements differ.
    const rule = error.table && (fault.constraint ?? fault.column);
    const refusal = this.#budget.admit(
      [error.code, error.table, rule ?? [fault.constraint, fault.column, shapeOf(text)]].join(' '),
    );
    search.note(...(refusal ?? []));
    if (refusal || database.readNow) return failureNow(failed, refusal ? undefined : database.readNow);
    const failure = failureOnLoan(failed, watch);
    if (failure.done) void this.#budget.running(failure.done);
    return failure;
  }

  /** For an error of the program's own. */
  #explainEmpty(logged: LoggedError): Promise<void> | undefined {
    const selects = this.#empty.take(logged.site);
    const [latest] = selects;
    // A file or a socket that fails has nothing to do with a missing row.
    if (!latest || 'syscall' in Object(logged.thrown)) return undefined;
    const search = new Search(this.#log);
    const admitted = selects.filter(({ statement }) => {
      const shape = shapeOf(statement.text);
      const refusal = statement === latest.statement ? this.#budget.admit(shape) : this.#budget.admitWithin(shape);
      search.note(...(refusal ?? []));
      return !refusal;
    });
    const { statement, connection, watch } = latest;
    const { readNow, lender } = statement.database;
    const questions = (): Question[] =>
      admitted.flatMap((each) => questionOf(each, connection, statement.runsAnywhere, search));
    if (admitted[0] !== latest) return void search.logFindings(logged);
    if (readNow) search.askNow(questions(), readNow);
    if (!lender || !connection) return void search.logFindings(logged);

    const work = async (signal: AbortSignal, begun: () => void): Promise<unknown> => {
      const use = async (loan: Loan, state: State, lent: Connection): Promise<true> => {
        begun();
        const isOwn = lent !== connection || connection.phase === 'none' || lender.isAvailable(connection, logged.site);
        if (state === 'aborted' || !isOwn) search.note({ id: FINDING.emptyElsewhere, vars: {} });
        else await search.ask(questions(), { loan, connection: lent, history: watch.history, state });
        return true;
      };
      if (lender.isAvailable(connection, logged.site))
        return connection.lendWhenIdle(signal, async (loan) => use(loan, await loan.state(), connection));
      if (statement.runsAnywhere && connection.phase === 'none')
        return lender.borrow({ signal, release() {} }, use, connection.link.address);
      return search.note({ id: FINDING.emptyElsewhere, vars: {} });
    };
    return this.#budget.running(search.within(work)).then(() => search.logFindings(logged));
  }

  #watch(database: Database, connection: Connection | undefined): Watch {
    const watch = this.#watches.get(connection ?? database) ?? new Watch(database);
    this.#watches.set(connection ?? database, watch);
    watch.countAnswer(connection);
    return watch;
  }
}

/** Whether a statement can fail in this way because that query found nothing: by a NULL, or by a key that is missing. */
function mayFollow(failed: Statement, { kind }: Fault, select: Statement): boolean {
  const { text, database } = failed;
  if (!/^(?:[\s(]|\/\*[^*]*\*\/)*(?:insert|update|replace|merge|with|select)\b/i.test(text)) return false;
  const valuesOf = (statement: Statement): unknown[] =>
    [...Object.values(statement.bound ?? {}), ...literalsOf(statement.text, database.dialect)].flat();
  const values = valuesOf(failed);
  if (kind === 'foreignKey')
    return valuesOf(select).some((sought) => values.some((value) => String(value) === String(sought)));
  const isLacking = (value: unknown): boolean =>
    value === null || value === undefined || /^(?:undefined|NaN|null)$/.test(String(value));
  return kind !== 'unique' && kind !== 'twice' && (kind === 'null' || values.some(isLacking));
}

function insertsInto({ history }: Watch, text: string, { statement }: EmptySelect): boolean {
  const [[insert], [query]] = [
    /^\s*insert\b/i.test(text) ? history.effectsOf(text) : [],
    history.effectsOf(statement.text),
  ];
  return (
    insert?.kind === 'work' && query?.kind === 'work' && insert.writes.some((table) => query.names.includes(table))
  );
}

/**
 * An empty query, to be asked about on the connection `asked`. That must have the tables and settings that the query
 * had, or the search is told why not. `isAnywhere`: all connections of its pool are alike.
 */
function questionOf(
  { statement, connection, watch, moment }: EmptySelect,
  asked: Connection | undefined,
  isAnywhere: boolean,
  search: Search,
): Question[] {
  const isAlike =
    connection === asked ||
    (isAnywhere &&
      statement.runsAnywhere &&
      asked?.phase === 'none' &&
      !moment.transaction &&
      connection?.link.address === asked.link.address);
  const names = connection ? watch.history.namesSince(moment) : NOTHING_UNSEEN.names;
  if (!isAlike || !names) {
    search.note({ id: FINDING.emptyElsewhere, vars: {} });
    return [];
  }
  const { transaction, rollbacks } = moment;
  const written = new Set(transaction?.undoneSince(rollbacks));
  return [{ subject: subjectOf(statement), unseen: { written, names }, connection }];
}
