import type { Entry } from '../logfile/origin.js';
import type { LocalsFrame, LogRecord } from '../record/record.js';
import type { WithFindings } from './other-rows.js';

/** An error, with the findings and locals that followed it in the log. */
export interface Diagnosed extends Entry {
  readonly findings?: readonly LogRecord[];
  readonly locals?: readonly LocalsFrame[];
  /** The failed statement that this error repeats. */
  readonly first?: WithFindings;
}

/** An error waits for its findings and locals until this many records have followed it. */
const MOST_HELD = 5000;

/** What an error, its findings and its locals have in common. Gives nothing for other records. */
export function failureOf({ record, origin }: Entry): string | undefined {
  return record.failure === undefined ? undefined : `${origin.runId} ${record.failure}`;
}

/** Moves findings and locals to their error. Other work goes on during a search, so they may stand far behind it. */
export class FindingGatherer {
  readonly #held: Diagnosed[] = [];
  readonly #errors = new Map<string, { findings: LogRecord[]; locals: LocalsFrame[] }>();

  /** Gives the entries that need wait no longer, in their order. */
  add(entries: readonly Entry[]): Diagnosed[] {
    for (const entry of entries) {
      const failure = failureOf(entry);
      if (failure === undefined) this.#held.push(entry);
      else if (entry.record.kind === 'finding') {
        if (!this.#errors.get(failure)?.findings.push(entry.record)) this.#held.push(entry);
      } else if (entry.record.kind === 'locals') {
        const error = this.#errors.get(failure);
        if (!error) this.#held.push(entry);
        else for (const frame of entry.record.frames ?? []) error.locals.push(frame);
      } else {
        const gathered = { findings: [], locals: [] };
        this.#errors.set(failure, gathered);
        this.#held.push({ ...entry, ...gathered });
      }
    }
    return this.#release(this.#errors.size === 0 ? 0 : MOST_HELD);
  }

  finish(): Diagnosed[] {
    return this.#release(0);
  }

  #release(kept: number): Diagnosed[] {
    const released = this.#held.splice(0, Math.max(0, this.#held.length - kept));
    for (const entry of released) if (entry.findings) this.#errors.delete(failureOf(entry) ?? '');
    return released;
  }
}
