import { ruleKey } from '../settings/rule.js';
import { type Labels, labelsFor, outcomeLabel } from './labels.js';
import { lastSeenLines } from './last-seen.js';
import type { Paint } from './paint.js';
import { plain, plainJson } from './plain-text.js';
import { byStart, processName, totalsOf } from './starts.js';
import { table } from './table.js';
import { runHeading } from './text-view.js';
import { flatten, OTHER_SECTIONS, sectionNames, type TocRun } from './toc.js';
import { formatDuration, WallClock } from './wall-clock.js';

export const TOC_FORMATS = ['text', 'markdown', 'json'] as const;

/** One run's contents as cells, for either kind of table. */
interface Sheet {
  readonly heading: string;
  /** It is one of several runs under their start's heading. */
  readonly isMember?: boolean;
  readonly header: string[];
  readonly rows: { depth: number; cells: string[]; isBad: boolean }[];
  readonly ending: string;
  readonly lastSeen: string[];
}

/** A start of several runs has a sheet with its totals, and then one for each process and thread. */
function sheets(runs: readonly TocRun[], asked: string): Sheet[] {
  return byStart(runs).flatMap((members) => {
    const [first] = members;
    if (members.length === 1) return sheet(first, asked);
    const labels = labelsFor(first.origin.resolve(asked));
    const whole = sheet({ origin: first.origin, ...totalsOf(members), sections: [] }, asked);
    const parts = members.map((member) => {
      const { run, runId } = member.origin;
      const heading = plain(`${run.program} · ${labels.run} ${runId} · ${processName(run, labels)}`);
      return { ...sheet(member, asked), heading, isMember: true };
    });
    return [{ ...whole, ending: `${whole.ending} · ${labels.processes}: ${members.length}` }, ...parts];
  });
}

type Contents = Omit<TocRun, 'startId' | 'files'>;

function sheet(run: Contents, asked: string): Sheet {
  const locale = run.origin.resolve(asked);
  const labels = labelsFor(locale);
  const clock = WallClock.of(run.origin.run.timeZone);
  const rows = flatten(run.sections).map(([{ name, start, count, ms, errors, warnings, outcome }, depth]) => ({
    depth,
    isBad: outcome !== 'ok',
    cells: [
      name === OTHER_SECTIONS ? labels.others : plain(name),
      clock.seconds(start),
      count.toLocaleString(locale),
      outcome === 'unfinished' && ms === 0 ? '' : formatDuration(ms, locale),
      errors.toLocaleString(locale),
      warnings.toLocaleString(locale),
      outcomeLabel(outcome, labels),
    ],
  }));
  const header = [
    labels.section,
    labels.start,
    labels.count,
    labels.duration,
    labels.errorCount,
    labels.warningCount,
    labels.outcome,
  ];
  return {
    heading: runHeading(run.origin, locale),
    header,
    rows,
    ending: ending(run, labels, locale),
    lastSeen: lastSeenLines(run.lastSeen ?? [], locale),
  };
}

function ending(
  { origin, stoppedAt, lastSeen, outcome, ms, exitCode, errors, warnings }: Contents,
  labels: Labels,
  locale: string,
): string {
  if (!stoppedAt) {
    const facts = [
      outcomeLabel(outcome, labels),
      formatDuration(ms, locale),
      exitCode && `${labels.exitCode} ${exitCode}`,
    ];
    return `${labels.run}: ${facts.filter(Boolean).join(', ')} · ${labels.errorCount}: ${errors} · ${labels.warningCount}: ${warnings}`;
  }
  const places = stoppedAt.sections
    .slice(-10)
    .map(({ section, task }) => plain(section) + (task === undefined ? '' : ` #${task}`));
  return `${lastSeen?.[0]?.record.live ? labels.running : labels.stopped}: ${[WallClock.of(origin.run.timeZone).time(stoppedAt.time), ...places].join(', ')}`;
}

function namesSheet(runs: readonly TocRun[], locale: string): { title: string; keys: string[] } {
  const title = labelsFor(runs.at(-1)?.origin.resolve(locale) ?? 'en').sectionNames;
  return { title, keys: sectionNames(runs).map((name) => `${ruleKey(name)} = 1`) };
}

export function tocText(runs: readonly TocRun[], locale: string, paint: Paint): string {
  const blocks = sheets(runs, locale).map(({ heading, isMember, header, rows, ending, lastSeen }) => {
    const lines = table(
      header,
      rows.map(({ depth, cells }) => cells.with(0, '  '.repeat(depth) + cells[0])),
    );
    const painted = lines.map((line, index) =>
      index < 2 ? paint.dim(line) : rows[index - 2]?.isBad ? paint.severity('E', line) : line,
    );
    return [
      paint.bold(`${isMember ? '──' : '━━'} ${heading}`),
      ...(rows.length > 0 ? painted : []),
      ending,
      ...lastSeen.map((line) => `  ${line}`),
    ].join('\n');
  });
  const { title, keys } = namesSheet(runs, locale);
  if (keys.length > 0) blocks.push([paint.bold(title), ...keys.map((key) => `  ${key}`)].join('\n'));
  return blocks.map((block) => `${block}\n`).join('\n');
}

/** Text that Markdown only displays: no emphasis, link, table cell or HTML. */
function literal(text: string): string {
  return text
    .replace(/[\\`*_[\]|~!$@]|:(?=\/)|(?<=www)\./g, '\\$&')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;');
}

export function tocMarkdown(runs: readonly TocRun[], locale: string): string {
  const row = (cells: readonly string[]): string => `| ${cells.join(' | ')} |`;
  const blocks = sheets(runs, locale).flatMap(({ heading, isMember, header, rows, ending, lastSeen }) => {
    const body = rows.map(({ depth, cells }) =>
      row(cells.map((cell, index) => (index === 0 ? '&emsp;'.repeat(depth) : '') + literal(cell))),
    );
    const grid = [row(header), row(['---', '---', '---:', '---:', '---:', '---:', '---']), ...body].join('\n');
    const list = lastSeen.map((line) => (line.startsWith(' ') ? `  ${literal(line.trim())}` : `- ${literal(line)}`));
    return [
      `${isMember ? '###' : '##'} ${literal(heading)}`,
      rows.length > 0 ? grid : '',
      literal(ending),
      list.join('\n'),
    ].filter(Boolean);
  });
  const { title, keys } = namesSheet(runs, locale);
  // Every line starts with "trace.", so none can close the fence.
  if (keys.length > 0) blocks.push(`## ${title}`, ['```properties', ...keys, '```'].join('\n'));
  return blocks.map((block) => `${block}\n`).join('\n');
}

export function tocJson(runs: readonly TocRun[]): string {
  const described = runs.map(({ origin: { run }, lastSeen, ...toc }) => ({
    run: run.run,
    program: run.program,
    host: run.host,
    pid: run.pid,
    thread: run.thread,
    ...toc,
    lastSeen: lastSeen?.map(({ record }) => record),
  }));
  return `${plainJson({ runs: described, sectionNames: sectionNames(runs) }, 2)}\n`;
}
