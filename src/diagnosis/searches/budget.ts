import { FINDING, type Finding } from '../finding.js';

const OVERALL = { atOnce: 3, perMinute: 20 };
const LIKE_FAILURES = { searches: 3, minutes: 10 };
const MOST_KINDS = 1000;
const MINUTE_MS = 60_000;

/** The findings that say why there is no search. Empty if that has been said for an earlier failure. */
type Refusal = readonly Finding[];

/** Limits the searches of one log: overall, and for failures that are alike. */
export class SearchBudget {
  readonly #kinds = new Map<string, { since: number; count: number }>();
  readonly #told = new Set<string>();
  #startTimes: number[] = [];
  #running = 0;

  /**
   * Counts a search for a failure of this kind, or refuses it. One without a kind is only held to the overall limits.
   * With `isOnce`, `hasTold` knows the kind from then on.
   */
  admit(kind?: string, isOnce = false): Refusal | undefined {
    const now = performance.now();
    this.#startTimes = this.#startTimes.filter((time) => now - time < MINUTE_MS);
    const isSpent = this.#running >= OVERALL.atOnce || this.#startTimes.length >= OVERALL.perMinute;
    if (isSpent && (kind === undefined || this.#tally(kind).count < LIKE_FAILURES.searches))
      return [{ id: FINDING.overBudget, vars: OVERALL }];
    const refusal = kind === undefined ? undefined : this.admitWithin(kind);
    if (refusal) return refusal;
    this.#startTimes.push(now);
    if (this.#told.size >= MOST_KINDS) this.#told.clear();
    if (isOnce && kind !== undefined) this.#told.add(kind);
    return undefined;
  }

  hasTold(kind: string): boolean {
    return this.#told.has(kind);
  }

  /** The same for a further question within a search that has been admitted. */
  admitWithin(kind: string): Refusal | undefined {
    const count = ++this.#tally(kind).count;
    if (count <= LIKE_FAILURES.searches) return undefined;
    return count === LIKE_FAILURES.searches + 1 ? [{ id: FINDING.likeFailures, vars: LIKE_FAILURES }] : [];
  }

  /** Counts a search as running until its promise, which must not reject, has resolved. */
  running<T>(search: Promise<T>): Promise<T> {
    this.#running++;
    void search.then(() => this.#running--);
    return search;
  }

  #tally(kind: string): { count: number } {
    const now = performance.now();
    const known = this.#kinds.get(kind);
    if (known && now - known.since < LIKE_FAILURES.minutes * MINUTE_MS) return known;
    if (this.#kinds.size >= MOST_KINDS) this.#kinds.clear();
    const tally = { since: now, count: 0 };
    this.#kinds.set(kind, tally);
    return tally;
  }
}
