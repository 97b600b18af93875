import { clearTimeout, type ProbeControl, queueMicrotask, type Site, setTimeout } from '../../core.js';
import { Connection, connections, type Loan, waiting, wake } from '../connection.js';
import { type Database, databaseBehind } from '../database.js';
import type { ConnectionSource, Spare } from '../link.js';
import { lastUsedBy, usageOf } from './usage.js';

/** Pools do not say when they get a connection back, so a borrower who waits looks again this often. */
const RETRY_MS = 20;

/** Gives nothing if the connection turns out to be unfit. */
export type Use<T> = (loan: Loan, state: 'none' | 'open', connection: Connection) => Promise<T | undefined>;

const lenders = new WeakMap<Database, Lender>();

/** Gives nothing for a driver that answers at once, which needs no lending. */
export function lenderOf(database: Database): Lender | undefined {
  if (database.source && !lenders.has(database)) lenders.set(database, new Lender(database, database.source));
  return lenders.get(database);
}

/** Finds a connection for the running task: its own if it has one, else a free one, and never another task's. */
export class Lender {
  readonly #database: Database;
  readonly #source: ConnectionSource;
  #hasSpare = false;

  constructor(database: Database, source: ConnectionSource) {
    this.#database = database;
    this.#source = source;
  }

  /**
   * If a connection is at hand, it is taken before this returns, and so before the program's next statement.
   * `address` says which database is meant.
   */
  borrow<T>({ signal, release }: ProbeControl, use: Use<T>, address?: unknown): Promise<T> {
    const site = this.#database.log.here();
    /** Those that were unfit, each with the statement after which it was. */
    const unfit = new Map<Connection, number>();
    const tryOn = (connection: Connection, isOwn: boolean): Promise<T | undefined> =>
      connection.lend(signal, async (loan) => {
        const state = await loan.state();
        const result = state === 'none' || (state === 'open' && isOwn) ? await use(loan, state, connection) : undefined;
        unfit.set(connection, usageOf(connection).usedAt);
        return result;
      });

    return new Promise((resolve, reject) => {
      let retry: NodeJS.Timeout | undefined;
      const answer = (result: T | undefined): void => (result === undefined ? attempt() : resolve(result));
      const attempt = (): void => {
        waiting.delete(attempt);
        if (signal.aborted) return;
        clearTimeout(retry);
        const known = this.#known(site, address);
        const open = known.filter((each) => connections.has(each));
        const isOwn = (each: Connection): boolean => belongsTo(each, site) || (open.length === 1 && isLeftOver(each));
        // Only the task's own transaction has the rows that it has not committed.
        const mustWait = open[0]?.isInUse && open[0].phase === 'open' && isOwn(open[0]);
        const free = open.find(
          (each) =>
            each.canLend && unfit.get(each) !== usageOf(each).usedAt && !isNew(each) && (isOwn(each) || !isTaken(each)),
        );
        if (free && !mustWait) return void tryOn(free, isOwn(free)).then(answer, reject);
        const maker = this.#source.spare ? this.#source : known.find(({ link }) => link.spare)?.link;
        const spare = mustWait ? undefined : this.#onSpare(maker, signal, (connection) => tryOn(connection, true));
        // What it waits for may be the very caller who awaits the probe.
        if (!spare || open.length > 0) release();
        if (spare) return void spare.then(answer, reject);
        if (open.length === 0 && (this.#source.isEnded ?? (known.length > 0 && !maker)))
          return void reject(new Error('the program has no connection left'));
        waiting.add(attempt);
        retry = setTimeout(attempt, RETRY_MS).unref();
      };
      signal.addEventListener('abort', () => waiting.delete(attempt));
      attempt();
    });
  }

  /**
   * The open connections, and the last that has ended: the task's own transaction first, then its others, then the
   * latest used. A module may reach several databases, and the first one's is meant.
   */
  #known(site: Site, address: unknown): Connection[] {
    const ours = [...new Set([...connections, lastUsedBy(site) ?? []].flat())].filter((connection) => {
      const database = databaseBehind(connection.link);
      const isMeant = address === undefined ? database?.takesProbes : connection.link.address === address;
      return database?.log === this.#database.log && isMeant && this.#source.has(connection.link);
    });
    const rank = (each: Connection): number =>
      belongsTo(each, site)
        ? Number(each.phase === 'none')
        : usageOf(each).user?.section.task === site.section.task
          ? 2
          : 3;
    ours.sort((a, b) => rank(a) - rank(b) || usageOf(b).usedAt - usageOf(a).usedAt);
    return ours.filter(({ link }) => link.address === ours[0]?.link.address);
  }

  /** Whether the work at this site may have this very connection: it is open, and no other work has it. */
  isAvailable(connection: Connection, site: Site): boolean {
    if (!connections.has(connection) || isNew(connection)) return false;
    if (belongsTo(connection, site) || (connection.phase !== 'none' && isLeftOver(connection))) return true;
    return connection.phase === 'none' && !isTaken(connection);
  }

  /** A connection that is TraceLog's alone, if there is room for one. */
  spare(): Spare | undefined {
    return this.#spareOf(this.#source);
  }

  /** There is only one at a time. */
  #spareOf(maker: Pick<ConnectionSource, 'spare'> | undefined): Spare | undefined {
    const spare = this.#hasSpare ? undefined : maker?.spare?.();
    if (!spare) return undefined;
    this.#hasSpare = true;
    const close = (): void => {
      this.#hasSpare = false;
      spare.close();
      wake();
    };
    return { opened: spare.opened, close };
  }

  #onSpare<T>(
    maker: Pick<ConnectionSource, 'spare'> | undefined,
    signal: AbortSignal,
    use: (connection: Connection) => Promise<T>,
  ): Promise<T> | undefined {
    const spare = this.#spareOf(maker);
    if (!spare) return undefined;
    const { close } = spare;
    // After the loan's own listener, which sends the rollback.
    const closeLast = (): void => queueMicrotask(close);
    signal.addEventListener('abort', closeLast);
    return spare.opened
      .then((link) => (signal.aborted ? Promise.reject(signal.reason) : use(new Connection(link))))
      .finally(() => signal.aborted || close());
  }
}

function isNew({ phase }: Connection): boolean {
  return phase === 'fresh' || phase === 'locked';
}

/** Whether this work, or work around it, began its transaction or sent its latest statement. */
function belongsTo(connection: Connection, { scope }: Site): boolean {
  const { beginner, user } = usageOf(connection);
  const isAround = (other: Site | undefined): boolean =>
    other !== undefined && (scope.isPartOf(other.scope) || (other.section.task.number === undefined && !other.record));
  return isAround(beginner) || isAround(user);
}

/** Whether nobody is at work on it. Tasks that follow each other on a single connection share its transaction. */
function isLeftOver(connection: Connection): boolean {
  const { user, holder } = usageOf(connection);
  return !holder && (!user || user.section.task.ended || user.record?.ended === true);
}

/** Someone has it from its pool, and may have set a role or made temporary tables. */
function isTaken({ link }: Connection): boolean {
  return link.isCheckedOut?.() === true;
}
