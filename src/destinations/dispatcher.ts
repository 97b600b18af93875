import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Origin } from '../logfile/origin.js';
import { causeOf, type Problem, TLG } from '../record/problem.js';
import type { LogRecord } from '../record/record.js';
import { type Severity, severityOf } from '../record/severity.js';
import { giveBackStorage, takeStorage } from '../runtime/async-storage-pool.js';
import { isThenable } from '../runtime/thenable.js';
import { clearTimeout, setTimeout } from '../runtime/timers.js';
import { RecentMap } from '../views/recent-map.js';
import { isConsole } from './console.js';
import { deliverable } from './delivered.js';
import { type Destination, localeOf, StalledError, severitiesOf, showingFindings } from './destination.js';

const MOST_PENDING = 10_000;
const MOST_FAILURES = 1000;
const CLOSE_MS = 2000;

export type Audience = 'all' | 'consoles' | 'others';

interface Attached {
  readonly destination: Destination;
  readonly severities: readonly Severity[];
  readonly locale: string;
  readonly pending: Set<Promise<void>>;
  warned: boolean;
}

/** @throws {TypeError} for what cannot serve as a destination. */
export function checkDestination(destination: Destination): Pick<Attached, 'severities' | 'locale'> {
  if (typeof destination?.write !== 'function') {
    throw new TypeError('A destination needs a write(record) method. Wrap a function in toCallback().');
  }
  if ('pipe' in destination) throw new TypeError('A stream is not a destination. Wrap it in toStream().');
  return { severities: severitiesOf(destination.severities), locale: localeOf(destination.locale) };
}

/** Hands records to destinations, and keeps their faults from the program, the file and each other. */
export class Dispatcher {
  /** Whether any destination takes trace or debug lines, which otherwise never become objects. */
  wantsLines = false;
  readonly #notify: (problem: Problem) => void;
  /** The severities of the latest errors, by `failure`. A warning or a trace line can have locals too. */
  readonly #failures = new RecentMap<number, Severity>(MOST_FAILURES);
  /** Replaced, never changed, so that a destination may add or remove one while it is being called. */
  #attached: readonly Attached[] = [];
  /** Set in a destination's `write` and all that it starts: one that writes to a traced database would feed itself. */
  #inside: AsyncLocalStorage<Dispatcher> | undefined;

  constructor(notify: (problem: Problem) => void) {
    this.#notify = notify;
  }

  get destinations(): Destination[] {
    return this.#attached.map(({ destination }) => destination);
  }

  /** @throws {TypeError} if it is misconfigured. */
  add(destination: Destination): void {
    const checked = checkDestination(destination);
    if (this.destinations.includes(destination)) return;
    this.#set([...this.#attached, { destination, ...checked, pending: new Set(), warned: false }]);
  }

  remove(destination: Destination): void {
    const attached = this.#attached.find((each) => each.destination === destination);
    this.#set(this.#attached.filter((each) => each !== attached));
    if (attached) this.#call(attached, () => destination.close?.());
  }

  dispatch(record: LogRecord, origin: () => Origin, audience: Audience = 'all'): void {
    if (this.#inside?.getStore() === this) return;
    const severity = severityOf(record);
    const errorSeverity = record.failure === undefined ? undefined : this.#errorSeverity(record, record.failure);
    const problems: Problem[] = [];
    for (const attached of this.#attached) {
      const { destination, severities, locale, pending } = attached;
      if (audience !== 'all' && isConsole(destination) !== (audience === 'consoles')) continue;
      const takesError = errorSeverity !== undefined && severities.includes(errorSeverity);
      if (record.kind === 'locals' && !takesError) continue;
      const goesWithError = takesError && showingFindings.has(destination);
      // A console tells its counts at the run's end, and a process that just exits closes no destination.
      if (!severities.includes(severity) && !goesWithError && !(record.of === 'run' && isConsole(destination)))
        continue;
      const write = (): unknown => {
        if (pending.size >= MOST_PENDING) throw new StalledError();
        return destination.write(deliverable(record, origin(), locale));
      };
      // The console runs none of the program's code, and so spares a default log the cost of a context.
      const call = isConsole(destination) ? write : () => this.#asDestination(write);
      this.#call(attached, call, (problem) => problems.push(problem));
    }
    // Only now, so that the other destinations hear of it too.
    for (const problem of problems) this.#notify(problem);
  }

  /** Closes them all. Gives a promise only if one of them has to be waited for. */
  close(): Promise<void> | undefined {
    const closing = this.#attached;
    for (const { destination } of closing) this.remove(destination);
    this.#inside = giveBackStorage(this.#inside);
    const pending = closing.flatMap((attached) => [...attached.pending]);
    if (pending.length === 0) return undefined;
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        for (const attached of closing) if (attached.pending.size > 0) this.#fail(attached, new StalledError());
        resolve();
      }, CLOSE_MS);
      void Promise.all(pending).then(() => resolve(clearTimeout(timer)));
    });
  }

  /** For a finding or locals, the severity of the error that it goes with. Of an error, it notes the severity. */
  #errorSeverity(record: LogRecord, failure: number): Severity | undefined {
    if (record.kind === 'finding') return 'E';
    if (record.kind === 'locals') return this.#failures.get(failure) ?? 'E';
    this.#failures.set(failure, severityOf(record));
    return undefined;
  }

  #asDestination(write: () => unknown): unknown {
    this.#inside ??= takeStorage();
    return this.#inside.run(this, write);
  }

  #set(attached: readonly Attached[]): void {
    this.#attached = attached;
    this.wantsLines = attached.some(({ severities }) => severities.includes('trace') || severities.includes('debug'));
  }

  #call(attached: Attached, call: () => unknown, notify = this.#notify): void {
    try {
      const result = call();
      if (!isThenable(result)) return;
      const settled: Promise<void> = Promise.resolve(result)
        .catch((error: unknown) => this.#fail(attached, error))
        .then(() => void attached.pending.delete(settled));
      attached.pending.add(settled);
    } catch (error) {
      this.#fail(attached, error, notify);
    }
  }

  #fail(attached: Attached, error: unknown, notify = this.#notify): void {
    if (attached.warned) return;
    attached.warned = true;
    const destination = String(attached.destination.name ?? 'custom');
    if (error instanceof StalledError) notify({ id: TLG.destinationStalled, vars: { destination } });
    else notify({ id: TLG.destinationFailed, vars: { destination, cause: causeOf(error) } });
  }
}
