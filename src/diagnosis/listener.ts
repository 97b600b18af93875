import { attached, type LogAccess, TLG } from '../core.js';
import type { Database, SqlListener } from '../database/database.js';
import { Diagnoser } from './diagnoser.js';
import { noteLatest } from './searches/lock-holders.js';
import { withoutSavepoints } from './searches/search.js';

const diagnosers = new WeakMap<LogAccess, Diagnoser>();
const refused = new WeakSet<LogAccess>();

/**
 * Passes a database's events to its log's `Diagnoser` while diagnosis is on. Support may switch that at any time, if the
 * program has chosen diagnosis, is attached to, or allows SQL probes.
 */
export function diagnosisListener(database: Database, choice: boolean | undefined): SqlListener {
  const { log } = database;
  const isChosen = choice ?? attached.current !== undefined;
  // The program has not asked for what savepoints risk.
  if (choice === undefined && isChosen) withoutSavepoints.add(database);
  if (!isChosen && !log.allowsSqlProbes) {
    const refuse = (): void => {
      if (!log.values.diagnose || refused.has(log)) return;
      refused.add(log);
      log.notify({ id: TLG.diagnosisRefused, vars: {} });
    };
    refuse();
    return { sent: noteLatest, located: refuse };
  }
  /** Gives one while diagnosis is on, or has a savepoint left to take away. */
  const diagnoser = (): Diagnoser | undefined => {
    const known = diagnosers.get(log);
    if (!(log.values.diagnose ?? isChosen))
      return log.values.diagnose === false && known?.hasSavepoints ? known : undefined;
    return known ?? diagnosers.set(log, new Diagnoser(log)).get(log);
  };
  // The log has a listener from the start, so that its errors and waits are numbered.
  diagnoser();
  return {
    wantsDetails: () => diagnoser() !== undefined,
    sending: (statement, connection, isCertain) => diagnoser()?.sending(statement, connection, isCertain),
    // Also while diagnosis is off: support may turn it on to see who holds a lock right now.
    sent: noteLatest,
    succeeded: (statement, result) => diagnoser()?.succeeded(statement, result !== undefined),
    failed: (statement, error) => (database.isTraced ? diagnoser()?.failed(statement, error) : undefined),
    located: (_, error) => diagnoser()?.located(error),
    ranUnseen: (text, _, connection) => diagnoser()?.ranUnseen(text, database, connection),
  };
}
