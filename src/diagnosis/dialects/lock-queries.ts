/** Runs one query, and gives its rows as lists. Rejects if the server refuses it. */
export type Ask = (sql: string) => Promise<readonly (readonly unknown[])[]>;

/** A connection as the server sees it. It may keep any part but the number from this user. */
export interface Session {
  readonly id: number;
  /** The user, the program's name and the host. */
  readonly client: string;
  readonly state: string;
  readonly statement: string | undefined;
  /** How long its transaction has been open. */
  readonly seconds: number | undefined;
  /** The sessions that it waits for. */
  readonly blockers: readonly number[];
  /** True if the session waits for a lock, or may, although the server names no blocker to this user. */
  readonly hasUnseenBlockers: boolean;
}

/** What a kind of server can tell about locks. */
export interface LockView {
  sessions(ask: Ask): Promise<Session[]>;
  isDeadlock(code: string): boolean;
  /** The other sessions of the deadlock that `victim` has just lost. `ask` is for a server whose error does not say. */
  opponents(victim: number | undefined, detail: string | undefined, ask?: Ask): Promise<Opponent[] | undefined>;
}

interface Opponent {
  readonly id: number;
  readonly statement?: string;
}

const textOf = (cell: unknown): string => (cell === null || cell === undefined ? '' : String(cell));

/** From the columns that both servers are asked for. Only MySQL has `mayWait`. */
function sessionOf([id, client, state, statement, seconds, blockers, mayWait]: readonly unknown[]): Session {
  return {
    id: Number(id),
    client: textOf(client),
    state: textOf(state),
    statement: textOf(statement) || undefined,
    seconds: textOf(seconds) === '' ? undefined : Math.round(Number(seconds)),
    blockers: textOf(blockers).split(',').filter(Boolean).map(Number),
    hasUnseenBlockers: Number(mayWait) === 1 && textOf(blockers) === '',
  };
}

const POSTGRES_SESSIONS = `SELECT pid, concat_ws(', ', usename, nullif(application_name, ''), host(client_addr)),
    concat_ws(', ', state, CASE WHEN state = 'active' THEN wait_event END), nullif(query, '<insufficient privilege>'),
    extract(epoch FROM clock_timestamp() - xact_start)::text,
    CASE WHEN pid IN (SELECT pid FROM pg_locks WHERE NOT granted) THEN array_to_string(pg_blocking_pids(pid), ',') END
  FROM pg_stat_activity`;

export const POSTGRES_LOCKS: LockView = {
  sessions: async (ask) => (await ask(POSTGRES_SESSIONS)).map(sessionOf),
  isDeadlock: (code) => code === '40P01',
  // Each line of the detail starts with a session that waits, the victim first. Its words are in the server's language.
  opponents: async (_, detail = '') =>
    detail
      .split('\n')
      .slice(1)
      .flatMap((line) => /\d+/.exec(line)?.map((id) => ({ id: Number(id) })) ?? []),
};

const MYSQL_SESSION = "p.ID, CONCAT_WS(', ', p.USER, p.HOST), COALESCE(NULLIF(p.STATE, ''), p.COMMAND), p.INFO";

/** MariaDB gives all transactions that have not written the number 0, so one counts only if it holds a lock. */
function mysqlBlockers(version: string): string {
  const [waits, waiter, blocker] = /^5\.|MariaDB/.test(version)
    ? ['information_schema.INNODB_LOCK_WAITS', 'requesting_trx_id', 'blocking_trx_id']
    : ['performance_schema.data_lock_waits', 'REQUESTING_ENGINE_TRANSACTION_ID', 'BLOCKING_ENGINE_TRANSACTION_ID'];
  return `(SELECT GROUP_CONCAT(b.trx_mysql_thread_id) FROM ${waits} w
    JOIN information_schema.INNODB_TRX b ON b.trx_id = w.${blocker} WHERE w.${waiter} = t.trx_id AND t.trx_state = 'LOCK WAIT'
      AND b.trx_mysql_thread_id <> p.ID AND b.trx_rows_locked > 0)`;
}

/** A transaction that waits for a row must be waiting for the only other one that has any lock. */
const MYSQL_ONLY_BLOCKER = `(SELECT IF(COUNT(*) = 1, MIN(b.trx_mysql_thread_id), NULL) FROM information_schema.INNODB_TRX b
    WHERE t.trx_state = 'LOCK WAIT' AND b.trx_mysql_thread_id <> p.ID AND b.trx_lock_structs > 0)`;

const mysqlSessions = (blockers: string): string => `SELECT ${MYSQL_SESSION},
    TIMESTAMPDIFF(SECOND, t.trx_started, CONVERT_TZ(NOW(), @@time_zone, 'SYSTEM')), ${blockers}, t.trx_state = 'LOCK WAIT'
  FROM information_schema.PROCESSLIST p LEFT JOIN information_schema.INNODB_TRX t ON t.trx_mysql_thread_id = p.ID`;

export const MYSQL_LOCKS: LockView = {
  async sessions(ask) {
    const [[version] = []] = await ask('SELECT VERSION()');
    const rows = await ask(mysqlSessions(mysqlBlockers(textOf(version))))
      // MySQL 8 names blockers only to a user with SELECT on performance_schema.
      .catch(() => ask(mysqlSessions(MYSQL_ONLY_BLOCKER)))
      // Without PROCESS, a user sees its own sessions, and not whether they wait.
      .catch(() => ask(`SELECT ${MYSQL_SESSION}, NULL, NULL, 1 FROM information_schema.PROCESSLIST p`));
    return rows.map(sessionOf);
  },
  isDeadlock: (code) => code === '1213',
  async opponents(victim, _, ask) {
    if (!ask) return undefined;
    const status = textOf((await ask('SHOW ENGINE INNODB STATUS'))[0]?.[2]);
    const latest = /\nLATEST DETECTED DEADLOCK\n(.*?)\n\*\*\* WE ROLL BACK/s.exec(status)?.[1] ?? '';
    const all = [...latest.matchAll(/^(?:MySQL|MariaDB) thread id (\d+),[^\n]*\n(.*?)\s*^\*\*\* /gms)];
    const found = all.map(([, id, statement]) => ({ id: Number(id), statement }));
    // The server keeps only the latest deadlock, which may be another by now.
    return found.some(({ id }) => id === victim) ? found.filter(({ id }) => id !== victim) : [];
  },
};

/** Those that are directly in a session's way. The ones that wait for nobody come first. */
export function blockersOf(waiter: Session, sessions: readonly Session[]): Session[] {
  // A prepared transaction has no session.
  return [...new Set(waiter.blockers)]
    .map((id) => sessions.find((session) => session.id === id) ?? sessionOf([id]))
    .sort((a, b) => Math.sign(a.blockers.length) - Math.sign(b.blockers.length));
}

/** Those that a session waits for in the end: behind one lock, waiters queue up behind each other. */
export function holdersFor(waiter: Session, sessions: readonly Session[]): Session[] {
  const byId = new Map(sessions.map((session) => [session.id, session]));
  const reached = new Set(waiter.blockers);
  // A set is iterated live, so this follows what it adds.
  for (const id of reached) for (const next of byId.get(id)?.blockers ?? []) reached.add(next);
  const last = [...reached].filter((id) => !byId.get(id)?.blockers.length);
  return last.length > 0 ? last.map((id) => byId.get(id) ?? sessionOf([id])) : blockersOf(waiter, sessions);
}
