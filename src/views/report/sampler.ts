import type { Entry } from '../../logfile/origin.js';
import { PINO_LEVEL } from '../../record/severity.js';
import { failureOf } from '../findings.js';
import { RecentMap } from '../recent-map.js';

/** `docs/commands.md` states these; keep the two in step. */
export const REPORT_LIMITS = { records: 150_000, bytes: 100 * 1024 * 1024, surroundings: 25 } as const;
const MOST_FAILURES = 10_000;

export interface SamplerOutput {
  /** Returns the bytes that the record took. */
  keep(entry: Entry): number;
  gap(last: Entry, count: number): void;
}

/**
 * Chooses a report's records as they stream by. Up to the limit it keeps all. Past it, every error with its
 * findings, its locals and the records around it, the starts and ends of runs, last states, and the end of the log.
 * Past twice the limit, the errors come without their surroundings.
 */
export class Sampler {
  kept = 0;
  leftOut = 0;
  leftOutWarnings = 0;
  readonly #output: SamplerOutput;
  /** The latest errors of severity F or E. The locals of milder ones are sampled as those are. */
  readonly #errors = new RecentMap<string, true>(MOST_FAILURES);
  #bytes = 0;
  #before: Entry[] = [];
  #after = 0;
  #gap: { last: Entry; count: number } | undefined;

  constructor(output: SamplerOutput) {
    this.#output = output;
  }

  add(entry: Entry): void {
    const { level, kind, of } = entry.record;
    const fullness = Math.max(this.kept / REPORT_LIMITS.records, this.#bytes / REPORT_LIMITS.bytes);
    const failure = failureOf(entry);
    if (failure !== undefined && level >= PINO_LEVEL.E) this.#errors.set(failure, true);
    const isOfError = kind === 'finding' || (kind === 'locals' && this.#errors.get(failure ?? ''));
    if (level >= PINO_LEVEL.E || isOfError || kind === 'run' || kind === 'state' || of === 'run') {
      const withSurroundings = level >= PINO_LEVEL.E && fullness < 2;
      for (const earlier of this.#before.splice(0)) withSurroundings ? this.#keep(earlier) : this.#drop(earlier);
      this.#keep(entry);
      if (withSurroundings) this.#after = REPORT_LIMITS.surroundings;
    } else if (this.#after-- > 0 || fullness < 1) {
      this.#keep(entry);
    } else if (this.#before.push(entry) > REPORT_LIMITS.surroundings) {
      this.#drop(this.#before.shift() as Entry);
    }
  }

  /** The last records show where a killed run stopped. */
  finish(): void {
    for (const entry of this.#before.splice(0)) this.#keep(entry);
  }

  #keep(entry: Entry): void {
    if (this.#gap) this.#output.gap(this.#gap.last, this.#gap.count);
    this.#gap = undefined;
    this.#bytes += this.#output.keep(entry);
    this.kept++;
  }

  #drop(last: Entry): void {
    this.#gap = { last, count: (this.#gap?.count ?? 0) + 1 };
    this.leftOut++;
    if (last.record.level >= PINO_LEVEL.W) this.leftOutWarnings++;
  }
}
