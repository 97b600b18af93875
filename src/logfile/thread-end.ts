import { type LogRecord, outcomeOf } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import type { Entry, Origin } from './origin.js';
import type { LogSource } from './source.js';

const processOf = ({ startId, run }: Origin): string => `${startId} ${run.host} ${run.pidNamespace} ${run.pid}`;

/** Node stops a worker thread without an exit event, so only the main thread's log says how their process ended. */
export class ThreadEnds {
  readonly #read: (source: LogSource) => AsyncIterable<Entry[]>;
  /** Each process's latest file from its main thread. It is read only if a thread has no end. */
  readonly #mainFiles = new Map<string, { source: LogSource; time: number; end?: Promise<LogRecord | undefined> }>();

  constructor(read: (source: LogSource) => AsyncIterable<Entry[]>) {
    this.#read = read;
  }

  addFile(source: LogSource, { record: { time }, origin }: Entry): void {
    const known = this.#mainFiles.get(processOf(origin));
    if (origin.run.thread === undefined && time >= (known?.time ?? time))
      this.#mainFiles.set(processOf(origin), { source, time });
  }

  /** The `end` for a thread that stopped at `last`, if its process ended cleanly. `worstLevel` is of its records. */
  async infer({ record: last, origin }: Entry, worstLevel: number): Promise<Entry | undefined> {
    const main = this.#mainFiles.get(processOf(origin));
    if (!main || last.of === 'file') return undefined;
    main.end ??= this.#endOf(main.source);
    const end = await main.end;
    if (!end || outcomeOf(end) === 'failed') return undefined;
    // A log that was closed before the exit says nothing of what a thread did afterwards.
    if (end.exitCode === undefined && last.time > end.time) return undefined;
    const outcome = worstLevel >= PINO_LEVEL.F ? 'failed' : worstLevel >= PINO_LEVEL.E ? 'errors' : 'ok';
    const { time } = last;
    const ms = Math.max(0, time - origin.run.time);
    return { record: { time, level: PINO_LEVEL.I, kind: 'end', of: 'run', ms, outcome, inferred: true }, origin };
  }

  async #endOf(source: LogSource): Promise<LogRecord | undefined> {
    let end: LogRecord | undefined;
    for await (const batch of this.#read(source))
      end = batch.findLast(({ record }) => record.of === 'run')?.record ?? end;
    return end;
  }
}
