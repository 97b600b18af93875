import { causeOf } from '../record/problem.js';
import { LogParser, type ParseOptions } from './log-parser.js';
import type { Entry } from './origin.js';
import { readState } from './read-state.js';
import { type LogSource, UnreadableLogError, unpacked, worthReading } from './source.js';
import { ThreadEnds } from './thread-end.js';

/** Entries travel in batches: a promise for each record would cost more than parsing it. */
export type Batches = AsyncGenerator<Entry[]>;

export interface ReadOptions extends ParseOptions {
  /** Lets the other files be read when one is no log. Without it, that throws. */
  readonly onUnreadable?: (error: UnreadableLogError) => void;
  /** Lets the records of its last state follow those of a run that has no end. */
  readonly withLastState?: boolean;
  /** Gives a thread an `end` in place of its last state, if its process ended cleanly. `readMerged` sets it. */
  readonly threadEnds?: ThreadEnds;
}

/** One file's entries. No batch is empty. */
export async function* readSource(source: LogSource, options: ReadOptions): Batches {
  const parser = new LogParser(source.name, options);
  const chunks = unpacked(source);
  let last: Entry | undefined;
  let worstLevel = 0;
  try {
    for (;;) {
      const next = await chunks.next().catch((error: unknown) => parser.breakOff(causeOf(error)));
      if (!next) break;
      const entries = next.done ? parser.end() : parser.push(next.value);
      last = entries.at(-1) ?? last;
      for (const { record } of entries) worstLevel = Math.max(worstLevel, record.level);
      if (entries.length > 0) yield entries;
      if (next.done) break;
    }
    const { unfinished } = parser;
    if (!unfinished || !last || !options.withLastState) return;
    const isStoppedThread = unfinished.run.thread !== undefined && !source.isLive?.(unfinished.run);
    const end = isStoppedThread ? await options.threadEnds?.infer(last, worstLevel) : undefined;
    const added = end ? [end] : await readState(source, unfinished, last.record.time, options);
    if (added.length > 0) yield added;
  } catch (error) {
    if (!options.onUnreadable || !(error instanceof UnreadableLogError)) throw error;
    options.onUnreadable(error);
  } finally {
    await chunks.return(undefined);
  }
}

/** A file's first entry, which is its run record. Problems are left for the full reading to report. */
export async function firstEntry(source: LogSource): Promise<Entry | undefined> {
  for await (const [first] of readSource(source, { onUnreadable: () => {} })) return first;
  return undefined;
}

interface Cursor {
  readonly batches: Batches;
  batch: Entry[];
  index: number;
}

const timeAt = ({ batch, index }: Cursor): number => (batch[index] as Entry).record.time;

/** Several files in time order. Each keeps its own order, and is open only while its time has come. */
export async function* readMerged(sources: readonly LogSource[], options: ReadOptions, read = readSource): Batches {
  const waiting: { source: LogSource; start: number }[] = [];
  const threadEnds = new ThreadEnds((source) => readSource(source, { onUnreadable: () => {} }));
  for (const source of worthReading(sources)) {
    // A pipe, which has no size, can be read only once.
    const first = sources.length > 1 && source.size ? await firstEntry(source) : undefined;
    if (first) threadEnds.addFile(source, first);
    waiting.push({ source, start: first?.record.time ?? -Infinity });
  }
  waiting.sort((a, b) => (a.start === b.start ? 0 : a.start - b.start)).reverse();

  const open: Cursor[] = [];
  try {
    while (open.length > 0 || waiting.length > 0) {
      const merged: Entry[] = [];
      const due = waiting.at(-1);
      let cursor = takeInOrder(open, due?.start ?? Infinity, merged);
      if (merged.length > 0) yield merged;
      if (!cursor && due) {
        waiting.pop();
        cursor = { batches: read(due.source, { ...options, threadEnds }), batch: [], index: 0 };
        open.push(cursor);
      }
      if (!cursor) continue;
      const next = await cursor.batches.next();
      if (next.done) open.splice(open.indexOf(cursor), 1);
      else Object.assign(cursor, { batch: next.value, index: 0 });
    }
  } finally {
    for (const { batches } of open) await batches.return(undefined);
  }
}

/** Moves entries up to the time `limit` into `merged`. Stops early at a cursor that runs dry, and returns it. */
function takeInOrder(open: readonly Cursor[], limit: number, merged: Entry[]): Cursor | undefined {
  for (;;) {
    let earliest = open[0];
    for (const cursor of open) if (timeAt(cursor) < timeAt(earliest as Cursor)) earliest = cursor;
    if (!earliest || timeAt(earliest) > limit) return undefined;
    merged.push(earliest.batch[earliest.index++] as Entry);
    if (earliest.index === earliest.batch.length) return earliest;
  }
}
