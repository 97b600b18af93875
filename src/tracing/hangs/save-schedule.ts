/** The run's chores come at least four times a second, so a state is then at most about a second old. */
const PERIOD_MS = 900;
/** A program that makes no more calls in a period is slow. */
const FEW_CALLS = 50;
/** Of a fast program's calls, only one in so many looks at the clock. */
const STRIDE = 32;
/** The share of the time that may go into following a slow program, and how much of it can be saved up. */
const SHARE = 0.005;
const MOST_CREDIT_MS = 10;

interface SaveScheduleOwner {
  /** Does the run's chores if they are due. */
  tend(now: number): void;
  /** `isExact`: the next call will replace this state. `byCall`: the program is in a call. False if it failed. */
  save(now: number, isExact: boolean, byCall: boolean): boolean;
}

/**
 * Decides when the last state is saved: once a period if anything has happened, and after every call while calls
 * come slowly. A program that spins makes no further call, so only such a state is sure to name the right record.
 */
export class SaveSchedule {
  private readonly owner: SaveScheduleOwner;
  private periodFrom = Date.now();
  /** In this period. */
  private calls = 0;
  private lookAt = 1;
  private savedAtCall = -1;
  private creditMs = MOST_CREDIT_MS;
  /** `stale`: it must be saved again, whether or not a call comes. */
  private saved: 'none' | 'stale' | 'recent' | 'exact' = 'none';

  constructor(owner: SaveScheduleOwner) {
    this.owner = owner;
  }

  /** Call it after anything that the state would show has changed. It never throws. */
  called(): void {
    if (++this.calls >= this.lookAt) this.look();
  }

  /** Part of the run's chores. `isUrgent` if the state is out of date for a reason other than a call. */
  tick(now: number, byCall: boolean, isUrgent: boolean): void {
    const elapsed = Math.abs(now - this.periodFrom);
    if (elapsed >= PERIOD_MS) this.endPeriod(now, elapsed, byCall, isUrgent);
    else if (isUrgent) this.save(now, this.saved === 'exact', byCall);
  }

  private endPeriod(now: number, elapsed: number, byCall: boolean, isUrgent: boolean): void {
    this.creditMs = Math.min(MOST_CREDIT_MS, this.creditMs + elapsed * SHARE);
    const canFollow = this.canFollow();
    // A call that changes nothing still shows that the program is at work, and its objects may have changed.
    const hasChanged = this.calls === 0 ? byCall : this.saved !== 'exact';
    const isDue = isUrgent || hasChanged || this.saved === 'stale' || (this.saved === 'recent' && canFollow);
    this.periodFrom = now;
    this.calls = 0;
    this.savedAtCall = -1;
    this.lookAt = 1;
    if (isDue) this.save(now, canFollow, byCall);
  }

  private look(): void {
    try {
      this.lookAt = this.calls + (this.calls > FEW_CALLS ? STRIDE : 1);
      const now = Date.now();
      this.owner.tend(now);
      if (this.saved !== 'exact' || this.savedAtCall === this.calls) return;
      this.save(now, this.canFollow(), true);
      this.creditMs = Math.max(-MOST_CREDIT_MS, this.creditMs - Math.abs(Date.now() - now));
    } catch {
      // No stack left, or no memory: the next call tries again.
    }
  }

  private canFollow(): boolean {
    return this.calls < FEW_CALLS && this.creditMs > 0;
  }

  private save(now: number, isExact: boolean, byCall: boolean): void {
    this.savedAtCall = this.calls;
    this.saved = 'stale';
    if (this.owner.save(now, isExact, byCall)) this.saved = isExact ? 'exact' : 'recent';
  }
}
