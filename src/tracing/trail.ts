import { cutText } from '../record/cut.js';
import { LIMITS } from '../record/limits.js';
import type { TrailLine } from '../record/record.js';
import type { Snapshot } from '../values/snapshot.js';
import type { Wording } from './message.js';
import { Variables } from './variables.js';

/** Gives what is to be logged in place of one of the program's values. */
export type Copy = (value: unknown) => unknown;

/** The values of an integration's line. They are worked out only if a record needs them. */
export interface LineValues {
  vars(copy?: Copy): object;
  /** The names in `vars` whose values the program may have changed since. */
  readonly later?: readonly string[];
}

/** One call that was not logged: its message unformatted, and its values as they were. */
export class Remembered {
  // Not 0: V8 would first store it as a small integer, and rebuild the object for a real time.
  time = Number.NaN;
  /** Tells whether it came before a step started: see `Scope`. */
  moment = 0;
  section = '';
  message = '';
  readonly variables = new Variables();
  /** The names whose values are held by reference. */
  later: readonly string[] | undefined = undefined;
  /** In place of `variables`. */
  values: LineValues | undefined = undefined;
}

/** A trail as a record shows it. The lines stay as they are. `copy` is for the program's values. */
export function wordTrail(
  lines: readonly Remembered[],
  wording: Wording,
  snapshot: Snapshot,
  copy?: Copy,
): TrailLine[] {
  const worded: TrailLine[] = [];
  // Newest first, so that it is the oldest lines whose values are cut if the allowance runs out.
  for (const { time, section, message: text, variables, values, later } of lines.toReversed()) {
    const message = wording.message(text);
    if (message.suppressed) continue;
    const call = variables.copy(copy);
    if (values) call.read(values.vars(copy), LIMITS.trailVariables);
    message.makeSafe(call, snapshot);
    const line: TrailLine = message.word(section === '' ? { time } : { time, section }, call);
    if (!message.id) line.msg = cutText(line.msg, LIMITS.trailText);
    if (later) line.later = [...later];
    worded.push(line);
  }
  return worded.reverse();
}

/** The latest unlogged calls, in a ring whose entries are reused. */
export class Trail {
  private ring: Remembered[] = [];
  private capacity = 0;
  private position = 0;

  /** The entry for the next call, to be filled. `capacity` is above 0. */
  next(capacity: number): Remembered {
    const index = this.advance(capacity);
    // A record's trail often has a single line, and `push` would make room for seventeen.
    if (this.ring.length === 0) this.ring = [new Remembered()];
    else if (index === this.ring.length) this.ring.push(new Remembered());
    return this.ring[index] as Remembered;
  }

  add(line: Remembered, capacity: number): void {
    const index = this.advance(capacity);
    this.ring[index] = line;
  }

  /** The latest lines from before a moment, oldest first. */
  peek(count: number, before = Infinity): Remembered[] {
    const lines: Remembered[] = [];
    for (let back = 1; back <= this.ring.length && lines.length < count; back++) {
      const line = this.ring.at(this.position - back) as Remembered;
      if (line.moment < before) lines.push(line);
    }
    return lines.reverse();
  }

  /** Hands over the latest lines from before a moment, oldest first, and forgets them. */
  take(capacity: number, before = Infinity): Remembered[] {
    if (this.ring.length === 0) return [];
    const lines = [...this.ring.slice(this.position), ...this.ring.slice(0, this.position)];
    this.ring = lines.filter(({ moment }) => moment >= before);
    this.position = this.ring.length % this.capacity;
    const end = lines.length - this.ring.length;
    return lines.slice(Math.max(0, end - capacity), end);
  }

  private advance(capacity: number): number {
    if (capacity !== this.capacity) {
      if (this.ring.length > 0) this.ring = this.take(capacity);
      this.capacity = capacity;
      this.position = this.ring.length % capacity;
    }
    const index = this.position;
    this.position = index + 1 === capacity ? 0 : index + 1;
    return index;
  }
}
