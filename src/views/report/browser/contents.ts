import { outcomeLabel } from '../../labels.js';
import type { Totals } from '../../starts.js';
import { flatten, OTHER_SECTIONS } from '../../toc.js';
import { formatDuration } from '../../wall-clock.js';
import type { ReportRun } from '../report-data.js';
import { button, type Child, element, labelled, line } from './dom.js';
import type { Extent, Model } from './model.js';

/** The table of contents at the side. Only one start's sections are listed at a time, unless the starts are few. */
export function contentsOf(model: Model, choose: (scope: Extent | undefined) => void): HTMLElement[] {
  const { labels, locale, scope, overview, starts } = model;
  const item = (className: string, target: Extent | undefined, ...children: Child[]): HTMLElement => {
    const made = button(`item ${className}`, () => choose(target), ...children);
    const isCurrent =
      target?.run === scope?.run &&
      target?.wholeStart === scope?.wholeStart &&
      target?.section === scope?.section &&
      scope?.task === undefined;
    made.setAttribute('aria-current', String(isCurrent));
    made.dataset.key = `${target?.run} ${target?.wholeStart} ${target?.section}`;
    return made;
  };
  const facts = ({ outcome, ms, errors }: Totals): Child[] => [
    errors > 0 &&
      labelled(element('span', 'count E', errors.toLocaleString(locale)), `${labels.errorCount}: ${errors}`),
    element('span', 'quiet', outcome === 'unfinished' ? '…' : formatDuration(ms, locale)),
  ];
  const dot = ({ outcome }: Totals): HTMLElement =>
    labelled(element('span', `dot ${outcome}`), outcomeLabel(outcome, labels));

  const itemsOf = (index: number): HTMLElement[] => {
    const run = overview.runs[index] as ReportRun;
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
    const name = model.memberName(index);
    if (name === undefined) return sections;
    return [item('member', { run: index }, dot(run), line('name', name), ...facts(run)), ...sections];
  };
  const chosen = scope ? model.startOf(scope.run) : starts.at(-1);
  const runs = starts.flatMap((start) => {
    const target = { run: start.first, wholeStart: true };
    const heading = item('run', target, dot(start), line('name', model.runName(start.first)), ...facts(start));
    return starts.length > 3 && start !== chosen ? [heading] : [heading, ...start.runs.flatMap(itemsOf)];
  });
  return [element('h2', '', labels.contents), item('all', undefined, line('name', labels.everything)), ...runs];
}
