import { TLG } from '../../record/problem.js';
import type { Scope } from '../scope.js';
import type { Site } from '../site.js';
import type { Copy } from '../trail.js';
import { inSeconds, type Progress } from './open-work-records.js';
import type { SaveSchedule } from './save-schedule.js';

/** Behind one lock or one empty pool, thousands may wait. The others are told of a period later, if they still do. */
const MOST_IN_A_PERIOD = 10;
const MOST_HOLDERS = 20;

/** A statement without an answer, or a request for a pool's connection. No method throws. */
export interface Wait {
  readonly site: Site;
  /** Whether the driver holds the thread until the answer, so that a slow one can be logged only then. */
  readonly blocks: boolean;
  /** Whether it waits for a pool, and not yet for the database. */
  readonly needsConnection: boolean;
  /** Whether it can no longer be answered. */
  readonly isAbandoned: boolean;
  /** Whether the listener for errors is to hear of its warning. */
  readonly isDiagnosed: boolean;
  /** `copy` is for the program's values. */
  describe(copy: Copy): WaitDetails;
}

export interface WaitDetails {
  readonly sql?: object;
  readonly frames?: readonly string[];
  /** Present if it `needsConnection`. */
  readonly pool?: PoolState;
}

export interface PoolState {
  readonly inUse: number;
  readonly max: number;
  readonly waiting: number;
  readonly holders: readonly Site[];
}

/**
 * What an integration does with the list. A waiter has one wait at a time. Ending one twice, or one that never began,
 * does no harm.
 */
export type WaitList = Pick<Waits, 'begin' | 'end'>;

export interface WaitsOwner {
  /** `sql.slow` in milliseconds, or 0. */
  slowMs(): number;
  warn(waiter: object, wait: Wait, account: (copy: Copy) => Progress): void;
}

/** What a run waits for from its databases, oldest first. It has no timer: the run's chores go through it. */
export class Waits {
  private readonly saveSchedule: SaveSchedule;
  private readonly owner: WaitsOwner;
  private readonly byWaiter = new Map<object, readonly [wait: Wait, since: number]>();
  /** Most waits end before the next begins, and are spared the map. */
  private latestWaiter: object | undefined = undefined;
  private latest: Wait | undefined = undefined;
  private latestSince = Number.NaN;
  private readonly warned = new WeakSet<Wait>();
  private checkedAt = 0;
  private period = { from: 0, statements: 0, pools: 0 };

  constructor(saveSchedule: SaveSchedule, owner: WaitsOwner) {
    this.saveSchedule = saveSchedule;
    this.owner = owner;
  }

  begin(waiter: object, wait: Wait): void {
    if (waiter !== this.latestWaiter) this.all();
    this.latestWaiter = waiter;
    this.latest = wait;
    this.latestSince = Date.now();
    this.saveSchedule.called();
  }

  end(waiter: object): void {
    const known = this.byWaiter.size > 0 ? this.byWaiter.get(waiter) : undefined;
    const isLatest = waiter === this.latestWaiter;
    const wait = isLatest ? this.latest : known?.[0];
    if (!wait) return;
    const since = known && !isLatest ? known[1] : this.latestSince;
    if (isLatest) this.latestWaiter = this.latest = undefined;
    if (known) this.byWaiter.delete(waiter);
    if (wait.blocks && Date.now() - since >= this.slowMs()) this.warn(waiter, wait, since, TLG.slowAndBlocking);
    this.saveSchedule.called();
  }

  /** The oldest, as the last state shows them. */
  oldest(count: number, copy: Copy): { scope: Scope; account: Progress }[] {
    const found: { scope: Scope; account: Progress }[] = [];
    for (const [wait, since] of this.all().values()) {
      if (found.length === count) break;
      const { sql, frames, pool } = wait.describe(copy);
      const id = pool ? TLG.stateOfPool : TLG.stateOfStatement;
      found.push({ scope: wait.site.scope, account: { id, vars: countsOf(pool), sql, frames, since } });
    }
    return found;
  }

  /** Call it from a timer only. It goes by the call before, since an answer may lie unread after a long computation. */
  check(now: number): void {
    const latest = this.checkedAt - this.slowMs();
    this.checkedAt = now;
    for (const [waiter, [wait, since]] of this.all()) {
      if (wait.isAbandoned) this.end(waiter);
      else if (since <= latest) this.warn(waiter, wait, since, wait.needsConnection ? TLG.slowPool : TLG.slowStatement);
    }
  }

  private all(): Waits['byWaiter'] {
    if (this.latestWaiter && this.latest) this.byWaiter.set(this.latestWaiter, [this.latest, this.latestSince]);
    this.latestWaiter = this.latest = undefined;
    return this.byWaiter;
  }

  private slowMs(): number {
    return this.owner.slowMs() || Infinity;
  }

  private warn(waiter: object, wait: Wait, since: number, id: string): void {
    if (this.warned.has(wait)) return;
    const now = Date.now();
    if (Math.abs(now - this.period.from) >= this.slowMs()) this.period = { from: now, statements: 0, pools: 0 };
    if (this.period[id === TLG.slowPool ? 'pools' : 'statements']++ >= MOST_IN_A_PERIOD) return;
    this.warned.add(wait);
    this.owner.warn(waiter, wait, (copy) => {
      const { sql, frames, pool } = wait.describe(copy);
      const vars = { waitedSeconds: inSeconds(now - since), ...countsOf(pool) };
      return { id, vars, sql, frames, holders: pool?.holders.slice(0, MOST_HOLDERS).map(({ scope }) => scope) };
    });
  }
}

function countsOf(pool: PoolState | undefined): object | undefined {
  return pool && { poolInUse: pool.inUse, poolMax: pool.max, poolWaiting: pool.waiting };
}
