import type { Entry, Origin } from '../logfile/origin.js';
import { isRank, type LogRecord, type Outcome, outcomeOf } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { OUTCOMES } from './starts.js';

/** A program that puts a record's number into its section names must not fill the memory. */
const MOST_SECTIONS = 2000;
const MOST_OPEN = 10_000;
export const OTHER_SECTIONS = '…';

/** All passages through one section, taken together. */
export interface TocSection {
  readonly section: string;
  readonly name: string;
  readonly kind: string;
  readonly start: number;
  count: number;
  /** Of the passages that ended. */
  ms: number;
  /** Those of the sections below it included. */
  errors: number;
  warnings: number;
  outcome: Outcome | 'unfinished';
  readonly sections: TocSection[];
}

export interface TocRun {
  readonly origin: Origin;
  readonly startId: string;
  readonly files: string[];
  readonly start: number;
  ms: number;
  errors: number;
  warnings: number;
  outcome: Outcome | 'unfinished';
  exitCode?: number;
  /** For a run without an end: its last record, and the sections that were open. */
  stoppedAt?: { time: number; sections: { section: string; task?: number }[] };
  /** For a run without an end: the records of its last state. */
  lastSeen?: Entry[];
  readonly sections: TocSection[];
}

class RunBuilder {
  readonly run: TocRun;
  readonly #sections = new Map<string, TocSection>();
  readonly #parents = new Map<TocSection, TocSection>();
  readonly #open = new Map<string, { section: string; task?: number; count: number }>();
  #last: LogRecord;
  #ended = false;

  constructor(origin: Origin, first: LogRecord) {
    this.run = {
      origin,
      startId: origin.startId,
      files: [],
      start: first.time,
      ms: 0,
      errors: 0,
      warnings: 0,
      outcome: 'ok',
      sections: [],
    };
    this.#last = first;
  }

  add({ record, origin }: Entry): void {
    const { kind, section, level } = record;
    if (kind === 'state') {
      this.run.lastSeen = [...(this.run.lastSeen ?? []), { record, origin }];
      return;
    }
    if (this.run.files.at(-1) !== origin.name) this.run.files.push(origin.name);
    this.#last = record;
    if (kind === 'end' && record.of === 'run') {
      this.#ended = true;
      this.run.exitCode = record.exitCode;
      worsen(this.run, outcomeOf(record));
    }
    const node = section === undefined ? undefined : this.#node(section, record);
    if (node && isRank(kind)) node.count++;
    if (node && (isRank(kind) || kind === 'end')) this.#track(node, record);
    if (level < PINO_LEVEL.W) return;
    for (let above = node; above; above = this.#parents.get(above)) count(above, level);
    count(this.run, level);
  }

  finish(): TocRun {
    const open = [...this.#open.values()];
    for (const { section } of open) worsen(this.#sections.get(section), this.#continues() ? 'ok' : 'unfinished');
    for (const node of this.#sections.values()) node.count ||= 1;
    const time = Math.max(this.#last.time, this.run.lastSeen?.[0]?.record.time ?? -Infinity);
    this.run.ms = Math.max(0, time - this.run.start);
    if (this.#ended || this.#continues()) return this.run;

    worsen(this.run, 'unfinished');
    const isInnermost = ({ task, section }: (typeof open)[number]): boolean =>
      !open.some((other) => other.task === task && other.section.startsWith(`${section}.`));
    const sections = open
      .slice(-100)
      .filter(isInnermost)
      .map(({ section, task }) => ({ section, task }));
    // Its start may be in an earlier file.
    if (sections.length === 0 && this.#last.kind !== 'end' && this.#last.section)
      sections.push({ section: this.#last.section, task: this.#last.task });
    this.run.stoppedAt = { time, sections };
    return this.run;
  }

  /** The run goes on in a file that was not given. */
  #continues(): boolean {
    return this.#last.of === 'file';
  }

  #track(node: TocSection, { kind, task, section = '', ms = 0, outcome }: LogRecord): void {
    const key = `${task} ${section}`;
    const open = this.#open.get(key) ?? { section, task, count: 0 };
    open.count += kind === 'end' ? -1 : 1;
    if (open.count <= 0) this.#open.delete(key);
    else if (this.#open.size < MOST_OPEN) this.#open.set(key, open);
    if (kind !== 'end') return;
    node.ms += ms;
    worsen(node, outcome);
  }

  #node(path: string, record: LogRecord): TocSection {
    const known = this.#sections.get(path);
    if (known) return known;
    if (this.#sections.size >= MOST_SECTIONS && path !== OTHER_SECTIONS) return this.#node(OTHER_SECTIONS, record);
    // A section's own records give its name, which may hold dots. Otherwise the file began in the middle of it.
    const isOwn =
      record.section === path && (isRank(record.kind) || record.kind === 'end') && path.endsWith(record.msg ?? '\n');
    const name = isOwn ? (record.msg as string) : path.slice(path.slice(0, 1000).lastIndexOf('.') + 1);
    const parent = name.length + 1 < path.length ? this.#node(path.slice(0, -name.length - 1), record) : undefined;
    const guessed = parent ? (this.#parents.has(parent) ? 'action' : 'step') : 'task';
    const kind = isOwn ? (record.of ?? record.kind) : guessed;
    const node: TocSection = {
      section: path,
      name,
      kind,
      start: record.time,
      count: 0,
      ms: 0,
      errors: 0,
      warnings: 0,
      outcome: 'ok',
      sections: [],
    };
    this.#sections.set(path, node);
    if (parent) this.#parents.set(node, parent);
    (parent ?? this.run).sections.push(node);
    return node;
  }
}

function count(target: TocSection | TocRun, level: number): void {
  if (level < PINO_LEVEL.E) return void target.warnings++;
  target.errors++;
  worsen(target, level >= PINO_LEVEL.F ? 'failed' : 'errors');
}

function worsen(target: TocSection | TocRun | undefined, outcome: TocSection['outcome'] = 'ok'): void {
  if (target && OUTCOMES.indexOf(outcome) > OUTCOMES.indexOf(target.outcome)) target.outcome = outcome;
}

/** Builds the table of contents of each run, in memory that does not grow with the log. */
export class Toc {
  readonly #runs = new Map<string, RunBuilder>();

  add(entry: Entry): void {
    const { runId } = entry.origin;
    if (!this.#runs.has(runId)) this.#runs.set(runId, new RunBuilder(entry.origin, entry.record));
    this.#runs.get(runId)?.add(entry);
  }

  finish(): TocRun[] {
    return [...this.#runs.values()].map((builder) => builder.finish());
  }
}

/** A tree of sections as a list, with each one's depth. */
export function flatten(sections: readonly TocSection[], depth = 0): [TocSection, number][] {
  return sections.flatMap((section) => [
    [section, depth] as [TocSection, number],
    ...flatten(section.sections, depth + 1),
  ]);
}

/** The names that rules can use, each once. */
export function sectionNames(runs: readonly TocRun[]): string[] {
  const names = runs.flatMap((run) => flatten(run.sections).map(([{ section }]) => section));
  return [...new Set(names)].filter((name) => name !== OTHER_SECTIONS);
}
