import { causeOf, codeOf, type Problem, TLG } from '../record/problem.js';
import { setImmediate } from '../runtime/timers.js';
import { isEmptyPolicy, type PruneProgress, prune, type RetentionPolicy } from './prune.js';

/** The longest that the program is held up at a time, give or take one slice of compression. */
const TURN_MS = 20;

/** Prunes a run's directory in short turns between the program's own work. */
export class Retention {
  readonly #notify: (problem: Problem) => void;
  #job: Generator<PruneProgress> | undefined;
  #next: { directory: string; policy: RetentionPolicy } | undefined;
  #directory = '';
  #working = false;

  constructor(notify: (problem: Problem) => void) {
    this.#notify = notify;
  }

  /** Asks for a pass, after the one under way. */
  request(directory: string, policy: RetentionPolicy): void {
    this.#next = isEmptyPolicy(policy) ? undefined : { directory, policy };
  }

  /** Works for one turn, and says whether more is left. */
  work(): boolean {
    if (this.#working || (!this.#job && !this.#next)) return false;
    this.#working = true;
    const deadline = performance.now() + TURN_MS;
    let more = true;
    while (more && performance.now() < deadline) more = this.#step();
    this.#working = false;
    return more;
  }

  async finish(): Promise<void> {
    while (this.work()) await new Promise((resolve) => setImmediate(resolve));
  }

  /** Drops a half-done compression, leaving the original. */
  abandon(): void {
    this.#next = undefined;
    if (!this.#working) this.#job?.return(undefined);
  }

  #step(): boolean {
    if (!this.#job) {
      if (!this.#next) return false;
      this.#directory = this.#next.directory;
      this.#job = prune(this.#directory, this.#next.policy, Date.now());
      this.#next = undefined;
    }
    try {
      const { done, value } = this.#job.next();
      if (done) this.#job = undefined;
      else if (typeof value === 'object' && value.failure)
        this.#notify({ id: TLG.pruneFailed, vars: { path: value.file.path, cause: value.failure } });
    } catch (error) {
      this.#job = undefined;
      if (codeOf(error) !== 'ENOENT')
        this.#notify({ id: TLG.pruneFailed, vars: { path: this.#directory, cause: causeOf(error) } });
    }
    return true;
  }
}
