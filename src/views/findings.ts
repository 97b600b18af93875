import type { Entry } from '../logfile/origin.js';
import type { LogRecord } from '../record/record.js';

/** An error, with the findings that followed it in the log. */
export interface Diagnosed extends Entry {
  readonly findings?: readonly LogRecord[];
}

/** An error waits for its findings until this many records have followed it. */
const MOST_HELD = 5000;

/** What an error and its findings have in common. Gives nothing for other records. */
export function failureOf({ record, origin }: Entry): string | undefined {
  return record.failure === undefined ? undefined : `${origin.runId} ${record.failure}`;
}

/** Moves findings to their error. Other work goes on during a search, so they may stand far behind it. */
export class FindingGatherer {
  readonly #held: Diagnosed[] = [];
  readonly #errors = new Map<string, LogRecord[]>();

  /** Gives the entries that need wait no longer, in their order. */
  add(entries: readonly Entry[]): Diagnosed[] {
    for (const entry of entries) {
      const failure = failureOf(entry);
      if (failure === undefined) this.#held.push(entry);
      else if (entry.record.kind === 'finding') {
        if (!this.#errors.get(failure)?.push(entry.record)) this.#held.push(entry);
      } else {
        const findings: LogRecord[] = [];
        this.#errors.set(failure, findings);
        this.#held.push({ ...entry, findings });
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
