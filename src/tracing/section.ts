import { type Constant, encodeHead, type LineKind } from '../logfile/encoder.js';
import type { LogRecord, Outcome, Rank } from '../record/record.js';
import type { Rule, TraceLevel } from '../settings/rule.js';

/** What the sections of one task share. What happens outside any task has one too, without a number. */
export interface Task {
  readonly number: number | undefined;
  /** From `setTraceLevel`. */
  level: TraceLevel | undefined;
  ended: boolean;
}

/** The fields that say where a record belongs. */
type Place = Pick<LogRecord, 'task' | 'section' | 'trace_id' | 'span_id'>;

/** The work that gave a scope one of its variables: a section, or what stands for a `withVars` call. */
export interface Setter {
  readonly path: string;
  readonly ended: boolean;
}

/** One passage through a task, step or action. The root, which has no rank, stands for "outside any". */
export class Section {
  readonly rank: Rank | undefined;
  readonly name: string;
  readonly path: string;
  readonly parent: Section | undefined;
  readonly task: Task;
  readonly started = Date.now();
  readonly place: Place;
  /** Whether a timer or connection started it after its task had ended. */
  readonly isLate: boolean;
  outcome: Outcome = 'ok';
  ended = false;
  /** Kept for `Steering`: the rules that bear on this section, and which settings they came from. */
  rules: readonly Rule[] = [];
  rulesVersion = -1;
  private knownPast: Setter | undefined = undefined;
  private traceHead: Constant | undefined = undefined;
  private debugHead: Constant | undefined = undefined;

  constructor(rank: Rank | undefined, name: string, parent: Section | undefined, task: Task) {
    this.rank = rank;
    this.name = name;
    this.path = parent?.rank ? `${parent.path}.${name}` : name;
    this.parent = parent;
    this.task = task;
    this.isLate = task.ended && parent !== undefined && (parent.ended || parent.isLate);
    this.place = task.number === undefined ? {} : { task: task.number };
    if (rank) this.place.section = this.path;
  }

  /** The bytes that its lines of this kind share. */
  headOf(kind: LineKind): Constant {
    if (kind === 'trace') this.traceHead ??= encodeHead(kind, this.place);
    else this.debugHead ??= encodeHead(kind, this.place);
    return (kind === 'trace' ? this.traceHead : this.debugHead) as Constant;
  }

  /** Stands for it where a variable is to count as left over, even for code that runs in this very section. */
  get past(): Setter {
    this.knownPast ??= { path: this.path, ended: true };
    return this.knownPast;
  }

  /** The root, whose outcome is the run's. */
  get outermost(): Section {
    return this.parent?.outermost ?? this;
  }

  isWithin(other: Setter): boolean {
    return this === other || this.parent?.isWithin(other) === true;
  }

  /** Passes an outcome on to the sections around it. */
  mark(outcome: 'errors' | 'failed'): void {
    if (this.outcome !== 'failed') this.outcome = outcome;
    this.parent?.mark(outcome);
  }
}

/** Follows sections as they start and end. It must not throw. */
export interface SectionObserver {
  /** Called before the section's first record, so it may add to its `place`. */
  started(section: Section): void;
  ended(section: Section): void;
  /** Calls `fn`, which is code of that section. */
  within<T>(section: Section, fn: () => T): T;
}

/** What stands for one piece of work: the record of a `withVars` call, or else the task. */
export function unitOf({
  record,
  section,
}: {
  readonly record?: object | undefined;
  readonly section: Section;
}): object {
  return record ?? section.task;
}
