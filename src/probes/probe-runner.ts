import { types } from 'node:util';
import { type Problem, TLG } from '../record/problem.js';
import { clearTimeout, setTimeout } from '../runtime/timers.js';
import { errorMessageOf } from '../values/error-fields.js';

/** The guards on every probe. `docs/api.md` states them; keep the two in step. */
export const PROBE_LIMITS = {
  timeMs: 5000,
  /** Of a command's standard output, and again of its standard error. */
  outputBytes: 60 * 1024,
  rows: 100,
  /** Probes under way at once. */
  running: 32,
} as const;

/** What a probe found, as the program's own values: the fields of the record's `probe`. */
export type Findings = Readonly<Record<string, unknown>>;

/** How a probe and its runner speak while it is under way. */
export interface ProbeControl {
  /** Fires at the time limit and when the process ends. */
  readonly signal: AbortSignal;
  /** Lets a caller that awaits the probe go on, because the probe now waits for that caller. */
  release(): void;
}

export interface ProbeStatement {
  readonly text: string;
  readonly params?: unknown;
}

/** With `asks`, it names the statement that the warning shows if it fails. */
export type Probe = (control: ProbeControl, asks: (statement: ProbeStatement) => void) => Findings | Promise<Findings>;

/** Where a probe's outcome is logged. */
interface ProbeSite {
  found(findings: Findings): void;
  failed(problem: Problem, error?: unknown, statement?: ProbeStatement): void;
}

interface Running {
  readonly done: Promise<void>;
  readonly timer: NodeJS.Timeout;
  cutOff(): void;
}

/** Runs probes within their limits. Whatever a probe does, the result is a record and never an exception. */
export class ProbeRunner {
  readonly #running = new Set<Running>();
  #isFull = false;

  get isBusy(): boolean {
    return this.#running.size > 0;
  }

  /** The promise never rejects. A probe that needs no waiting has been logged by the time this returns. */
  run(probeName: string, probe: Probe, site: ProbeSite): Promise<void> {
    if (this.#running.size >= PROBE_LIMITS.running) {
      if (!this.#isFull) site.failed({ id: TLG.tooManyProbes, vars: { probeName, running: this.#running.size } });
      this.#isFull = true;
      return Promise.resolve();
    }
    let statement: ProbeStatement | undefined;
    const asks = (asked: ProbeStatement): void => {
      statement = asked;
    };
    const warn = (problem: Problem, error?: unknown): void => site.failed(problem, error, statement);
    const fail = (error: unknown): void =>
      warn({ id: TLG.probeFailed, vars: { probeName, errorMessage: errorMessageOf(error) } }, error);
    const controller = new AbortController();
    const [released, release] = deferred();

    let isDeferred = false;
    const defer = (): void => {
      isDeferred = true;
      release();
    };

    let outcome: Findings | Promise<Findings>;
    try {
      outcome = probe({ signal: controller.signal, release: defer }, asks);
      if (!types.isPromise(outcome)) return Promise.resolve(site.found(outcome));
    } catch (error) {
      return Promise.resolve(fail(error));
    }

    const pending = outcome;
    const [done, finished] = deferred();
    /** The first outcome counts. */
    const end = (log: () => void): void => {
      if (!this.#running.delete(running)) return;
      clearTimeout(timer);
      this.#isFull &&= this.isBusy;
      log();
      release();
      finished();
    };
    const stop = (log: () => void): void => {
      end(log);
      controller.abort();
    };
    const timedOut: Problem = { id: TLG.probeTimedOut, vars: { probeName, limitMs: PROBE_LIMITS.timeMs } };
    const timer = setTimeout(() => stop(() => warn(timedOut)), PROBE_LIMITS.timeMs).unref();
    pending.then(
      (findings) => end(() => site.found(isDeferred ? { ...findings, deferred: true } : findings)),
      (error: unknown) => end(() => fail(error)),
    );
    const cutOff: Problem = { id: TLG.probeFailed, vars: { probeName, errorMessage: 'the process ended first' } };
    const running: Running = { done, timer, cutOff: () => stop(() => warn(cutOff)) };
    this.#running.add(running);
    return AwaitedProbe.of(released, timer);
  }

  /** Resolves when every probe has been logged. */
  async finish(): Promise<void> {
    // A set is iterated live, so probes that start meanwhile are waited for too.
    for (const { timer, done } of this.#running) {
      timer.ref();
      await done;
    }
  }

  /** For the end of the process. */
  abort(): void {
    for (const running of this.#running) running.cutOff();
  }
}

function deferred(): [Promise<void>, () => void] {
  let settle = (): void => {};
  const promise = new Promise<void>((resolve) => {
    settle = resolve;
  });
  return [promise, settle];
}

/**
 * The time limit's timer must not keep the process alive, unless someone awaits the probe:
 * without the timer, Node would then end the process in the middle of that `await`.
 */
class AwaitedProbe extends Promise<void> {
  #timer: NodeJS.Timeout | undefined;

  static of(released: Promise<void>, timer: NodeJS.Timeout): AwaitedProbe {
    const probe = new AwaitedProbe((resolve) => void released.then(resolve));
    probe.#timer = timer;
    return probe;
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise
  override then<A = void, B = never>(
    fulfilled?: ((value: undefined) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#timer?.ref();
    return super.then(fulfilled as () => A, rejected);
  }
}
