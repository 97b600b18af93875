import type { Entry, Origin } from '../logfile/origin.js';
import { type LocalsFrame, type LogRecord, type Outcome, outcomeOf } from '../record/record.js';
import { PINO_LEVEL, SEVERITIES, type Severity, severityOf } from '../record/severity.js';
import { unsaidReasons } from './error-parts.js';
import { failureOf } from './findings.js';
import { labelsFor } from './labels.js';
import { tellingLines } from './locals.js';
import { revealLookAlikeCodes } from './look-alikes.js';
import { differenceOf, isToldByError, MessageGroups } from './message-kind.js';
import { messageText } from './message-text.js';
import { type Room, Shortener } from './shortener.js';
import { WallClock } from './wall-clock.js';

/** Free texts are as many as a program cares to make. */
const MOST_TEXTS = 500;
/** Of like errors only the first few are diagnosed. */
const MOST_AWAITED = 10;
const ROOM: Room = { lines: 8, width: 160 };

export interface MessageGroup {
  /** Absent for free text, and for the group of the texts beyond the limit. */
  readonly id: string | undefined;
  readonly severity: Severity;
  /** The first one's text. */
  readonly text: string | undefined;
  /** That text for a person: shortened, and with escapes for what cannot be seen in its values. */
  readonly shown: string | undefined;
  /** What the diagnosis found for the first one that has findings. */
  findings?: string[];
  /** The most telling of the first one's locals, each as `name = value`. */
  locals?: string[];
  /** Where the errors are not all alike: what one of the others says instead. */
  other?: string;
  count: number;
  readonly first: number;
  last: number;
  runs: number;
  starts: number;
  /** An error that the latest start has and no earlier one had. */
  isNew: boolean;
}

interface RunSummary {
  readonly run: string;
  readonly startId: string;
  readonly program: string | undefined;
  readonly start: number;
  errors: number;
  warnings: number;
  outcome: Outcome | 'unfinished';
  /** For a run without an end: the records of its last state. */
  lastSeen?: Entry[];
}

export interface DaySummary {
  readonly date: string;
  readonly origin: Origin;
  readonly runs: RunSummary[];
  readonly messages: MessageGroup[];
}

export interface SummaryResult {
  readonly days: DaySummary[];
  /** Absent where there is no earlier start to compare the latest with. */
  readonly newErrors: MessageGroup[] | undefined;
}

interface Day {
  readonly date: string;
  readonly origin: Origin;
  readonly runs: Set<RunSummary>;
  readonly groups: Map<string, { group: MessageGroup; example: LogRecord; runs: Set<RunSummary>; starts: Set<string> }>;
}

/** Groups the messages and notes of many runs by day and id. */
export class Summary {
  readonly #locale: string;
  readonly #groups = new MessageGroups();
  readonly #days = new Map<number, Day>();
  /** The errors whose findings are to stand for their group. */
  readonly #awaited = new Map<string, MessageGroup>();
  /** The first error of each group, with the frames of its locals so far. */
  readonly #firsts = new Map<string, { group: MessageGroup; frames: LocalsFrame[] }>();
  readonly #runs = new Map<string, RunSummary>();

  constructor(locale: string) {
    this.#locale = locale;
  }

  add(entry: Entry): void {
    const { record, origin } = entry;
    if (record.kind === 'finding') this.#addFinding(entry);
    if (record.kind === 'locals') this.#addLocals(entry);
    const isMessage = record.kind === 'message' || record.kind === 'note';
    if (!isMessage && record.kind !== 'run' && record.kind !== 'state' && record.of !== 'run') return;
    const run = this.#run(entry);
    const day = this.#day(entry);
    day.runs.add(run);
    if (record.of === 'run') run.outcome = outcomeOf(record);
    if (record.kind === 'state') run.lastSeen = [...(run.lastSeen ?? []), entry];
    if (!isMessage) return;

    if (record.level >= PINO_LEVEL.E) run.errors++;
    else if (record.level >= PINO_LEVEL.W) run.warnings++;
    const severity = severityOf(record);
    let key = this.#groups.keyOf(record);
    const isOverflow =
      !day.groups.has(key) && day.groups.size >= MOST_TEXTS && (record.id === undefined || key !== record.id);
    if (isOverflow) key = severity;
    let known = day.groups.get(key);
    if (!known) {
      const [id, text, shown] = isOverflow ? [] : [record.id, origin.text(record, this.#locale), this.#shown(entry)];
      known = {
        group: {
          id,
          severity,
          text,
          shown,
          count: 0,
          first: record.time,
          last: record.time,
          runs: 0,
          starts: 0,
          isNew: false,
        },
        example: record,
        runs: new Set(),
        starts: new Set(),
      };
      day.groups.set(key, known);
    }
    const failure = failureOf(entry);
    if (failure !== undefined && !known.group.findings && known.group.count < MOST_AWAITED)
      this.#awaited.set(failure, known.group);
    if (failure !== undefined && known.group.count === 0 && !isOverflow)
      this.#firsts.set(failure, { group: known.group, frames: [] });
    if (!isOverflow) known.group.other ??= this.#difference(entry, known.example);
    known.group.count++;
    known.group.last = record.time;
    known.group.runs = known.runs.add(run).size;
    known.group.starts = known.starts.add(run.startId).size;
  }

  finish(): SummaryResult {
    const newErrors = this.#markNew();
    const worstFirst = (a: MessageGroup, b: MessageGroup): number =>
      SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) || b.count - a.count;
    const days = [...this.#days]
      .sort(([a], [b]) => a - b)
      .map(([, { date, origin, runs, groups }]) => {
        return {
          date,
          origin,
          runs: [...runs],
          messages: [...groups.values()].map(({ group }) => group).sort(worstFirst),
        };
      });
    return { days, newErrors };
  }

  #addFinding(entry: Entry): void {
    const failure = failureOf(entry) ?? '';
    const group = this.#awaited.get(failure);
    if (!group) return;
    for (const [other, same] of this.#awaited) if (same === group && other !== failure) this.#awaited.delete(other);
    group.findings = [...(group.findings ?? []), messageText(entry.record, entry.origin, this.#locale)];
  }

  #addLocals(entry: Entry): void {
    const first = this.#firsts.get(failureOf(entry) ?? '');
    if (!first) return;
    first.frames = first.frames.concat(entry.record.frames ?? []);
    first.group.locals = tellingLines(first.frames, labelsFor(entry.origin.resolve(this.#locale)));
  }

  #shown({ record, origin }: Entry): string {
    const short = new Shortener(labelsFor(origin.resolve(this.#locale)));
    const text = short.text(messageText(record, origin, this.#locale), undefined, ROOM);
    // The cause is what tells such groups apart, and "Validation error" does not name it.
    const { err, msg = '' } = record;
    const reasons = err && isToldByError(record) ? unsaidReasons(err, msg, short, ROOM) : [];
    const lines = [text, ...reasons.map((reason) => `${short.labels.cause}  ${reason}`)];
    return revealLookAlikeCodes(lines.join('\n'), record);
  }

  #difference({ record, origin }: Entry, example: LogRecord): string | undefined {
    const other = differenceOf(record, example, () => messageText(record, origin, this.#locale));
    return other && new Shortener(labelsFor(origin.resolve(this.#locale))).text(other, undefined, ROOM);
  }

  #markNew(): MessageGroup[] | undefined {
    const startIds = new Set([...this.#runs.values()].map(({ startId }) => startId));
    if (startIds.size < 2) return undefined;
    const latest = [...startIds].at(-1) as string;
    const all = [...this.#days.values()].flatMap((day) => [...day.groups]);
    const earlier = new Set(all.filter(([, { starts }]) => starts.size > 1 || !starts.has(latest)).map(([key]) => key));
    const fresh = all.filter(
      ([key, { group }]) => !earlier.has(key) && (group.severity === 'F' || group.severity === 'E'),
    );
    for (const [, { group }] of fresh) group.isNew = true;
    return [...new Map(fresh.map(([key, { group }]) => [key, group])).values()];
  }

  #run({ record, origin }: Entry): RunSummary {
    const { runId, startId, run } = origin;
    const known = this.#runs.get(runId) ?? {
      run: runId,
      startId,
      program: run.program,
      start: record.time,
      errors: 0,
      warnings: 0,
      outcome: 'unfinished',
    };
    this.#runs.set(runId, known);
    return known;
  }

  #day({ record, origin }: Entry): Day {
    const clock = WallClock.of(origin.run.timeZone);
    const number = clock.day(record.time);
    const known = this.#days.get(number) ?? {
      date: clock.date(record.time),
      origin,
      runs: new Set(),
      groups: new Map(),
    };
    this.#days.set(number, known);
    return known;
  }
}
