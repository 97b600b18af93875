import { type Labels, labelsFor, outcomeLabel } from './labels.js';
import { lastSeenLines } from './last-seen.js';
import type { Paint } from './paint.js';
import { messageLines, plain, plainJson } from './plain-text.js';
import { byStart, worstOutcome } from './starts.js';
import type { DaySummary, MessageGroup, SummaryResult } from './summary.js';
import { table } from './table.js';
import { stoppedLine } from './text-view.js';
import { WallClock } from './wall-clock.js';

export function summaryText({ days, newErrors }: SummaryResult, asked: string, paint: Paint): string {
  const blocks = days.flatMap((day) => {
    const locale = day.origin.resolve(asked);
    return [dayText(day, locale, paint), ...lastSeenBlocks(day, locale, paint)];
  });
  if (newErrors) {
    const labels = labelsFor(days.at(-1)?.origin.resolve(asked) ?? 'en');
    const lines = newErrors.map((group) =>
      messageLines(
        `  ${paint.severity(group.severity, group.id ?? labels[group.severity])}  `,
        textOf(group, labels),
      ).join('\n    '),
    );
    blocks.push([paint.bold(labels.newErrors), ...(lines.length > 0 ? lines : [`  ${labels.none}`])].join('\n'));
  }
  return blocks.map((block) => `${block}\n`).join('\n');
}

function textOf({ shown, findings = [], locals = [], other }: MessageGroup, labels: Labels): string {
  return [
    shown ?? labels.otherMessages,
    ...findings.map((finding) => `${labels.diagnosis}  ${finding}`),
    ...locals.map((local) => `${labels.locals}  ${local}`),
    ...(other === undefined ? [] : [`${labels.othersDiffer} ${other}`]),
  ].join('\n');
}

function dayText({ date, origin, runs, messages }: DaySummary, locale: string, paint: Paint): string {
  const labels = labelsFor(locale);
  const clock = WallClock.of(origin.run.timeZone);
  const outcomes = new Map<string, number>();
  const starts = byStart(runs);
  for (const outcome of starts.map(worstOutcome)) outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
  const tally = [...outcomes].map(([outcome, count]) => `${count} ${plain(outcomeLabel(outcome, labels))}`).join(', ');
  const day = WallClock.of('UTC').longDate(Date.parse(date), locale);
  const programs = plain([...new Set(runs.map(({ program }) => program ?? '?'))].join(', '));
  const processes = runs.length > starts.length ? ` · ${labels.processes}: ${runs.length}` : '';
  const heading = paint.bold(`━━ ${programs} · ${day} · ${labels.runs}: ${starts.length} (${tally})${processes}`);
  if (messages.length === 0) return heading;

  const rows = messages.flatMap((group) => {
    const { id, severity, count, first, last, starts, isNew } = group;
    const facts = [
      (id ?? labels[severity]) + (isNew ? ` (${labels.new})` : ''),
      count.toLocaleString(locale),
      starts.toLocaleString(locale),
      clock.seconds(first),
      clock.seconds(last),
    ];
    return messageLines('', textOf(group, labels)).map((line, index) => ({
      severity,
      cells: [...facts.map((fact) => (index === 0 ? fact : '')), line],
    }));
  });
  const header = ['Id', labels.count, labels.runs, labels.first, labels.last, labels.message];
  const lines = table(
    header,
    rows.map(({ cells }) => cells),
  );
  const painted = lines.map((line, index) => {
    const severity = rows[index - 2]?.severity;
    return severity === undefined ? paint.dim(line) : severity === 'I' ? line : paint.severity(severity, line);
  });
  return [heading, ...painted].join('\n');
}

/** A run that went on for days has its last state under the last of them. */
function lastSeenBlocks({ date, runs }: DaySummary, locale: string, paint: Paint): string[] {
  return runs.flatMap(({ lastSeen = [] }) => {
    const [first] = lastSeen;
    if (!first || WallClock.of(first.origin.run.timeZone).date(first.record.time) !== date) return [];
    return (
      stoppedLine(first, locale, paint) +
      lastSeenLines(lastSeen, locale)
        .map((line) => `  ${line}`)
        .join('\n')
    );
  });
}

export function summaryJson({ days, newErrors }: SummaryResult): string {
  const stored = (groups: readonly MessageGroup[]): object[] => groups.map(({ shown: _shown, ...group }) => group);
  const listed = days.map(({ date, runs, messages }) => ({
    date,
    runs: runs.map(({ lastSeen, ...run }) => ({ ...run, lastSeen: lastSeen?.map(({ record }) => record) })),
    messages: stored(messages),
  }));
  return `${plainJson({ days: listed, newErrors: newErrors ? stored(newErrors) : null }, 2)}\n`;
}
