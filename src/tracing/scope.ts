import { LIMITS } from '../record/limits.js';
import { setField } from '../record/record.js';
import { wrappedErrors } from '../record/wrapped-errors.js';
import type { Section } from './section.js';
import { type Remembered, Trail } from './trail.js';
import { Variables } from './variables.js';

const MOST_PRIMITIVES = 100;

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
  /** For each variable, the section that set it. */
  private readonly setIn: Section[];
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

  set(name: string, value: unknown, section = this.section): void {
    this.lastPinned = undefined;
    const index = this.variables.set(name, value);
    this.setIn[index] = section;
    this.changed?.add(index);
    if (this.passesOn) this.outer?.set(name, value, section);
  }

  /** Takes over the names that `other` has gained since this was pinned. */
  catchUp(other: Scope): void {
    const { names, values, size } = other.variables;
    for (let index = 0; index < size; index++) {
      if (this.variables.indexOf(names[index] as string) >= 0) continue;
      this.setIn[this.variables.set(names[index] as string, values[index])] = other.setIn[index] as Section;
    }
  }

  /** The variables that were set in a section which is over, except those that a call gives, with that section. */
  earlier(call: Variables): Record<string, string> | undefined {
    let found: Record<string, string> | undefined;
    for (let index = 0; index < this.variables.size; index++) {
      const [name, section] = [this.variables.names[index] as string, this.setIn[index] as Section];
      if (!section.ended || this.section.isWithin(section) || call.get(name) !== undefined) continue;
      found ??= {};
      setField(found, name, section.path);
    }
    return found;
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

  /** Gives the scope around a step the variables that the step has set, and its lines. */
  handOver(capacity: number): void {
    const outer = this.outer;
    if (!outer || !this.changed) return;
    const { names, values } = this.variables;
    for (const index of this.changed) outer.set(names[index] as string, values[index], this.setIn[index]);
    this.changed.clear();
    this.lastPinned = undefined;
    for (const line of this.trail.take(capacity)) {
      line.moment = moment;
      outer.trail.add(line, capacity);
    }
    this.since = ++moment;
  }

  end(capacity: number): void {
    this.ended = true;
    if (this.record === this) this.outer = undefined;
    if (!this.outer) return;
    this.handOver(capacity);
    this.passOnTo(this.outer);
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

  /** Past those that pass on themselves: a timer that starts a step which sets a timer must not build a chain. */
  private passOnTo(scope: Scope): void {
    let outer = scope;
    while (outer.passesOn && outer.outer) outer = outer.outer;
    this.outer = outer;
    this.passesOn = true;
    this.changed = undefined;
  }
}
