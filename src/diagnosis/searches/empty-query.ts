import { type LoggedError, literalsOf, type Site } from '../../core.js';
import { lenderOf } from '../../database/borrowing/lender.js';
import type { Connection, Loan } from '../../database/connection.js';
import type { Statement } from '../../database/database.js';
import type { TransactionState } from '../../database/link.js';
import type { Fault } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import { shapeOf } from '../syntax/shape.js';
import type { History, Moment } from '../transactions/history.js';
import type { SearchBudget } from './budget.js';
import { RecentEmptyQueries } from './recent-empty-queries.js';
import { NOTHING_UNSEEN, type Question, Search, subjectOf } from './search.js';

/** A query that found nothing, and the moment in its connection's history. */
interface EmptyQuery {
  readonly statement: Statement;
  readonly history: History;
  readonly moment: Moment;
}

const IS_QUERY = /^(?:[\s(]|\/\*[^*]*\*\/|--.*\n)*(?:select|with)\b/i;
/**
 * ORMs look into the catalogs all the time, and migration tools into their own tables. That they find nothing is no
 * fault.
 */
const IS_BOOKKEEPING =
  /\b(?:information_schema|pg_catalog|pg_class|sqlite_master|sqlite_schema)\b|\bfrom\s+[\w."`]*(?:migrations?(?:_lock)?|sequelizemeta|schema_?(?:version|history)|typeorm_metadata|databasechangelog)\b/i;

/** Explains why a query found nothing, if an error follows from that. */
export class EmptyQuerySearch {
  readonly #recent = new RecentEmptyQueries<EmptyQuery>();
  readonly #budget: SearchBudget;

  constructor(budget: SearchBudget) {
    this.#budget = budget;
  }

  /** Call it for each statement that succeeds. */
  note(statement: Statement, history: History, givesRows: boolean): void {
    const { text, site, bound, started, rows } = statement;
    const isEmpty = !(rows > 0) && givesRows && IS_QUERY.test(text) && !IS_BOOKKEEPING.test(text);
    // Programs look whether a row is there before they insert it. That it was not is no cause.
    if (!isEmpty) this.#recent.drop(site, (query) => insertsInto(history, text, query));
    const empty = isEmpty && {
      select: { statement, history, moment: history.mark() },
      values: Object.values(bound ?? {}),
    };
    this.#recent.note(site, started, () => shapeOf(text), empty || undefined);
  }

  forget(site: Site): void {
    this.#recent.take(site);
  }

  /** The empty queries that may have made a statement fail, for that statement's search. */
  questionsBefore(failed: Statement, fault: Fault, { site }: LoggedError, search: Search): Question[] {
    const causes = this.#recent.take(site).filter(({ statement }) => mayFollow(failed, fault, statement));
    return causes.flatMap((query) => {
      const refusal = this.#budget.admitWithin(shapeOf(query.statement.text));
      search.note(...(refusal ?? []));
      return refusal ? [] : questionOf(query, failed, search);
    });
  }

  /** Searches for an error of the program's own. Gives a promise if the findings are still to come. */
  explain(logged: LoggedError): Promise<void> | undefined {
    const selects = this.#recent.take(logged.site);
    const [latest] = selects;
    // A file or a socket that fails has nothing to do with a missing row.
    if (!latest || 'syscall' in Object(logged.thrown)) return undefined;
    const search = new Search(latest.statement.database);
    const admitted = selects.filter(({ statement }) => {
      const shape = shapeOf(statement.text);
      const refusal = statement === latest.statement ? this.#budget.admit(shape) : this.#budget.admitWithin(shape);
      search.note(...(refusal ?? []));
      return !refusal;
    });
    const { statement, history } = latest;
    const { connection, database } = statement;
    const lender = lenderOf(database);
    const questions = (): Question[] => admitted.flatMap((each) => questionOf(each, statement, search));
    if (admitted[0] !== latest) return void search.logFindings(logged);
    if (database.querySync) search.askNow(questions(), database.querySync);
    if (!lender || !connection) return void search.logFindings(logged);

    const work = async (signal: AbortSignal, begun: () => void): Promise<unknown> => {
      const use = async (loan: Loan, state: TransactionState, lent: Connection): Promise<true> => {
        begun();
        const isOwn = lent !== connection || connection.phase === 'none' || lender.isAvailable(connection, logged.site);
        if (state === 'aborted' || !isOwn) search.note({ id: FINDING.emptyElsewhere, vars: {} });
        else await search.ask(questions(), { loan, connection: lent, history, state });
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
}

/**
 * Whether a statement can fail in this way because that query found nothing: by a NULL, or by a key that is missing.
 */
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

function insertsInto(history: History, text: string, { statement }: EmptyQuery): boolean {
  const [[insert], [query]] = [
    /^\s*insert\b/i.test(text) ? history.effectsOf(text) : [],
    history.effectsOf(statement.text),
  ];
  return (
    insert?.kind === 'work' && query?.kind === 'work' && insert.writes.some((table) => query.names.includes(table))
  );
}

/**
 * An empty query, to be asked about on the connection of the statement `beside`. That must have the tables and settings
 * that the query had, or the search is told why not.
 */
function questionOf({ statement, history, moment }: EmptyQuery, beside: Statement, search: Search): Question[] {
  const [connection, asked] = [statement.connection, beside.connection];
  const isAlike =
    connection === asked ||
    (beside.runsAnywhere &&
      statement.runsAnywhere &&
      asked?.phase === 'none' &&
      !moment.transaction &&
      connection?.link.address === asked.link.address);
  const names = connection ? history.namesSince(moment) : NOTHING_UNSEEN.names;
  if (!isAlike || !names) {
    search.note({ id: FINDING.emptyElsewhere, vars: {} });
    return [];
  }
  const { transaction, rollbacks } = moment;
  const written = new Set(transaction?.undoneSince(rollbacks));
  return [{ subject: subjectOf(statement), unseen: { written, names }, connection }];
}
