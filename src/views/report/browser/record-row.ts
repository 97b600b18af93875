import { isRank, outcomeOf } from '../../../record/record.js';
import { outcomeLabel, stateLabel } from '../../labels.js';
import { Shortener } from '../../shortener.js';
import { formatDuration } from '../../wall-clock.js';
import type { ReportRow } from '../report-data.js';
import { element, line, lines } from './dom.js';
import type { Model } from './model.js';

/** One record on one line. */
export function rowOf(row: ReportRow, model: Model): HTMLElement {
  const { labels } = model;
  const { kind, severity, id, section = '', task } = row;
  const clock = model.clock(row.run);
  const time = element('time', '', model.spansDays && `${clock.date(row.time).slice(5)} `, clock.time(row.time));
  const name = model.memberName(row.run);
  const member = name !== undefined && line('process', name);
  if (member) member.title = name;
  const structure = structureText(row, model);
  if (structure !== undefined)
    return element(
      'div',
      `row structure ${isRank(kind) ? `start ${kind}` : kind === 'end' ? 'end' : kind === 'gap' ? 'gap' : 'run'}`,
      time,
      member,
      line('title', structure),
    );

  const isAside = ['note', 'probe', 'finding'].includes(kind) && (severity === 'I' || severity === 'debug');
  const badge =
    kind === 'state'
      ? element('span', 'badge W', stateLabel(row, labels))
      : element('span', `badge ${severity}`, labels[isAside ? (kind as 'note' | 'probe' | 'finding') : severity]);
  const texts = model.locales.map((locale, index) => {
    const cell = element(
      'span',
      'text',
      index === 0 && id !== undefined && element('code', '', id),
      oneLine(row, locale, model),
    );
    cell.lang = locale;
    return cell;
  });
  return element(
    'div',
    `row ${severity}`,
    time,
    member,
    element('span', 'kind', badge),
    line('section', task === undefined ? section : `${section} #${task}`),
    ...texts,
  );
}

export function oneLine(row: ReportRow, locale: string, model: Model): HTMLElement {
  const text = new Shortener(model.labels).text(model.text(row, locale), row.vars?.params);
  return lines(text.replace(/\r?\n\s*/g, ' '), row.vars);
}

function structureText(row: ReportRow, model: Model): string | undefined {
  const { kind, run, time, of, section, task, ms = 0, leftOut = 0 } = row;
  const outcome = outcomeOf(row);
  const { labels, locale } = model;
  const name = `${section}${task === undefined ? '' : ` #${task}`}`;
  if (isRank(kind)) return `▸ ${name}`;
  if (kind === 'gap') return `⋯ ${labels.leftOut}: ${leftOut.toLocaleString(locale)}`;
  if (kind === 'end')
    return `${of === 'run' ? `■ ${labels.runEnded}` : `◂ ${name}`} · ${outcomeLabel(outcome, labels)} · ${formatDuration(ms, locale)}`;
  if (kind !== 'run') return undefined;
  const { program, host, timeZone } = model.overview.runs[run] ?? {};
  return [
    `${labels.run} ${model.startOf(run).number}`,
    program,
    model.clock(run).longDate(time, locale),
    timeZone,
    host,
  ]
    .filter(Boolean)
    .join(' · ');
}
