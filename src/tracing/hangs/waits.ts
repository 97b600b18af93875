import { TLG } from '../../record/problem.js';
import type { Site } from '../integration.js';
import type { Scope } from '../scope.js';
import type { Copy } from '../trail.js';
import type { Cadence } from './cadence.js';
import { type Account, inSeconds } from './witness.js';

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
  /** Whether the listener for errors is to hear of its warning, with this wait in place of what was thrown. */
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

/** What an integration does with the list. Ending a wait twice, or one that never began, does no harm. */
export type WaitList = Pick<Waits, 'begin' | 'end'>;

export interface WaitsOwner {
  /** `sql.slow` in milliseconds, or 0. */
  slowMs(): number;
  warn(wait: Wait, account: (copy: Copy) => Account): void;
}

/** What a run waits for from its databases, oldest first. It has no timer: the run's chores go through it. */
export class Waits {
  private readonly cadence: Cadence;
  private readonly owner: WaitsOwner;
  private readonly since = new Map<Wait, number>();
  /** Most waits end before the next begins, and are spared the map. */
  private latest: Wait | undefined = undefined;
  private latestSince = Number.NaN;
  private readonly warned = new WeakSet<Wait>();
  private checkedAt = 0;
  private period = { from: 0, statements: 0, pools: 0 };

  constructor(cadence: Cadence, owner: WaitsOwner) {
    this.cadence = cadence;
    this.owner = owner;
  }

  begin(wait: Wait): void {
    if (this.latest) this.since.set(this.latest, this.latestSince);
    this.latest = wait;
    this.latestSince = Date.now();
    this.cadence.called();
  }

  end(wait: Wait): void {
    const since = wait === this.latest ? this.latestSince : this.since.get(wait);
    if (since === undefined) return;
    if (wait === this.latest) this.latest = undefined;
    else this.since.delete(wait);
    if (wait.blocks && Date.now() - since >= this.slowMs()) this.warn(wait, since, TLG.slowAndBlocking);
    this.cadence.called();
  }

  /** The oldest, as the last state shows them. */
  oldest(count: number, copy: Copy): { scope: Scope; account: Account }[] {
    const found: { scope: Scope; account: Account }[] = [];
    for (const [wait, since] of this.all()) {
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
    for (const [wait, since] of this.all()) {
      if (wait.isAbandoned) this.end(wait);
      else if (since <= latest) this.warn(wait, since, wait.needsConnection ? TLG.slowPool : TLG.slowStatement);
    }
  }

  private all(): ReadonlyMap<Wait, number> {
    if (this.latest) this.since.set(this.latest, this.latestSince);
    this.latest = undefined;
    return this.since;
  }

  private slowMs(): number {
    return this.owner.slowMs() || Infinity;
  }

  private warn(wait: Wait, since: number, id: string): void {
    if (this.warned.has(wait)) return;
    const now = Date.now();
    if (Math.abs(now - this.period.from) >= this.slowMs()) this.period = { from: now, statements: 0, pools: 0 };
    if (this.period[id === TLG.slowPool ? 'pools' : 'statements']++ >= MOST_IN_A_PERIOD) return;
    this.warned.add(wait);
    this.owner.warn(wait, (copy) => {
      const { sql, frames, pool } = wait.describe(copy);
      const vars = { waitedSeconds: inSeconds(now - since), ...countsOf(pool) };
      return { id, vars, sql, frames, holders: pool?.holders.slice(0, MOST_HOLDERS).map(({ scope }) => scope) };
    });
  }
}

function countsOf(pool: PoolState | undefined): object | undefined {
  return pool && { poolInUse: pool.inUse, poolMax: pool.max, poolWaiting: pool.waiting };
}
