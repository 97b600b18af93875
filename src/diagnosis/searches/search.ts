import { causeOf, clearTimeout, isFields, type LoggedError, scan, setTimeout } from '../../core.js';
import { beginReadOnly, type Enclosure, type ReadOnlySession } from '../../database/borrowing/read-only-session.js';
import { Connection, type Loan } from '../../database/connection.js';
import type { Database, Statement } from '../../database/database.js';
import type { SyncQuery } from '../../database/link.js';
import { CauseFinder, type Subject } from '../causes/cause-finder.js';
import { FINDING, type Finding } from '../finding.js';
import { ANY_TABLE } from '../transactions/effect.js';
import type { History } from '../transactions/history.js';
import type { Footprint, RestorePoint } from '../transactions/transaction.js';
import { tablesAffected } from './hidden-effects.js';
import { imitate, restore } from './prepare-session.js';
import { run, runNow } from './send-queries.js';

/**
 * A statement to be diagnosed. `unseen` are the statements whose effects it had and the search lacks, or the reverse.
 */
export interface Question {
  readonly subject: Subject;
  readonly unseen: Footprint;
  /** Where it ran. */
  readonly connection: Connection | undefined;
}

/** The connection on which a search asks. One whose transaction has failed comes with the point to go back to. */
interface SearchPlace {
  readonly loan: Loan;
  readonly connection: Connection;
  readonly history: History | undefined;
  readonly state: 'none' | 'open' | RestorePoint;
}

/** A statement as the database got it. */
export function subjectOf({ database: { dialect }, text, bound, asSent }: Statement): Subject {
  if (asSent?.sql) return { dialect, text: asSent.sql, values: asSent.parameters };
  if (!Array.isArray(bound)) return { dialect, text, named: bound as Subject['named'] };
  // SQLite takes values by position and an object of named ones in one call.
  const named = dialect === 'sqlite' ? bound.find((value) => isFields(value) && !ArrayBuffer.isView(value)) : undefined;
  return { dialect, text, values: named ? bound.filter((value) => value !== named) : bound, named };
}

/** The databases for which `diagnose.savepoints` is `false` by default. */
export const withoutSavepoints = new WeakSet<Database>();

export function allowsSavepoints(database: Database): boolean {
  return database.log.values['diagnose.savepoints'] ?? !withoutSavepoints.has(database);
}

export const NOTHING_UNSEEN: Footprint = { written: new Set(), names: new Set() };

/** The findings that a savepoint of TraceLog's own might have spared. */
const FOR_WANT_OF_SAVEPOINT: readonly Finding['id'][] = [
  FINDING.writesLost,
  FINDING.takenInTransaction,
  FINDING.emptyButLost,
  FINDING.otherSettings,
];

const DEFAULT_MS = 5000;
/** A search waits this long for a connection. */
const PATIENCE_MS = 1000;
/** The server gives up at the time limit. If even that takes this much longer, the connection is given back. */
const GRACE_MS = 500;

/** All that is asked of the database about one error, within one `diagnose.time`. */
export class Search {
  readonly #database: Database;
  readonly timeMs: number;
  readonly #startedAt = performance.now();
  readonly #finders: CauseFinder[] = [];
  readonly #notes: Finding[] = [];
  readonly #controller = new AbortController();
  #timer: NodeJS.Timeout | undefined;
  #wasRestored = false;

  constructor(database: Database) {
    this.#database = database;
    this.timeMs = database.log.values['diagnose.time'] ?? DEFAULT_MS;
  }

  /** Each only once: a failure and the empty query before it often lack the same row. */
  get findings(): Finding[] {
    const all = [...this.#finders.flatMap((finder) => finder.findings), ...this.#notes];
    const lackedSavepoint = all.some(
      ({ id }) => id === FINDING.commitFailed || (this.#wasRestored && FOR_WANT_OF_SAVEPOINT.includes(id)),
    );
    if (lackedSavepoint && !allowsSavepoints(this.#database)) all.push({ id: FINDING.noSavepoint, vars: {} });
    return [...new Map(all.map((finding) => [JSON.stringify(finding), finding])).values()];
  }

  get #msLeft(): number {
    return this.#startedAt + this.timeMs - performance.now();
  }

  note(...findings: readonly Finding[]): void {
    this.#notes.push(...findings);
  }

  logFindings(logged: LoggedError): void {
    for (const { id, vars } of this.findings) logged.found(id, vars);
  }

  askNow(questions: readonly Question[], read: SyncQuery): void {
    for (const { subject, unseen } of questions) runNow(this.#start(subject, unseen.written), read);
  }

  async ask(questions: readonly Question[], place: SearchPlace): Promise<void> {
    if (questions.length === 0) return;
    const { loan, connection, state } = place;
    this.#wasRestored = typeof state === 'object';
    const lost = typeof state === 'object' ? state : NOTHING_UNSEEN;
    if (lost.written.has(ANY_TABLE)) return this.note({ id: FINDING.otherSettings, vars: {} });
    const enclosure: Enclosure = typeof state === 'object' ? await restore(loan, state) : state;
    const reading = await beginReadOnly(loan, connection, enclosure, this.timeMs);
    if (typeof reading === 'object') return this.#askEach(questions, place, reading, lost);
    const isAnswered = loan.dialect === 'mysql' && (await this.#askBeside(questions, place));
    if (!isAnswered) this.note({ id: FINDING[reading], vars: {} });
  }

  async #askEach(
    questions: readonly Question[],
    place: SearchPlace,
    reading: ReadOnlySession,
    lost: Footprint,
  ): Promise<void> {
    const { loan } = place;
    for (const { subject, unseen, connection } of questions) {
      const written = new Set([...lost.written, ...unseen.written]);
      const names = new Set([...lost.names, ...unseen.names]);
      // Any statement may have run in another session of the pool.
      if (connection?.link.session?.() !== place.connection.link.session?.()) names.add(ANY_TABLE);
      const tables =
        loan.dialect === 'postgres' ? await tablesAffected(reading, { written, names }, this.#msLeft) : written;
      if (tables && !/\bset_config\b/i.test(subject.text)) await run(this.#start(subject, tables), loan, reading);
      else this.note({ id: subject.error ? FINDING.otherSettings : FINDING.emptyElsewhere, vars: {} });
    }
  }

  /** Asks on a new connection, for a MySQL transaction in which no read is harmless. False if none can stand in. */
  async #askBeside(questions: readonly Question[], place: SearchPlace): Promise<boolean> {
    const { loan, connection, history } = place;
    const readsVariable = ({ subject }: Question): boolean =>
      scan(subject.text, 'mysql').some(({ source }) => source === '@');
    const twin = history?.hasTemporaryTables || questions.some(readsVariable) ? undefined : connection.link.twin?.();
    if (!twin) return false;
    const { signal } = this.#controller;
    signal.addEventListener('abort', twin.close);
    try {
      const other = await twin.opened.then(
        (link) => new Connection(link),
        () => undefined,
      );
      const use = async (beside: Loan): Promise<boolean> => {
        const reading =
          other && (await imitate(loan, beside)) && (await beginReadOnly(beside, other, 'none', this.timeMs));
        if (typeof reading !== 'object') return false;
        const { transaction } = history ?? {};
        const written = transaction && !transaction.isUnsure ? transaction.written : new Set([ANY_TABLE]);
        if (written.size > 0) this.note({ id: FINDING.otherConnection, vars: {} });
        await this.#askEach(questions, { ...place, loan: beside }, reading, { ...NOTHING_UNSEEN, written });
        return true;
      };
      return (await other?.lend(signal, use)) ?? false;
    } finally {
      twin.close();
    }
  }

  /**
   * Waits for `work`, which is to call `begun` once it has a connection, and to stop at the signal. Never rejects.
   * `unbegun` is the finding if it gets no connection.
   */
  async within(
    work: (signal: AbortSignal, begun: () => void) => Promise<unknown>,
    unbegun: Finding['id'] = FINDING.connectionBusy,
  ): Promise<void> {
    const { signal } = this.#controller;
    let hasBegun = false;
    const stopIn = (ms: number): void => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#controller.abort(), ms);
    };
    const begun = (): void => {
      hasBegun = true;
      stopIn(this.#msLeft + GRACE_MS);
    };
    stopIn(Math.min(this.timeMs, PATIENCE_MS));
    try {
      await Promise.race([work(signal, begun), new Promise((_, reject) => signal.addEventListener('abort', reject))]);
    } catch (error) {
      const current = this.#finders.find((finder) => finder.query);
      if (!hasBegun) this.note({ id: unbegun, vars: {} });
      else if (!signal.aborted && current) current.breakOff(error);
      else if (!signal.aborted) this.note({ id: FINDING.brokeOff, vars: { cause: causeOf(error) } });
      else if (current) current.runOut();
      else if (this.#finders.length === 0)
        this.note({ id: FINDING.outOfTime, vars: { limitMs: this.timeMs, queries: 0 } });
    } finally {
      clearTimeout(this.#timer);
    }
  }

  #start(subject: Subject, lost: ReadonlySet<string>): CauseFinder {
    const { values, redactor } = this.#database.log;
    const privacy = { showsValues: values['sql.values'], hides: (name: string) => redactor.hides(name) };
    const finder = new CauseFinder(subject, { privacy, timeMs: this.timeMs, startedAt: this.#startedAt, lost });
    this.#finders.push(finder);
    return finder;
  }
}
