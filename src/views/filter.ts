import type { Entry } from '../logfile/origin.js';
import { matchesGlob } from '../record/name-matching.js';
import type { LogRecord } from '../record/record.js';
import { type Severity, severityOf } from '../record/severity.js';
import { covers, sectionPath } from '../settings/rule.js';
import { failureOf } from './findings.js';
import { searchedLocals } from './locals.js';
import { RecentMap } from './recent-map.js';
import { localsMeet, meets, type Where } from './variable-filter.js';
import { WallClock } from './wall-clock.js';

/** The latest errors that passed are remembered, at least this many. */
const MOST_FAILURES = 10_000;
/** So are those that did not, in case their locals do. These are kept whole. */
const MOST_MISSED = 1000;

/** A point in time. One typed without a zone is `onWall`: it means what the view shows, the run's own clock. */
export interface TimeBound {
  readonly time: number;
  readonly onWall: boolean;
}

/** A record must pass each criterion that is given, by any one of its alternatives. Every `where` must hold. */
export interface Criteria {
  readonly severities?: readonly Severity[];
  /** Lets a last state pass whatever the severities: for a run that hung, it stands in for the error. */
  readonly keepsState?: boolean;
  readonly ids?: readonly string[];
  readonly sections?: readonly string[];
  /** Numbers or names. */
  readonly tasks?: readonly string[];
  readonly where?: readonly Where[];
  readonly text?: string;
  readonly since?: TimeBound;
  readonly until?: TimeBound;
}

type Test = (entry: Entry) => boolean;
/** Gives the entries that pass. It takes a log's batches in their order. */
type Filter = (entries: readonly Entry[]) => Entry[];

/** Gives no filter if the criteria let everything through. The text is looked for in `locales`, and as written. */
export function createFilter(criteria: Criteria, locales: readonly string[]): Filter | undefined {
  const { severities, keepsState = false, ids, sections, tasks, where = [], text, since, until } = criteria;
  const tests: Test[] = [];
  if (severities)
    tests.push(({ record }) => severities.includes(severityOf(record)) || (keepsState && record.kind === 'state'));
  if (since) tests.push((entry) => timeOf(entry, since) >= since.time);
  if (until) tests.push((entry) => timeOf(entry, until) <= until.time);
  if (ids)
    tests.push(({ record: { id } }) => id !== undefined && ids.some((glob) => matchesGlob(glob.toUpperCase(), id)));
  if (sections) tests.push(inSections(sections));
  if (tasks) {
    const numbers = tasks.map((task) => task.replace(/^#/, ''));
    const named = inSections(tasks);
    tests.push((entry) => numbers.includes(String(entry.record.task)) || named(entry));
  }
  for (const condition of where)
    tests.push(({ record }) => meets(record.vars, condition) || localsMeet(record.frames, condition));
  if (text !== undefined) tests.push(mentions(text.toLowerCase(), locales));
  if (tests.length === 0) return undefined;
  return withFindingsAndLocals((entry) => entry.record.kind !== 'catalog' && tests.every((test) => test(entry)));
}

/** Findings and locals pass if their error did. An error that passes only with its locals comes just before them. */
function withFindingsAndLocals(test: Test): Filter {
  const passed = new RecentMap<string, true>(MOST_FAILURES);
  const missed = new RecentMap<string, { error: Entry; later: Entry[] }>(MOST_MISSED);
  const passing = (entry: Entry, failure: string): Entry[] => {
    const { kind } = entry.record;
    if (kind !== 'finding' && kind !== 'locals') {
      const passes = test(entry);
      if (passes) passed.set(failure, true);
      else missed.set(failure, { error: entry, later: [] });
      return passes ? [entry] : [];
    }
    if (passed.get(failure)) return [entry];
    const waiting = missed.get(failure);
    if ((kind === 'finding' || !waiting) && test(entry)) return [entry];
    if (!waiting) return [];
    const { error, later } = waiting;
    later.push(entry);
    const frames = later.flatMap(({ record }) => record.frames ?? []);
    if (!test({ ...error, record: { ...error.record, frames } })) return [];
    passed.set(failure, true);
    return [error, ...later];
  };
  return (entries) => {
    const kept: Entry[] = [];
    for (const entry of entries) {
      const failure = failureOf(entry);
      if (failure !== undefined) kept.push(...passing(entry, failure));
      else if (test(entry)) kept.push(entry);
    }
    return kept;
  };
}

function timeOf({ record, origin }: Entry, { onWall }: TimeBound): number {
  return onWall ? WallClock.of(origin.run.timeZone).local(record.time) : record.time;
}

function inSections(sections: readonly string[]): Test {
  const patterns = sections.map(sectionPath);
  return ({ record: { section } }) =>
    section !== undefined && patterns.some((pattern) => covers(pattern, sectionPath(section)));
}

function mentions(text: string, locales: readonly string[]): Test {
  const has = (value: unknown): boolean => {
    if (typeof value === 'object') return value !== null && Object.values(value).some(has);
    return value !== undefined && String(value).toLowerCase().includes(text);
  };
  return ({ record, origin }) =>
    has(searched(record)) || (record.id !== undefined && locales.some((locale) => has(origin.text(record, locale))));
}

function searched({
  id,
  msg,
  section,
  vars,
  err,
  sql,
  probe,
  trail,
  ended,
  stack,
  holders,
  frames,
}: LogRecord): unknown[] {
  return [
    id,
    msg,
    section,
    vars,
    err,
    sql,
    probe,
    ended,
    stack,
    holders,
    trail?.map((line) => line.msg),
    searchedLocals(frames),
  ];
}
