import type { Command } from 'commander';
import { type Batches, firstEntry } from '../logfile/reader.js';
import type { LogSource } from '../logfile/source.js';
import { type Criteria, createFilter, type TimeBound } from '../views/filter.js';
import { durationMs, LOGS, moment } from './arguments.js';
import { CommandError, EXIT } from './command-error.js';
import type { LogInput } from './log-input.js';
import { expandWildcards } from './wildcards.js';

const MOST_LAST_RECORDS = 100_000;

export interface SelectionOptions {
  readonly since?: TimeBound;
  readonly until?: TimeBound;
  readonly last?: string | true;
}

/** Which logs, and which stretch of them. */
export interface Selection extends Pick<Criteria, 'since' | 'until'> {
  readonly args: readonly string[];
  readonly latestRun: boolean;
  readonly lastRecords: number | undefined;
}

/** Adds the log arguments, and the options that choose a stretch of time. */
export function withSelection(command: Command, last: string): Command {
  return command
    .argument('[log...]', LOGS)
    .option(
      '--since <time>',
      'from 2026-03-01, "2026-03-01 14:30" (on the log\'s own clock), or 2h ago',
      moment('start'),
    )
    .option('--until <time>', 'up to and including this time', moment('end'))
    .option('--last [amount]', last);
}

export function select(given: readonly string[], { since, until, last }: SelectionOptions): Selection {
  const span = typeof last === 'string' ? durationMs(last) : undefined;
  const lastRecords = typeof last === 'string' && /^\d+$/.test(last) ? Number(last) : undefined;
  // In `--last logs/orders` the option has taken the log for its amount.
  const stray = typeof last === 'string' && span === undefined && lastRecords === undefined ? [last] : [];
  const args = expandWildcards([...given, ...stray]);
  if (args.length === 0)
    throw new CommandError(
      "no log given. Name a file, a program's directory or a bundle, or - for standard input.",
      EXIT.usage,
    );
  if (lastRecords !== undefined && (lastRecords < 1 || lastRecords > MOST_LAST_RECORDS)) {
    throw new CommandError(`--last takes from 1 to ${MOST_LAST_RECORDS} records.`, EXIT.usage);
  }
  const latestRun = last === true || stray.length > 0;
  return {
    args,
    latestRun,
    lastRecords,
    until,
    since: span === undefined ? since : { time: Date.now() - span, onWall: false },
  };
}

export async function selectedSources(input: LogInput, { args, latestRun }: Selection): Promise<LogSource[]> {
  const sources = await input.sources(args);
  if (!latestRun || sources.length < 2) return sources;
  const starts = new Map<string, { time: number; sources: LogSource[] }>();
  for (const source of sources) {
    const first = source.size ? await firstEntry(source) : undefined;
    if (!first) continue;
    const start = starts.get(first.origin.startId) ?? { time: Infinity, sources: [] };
    start.time = Math.min(start.time, first.record.time);
    start.sources.push(source);
    starts.set(first.origin.startId, start);
  }
  return [...starts.values()].sort((a, b) => a.time - b.time).at(-1)?.sources ?? sources;
}

export const LAST_RUN_OR_SPAN = 'only the latest run; with 2h or 3d, the last hours or days';

/** The selected records, for a command that digests whole runs. */
export async function* readSelected(input: LogInput, selection: Selection, locales: readonly string[]): Batches {
  if (selection.lastRecords !== undefined)
    throw new CommandError(
      'only view takes a number after --last. Use --last alone, or with a span such as 2h.',
      EXIT.usage,
    );
  const filter = createFilter(selection, locales);
  for await (const batch of input.read(await selectedSources(input, selection), locales))
    yield filter ? filter(batch) : batch;
}
