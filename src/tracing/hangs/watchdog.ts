import type { Worker } from 'node:worker_threads';
import { captureStack, framesOf, programFrames } from '../../runtime/stack.js';
import { clearInterval, setInterval } from '../../runtime/timers.js';
import { type LastResort, SLOT, THREAD_SOURCE, type ThreadData } from './watchdog-thread.js';

const LONGEST_TICK_MS = 100;
const MOST_FRAMES = 10;

interface WatchdogOwner {
  /** Called once for each stall, on top of the code that is running. That may be between any two of its steps. */
  stalled(blockedMs: number, frames: readonly string[]): void;
  failed(error: unknown): void;
}

/**
 * A thread that notices when the event loop has had no turn for `limitMs`, and gets the blocked thread to say where it
 * is.
 */
export class Watchdog {
  readonly limitMs: number;
  readonly #owner: WatchdogOwner;
  readonly #shared = new Int32Array(new SharedArrayBuffer(Object.keys(SLOT).length * Int32Array.BYTES_PER_ELEMENT));
  readonly #key = `tracelog.watchdog.${Math.random()}`;
  #worker: Worker | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(limitMs: number, owner: WatchdogOwner) {
    this.limitMs = limitMs;
    this.#owner = owner;
    try {
      this.#start();
    } catch (error) {
      this.stop();
      owner.failed(error);
    }
  }

  prepare(lastResort: LastResort): void {
    this.#worker?.postMessage(lastResort);
  }

  /** Part of the chores that are done in a call of the program's. */
  heed(): void {
    if (!this.#takeStall()) return;
    // The frames above the program's are TraceLog's own. In a bundle all have one file, and then all stay.
    const frames = framesOf(captureStack(this.heed));
    const fileOf = (frame = ''): string | undefined => /([^ (]+):\d+:\d+\)?$/.exec(frame)?.[1];
    const first = frames.findIndex((frame) => !frame.includes('node:') && fileOf(frame) !== fileOf(frames[0]));
    this.#tell(frames.slice(Math.max(0, first)));
  }

  stop(): void {
    clearInterval(this.#timer);
    Atomics.add(this.#shared, SLOT.beat, 1);
    Reflect.deleteProperty(process, Symbol.for(this.#key));
    void this.#worker?.terminate();
    this.#worker = undefined;
  }

  #start(): void {
    const { Worker, isMainThread } = process.getBuiltinModule('node:worker_threads');
    const { limitMs } = this;
    const tickMs = Math.min(LONGEST_TICK_MS, limitMs / 4);
    const beat = (): void => void Atomics.add(this.#shared, SLOT.beat, 1);
    beat();
    const expression = `process.getBuiltinModule('node:process')[Symbol.for('${this.#key}')]?.()`;
    const workerData: ThreadData = {
      shared: this.#shared,
      limitMs,
      tickMs,
      expression: isMainThread ? expression : undefined,
    };
    Object.defineProperty(process, Symbol.for(this.#key), { value: this.#interrupted, configurable: true });
    // Without the program's options and environment, it loads none of the program's preloaded modules.
    this.#worker = new Worker(THREAD_SOURCE, {
      eval: true,
      workerData,
      execArgv: [],
      env: {},
      name: 'TraceLog watchdog',
    });
    this.#worker.on('error', (error) => this.#owner.failed(error)).unref();
    this.#timer = setInterval(beat, tickMs).unref();
  }

  readonly #interrupted = (): void => {
    // The first frame is the expression's.
    if (this.#takeStall() && !isPausedInDebugger()) this.#tell(framesOf(captureStack(this.#interrupted)).slice(1));
  };

  /** True once for each stall that the thread has announced, if it is still going on. */
  #takeStall(): boolean {
    const beat = Atomics.load(this.#shared, SLOT.beat);
    if (Atomics.load(this.#shared, SLOT.stalledAt) !== beat) return false;
    return Atomics.exchange(this.#shared, SLOT.answeredAt, beat) !== beat;
  }

  #tell(frames: readonly string[]): void {
    this.#owner.stalled(Atomics.load(this.#shared, SLOT.blockedMs), tellingFrames(frames));
  }
}

/** The program's own frames, after the innermost one and the one that the program called. */
function tellingFrames(all: readonly string[]): string[] {
  const own = programFrames({ stack: all.join('\n') });
  if (own[0] === undefined) return all.slice(0, MOST_FRAMES);
  const above = all.slice(0, all.indexOf(own[0])).filter((frame) => !frame.includes('node:internal'));
  return [...new Set([...above.slice(0, 1), ...above.slice(-1)]), ...own];
}

/** A debugger that is attached now is told at once if the program stands at a breakpoint. */
function isPausedInDebugger(): boolean {
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  let isPaused = false;
  session.connect();
  session.once('Debugger.paused', () => {
    isPaused = true;
  });
  session.post('Debugger.enable');
  session.disconnect();
  return isPaused;
}
