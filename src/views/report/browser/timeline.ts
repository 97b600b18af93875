import { formatDuration } from '../../wall-clock.js';
import type { ReportRow, ReportRun } from '../report-data.js';
import { element, line } from './dom.js';
import { isErrorRow, type Model } from './model.js';

const MOST_LANES = 4;
/** Bars and marks closer than this share of a run are drawn as one, which bounds the number of elements. */
const GRAIN = 1 / 400;

interface Bar {
  readonly index: number;
  readonly name: string;
  readonly from: number;
  until: number;
  failed: boolean;
}

interface Track {
  readonly tasks: Map<number, Bar>;
  readonly errors: number[];
}

function tracksOf({ rows, overview }: Model): Track[] {
  const tracks = overview.runs.map((): Track => ({ tasks: new Map(), errors: [] }));
  for (const [index, row] of rows.entries()) {
    const track = tracks[row.run];
    if (isErrorRow(row)) track?.errors.push(index);
    if (!track || row.task === undefined) continue;
    const name = row.kind === 'task' ? (row.msg ?? '') : (row.section?.split('.')[0] ?? '');
    const bar = track.tasks.get(row.task) ?? { index, name, from: row.time, until: row.time, failed: false };
    // A probe may be logged after its task has ended.
    if (row.kind !== 'probe') bar.until = Math.max(bar.until, row.time);
    bar.failed ||= isErrorRow(row);
    track.tasks.set(row.task, bar);
  }
  return tracks;
}

/** Tasks that overlap go into lanes of their own, as far as there are lanes. */
function lanesOf(tasks: Iterable<Bar>, grain: number): Bar[][] {
  const lanes: Bar[][] = [];
  for (const task of tasks) {
    const lane = lanes.find((bars) => (bars.at(-1) as Bar).until <= task.from) ?? lanes[MOST_LANES - 1];
    const last = lane?.at(-1);
    if (last && (last.until > task.from || task.until - last.from < grain)) {
      last.until = Math.max(last.until, task.until);
      last.failed ||= task.failed;
    } else if (lane) lane.push({ ...task });
    else lanes.push([{ ...task }]);
  }
  return lanes;
}

/** A strip for each run, on its start's scale: on one scale a week of short runs would be a few hairlines. */
export function timelineOf(model: Model, goTo: (index: number, open: boolean) => void): HTMLElement[] {
  const tracks = tracksOf(model);
  const inOrder = model.starts.flatMap(({ runs }) => runs);
  return inOrder.map((number) => {
    const { tasks, errors } = tracks[number] as Track;
    const whole = model.startOf(number);
    const run = model.overview.runs[number] as ReportRun;
    const clock = model.clock(number);
    const span = Math.max(1, whole.ms);
    const percent = (ms: number): string => `${Math.max(0, Math.min(100, (ms / span) * 100))}%`;
    const placed = (shape: HTMLElement, time: number, title: string, onClick: () => void): HTMLElement => {
      shape.style.left = percent(time - whole.start);
      shape.title = title;
      shape.addEventListener('click', onClick);
      return shape;
    };

    const lanes = lanesOf(tasks.values(), span * GRAIN).map((bars) => {
      const shapes = bars.map(({ index, name, from, until, failed }) => {
        const shape = line(failed ? 'bar failed' : 'bar', (until - from) / span > name.length / 100 + 0.02 ? name : '');
        shape.style.width = percent(until - from);
        return placed(
          shape,
          from,
          `${name} · ${clock.time(from)} · ${formatDuration(until - from, model.locale)}`,
          () => goTo(index, false),
        );
      });
      return element('div', 'lane', ...shapes);
    });
    const spots = new Map(
      errors
        .toReversed()
        .map((index) => [Math.floor(((model.rows[index] as ReportRow).time - whole.start) / span / GRAIN), index]),
    );
    const marks = [...spots.values()].map((index) => {
      const row = model.rows[index] as ReportRow;
      return placed(
        element('span', 'mark'),
        row.time,
        `${clock.time(row.time)} · ${model.text(row, model.locale)}`,
        () => goTo(index, true),
      );
    });
    const member = number === whole.first ? undefined : model.memberName(number);
    const start = element('time', '', line('', member ?? model.runName(number)));
    return element(
      'div',
      'strip',
      start,
      element('div', 'track', ...lanes, ...marks),
      element('span', 'quiet', formatDuration(run.ms, model.locale)),
    );
  });
}
