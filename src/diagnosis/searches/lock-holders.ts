import { inertCopy, type LoggedError, type Site, setField, unitOf } from '../../core.js';
import { lenderOf } from '../../database/borrowing/lender.js';
import { type Connection, connections } from '../../database/connection.js';
import { type Database, databaseBehind, type Statement } from '../../database/database.js';
import type { Spare } from '../../database/link.js';
import type { DatabaseError } from '../dialects/dialect.js';
import {
  type Ask,
  blockersOf,
  holdersFor,
  type LockView,
  MYSQL_LOCKS,
  POSTGRES_LOCKS,
  type Session,
} from '../dialects/lock-queries.js';
import { FINDING, type Finding } from '../finding.js';
import { failureAfter, type PendingSearch } from './failed-statement.js';
import { Search } from './search.js';

const MOST_HOLDERS = 3;
const MOST_VARIABLES = 12;
/** Work that got its connection less than this ago may have come after the deadlock, and is not named. */
const SETTLED_MS = 100;

/** A connection's latest statement, answered or not, and since when all have come from the same record or task. */
const latestOn = new WeakMap<Connection, { statement: Statement; sameWorkSince: number }>();

export function noteLatest(statement: Statement): void {
  const { connection } = statement;
  if (!connection) return;
  const latest = latestOn.get(connection);
  if (latest && unitOf(latest.statement.site) === unitOf(statement.site)) latest.statement = statement;
  else latestOn.set(connection, { statement, sameWorkSince: performance.now() });
}

const viewOf = ({ dialect }: Database): LockView => (dialect === 'mysql' ? MYSQL_LOCKS : POSTGRES_LOCKS);

export function isDeadlock(database: Database, { code }: DatabaseError): boolean {
  return database.dialect !== 'sqlite' && viewOf(database).isDeadlock(code);
}

/** Finds out who is in a statement's way. It asks on a connection of its own, since the program's are taken. */
export class LockSearch {
  /** One at a time: a server on which everything waits must not be sent many more connections. */
  #turn: Promise<void> = Promise.resolve();

  /** For a statement that has been waiting for `sql.slow`. Never rejects. */
  forWait(waiting: Statement, logged: LoggedError): Promise<void> {
    const { database, connection, tracker } = waiting;
    const session = tracker ? tracker.session() : connection?.link.session?.();
    this.#turn = this.#turn.then(async () => {
      if (!waiting.isInFlight) return;
      const search = new Search(database);
      await asking(search, database, connection, async (ask) => {
        const sessions = await viewOf(database).sessions(ask);
        // Its session may be at another statement by now.
        if (!waiting.isInFlight) return;
        const waiter = sessions.find(({ id }) => id === session);
        if (!waiter || waiter.hasUnseenBlockers) return search.note({ id: FINDING.holderUnknown, vars: {} });
        const blockers = blockersOf(waiter, sessions).slice(0, MOST_HOLDERS);
        if (blockers.length === 0) search.note({ id: FINDING.noLockSeen, vars: { state: waiter.state || '?' } });
        const own = latestStatements(database, connection);
        const named = new Set(blockers.map(({ id }) => id));
        const name = (finding: Finding['id'], { id, client, statement, seconds }: Session, more?: object): void => {
          named.add(id);
          search.note({ id: finding, vars: { ...more, session: id, client: client || '?', seconds: seconds ?? '?' } });
          describe(search, database, id, own.get(id), own.get(id)?.text ?? statement);
        };
        for (const blocker of blockers) {
          name(FINDING.lockHolder, blocker);
          const behind = holdersFor(blocker, sessions).filter(({ id }) => !named.has(id));
          for (const holder of behind.slice(0, MOST_HOLDERS))
            name(FINDING.holderBehind, holder, { blocker: blocker.id });
        }
      });
      search.logFindings(logged);
    });
    return this.#turn;
  }

  /** Call it at once: the other side of a deadlock goes on from this moment. With a `refusal`, that is all it logs. */
  forDeadlock(
    { database, started, connection }: Statement,
    { detail }: DatabaseError,
    refusal: readonly Finding[] | undefined,
  ): PendingSearch {
    const search = new Search(database);
    search.note(...(refusal ?? []));
    if (refusal) return { logged: (error) => error && search.logFindings(error) };
    const view = viewOf(database);
    const victim = connection?.link.session?.();
    const settledAt = Math.max(started, performance.now() - SETTLED_MS);
    const own = latestStatements(database, connection, settledAt);

    const find = async (ask?: Ask): Promise<boolean> => {
      const opponents = (await view.opponents(victim, detail, ask))?.slice(0, MOST_HOLDERS);
      const hasStrangers = opponents?.some(({ id, statement }) => !own.has(id) && statement === undefined);
      if (!opponents || (hasStrangers && !ask)) return false;
      const sessions = hasStrangers && ask ? await view.sessions(ask) : [];
      for (const { id, statement } of opponents) {
        search.note({ id: FINDING.deadlock, vars: { session: id } });
        describe(
          search,
          database,
          id,
          own.get(id),
          statement ?? own.get(id)?.text ?? sessions.find((each) => each.id === id)?.statement,
        );
      }
      return true;
    };
    return failureAfter(search, () =>
      find().then((isFound) => (isFound ? undefined : asking(search, database, connection, find))),
    );
  }
}

/** Runs `use` on a connection beside the program's, within the search's time. Never rejects. */
function asking(
  search: Search,
  database: Database,
  connection: Connection | undefined,
  use: (ask: Ask) => Promise<unknown>,
): Promise<void> {
  let spare: Spare | undefined;
  const work = async (_: AbortSignal, begun: () => void): Promise<unknown> => {
    const twin = connection?.link.twin?.();
    // A twin is not waited for, only opened, and that is part of the search.
    if (twin) begun();
    spare = twin ?? lenderOf(database)?.spare();
    if (!spare) throw new Error('there is no connection to ask on');
    const link = await spare.opened;
    begun();
    return use(async (sql) => (await link.query(sql, [])).rows);
  };
  return search.within(work, FINDING.holderUnknown).then(() => spare?.close());
}

/**
 * The latest statement of each of the program's sessions on the same server that have not changed hands since
 * `settledAt`.
 */
function latestStatements(
  database: Database,
  beside: Connection | undefined,
  settledAt = Infinity,
): Map<number, Statement> {
  const found = new Map<number, Statement>();
  for (const connection of connections) {
    const { link } = connection;
    const { statement: latest, sameWorkSince = 0 } = latestOn.get(connection) ?? {};
    const isBeside = beside ? link.address === beside.link.address : databaseBehind(link) === database;
    const id = link.session?.();
    if (isBeside && id !== undefined && latest?.database.log === database.log && sameWorkSince <= settledAt)
      found.set(id, latest);
  }
  return found;
}

/** What a session sent last, and if it is the program's, for which work. */
function describe(search: Search, database: Database, session: number, own?: Statement, text?: string): void {
  if (own) search.note({ id: FINDING.ownSession, vars: { session, ...workOf(own.site) } });
  if (!text) return;
  search.note({
    id: FINDING.latestStatement,
    vars: { session, statement: database.privacy.shownLine(text, database.privacy.withholds(text, own?.bound)) },
  });
}

function workOf({ section: { place }, variables }: Site): { work: string; variables: object } {
  const shown: Record<string, unknown> = {};
  for (const name of variables.names.slice(0, variables.size).slice(-MOST_VARIABLES))
    setField(shown, name, inertCopy(variables.get(name)));
  return { work: [place.section ?? '–', place.task && `#${place.task}`].filter(Boolean).join(' '), variables: shown };
}
