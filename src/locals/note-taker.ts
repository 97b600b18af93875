import { attempt, ERROR_LINKS, requireStackRoom, type Site, setImmediate, sketchOfText } from '../core.js';
import { ErrorNotes, type NotedFrame, ownField } from './error-notes.js';
import { frameValues, NOT_KEPT } from './frame-values.js';
import type { GuardEntry, StatementEntry } from './table.js';

const MOST = { frames: 24, framesWithLoops: 40, recent: 32 } as const;
/** Copying takes tens of microseconds, so a place that throws all the time has only some of its errors' objects copied. */
const COPIES = { inBurst: 100, everyMs: 5 } as const;
/** From level 1, the errors that the program handles are logged. So many, for each place. */
const HANDLED = { inBurst: 3, everyMs: 20_000 } as const;

/** A file's table, whose lines are read as they are needed. */
interface Table {
  readonly file: string;
  readonly lines: (string | GuardEntry)[];
}

/** For each place, when what it has used of an allowance will have been paid for. */
class Allowance {
  private readonly paidAt = new WeakMap<object, { time: number }>();

  constructor(private readonly rate: { readonly inBurst: number; readonly everyMs: number }) {}

  grants(place: object): boolean {
    const now = performance.now();
    const paid = this.paidAt.get(place) ?? (this.paidAt.set(place, { time: now }).get(place) as { time: number });
    if (paid.time - now > (this.rate.inBurst - 1) * this.rate.everyMs) return false;
    paid.time = Math.max(paid.time, now) + this.rate.everyMs;
    return true;
  }
}

export interface NoteTakerOwner {
  /** The running code's place in the log, if there is one. */
  here(): Site | undefined;
  /** Called soon after, with the errors that have new frames. */
  noted(changed: Iterable<ErrorNotes>): void;
}

/** Takes the calls of rewritten code, as errors pass through it. */
export class NoteTaker {
  /** The latest errors, oldest first. */
  readonly recent: ErrorNotes[] = [];
  /** The latest error of each request, or other `withVars` call. */
  readonly byRecord = new WeakMap<object, ErrorNotes>();
  private readonly tables = new WeakMap<object, Table>();
  private readonly byError = new WeakMap<object, ErrorNotes>();
  private readonly changed = new Set<ErrorNotes>();
  private readonly copying = new Allowance(COPIES);
  private readonly handling = new Allowance(HANDLED);
  private isDue = false;

  constructor(private readonly owner: NoteTakerOwner) {}

  /** `key` stands for the file. The arguments are those of `closing` in `rewriting/inserted-code.ts`. */
  note(key: object, table: string, args: ArrayLike<unknown>): void {
    const error = args[0];
    if (error === args[1]) return;
    const { file, lines } = this.tables.get(key) ?? this.read(key, table);
    const line = lines[args[2] as number] as string | GuardEntry;
    const guard = typeof line === 'string' ? (JSON.parse(line) as GuardEntry) : line;
    lines[args[2] as number] = guard;
    const statement = guard.statements[args[3] as number] as StatementEntry;
    const known = this.notesOf(error);
    // A text or a number that is thrown has no identity, so an equal one that has come to rest is another.
    const notes = known && (typeof error === 'object' || !known.hasRested) ? known : this.begin(error);
    const { frames } = notes;
    const again = notes.hasRested ? frames.findIndex((each) => each.statement === statement) : -1;
    if (again >= 0) {
      frames.length = again;
      notes.logged = notes.copies = undefined;
      notes.isReported = false;
    }
    if (frames.length === 0 || again >= 0) this.admit(notes, error, statement, args[1]);
    notes.hasRested = statement.within === 'try';
    if (frames.length >= (statement.loops.length > 0 ? MOST.framesWithLoops : MOST.frames)) return;

    const slots: unknown[] = [];
    for (let index = 4; index < args.length; index++) {
      const value = args[index];
      const isObject = (typeof value === 'object' && value !== null) || typeof value === 'function';
      if (isObject && (value === error || !notes.copies)) slots.push(NOT_KEPT);
      else slots.push(typeof value === 'string' && !notes.copies ? sketchOfText(value) : value);
    }
    frames.push({ file, guard, statement, values: valuesOf(guard, statement, slots, notes.copies) });
    if (notes.logged || notes.site) this.changed.add(notes);
    this.settleSoon();
  }

  notesOf(error: unknown): ErrorNotes | undefined {
    if (typeof error === 'object' && error !== null) return this.byError.get(error);
    return this.recent.findLast((each) => each.error === error);
  }

  begin(error: unknown): ErrorNotes {
    const notes = new ErrorNotes(error);
    this.adopt(error, notes);
    if (this.recent.push(notes) > MOST.recent) this.recent.shift();
    this.settleSoon();
    return notes;
  }

  /** Also for the error that stands in for one which has been collected. */
  adopt(error: unknown, notes: ErrorNotes): void {
    if (typeof error === 'object' && error !== null) this.byError.set(error, notes);
  }

  /** Hands the new frames to the owner, and lets go of the errors. */
  settle(): void {
    this.isDue = false;
    const changed = [...this.changed];
    this.changed.clear();
    attempt(() => this.owner.noted(changed));
    // A set is iterated live, so this follows the errors behind each.
    const holding = new Set([...changed, ...this.recent]);
    for (const notes of holding)
      if (notes.letGo()) for (const each of [...notes.earlier, notes.replaced ?? notes]) holding.add(each);
  }

  private settleSoon(): void {
    if (!this.isDue) setImmediate(() => attempt(() => this.settle())).unref();
    this.isDue = true;
  }

  private read(key: object, text: string): Table {
    const lines = text.split('\n');
    return this.tables.set(key, { file: JSON.parse(lines[0] as string) as string, lines }).get(key) as Table;
  }

  /** Decides at an error's first frame how much of it is kept, and finds the errors behind it. */
  private admit(notes: ErrorNotes, error: unknown, statement: StatementEntry, previous: unknown): void {
    notes.replaced = statement.within === 'catch' ? this.notesOf(previous) : undefined;
    if (!this.copying.grants(statement)) return;
    requireStackRoom();
    const linked = ERROR_LINKS.map((link) => ownField(error, link)).filter((each) => typeof each === 'object');
    notes.earlier = [...new Set([...linked.map((each) => this.notesOf(each)), notes.replaced])].filter(
      (each) => each !== undefined && each !== notes,
    ) as ErrorNotes[];
    notes.copies = notes.earlier[0]?.copies ?? new WeakMap();
    // An ORM wraps the driver's error, which is in the log by then.
    const inner = notes.earlier.find((each) => each.logged)?.logged;
    notes.logged ??= inner && { ...inner, frames: 0 };
    const site = this.owner.here();
    if (site?.record) this.byRecord.set(site.record, notes);
    if (site && site.level() > 0 && this.handling.grants(statement)) notes.site = site;
  }
}

/** With `copies`, the values are taken now. Without, the slots hold no object, and can wait until they are wanted. */
function valuesOf(
  guard: GuardEntry,
  statement: StatementEntry,
  slots: unknown[],
  copies: ErrorNotes['copies'],
): NotedFrame['values'] {
  if (!copies) return () => frameValues(guard, statement, slots, new WeakMap());
  const values = frameValues(guard, statement, slots, copies);
  slots.length = 0;
  return () => values;
}
