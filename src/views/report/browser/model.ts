import type { LocalsFrame } from '../../../record/record.js';
import type { Severity } from '../../../record/severity.js';
import { revealFilled } from '../../free-text.js';
import { type Labels, labelsFor } from '../../labels.js';
import { localsMessage, searchedLocals } from '../../locals.js';
import type { WithFindings } from '../../other-rows.js';
import { RepeatedErrors } from '../../repeated-errors.js';
import { byStart, processName, type Totals, totalsOf } from '../../starts.js';
import { localsMeet, meets, parseWhere } from '../../variable-filter.js';
import { WallClock } from '../../wall-clock.js';
import type { Overview, ReportRow, ReportRun } from '../report-data.js';

/** The findings that say how the search went, or which statement of a script failed, but not why. */
const NO_CAUSE = /^TLG001(?:5[^47]|6.|7[0125])I$/;

/** The part of the log that the contents or the timeline chose. */
export interface Extent {
  readonly run: number;
  /** With the other runs of its start. */
  readonly wholeStart?: boolean;
  readonly section?: string;
  readonly task?: number;
}

/** One start of a program, with the places in `Overview.runs` of its processes and threads. */
export interface Start extends Totals {
  /** From 1. */
  readonly number: number;
  readonly first: number;
  readonly runs: readonly number[];
}

export const isErrorRow = ({ severity }: ReportRow): boolean => severity === 'F' || severity === 'E';

const failureOf = ({ run, failure }: ReportRow): string => `${run} ${failure}`;

/** What the page shows, apart from how. */
export class Model {
  readonly overview: Overview;
  readonly rows: readonly ReportRow[];
  readonly starts: readonly Start[];
  /** The first gives the labels. A second is shown beside it. */
  locales: readonly string[];
  search = '';
  scope: Extent | undefined;
  /** The places in `rows` of one distinct error's occurrences, if only those are to be listed. */
  occurrences: ReadonlySet<number> | undefined;
  /** The severities to show; none means all. */
  readonly chosen = new Set<Severity>();
  /** How many records of each severity the search and the scope leave. */
  counts = new Map<Severity, number>();
  /** The places in `rows` of those that pass the filters. */
  visible: number[] = [];
  /** Whether a time alone would be ambiguous. */
  readonly spansDays: boolean;
  readonly #startsByRun: Start[] = [];
  readonly #searchable: string[] = [];
  readonly #findings = new Map<string, ReportRow[]>();
  readonly #firsts = new Map<ReportRow, WithFindings>();
  /** Has an entry for each error that could have locals. */
  readonly #locals = new Map<string, LocalsFrame[]>();

  constructor(overview: Overview, rows: readonly ReportRow[]) {
    this.overview = overview;
    this.rows = rows;
    this.locales = overview.shown;
    this.starts = byStart(overview.runs.map((run, index) => ({ ...run, index }))).map((members, place) => ({
      ...totalsOf(members),
      number: place + 1,
      first: members[0].index,
      runs: members.map(({ index }) => index),
    }));
    for (const start of this.starts) for (const run of start.runs) this.#startsByRun[run] = start;
    const days = overview.runs.flatMap(({ start, ms }, run) =>
      [start, start + ms].map((time) => this.clock(run).day(time)),
    );
    this.spansDays = new Set(days).size > 1;
    const repeats = new RepeatedErrors();
    for (const row of rows) {
      const first = repeats.firstOf(row, row.run);
      if (first) this.#firsts.set(row, first);
      if (row.kind === 'finding')
        this.#findings.set(failureOf(row), [...(this.#findings.get(failureOf(row)) ?? []), row]);
      else if (row.kind === 'locals')
        for (const frame of row.frames ?? []) this.#locals.get(failureOf(row))?.push(frame);
      else if (row.failure !== undefined) this.#locals.set(failureOf(row), []);
    }
    this.filter();
  }

  get locale(): string {
    return this.locales[0] ?? 'en';
  }

  get labels(): Labels {
    return labelsFor(this.locale);
  }

  get isFiltered(): boolean {
    return this.search !== '' || this.scope !== undefined || this.occurrences !== undefined || this.chosen.size > 0;
  }

  clock(run: number): WallClock {
    return WallClock.of(this.overview.runs[run]?.timeZone);
  }

  startOf(run: number): Start {
    return this.#startsByRun[run] as Start;
  }

  /** A run's process and thread, if its start has several; after its program's name if that is not the first one's. */
  memberName(index: number): string | undefined {
    const { runs, first } = this.startOf(index);
    if (runs.length === 1) return undefined;
    const run = this.overview.runs[index] as ReportRun;
    const name = processName(run, this.labels);
    return run.program === this.overview.runs[first]?.program ? name : `${run.program}, ${name}`;
  }

  /** When a run began, after its program's name if the report has several. */
  runName(index: number): string {
    const { runs } = this.overview;
    const { program, start } = runs[index] as ReportRun;
    const time = `${this.clock(index).date(start)} ${this.clock(index).seconds(start)}`;
    return runs.some((other) => other.program !== program) ? `${program} ${time.slice(5)}` : time;
  }

  text(
    { translations, msg = '', vars, frames }: Pick<ReportRow, 'translations' | 'msg' | 'vars' | 'frames'>,
    locale: string,
  ): string {
    if (frames) return localsMessage(frames, labelsFor(locale));
    return translations?.[locale] ?? revealFilled(msg, vars);
  }

  /** The findings that belong to an error, or to a slow statement's warning. */
  findingsOf(row: ReportRow): readonly ReportRow[] {
    return row.kind === 'finding' ? [] : (this.#findings.get(failureOf(row)) ?? []);
  }

  /** What the log has of a record's data, without the translations of its texts. */
  evidenceOf(row: ReportRow): unknown {
    const { msg, vars, err, sql, probe, trail = [] } = row;
    const others = [...trail, ...this.findingsOf(row)].map((each) => [each.msg, each.vars]);
    return [msg, vars, err, sql, probe, others, this.localsOf(row)];
  }

  /** The first of an error's findings that names a cause. */
  causeOf(row: ReportRow): ReportRow | undefined {
    return this.findingsOf(row).find(({ id = '' }) => !NO_CAUSE.test(id));
  }

  /** The failed statement that an error repeats. */
  firstOf(row: ReportRow): WithFindings | undefined {
    return this.#firsts.get(row);
  }

  /** The frames of all of an error's locals; of a `locals` row, its own. */
  localsOf(row: ReportRow): readonly LocalsFrame[] {
    if (row.kind === 'locals') return row.frames ?? [];
    return row.kind === 'finding' || row.failure === undefined ? [] : (this.#locals.get(failureOf(row)) ?? []);
  }

  clear(): void {
    this.search = '';
    this.scope = undefined;
    this.occurrences = undefined;
    this.chosen.clear();
  }

  filter(): void {
    const found = this.#matcher();
    this.visible = [];
    this.counts = new Map();
    for (const [index, row] of this.rows.entries()) {
      // Locals are shown inside their error, and have a row only where the report lacks that.
      if (row.kind === 'locals' && this.#locals.has(failureOf(row))) continue;
      if (this.occurrences?.has(index) === false) continue;
      if (!isListed(row) || !this.#inScope(row) || !found(row, index)) continue;
      this.counts.set(row.severity, (this.counts.get(row.severity) ?? 0) + 1);
      const goesWithError = row.kind === 'finding' && this.chosen.has('E');
      if (this.chosen.size === 0 || this.chosen.has(row.severity) || goesWithError) this.visible.push(index);
    }
  }

  #inScope(row: ReportRow): boolean {
    if (!this.scope) return true;
    const { run, wholeStart, task, section } = this.scope;
    if (wholeStart) return this.startOf(row.run) === this.startOf(run);
    if (row.run !== run) return false;
    if (row.kind === 'gap') return true;
    return (
      (task === undefined || row.task === task) &&
      (section === undefined || `${row.section}.`.startsWith(`${section}.`))
    );
  }

  #matcher(): (row: ReportRow, index: number) => boolean {
    const text = this.search.trim().toLowerCase();
    if (text === '') return () => true;
    const where = parseWhere(this.search.trim());
    return (row, index) => {
      if (where && (meets(row.vars, where) || localsMeet(this.localsOf(row), where))) return true;
      this.#searchable[index] ??= words([
        row.id,
        row.section,
        row.msg,
        row.translations,
        row.vars,
        row.err,
        row.sql,
        row.probe,
        row.ended,
        row.stack,
        row.holders,
        searchedLocals(this.localsOf(row)),
        row.trail?.map((line) => line.translations ?? line.msg),
      ]).toLowerCase();
      return this.#searchable[index].includes(text);
    };
  }
}

/** The ends of steps and actions are in the data for their durations; only a failed one is worth a row. */
function isListed({ kind, of, outcome }: ReportRow): boolean {
  return kind !== 'end' || of === 'task' || of === 'run' || outcome === 'failed';
}

function words(value: unknown): string {
  if (typeof value !== 'object') return value === undefined ? '' : String(value);
  return value === null ? '' : Object.values(value).map(words).join('\n');
}
