import type { AsyncLocalStorage } from 'node:async_hooks';
import { inspect, types } from 'node:util';
import { type LogRecord, RANKS, type Rank } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { giveBackStorage, takeStorage } from '../runtime/async-storage-pool.js';
import { isThenable } from '../runtime/thenable.js';
import { WORKER_THREAD } from '../runtime/thread.js';
import { covered, isGenerator } from './generators.js';
import { type OpenScopes, OpenWork } from './hangs/open-work.js';
import type { SaveSchedule } from './hangs/save-schedule.js';
import type { OpenRecord } from './integration.js';
import type { Run } from './run.js';
import { Scope } from './scope.js';
import { Section, type SectionObserver, unitOf } from './section.js';

/** What the other parts do about a section. */
interface SectionEvents {
  entered(scope: Scope): void;
  /** An error left an `fn`, and is not in the log yet. */
  escaped(scope: Scope, error: unknown): void;
  /** The same for one that is. */
  escapedAgain(scope: Scope, error: unknown): void;
  /** Resolves when an error has its findings, if some are still to come. */
  pendingFor(error: unknown): Promise<void> | undefined;
  /** An error left a bound function. Its caller, the `bystander` if it is not to blame, may well handle it. */
  raised(scope: Scope, error: unknown, bystander: object | undefined): void;
}

/** One line of execution: the program outside any `fn`, or one call of an `fn` with all that it awaits. */
class Frame {
  readonly owner: SectionTracker;
  readonly base: Scope;
  readonly baseSection: Section;
  /** The base, or the scope of a task that was started here without an `fn`. */
  scope: Scope;
  /** The sections started here without an `fn`, outermost first. */
  open: Section[] | undefined;

  constructor(owner: SectionTracker, base: Scope) {
    this.owner = owner;
    this.base = base;
    this.baseSection = base.section;
    this.scope = base;
  }

  /** On Node 20 each promise and timer holds its frame, and `console.log` would print the variables with it. */
  [inspect.custom](): string {
    return '[TraceLog]';
  }
}

const depthOf = (rank: Rank | undefined): number => (rank === undefined ? -1 : RANKS.indexOf(rank));

/** Knows where the running code is, and logs the starts and ends of sections. */
export class SectionTracker {
  readonly outside = new Section(undefined, '', undefined, { number: undefined, level: undefined, ended: false });
  observer: SectionObserver | undefined;
  readonly #root = new Frame(this, new Scope(this.outside));
  readonly #run: Run;
  readonly #saveSchedule: SaveSchedule;
  readonly #events: SectionEvents;
  readonly #openWork = new OpenWork();
  /** Taken at the first `fn`: on Node 20 it makes every promise of the program a little dearer. */
  #storage: AsyncLocalStorage<Frame> | undefined;
  #tasks = 0;

  constructor(run: Run, saveSchedule: SaveSchedule, events: SectionEvents) {
    this.#run = run;
    this.#saveSchedule = saveSchedule;
    this.#events = events;
  }

  get scope(): Scope {
    return this.#frame().scope;
  }

  #frame(): Frame {
    const frame = this.#storage?.getStore();
    return frame !== undefined && frame.owner === this ? frame : this.#root;
  }

  /** Those of the program outside any `fn` and of the oldest calls of an `fn` that have not ended. */
  openScopes(): OpenScopes {
    const { scopes, more } = this.#openWork.oldest();
    return { scopes: [this.#root.scope, ...scopes], more };
  }

  /** Starts a section that lasts until the next one of its rank or a higher one. */
  begin(rank: Rank, name: unknown): void {
    const frame = this.#frame();
    const section = this.#start(frame, rank, name);
    frame.open ??= [];
    frame.open.push(section);
    if (rank === 'task') frame.scope = new Scope(section);
    else frame.scope.section = section;
    this.#events.entered(frame.scope);
    this.#saveSchedule.called();
  }

  /** Runs `fn` as a section. */
  cover(rank: Rank, name: unknown, fn: () => unknown): unknown {
    if (this.#run.isClosed) return fn();
    const around = this.#frame();
    const section = this.#start(around, rank, name);
    const scope = rank === 'task' ? new Scope(section) : around.scope.forStep(section);
    return this.#call(new Frame(this, scope), around.scope, section, fn);
  }

  withVars(vars: unknown, fn: () => unknown): unknown {
    if (this.#run.isClosed) return fn();
    const around = this.scope;
    return this.#call(new Frame(this, around.forRecord(vars)), around, undefined, fn);
  }

  /** See `LogAccess.beginRecord`. */
  beginRecord(vars: object): Omit<OpenRecord, 'site'> & { scope(): Scope } {
    const frame = new Frame(this, this.scope.forRecord(vars));
    const opening = this.#openWork.add(frame);
    this.#saveSchedule.called();
    return {
      run: (fn) => (this.scope.isPartOf(frame.base) ? fn() : this.#enter(frame, fn)),
      scope: () => frame.scope,
      hasError: () => frame.base.hasLoggedAny || frame.scope.hasLoggedAny,
      end: () => {
        opening.close();
        this.#endOpen(frame);
        frame.base.end(this.#run.trailSize, true);
        this.#saveSchedule.called();
      },
    };
  }

  bind(fn: (...args: unknown[]) => unknown): (...args: unknown[]) => unknown {
    const origin = this.scope;
    const pinned = origin.pinned();
    const call = (self: unknown, args: unknown[]): unknown => {
      const caller = this.scope;
      const frame = new Frame(this, pinned.pinned());
      frame.base.catchUp(origin);
      const succeed = (result: unknown): unknown => {
        this.#endOpen(frame);
        return result;
      };
      const fail = (error: unknown): never => {
        // The bound function fails for its own record, and not for whichever called it.
        const isOwn = frame.scope.record !== undefined && !caller.isPartOf(frame.scope.record);
        if (isOwn && frame.scope.hasLogged(error)) caller.noteLogged(error, 'inside');
        this.#events.raised(frame.scope.pinned(), error, isOwn ? unitOf(caller) : undefined);
        throw succeed(error);
      };
      return this.#enter(frame, () => {
        try {
          const result = fn.apply(self, args);
          return types.isPromise(result) ? result.then(succeed, fail) : succeed(result);
        } catch (error) {
          return fail(error);
        }
      });
    };
    function bound(this: unknown, ...args: unknown[]): unknown {
      return call(this, args);
    }
    // Express and others tell callbacks apart by their number of arguments.
    return Object.defineProperty(bound, 'length', { value: fn.length });
  }

  /** Ends the sections without an `fn` that are open here and outside any `fn`. */
  endAll(): void {
    this.#endOpen(this.#frame());
    this.#endOpen(this.#root);
  }

  close(): void {
    this.#storage = giveBackStorage(this.#storage);
  }

  #enter<T>(frame: Frame, fn: () => T): T {
    if (this.#run.isClosed) return fn();
    this.#storage ??= takeStorage();
    const { observer } = this;
    return this.#storage.run(frame, observer ? () => observer.within(frame.scope.section, fn) : fn);
  }

  /** Runs `fn` in a new frame until it has returned, settled or been iterated. `section` is the one that it covers. */
  #call(frame: Frame, around: Scope, section: Section | undefined, fn: () => unknown): unknown {
    const opening = this.#openWork.add(frame);
    let wouldFulfil = false;
    const succeed = (result?: unknown): unknown => {
      opening.close();
      this.#endOpen(frame);
      if (section) this.#end(section);
      frame.base.end(this.#run.trailSize, wouldFulfil);
      this.#saveSchedule.called();
      return result;
    };
    const fail = (error: unknown): never => {
      wouldFulfil = false;
      try {
        if (frame.scope.hasLogged(error)) this.#events.escapedAgain(frame.scope, error);
        else this.#events.escaped(frame.scope, error);
        around.noteLogged(error, 'inside');
        for (const each of [section, ...(frame.open ?? [])]) if (each) each.outcome = 'failed';
        section?.parent?.mark('errors');
        succeed();
      } catch {
        // The stack is used up, most likely. The program must still get its own error.
      }
      throw error;
    };
    // Further out, the error may end the transaction or the process before the search for its cause has ended.
    const failAfterFindings = async (error: unknown): Promise<never> => {
      try {
        return fail(error);
      } finally {
        await this.#events.pendingFor(error);
      }
    };

    const start = (): unknown => {
      if (section) this.#events.entered(frame.scope);
      let result: unknown;
      try {
        this.#saveSchedule.called();
        result = fn();
        wouldFulfil = isThenable(result);
        // The caller gets the derived promise, so a rejection that nobody handles is still unhandled.
        if (wouldFulfil) return Promise.resolve(result).then(succeed, failAfterFindings);
      } catch (error) {
        fail(error);
      }
      if (!isGenerator(result)) return succeed(result);
      return covered(result, {
        enter: (piece) => this.#enter(frame, piece),
        // The loop that takes the value works on the same record.
        yielded: () => frame.base.yielded(this.#run.trailSize),
        succeed,
        fail,
      });
    };
    try {
      return this.#enter(frame, start);
    } catch (error) {
      // With the stack used up, `fail` has not got so far, and no other call would.
      opening.isOver = true;
      throw error;
    }
  }

  /** Ends the sections that were started in a frame without an `fn`, from this rank down. */
  #endOpen(frame: Frame, rank: Rank = 'task'): void {
    const { open } = frame;
    if (!open) return;
    while (depthOf(open.at(-1)?.rank) >= depthOf(rank)) this.#end(open.pop() as Section);
    if (open.length === 0) frame.scope = frame.base;
    frame.scope.section = open.at(-1) ?? frame.baseSection;
  }

  #start(frame: Frame, rank: Rank, name: unknown): Section {
    this.#run.tend(Date.now());
    this.#endOpen(frame, rank);
    let parent = frame.scope.section;
    while (depthOf(parent.rank) >= depthOf(rank)) parent = parent.parent ?? this.outside;
    const task = rank === 'task' ? { number: ++this.#tasks, level: undefined, ended: false } : parent.task;
    const section = new Section(rank, this.#run.wording.name(name) || rank, parent, task);
    this.observer?.started(section);
    const { started: time, place } = section;
    this.#run.write({ time, level: PINO_LEVEL.I, kind: rank, ...place, msg: section.name }, rank !== 'action');
    return section;
  }

  #end(section: Section): void {
    if (section.ended) return;
    section.ended = true;
    const { rank, name, outcome, started, place } = section;
    if (rank === 'task') Object.assign(section.task, { level: undefined, ended: true });
    const time = Date.now();
    const record: LogRecord = { time, level: PINO_LEVEL.I, kind: 'end', of: rank, ...place, msg: name };
    record.ms = Math.max(0, time - started);
    record.outcome = outcome;
    // `process.exit()` in the main thread stops a worker without an exit event, so nothing would write its buffer.
    this.#run.write(record, rank === 'task' && WORKER_THREAD !== undefined);
    this.observer?.ended(section);
  }
}
