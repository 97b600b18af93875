import type { LogRecord } from '../record/record.js';
import { WORKER_THREAD } from '../runtime/thread.js';

/**
 * Carries a start's id to child processes and threads. Every log joins a bare id. `<id> <program>` comes from a plain
 * `newLog`, and only that program joins it: a scheduler's log must not make one start of all the jobs that it runs.
 */
export const START_VARIABLE = 'TRACELOG_START';
const START_VALUE = /^([0-9a-f]{12})(?: (.+))?$/;

/** A value for each open log of this thread that began a start. The oldest is in the environment. */
const offers: string[] = [];
/** What the environment would hold without them. */
let inherited: string | undefined;

/**
 * Adds `start` and `thread` to a `run` record. A run that has no start to join begins one, under its own id.
 * @returns what to call when the log is closed.
 */
export function joinStart(run: LogRecord): () => void {
  if (WORKER_THREAD !== undefined) run.thread = WORKER_THREAD;
  noteInherited();
  const [, id, program = run.program] = START_VALUE.exec(inherited ?? '') ?? [];
  if (id !== undefined && program === run.program) {
    run.start = id;
    return () => {};
  }
  const offer = `${run.run} ${run.program}`;
  offers.push(offer);
  publish();
  return () => {
    if (!offers.includes(offer)) return;
    noteInherited();
    offers.splice(offers.indexOf(offer), 1);
    publish();
  };
}

function noteInherited(): void {
  const value = process.env[START_VARIABLE];
  if (value === undefined || !offers.includes(value)) inherited = value;
}

function publish(): void {
  const isBare = inherited?.length === 12 && START_VALUE.test(inherited);
  const value = isBare ? inherited : (offers[0] ?? inherited);
  if (value === undefined) delete process.env[START_VARIABLE];
  else process.env[START_VARIABLE] = value;
}
