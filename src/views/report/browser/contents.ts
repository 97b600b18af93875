import { outcomeLabel } from '../../labels.js';
import { flatten, OTHER_SECTIONS, type TocSection } from '../../toc.js';
import { formatDuration } from '../../wall-clock.js';
import type { ReportRun } from '../report-data.js';
import { button, type Child, element, labelled, line } from './dom.js';
import type { Extent, Model } from './model.js';

/** The table of contents at the side. Only one run's sections are listed at a time, unless the runs are few. */
export function contentsOf(model: Model, choose: (scope: Extent | undefined) => void): HTMLElement[] {
  const { labels, locale, scope, overview } = model;
  const item = (className: string, target: Extent | undefined, ...children: Child[]): HTMLElement => {
    const made = button(`item ${className}`, () => choose(target), ...children);
    const isCurrent = target?.run === scope?.run && target?.section === scope?.section && scope?.task === undefined;
    made.setAttribute('aria-current', String(isCurrent));
    made.dataset.key = `${target?.run} ${target?.section}`;
    return made;
  };
  const facts = ({ outcome, ms, errors }: TocSection | ReportRun): Child[] => [
    errors > 0 &&
      labelled(element('span', 'count E', errors.toLocaleString(locale)), `${labels.errorCount}: ${errors}`),
    element('span', 'quiet', outcome === 'unfinished' ? '…' : formatDuration(ms, locale)),
  ];
  const dot = ({ outcome }: TocSection | ReportRun): HTMLElement =>
    labelled(element('span', `dot ${outcome}`), outcomeLabel(outcome, labels));

  const runs = overview.runs.flatMap((run, index) => {
    const heading = item('run', { run: index }, dot(run), line('name', model.runName(index)), ...facts(run));
    if (overview.runs.length > 3 && index !== (scope?.run ?? overview.runs.length - 1)) return [heading];
    const sections = flatten(run.sections).map(([section, depth]) => {
      const isOthers = section.section === OTHER_SECTIONS;
      const repeats = section.count > 1 && element('span', 'quiet', `×${section.count.toLocaleString(locale)}`);
      const target = { run: index, section: isOthers ? undefined : section.section };
      return item(
        `depth-${Math.min(depth, 2)}`,
        target,
        dot(section),
        line('name', isOthers ? labels.others : section.name),
        repeats,
        ...facts(section),
      );
    });
    return [heading, ...sections];
  });
  return [element('h2', '', labels.contents), item('all', undefined, line('name', labels.everything)), ...runs];
}
