import { clearTimeout, setTimeout } from '../core.js';
import { usageOf } from '../database/borrowing/usage.js';
import { type Connection, connections, type Loan } from '../database/connection.js';
import type { Database, Statement } from '../database/database.js';
import type { Finding } from './finding.js';
import type { SearchBudget } from './searches/budget.js';
import { ABORT_AGAIN } from './searches/prepare-session.js';
import { allowsSavepoints, NOTHING_UNSEEN, Search } from './searches/search.js';
import { shapeOf } from './syntax/shape.js';
import type { DeferredKeys } from './transactions/deferred-keys.js';
import { History } from './transactions/history.js';
import { OWN_SAVEPOINT } from './transactions/transaction.js';

/** What was found out just before a COMMIT about the error that it is going to give. */
interface Foreseen {
  readonly message: string;
  readonly findings: readonly Finding[];
}

const MOST_SHAPES = 1000;
/** The program's statements wait no longer than this for the savepoint to be taken away. */
const CLEAN_UP_MS = 1000;

/** By shape, whether statements have always touched one row at most. */
const perRow = new WeakMap<Database, Map<string, boolean>>();

/** What the diagnosis keeps for one connection, and does on it before a failure, so that one can be searched. */
export class ConnectionWatch {
  readonly history: History;
  /** A search that the connection's later failures must wait for, or the program would roll back on one of those. */
  pending: Promise<void> | undefined;
  #foreseen: Foreseen | undefined;
  #answers = 0;

  constructor(database: Database) {
    this.history = new History(database.dialect);
  }

  /** Runs a step of the bookkeeping. If that fails, as on SQL nested beyond the stack, the program must not notice. */
  guard<T>(step: () => T): T | undefined {
    try {
      return step();
    } catch {
      if (this.history.transaction) this.history.transaction.isUnsure = true;
      return undefined;
    }
  }

  holdFailures(until: Promise<void>): void {
    this.pending = until;
    void until.then(() => {
      if (this.pending === until) this.pending = undefined;
    });
  }

  /** Statements go by unseen while support has diagnosis off, and one may have been a SAVEPOINT. */
  countAnswer(connection: Connection | undefined): void {
    const answers = connection ? usageOf(connection).answers : 0;
    if (answers > this.#answers + 1) this.history.noteGap();
    this.#answers = answers;
  }

  noteSuccess({ database, text, bound, rows }: Statement): void {
    this.#foreseen = undefined;
    this.history.note({ text, values: Array.isArray(bound) ? bound : [] }, rows);
    const [effect] = this.history.transaction && database.dialect === 'postgres' ? this.history.effectsOf(text) : [];
    if (effect?.kind !== 'work' || (effect.scale !== 'keyed' && effect.scale !== 'search')) return;
    const shapes = perRow.get(database) ?? new Map<string, boolean>();
    if (shapes.size >= MOST_SHAPES) shapes.clear();
    const shape = shapeOf(text);
    perRow.set(database, shapes.set(shape, rows <= 1 && shapes.get(shape) !== false));
  }

  noteFailure({ text }: Statement): { wasCommit: boolean; foreseen: Foreseen | undefined } {
    const foreseen = this.#foreseen;
    this.#foreseen = undefined;
    this.history.noteFailure(text);
    return { wasCommit: /^\s*(?:commit|end)\b/i.test(text), foreseen };
  }

  get isUnderOwnSavepoint(): boolean {
    const { transaction } = this.history;
    return transaction?.isUnderOwnSavepoint === true && !transaction.isUnsure;
  }

  /**
   * After a failure under TraceLog's savepoint, fails the transaction itself, as would have happened without one. That
   * frees its locks. Call it after the search has asked for the connection. Never rejects.
   */
  abortOutsideSavepoint(connection: Connection): Promise<unknown> {
    const controller = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const abort = async (loan: Loan): Promise<void> => {
      timer = setTimeout(() => controller.abort(), CLEAN_UP_MS);
      // Statements that the program had sent already may have rolled back.
      if (!this.isUnderOwnSavepoint || (await loan.state()) !== 'aborted') return;
      const text = `ROLLBACK TO SAVEPOINT ${OWN_SAVEPOINT}; RELEASE SAVEPOINT ${OWN_SAVEPOINT}`;
      loan.undo.push(`${text}; ${ABORT_AGAIN}`);
      this.history.note({ text, values: [] }, 0);
      this.history.noteFailure(ABORT_AGAIN);
    };
    return Promise.allSettled([connection.lendWhenIdle(controller.signal, abort)]).then(() => clearTimeout(timer));
  }

  /** For the end of tracing, after which no failure would be heard of. */
  releaseSavepoint(connection: Connection): void {
    // After statements that went by unseen, the savepoint may be gone, and releasing it would fail the transaction.
    if (usageOf(connection).answers !== this.#answers || !connections.has(connection)) return;
    if (this.isUnderOwnSavepoint && connection.phase === 'open' && connection.canLend && !connection.isLent)
      connection.link.control(`RELEASE SAVEPOINT ${OWN_SAVEPOINT}`).catch(() => {});
  }

  /** Sets a savepoint before a statement on many rows, and tries deferred keys before a COMMIT. Only for PostgreSQL. */
  prepare({ database, text }: Statement, connection: Connection, deferred: DeferredKeys, budget: SearchBudget): void {
    const { transaction } = this.history;
    if (!transaction || transaction.isUnsure || usageOf(connection).answers !== this.#answers) return;
    if (connection.phase !== 'open' || !connection.canLend) return;
    const effects = this.history.effectsOf(text);
    const [effect, more] = effects;
    const maySave = database.log.values.diagnose !== false && allowsSavepoints(database);
    const { address } = connection.link;
    const search = (): Search => new Search(database);
    if (effect?.kind === 'commit' && !more) {
      const { written } = transaction;
      if (!maySave || !deferred.mayConcern(address, written)) return;
      const trial = search();
      return void trial.within((signal, begun) =>
        connection.lend(signal, async (loan) => {
          begun();
          const error = await deferred.check(loan, address, written, trial.timeMs);
          if (!error) return;
          const refusal = budget.admit(`${error.code} ${error.table} ${error.constraint}`);
          const question = {
            subject: { dialect: 'postgres', text, error },
            unseen: NOTHING_UNSEEN,
            connection,
          } as const;
          const asking = refusal
            ? undefined
            : trial.ask([question], { loan, connection, history: this.history, state: 'open' });
          trial.note(...(refusal ?? []));
          await budget.running(Promise.allSettled([asking]));
          this.#foreseen = { message: error.message, findings: trial.findings };
        }),
      );
    }
    const isPerRow = (): boolean => perRow.get(database)?.get(shapeOf(text)) ?? false;
    const control = transaction.before(text, effects, maySave, isPerRow);
    if (control === undefined) return;
    // Until the answer, nobody knows whether the savepoint is there.
    transaction.isUnsure = true;
    void search().within((signal, begun) =>
      connection.lend(signal, async (loan) => {
        begun();
        transaction.isSerializable ??=
          (await loan.query('SHOW transaction_isolation', [])).rows[0]?.[0] === 'serializable';
        if (!transaction.isSerializable) {
          await loan.control(control);
          this.history.note({ text: control, values: [] }, 0);
        }
        if (!signal.aborted) transaction.isUnsure = false;
      }),
    );
  }
}
