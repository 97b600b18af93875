import type { TrailLine, Value } from '../record/record.js';
import { type Failure, failingValues } from './failing-values.js';
import { revealedJson } from './invisible.js';
import { mentions, scalarsOf } from './mentions.js';
import type { Room, Shortener } from './shortener.js';

/** Lines: a trail of up to `whole` is not folded. Of a longer one `least` to `most` stay open, the `last` among them. */
const OPEN = { whole: 6, last: 3, least: 4, most: 8, mostBesideLocals: 5 } as const;
const ROOM: Room = { lines: 3, width: 200 };

/** Stands for lines that are left out. */
export class Fold {
  readonly time: number;
  readonly mark: string;

  constructor(time: number, mark: string) {
    this.time = time;
    this.mark = mark;
  }
}

/** Leaves open the last few lines, and those that mention the failing record. */
export function foldTrail<Line extends TrailLine>(
  trail: readonly Line[],
  failure: Failure,
  short: Shortener,
): (Line | Fold)[] {
  if (short.full || trail.length <= OPEN.whole) return [...trail];
  const open = new Set<number>();
  for (let back = 1; back <= OPEN.last; back++) open.add(trail.length - back);
  const texts = trail.map(textsOf);
  const most = failure.locals.length > 0 ? OPEN.mostBesideLocals : OPEN.most;
  for (const value of failingValues(failure)) {
    const places = [...texts.keys()].filter((place) => mentions(texts[place] ?? [], value));
    if (isEverywhere(places, trail.length)) continue;
    for (const place of places.reverse()) if (open.size < most) open.add(place);
  }
  for (let back = OPEN.last + 1; open.size < OPEN.least; back++) open.add(trail.length - back);

  const parts: (Line | Fold)[] = [];
  let next = 0;
  for (const place of [...open].sort((a, b) => a - b)) {
    const first = trail[next] as Line;
    // A mark would take as much room as a single line.
    if (place === next + 1) parts.push(first);
    else if (place > next) parts.push(new Fold(first.time, short.mark('moreLines', place - next)));
    parts.push(trail[place] as Line);
    next = place + 1;
  }
  return parts;
}

/** The text of an SQL or HTTP line has its time and its count of rows, which are no values of a record. */
function textsOf({ id, msg, vars = {} }: TrailLine): string[] {
  const { ms: _ms, rows: _rows, ...said } = vars;
  return id?.startsWith('TLG') ? scalarsOf(said) : [msg, ...scalarsOf(vars)];
}

/** A value that runs through a long trail, as a batch's date does, belongs to no one record. */
function isEverywhere(places: readonly number[], length: number): boolean {
  return places.length > OPEN.whole && (places.at(-1) ?? 0) - (places[0] ?? 0) > length / 2;
}

export function trailText(line: TrailLine, text: string, short: Shortener): string {
  return short.text(text, line.vars?.params, ROOM);
}

/** What follows a trail line's text: the variables that it does not show, and which are as of the error. */
export function trailNotes(line: TrailLine, unsaid: readonly [string, Value][], short: Shortener): string {
  const notes = unsaid.map(
    ([name, value]) => `${name}=${short.text(revealedJson(short.variable(line, name, value)), undefined, ROOM)}`,
  );
  if (line.later?.length) notes.push(`(${short.labels.later}: ${line.later.join(', ')})`);
  return notes.join(' ');
}
