import { isIdentifying } from '../record/identifying.js';
import { isFields, type LocalsFrame, type LocalValue } from '../record/record.js';
import { briefValue, clip, isEmpty, literal } from './brief-value.js';
import { revealQuoted } from './invisible.js';
import { type Labels, labelsFor } from './labels.js';
import { revealLookAlikeCodes } from './look-alikes.js';
import { plain, widthOf } from './plain-text.js';
import { Shortener } from './shortener.js';

/** The columns that are left of 110 after a view's margin and titles. */
export const LOCALS_WIDTH = 86;
/** `lines` is without the line of marks. `values` is for each frame, and does not count those of loops. */
const MOST = { lines: 15, firstFrames: 4, values: 4, name: 30, file: 40 } as const;
const NARROWEST_CODE = 30;

export interface ShownFrame {
  /** The function, file and line. */
  readonly place: string;
  readonly code: string;
  readonly values: readonly LocalValue[];
}

export interface ShownLocals {
  readonly frames: readonly ShownFrame[];
  /** Says how many frames and values are left out. It is empty if none are. */
  readonly marks: string;
}

/** Chooses what a view shows of an error's locals. The texts are safe on a terminal. */
export function shownLocals(frames: readonly LocalsFrame[], short: Shortener): ShownLocals {
  const chosen = short.full ? undefined : choose(frames);
  let moreValues = 0;
  const shown = frames.flatMap((frame) => {
    if (chosen && !chosen.has(frame)) return [];
    const values = frame.values.filter((local) => !chosen || chosen.get(frame)?.includes(local));
    moreValues += frame.values.length - values.length;
    return { ...heading(frame, short), values };
  });
  const marks = [
    shown.length < frames.length && short.mark('moreFrames', frames.length - shown.length),
    moreValues > 0 && short.mark('moreValues', moreValues),
  ];
  return { frames: shown, marks: marks.filter(Boolean).join(' ') };
}

/** A name and its value, for one line: `i` and `156 of 320`. */
export function localParts({ name, value, of }: LocalValue, short: Shortener): [name: string, value: string] {
  const wholeName = plain(revealQuoted(name));
  const shownName = short.either(wholeName, clip(wholeName, MOST.file));
  const text = short.either(literal(value), briefValue(value, LOCALS_WIDTH - widthOf(`  ${shownName} = `)));
  return [shownName, of === undefined ? text : `${text} ${short.labels.ofLength} ${of}`];
}

/** The values that say most: what the statement tripped over, the key that found it empty, and the record. */
export function tellingLines(frames: readonly LocalsFrame[], labels: Labels): string[] {
  const all = frames.flatMap(({ values }) => values).filter(isRelevant);
  const read = all.filter(({ role }) => role === 'read');
  const loops = all.filter(isLoop);
  const fault = read.find(({ value }) => isEmpty(value)) ?? read[0];
  const key = fault && isEmpty(fault.value) ? all.find(({ name }) => fault.name.endsWith(`[${name}]`)) : undefined;
  const record =
    loops.find(isRecord) ??
    all.find(hasKey) ??
    loops.find(({ value }) => typeof value !== 'number') ??
    all.find((local) => local !== fault && isRecord(local)) ??
    loops[0] ??
    all.find((local) => local !== fault);
  return [...new Set([fault, key, record])].flatMap((local) =>
    local ? revealLookAlikeCodes(localParts(local, new Shortener(labels)).join(' = '), frames) : [],
  );
}

/** One line to stand for a `locals` record, which has no `msg`, where another system expects a text. */
export function localsMessage(frames: readonly LocalsFrame[] = [], labels = labelsFor('en')): string {
  return [labels.locals, tellingLines(frames, labels).join('; ')].filter(Boolean).join(': ');
}

/** What a search for a text looks at. */
export function searchedLocals(frames: readonly LocalsFrame[] = []): unknown[] {
  return frames.map((frame) => [
    frame.function,
    frame.file,
    frame.code,
    frame.values.map(({ name, value }) => [name, value]),
  ]);
}

/** The frames that fit, each with its values that fit. A frame that is shown has all the values of its loops. */
function choose(frames: readonly LocalsFrame[]): Map<LocalsFrame, LocalValue[]> {
  const looping = frames.filter(({ values }) => values.some(isLoop));
  // In a recursion the outermost loop is the one that is at the record, so it comes before the loops between.
  const keyed = frames.find(({ values }) => values.some(hasKey));
  const wanted = [frames[0], looping[0], keyed, looping.at(-1), ...looping, ...frames.slice(0, MOST.firstFrames)];
  const chosen = new Map<LocalsFrame, LocalValue[]>();
  let left: number = MOST.lines;
  for (const frame of wanted) {
    if (!frame || chosen.has(frame)) continue;
    const loops = frame.values.filter(isLoop);
    const others = frame === frames[0] ? 2 : loops.length === 0 || (frame === keyed && !loops.some(hasKey)) ? 1 : 0;
    const values = [...loops, ...byWorth(frame).slice(0, others)];
    if (1 + values.length > left && frame !== frames[0] && frame !== looping[0]) continue;
    chosen.set(frame, values);
    left -= 1 + values.length;
  }
  for (let turn = 0; turn < MOST.values; turn++) {
    for (const [frame, values] of chosen) {
      const next = byWorth(frame)[turn];
      if (next && !values.includes(next) && left-- > 0) values.push(next);
    }
  }
  return chosen;
}

/** A frame's values apart from its loops'. An empty one and an object come first: the fault, and the record. */
function byWorth({ values }: LocalsFrame): LocalValue[] {
  const candidates = values.filter((local) => isRelevant(local) && !isLoop(local));
  const record = candidates.find(hasKey) ?? candidates.find(isRecord);
  const first = [candidates.find(({ role, value }) => role === 'read' && isEmpty(value)), record];
  return [...new Set([...first.filter((local) => local !== undefined), ...candidates])];
}

function heading(frame: LocalsFrame, short: Shortener): Pick<ShownFrame, 'place' | 'code'> {
  const [name, file, code] = [plain(frame.function ?? ''), plain(frame.file), plain(revealQuoted(frame.code))];
  const end = file.length > MOST.file ? `…${[...file].slice(1 - MOST.file).join('')}` : file;
  const place = [short.either(name, clip(name, MOST.name)), `${short.either(file, end)}:${frame.line}`]
    .filter(Boolean)
    .join('  ');
  return { place, code: short.either(code, clip(code, Math.max(NARROWEST_CODE, LOCALS_WIDTH - widthOf(place) - 3))) };
}

function isLoop({ role }: LocalValue): boolean {
  return role === 'loop';
}

function isRelevant({ role }: LocalValue): boolean {
  return role === 'read' || role === 'loop' || role === 'argument';
}

function isRecord({ value }: LocalValue): boolean {
  return isFields(value) && !isEmpty(value);
}

/** An object's identifying fields stand first. */
function hasKey(local: LocalValue): boolean {
  return isRelevant(local) && isFields(local.value) && isIdentifying(Object.keys(local.value)[0] ?? '');
}
