import type { Fields, LogRecord } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { attempt } from '../runtime/attempt.js';
import { HiddenValues } from '../secrets/hidden-values.js';
import type { ErrorListener, ErrorWatcher, WatchedError } from './integration.js';
import type { Run } from './run.js';
import type { Site } from './site.js';

/** Tells an integration of each error, and logs what it finds out about them. */
export class FindingRecorder {
  listener: ErrorListener | undefined;
  watcher: ErrorWatcher | undefined;
  readonly #run: Run;
  readonly #pending = new Set<Promise<void>>();
  readonly #byError = new WeakMap<object, Promise<void>>();
  #failures = 0;

  constructor(run: Run) {
    this.#run = run;
  }

  /** Call it before an error is written: its findings will have the same number. */
  number(record: LogRecord): void {
    if (this.listener?.isListening) record.failure = ++this.#failures;
  }

  /** The same for a record that has something thrown. It gives what to call after the record is written. */
  watch(record: LogRecord, thrown: unknown): (() => void) | undefined {
    const { watcher } = this;
    if (!watcher) return undefined;
    record.failure ??= ++this.#failures;
    attempt(() => {
      const hidden = HiddenValues.of(record) ?? new HiddenValues();
      const secrets = watcher.secretsOf(thrown);
      for (const secret of secrets) hidden.add(secret);
      if (secrets.length > 0) hidden.hideInRecord(record);
    });
    const { failure, task, section, trace_id, span_id } = record;
    return () =>
      attempt(() =>
        watcher.errorLogged({
          thrown,
          addLocals: localsWriter(this.#run, { task, section, trace_id, span_id, failure }, HiddenValues.of(record)),
        }),
      );
  }

  /** Call it after the error is written. */
  tell(record: LogRecord, site: () => Site, thrown: unknown, waiter?: object): void {
    const { failure } = record;
    if (failure === undefined || !this.listener?.isListening) return;
    const here = site();
    const hidden = HiddenValues.of(record) ?? new HiddenValues();
    const pending = this.listener.errorLogged({
      site: here,
      thrown,
      waiter,
      found: (id, raw) => {
        const { wording } = this.#run;
        const message = wording.message(id);
        if (message.suppressed) return this.#run.countSuppressed();
        const vars = hidden.hideIn(wording.snapshot(hidden).value(raw)) as Fields;
        const start = { time: Date.now(), level: PINO_LEVEL.I, kind: 'finding', ...here.section.place };
        this.#run.write({ ...start, failure, id, msg: message.text(vars), vars }, true);
      },
    });
    if (!pending) return;
    this.#pending.add(pending);
    void pending.then(() => this.#pending.delete(pending));
    if (typeof thrown === 'object' && thrown !== null) this.#byError.set(thrown, pending);
  }

  /** Resolves when this error has its findings. Gives nothing if there are none to wait for. */
  pendingFor(error: unknown): Promise<void> | undefined {
    const pending = this.#byError.get(error as object);
    return pending && this.#pending.has(pending) ? pending : undefined;
  }

  /** The same for all errors. */
  finish(): Promise<unknown> | undefined {
    return this.#pending.size > 0 ? Promise.all(this.#pending) : undefined;
  }
}

/** Apart from `watch`, so that it does not keep the error alive. */
function localsWriter(run: Run, place: Partial<LogRecord>, hidden?: HiddenValues): WatchedError['addLocals'] {
  return (frames) => {
    if (hidden) for (const local of frames.flatMap(({ values }) => values)) local.value = hidden.hideIn(local.value);
    run.write({ time: Date.now(), level: PINO_LEVEL.I, kind: 'locals', ...place, frames }, true);
  };
}
