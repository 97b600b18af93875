import { MessageGroups } from '../../message-kind.js';
import type { ReportRow } from '../report-data.js';
import { isErrorRow, type Model } from './model.js';

/** The errors that `summary` counts as one. The numbers are places in `Model.rows`. */
export interface DistinctError {
  readonly occurrences: readonly number[];
  /** The one that stands for all: of the latest start that has any, the first with findings, or else the first. */
  readonly shown: number;
}

/** The latest start's come first, as a ticket is about that. Within a start they keep their order, cause before effect. */
export function distinctErrors(model: Model): DistinctError[] {
  const groups = new MessageGroups();
  const byKind = new Map<string, number[]>();
  for (const [index, row] of model.rows.entries()) {
    if (!isErrorRow(row)) continue;
    const kind = groups.keyOf({ ...row, run: undefined, trail: undefined });
    if (!byKind.get(kind)?.push(index)) byKind.set(kind, [index]);
  }
  const rowAt = (index: number): ReportRow => model.rows[index] as ReportRow;
  const startOf = (index: number): number => model.startOf(rowAt(index).run).number;
  const errors = [...byKind.values()].map((occurrences) => {
    const start = occurrences.reduce((latest, index) => Math.max(latest, startOf(index)), 0);
    const latest = occurrences.filter((index) => startOf(index) === start);
    const first = latest[0] as number;
    const shown = latest.find((index) => model.findingsOf(rowAt(index)).length > 0) ?? first;
    return { occurrences, shown, start, time: rowAt(first).time };
  });
  return errors.sort((a, b) => b.start - a.start || a.time - b.time);
}
