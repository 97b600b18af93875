import { type LogAccess, type Site, TLG } from '../core.js';
import type { Connection } from '../database/connection.js';
import type { Database, SqlListener, Statement } from '../database/database.js';
import { Diagnoser } from './diagnoser.js';
import { noteLatest } from './searches/lock-holders.js';

const diagnosers = new WeakMap<LogAccess, Diagnoser>();
const refused = new WeakSet<LogAccess>();

/** Passes a database's events to its log's `Diagnoser` while diagnosis is on. Support may switch that at any time. */
export class DiagnosisListener implements SqlListener {
  readonly #database: Database;
  readonly #isChosen: boolean;

  /** `isChosen`: the program has asked for diagnosis. */
  constructor(database: Database, isChosen: boolean) {
    this.#database = database;
    this.#isChosen = isChosen;
    // A refusal is logged now, and not in the middle of the program's first statement.
    this.#diagnoser();
  }

  get wantsDetails(): boolean {
    return this.#diagnoser() !== undefined;
  }

  sending(statement: Statement, connection: Connection, isCertain: boolean): void {
    this.#diagnoser()?.sending(statement, connection, isCertain);
  }

  /** Also while diagnosis is off: support may turn it on to see who holds a lock right now. */
  sent(statement: Statement): void {
    if (statement.connection) noteLatest(statement.connection, statement);
  }

  succeeded(statement: Statement, result: unknown): void {
    this.#diagnoser()?.succeeded(statement, result !== undefined);
  }

  failed(statement: Statement, error: unknown): Promise<void> | undefined {
    return this.#database.isTraced ? this.#diagnoser()?.failed(statement, error) : undefined;
  }

  located(_: Statement, error: unknown): void {
    this.#diagnoser()?.logged(error);
  }

  ranUnseen(text: string, _: Site, connection: Connection | undefined): void {
    this.#diagnoser()?.ranUnseen(text, this.#database, connection);
  }

  /** Gives one while diagnosis is on, or has a savepoint left to take away. */
  #diagnoser(): Diagnoser | undefined {
    const { log } = this.#database;
    const { diagnose } = log.values;
    if (!(diagnose ?? this.#isChosen))
      return diagnose === false && diagnosers.get(log)?.hasSavepoints ? diagnosers.get(log) : undefined;
    if (!this.#isChosen && !log.allowsSqlProbes) {
      if (!refused.has(log)) log.notify({ id: TLG.diagnosisRefused, vars: {} });
      return void refused.add(log);
    }
    if (!diagnosers.has(log)) diagnosers.set(log, new Diagnoser(log));
    return diagnosers.get(log);
  }
}
