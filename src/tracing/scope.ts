import { LIMITS } from '../record/limits.js';
import { LINE_DETAILS, setField } from '../record/record.js';
import { wrappedErrors } from '../values/wrapped-errors.js';
import { keyOf } from './record-key.js';
import { Section, type Setter } from './section.js';
import { type Remembered, Trail } from './trail.js';
import { Variables } from './variables.js';

const MOST_PRIMITIVES = 100;
const MOST_KEYS = 32;

/** Goes up when a step gets a scope, so that what came before it can be told from what ran beside it. */
let moment = 0;

/**
 * What running code has at hand: its section, its variables and its trail.
 *
 * A task has a scope, and so has each call of an `fn`. That one starts with a copy of the variables around it, so
 * code that runs beside it cannot change them. A step hands its variables and lines outwards when it ends.
 */
export class Scope {
  section: Section;
  readonly variables: Variables;
  /** The scope of the `withVars` call that this is part of. */
  record: Scope | undefined = undefined;
  /** Whether its `fn` has returned. Callbacks that it started may still run in it. */
  ended = false;
  /** For each variable, the work that it came from. */
  private readonly setIn: Setter[];
  /** In a `withVars` call: what stands for it in the calls that start inside it. They must not keep it alive. */
  private asSetter: { readonly path: string; ended: boolean } | undefined = undefined;
  /** In a step: the variables that it has set and not handed over yet. */
  private changed: Set<number> | undefined = undefined;
  private readonly trail: Trail;
  private outer: Scope | undefined = undefined;
  /** The lines of `outer` from before this moment belong to this trail too. */
  private since = 0;
  /** Whether a new variable goes to `outer` at once, as no end will hand it over. */
  private passesOn = false;
  private lastPinned: Scope | undefined = undefined;
  /** The errors that are in the log, and whether each was logged here or further in. */
  private errors: WeakMap<object, 'here' | 'inside'> | undefined = undefined;
  private primitives: unknown[] | undefined = undefined;

  /** With only a section, the empty scope of a task. */
  constructor(section: Section, copied?: Scope, trail?: Trail) {
    this.section = section;
    this.variables = copied ? copied.variables.copy() : new Variables();
    this.setIn = copied?.variables.size ? copied.setIn.slice() : [section, section, section, section];
    this.record = copied?.record;
    this.trail = trail ?? new Trail();
  }

  /** For `withVars`. Nothing of it is handed over. */
  forRecord(vars: unknown): Scope {
    const scope = new Scope(this.section, this);
    scope.record = scope;
    scope.outer = this;
    if (this.record) scope.inheritFrom(this.record);
    // Most tasks have no variables of their own, and then there is nothing to merge.
    const given = this.variables.size === 0 ? scope.variables : new Variables();
    given.read(vars, LIMITS.variables);
    for (let index = 0; index < given.size; index++) scope.set(given.names[index] as string, given.values[index]);
    return scope;
  }

  forStep(section: Section): Scope {
    const scope = new Scope(section, this);
    scope.outer = this;
    scope.since = ++moment;
    scope.changed = new Set();
    return scope;
  }

  /** This scope as it is now, for what happens later: a bound callback, or the answer to a statement. */
  pinned(): Scope {
    const scope = new Scope(this.section, this, this.trail);
    scope.since = this.since;
    scope.passOnTo(this);
    return scope;
  }

  /** The same, for those who only read it: statements that follow each other can share one. */
  unchanging(): Scope {
    if (this.lastPinned?.section !== this.section) this.lastPinned = this.pinned();
    return this.lastPinned;
  }

  set(name: string, value: unknown, setter: Setter = this.section): void {
    this.lastPinned = undefined;
    const index = this.variables.set(name, value);
    this.setIn[index] = setter;
    this.changed?.add(index);
    if (this.passesOn) this.outer?.set(name, value, setter);
  }

  /** Takes over the names that `other` has gained since this was pinned. */
  catchUp(other: Scope): void {
    const { names, values, size } = other.variables;
    for (let index = 0; index < size; index++) {
      if (this.variables.indexOf(names[index] as string) >= 0) continue;
      const setter = other.setIn[index];
      const position = this.variables.set(names[index] as string, values[index]);
      this.setIn[position] = setter instanceof Section ? setter : this.section;
    }
  }

  /** The variables that are left over from other work, except those that a call gives, each with its section. */
  earlier(call: Variables): Record<string, string> | undefined {
    let found: Record<string, string> | undefined;
    for (let index = 0; index < this.variables.size; index++) {
      const name = this.variables.names[index] as string;
      if (!this.isLeftOver(index) || call.get(name) !== undefined) continue;
      found ??= {};
      setField(found, name, (this.setIn[index] as Setter).path);
    }
    return found;
  }

  /** Says which record a statement, an HTTP call or a probe is for, so that `view --where` finds it. */
  addKeysTo(call: Variables): void {
    const { names, values, size } = this.variables;
    for (let index = Math.max(0, size - MOST_KEYS); index < size; index++) {
      const name = names[index] as string;
      if (call.indexOf(name) >= 0 || LINE_DETAILS.includes(name) || this.isLeftOver(index)) continue;
      const key = keyOf(values[index]);
      if (key !== undefined) call.set(name, key);
    }
  }

  /** The trail's entry for the next unlogged call, to be filled. */
  nextLine(capacity: number): Remembered {
    const line = this.trail.next(capacity);
    line.moment = moment;
    line.section = this.section.path;
    return line;
  }

  /** The lines that led here, oldest first. They are forgotten, so that only one error carries them. */
  takeTrail(capacity: number, before = Infinity): Remembered[] {
    const own = this.trail.take(capacity, before);
    if (!this.outer || this.since === 0) return own;
    return [...this.outer.takeTrail(capacity - own.length, Math.min(before, this.since)), ...own];
  }

  /** The same lines, which stay in the trail. */
  peekTrail(count: number, before = Infinity): Remembered[] {
    const own = this.trail.peek(count, before);
    if (!this.outer || own.length === count) return own;
    return [...this.outer.peekTrail(count - own.length, Math.min(before, this.since)), ...own];
  }

  /** For a generator's step. A stream reads ahead, so its variables may be of a later record than the loop's. */
  yielded(capacity: number): void {
    this.handOver(capacity, this.section.past);
  }

  /**
   * `isFulfilled`: its `fn` gave a promise, which has been fulfilled. What still runs here is then not its work, but a
   * timer's or a stream's. That is not so after a `Promise.all` has failed, or where `fn` works with callbacks.
   */
  end(capacity: number, isFulfilled: boolean): void {
    this.ended = true;
    if (this.record === this) {
      this.outer = this.workAround();
    } else if (this.outer) {
      this.handOver(capacity);
      this.passOnTo(this.outer);
    }
    if (!isFulfilled) return;
    if (this.asSetter) this.asSetter.ended = true;
    this.lastPinned = undefined;
    this.passThrough(this.section.past);
  }

  /** Notes that an error is in the log, so that it is not logged again as it escapes from here or further out. */
  noteLogged(error: unknown, where: 'here' | 'inside'): void {
    const isObject = typeof error === 'object' && error !== null;
    if (isObject) {
      this.errors ??= new WeakMap();
      if (this.errors.get(error) !== 'here') this.errors.set(error, where);
    } else {
      this.primitives = [error, ...(this.primitives ?? []).slice(0, MOST_PRIMITIVES)];
    }
    if (isObject || this.passesOn) this.outer?.noteLogged(error, this.passesOn ? where : 'inside');
  }

  get hasLoggedAny(): boolean {
    return this.errors !== undefined;
  }

  /** Whether this error is in the log, or one that it wraps. One that failed a sibling is news here. */
  hasLogged(error: unknown): boolean {
    const isLogged = (each: object): boolean => {
      for (let scope = this.outer; scope; scope = scope.outer) if (scope.errors?.get(each) === 'here') return true;
      return this.errors?.has(each) === true;
    };
    return this.primitives?.includes(error) || wrappedErrors(error).some(isLogged);
  }

  /** Whether `other` is this work or work around it. A step that has ended counts as the work around it. */
  isPartOf(other: Scope): boolean {
    let whole = other;
    while (whole.passesOn && whole.outer) whole = whole.outer;
    for (let scope: Scope | undefined = this; scope; scope = scope.outer) if (scope === whole) return true;
    return false;
  }

  /** Gives the scope around a step the variables that the step has set, and its lines. */
  private handOver(capacity: number, setter?: Setter): void {
    const outer = this.outer;
    if (!outer || !this.changed) return;
    const { names, values } = this.variables;
    for (const index of this.changed) outer.set(names[index] as string, values[index], setter ?? this.setIn[index]);
    this.changed.clear();
    this.lastPinned = undefined;
    for (const line of this.trail.take(capacity)) {
      line.moment = moment;
      outer.trail.add(line, capacity);
    }
    this.since = ++moment;
  }

  /** A stream's `done()` starts the next record inside this one. That shows once this one is fulfilled. */
  private inheritFrom(record: Scope): void {
    record.asSetter ??= { path: record.section.path, ended: false };
    this.passThrough(record.asSetter);
  }

  /** From now on each variable counts as `setter`'s, unless it is left over from other work already. */
  private passThrough(setter: Setter): void {
    for (let index = 0; index < this.variables.size; index++) {
      if (!this.isFromFinishedWork(index)) this.setIn[index] = setter;
    }
  }

  private isFromFinishedWork(index: number): boolean {
    const setter = this.setIn[index] as Setter;
    return setter.ended && !this.section.isWithin(setter);
  }

  private isLeftOver(index: number): boolean {
    if (!this.isFromFinishedWork(index)) return false;
    if (this.setIn[index] instanceof Section) return true;
    // The variable may only have passed through the finished work, as a task's file name does through each record.
    const { names, values } = this.variables;
    for (let scope = this.workAround(); scope; scope = scope.workAround()) {
      const at = scope.variables.indexOf(names[index] as string);
      if (at < 0 || !Object.is(scope.variables.values[at], values[index])) break;
      if (!scope.isFromFinishedWork(at)) return false;
    }
    return true;
  }

  /** The nearest scope around it whose `fn` is still running, or else the task's. */
  private workAround(): Scope | undefined {
    let outer = this.outer;
    while (outer?.outer && (outer.ended || outer.passesOn)) outer = outer.outer;
    return outer;
  }

  /** Past those that pass on themselves: a timer that starts a step which sets a timer must not build a chain. */
  private passOnTo(scope: Scope): void {
    let outer = scope;
    while (outer.passesOn && outer.outer) outer = outer.outer;
    this.outer = outer;
    this.passesOn = true;
    this.changed = undefined;
  }
}
