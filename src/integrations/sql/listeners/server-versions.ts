import { attempt, type LogAccess, TLG } from '../../../core.js';
import type { SqlListener, Statement } from '../../../database/database.js';

const NAMES = { postgres: 'PostgreSQL', mysql: 'MySQL', sqlite: 'SQLite' };
const asked = new WeakSet<object>();
const told = new WeakMap<LogAccess, Set<string>>();

/** Logs the version of each database server, once. It sends nothing to a server. */
export const SERVER_VERSIONS: SqlListener = {
  succeeded: tell,
  located: tell,
};

function tell({ database, connection }: Statement): void {
  const { log, dialect, querySync } = database;
  if (asked.has(connection ?? database) || !(connection || querySync)) return;
  asked.add(connection ?? database);
  const version = attempt(() =>
    querySync ? [...querySync('SELECT sqlite_version()', []).rows][0]?.[0] : connection?.link.serverVersion?.(),
  );
  if (typeof version !== 'string') return;
  const server = /MariaDB/.test(version) ? version.replace(/^5\.5\.5-/, '') : `${NAMES[dialect]} ${version}`;
  const known = told.get(log) ?? new Set<string>();
  if (!known.has(server)) log.notify({ id: TLG.serverVersion, vars: { server } });
  told.set(log, known.add(server));
}
