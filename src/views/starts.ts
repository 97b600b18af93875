import type { LogRecord, Outcome } from '../record/record.js';
import type { Labels } from './labels.js';

/** From best to worst. */
export const OUTCOMES: readonly (Outcome | 'unfinished')[] = ['ok', 'errors', 'unfinished', 'failed'];

/** What a run and a whole start both have. */
export interface Totals {
  readonly start: number;
  readonly ms: number;
  readonly errors: number;
  readonly warnings: number;
  readonly outcome: Outcome | 'unfinished';
}

/** The runs of each start, in the order in which they came. */
export function byStart<T extends { readonly startId: string }>(runs: readonly T[]): [T, ...T[]][] {
  const starts = new Map<string, [T, ...T[]]>();
  for (const run of runs) if (!starts.get(run.startId)?.push(run)) starts.set(run.startId, [run]);
  return [...starts.values()];
}

export function worstOutcome(runs: readonly Pick<Totals, 'outcome'>[]): Totals['outcome'] {
  return runs
    .map(({ outcome }) => outcome)
    .reduce((worst, outcome) => (OUTCOMES.indexOf(outcome) > OUTCOMES.indexOf(worst) ? outcome : worst));
}

export function totalsOf(runs: readonly Totals[]): Totals {
  const start = runs.reduce((earliest, run) => Math.min(earliest, run.start), Infinity);
  return {
    start,
    ms: runs.reduce((longest, run) => Math.max(longest, run.start + run.ms - start), 0),
    errors: runs.reduce((sum, run) => sum + run.errors, 0),
    warnings: runs.reduce((sum, run) => sum + run.warnings, 0),
    outcome: worstOutcome(runs),
  };
}

/** Tells the runs of a start apart: `pid 4711`, or `pid 4711, thread 2`. */
export function processName({ pid, thread }: Pick<LogRecord, 'pid' | 'thread'>, labels: Labels): string {
  return `pid ${pid}${thread === undefined ? '' : `, ${labels.thread} ${thread}`}`;
}
