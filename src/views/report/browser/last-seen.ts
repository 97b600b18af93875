import { TLG } from '../../../record/problem.js';
import { placeName } from '../../variable-groups.js';
import type { ReportRow } from '../report-data.js';
import { button, element, line } from './dom.js';
import type { Model } from './model.js';

const MOST_RUNS = 3;

/** A notice for each of the latest runs that have a last state. Its link opens the first work that was in progress. */
export function lastSeenNotices(model: Model, open: (index: number) => void): HTMLElement[] {
  const { rows, labels, locale } = model;
  const byRun = new Map<number, number[]>();
  for (const [index, { kind, run }] of rows.entries())
    if (kind === 'state') byRun.set(run, [...(byRun.get(run) ?? []), index]);
  return [...byRun].slice(-MOST_RUNS).map(([run, indexes]) => {
    const heap = indexes.map((index) => rows[index] as ReportRow).find(({ id }) => id === TLG.heapNearLimit);
    const index = indexes[heap ? 2 : 1] ?? (indexes[0] as number);
    const row = rows[index] as ReportRow;
    const place = [model.clock(run).seconds(row.time), placeName(row)].filter(Boolean).join(', ');
    const name = [model.runName(run), model.memberName(run)].filter(Boolean).join(' · ');
    return element(
      'p',
      '',
      line('', `${name} · ${row.live ? labels.running : labels.stopped}: `),
      button('link', () => open(index), line('', place)),
      heap && line('', ` · ${model.text(heap, locale)}`),
    );
  });
}
