import type { Fields, Value } from '../../../record/record.js';
import { revealedJson } from '../../invisible.js';
import { indexOfWord, scalarsOf } from '../../mentions.js';

/** A stretch of text that is laid out by itself, so that it cannot change places with what stands beside it. */
interface Isolate {
  readonly direction: 'ltr' | 'rtl';
  readonly pieces: readonly Piece[];
}

export type Piece = string | Isolate;

/** Hebrew, Arabic and the scripts between them. */
const RTL = '\\u0590-\\u08ff\\ufb1d-\\ufdff\\ufe70-\\ufefc';
const ANY_RTL = new RegExp(`[${RTL}]`);
/** A quoted value that starts in such a script, or else words of it with the digits and punctuation between them. */
const RUN = new RegExp(
  `((?<=["'])[${RTL}](?:[^"'\\n]|["'](?=[${RTL}]))*(?=["'])|[${RTL}](?:(?:[ \\d.,:;!?/-]{0,40}|["'])[${RTL}])*)`,
);
const LETTER = /\p{L}/u;
const MOST_VALUES = 100;

/** For a text that runs from left to right, such as SQL or JSON. */
export function isolateRuns(text: string): Piece[] {
  if (!ANY_RTL.test(text)) return [text];
  return text.split(RUN).map((piece, index) => (index % 2 === 0 ? piece : { direction: 'rtl', pieces: [piece] }));
}

/** A message runs the way that most of its own words do. The values that were filled into it have no say. */
export function sentenceOf(text: string, vars: Fields | undefined): Isolate {
  if (!ANY_RTL.test(text)) return { direction: 'ltr', pieces: [text] };
  // Digits take no side, and may be part of a formatted number.
  const values = Object.values(vars ?? {})
    .flatMap(formsOf)
    .filter((value) => /\D/.test(value) && text.includes(value));
  let pieces: Piece[] = [text];
  for (const value of values.sort((a, b) => b.length - a.length).slice(0, MOST_VALUES))
    pieces = pieces.flatMap((piece) => (typeof piece === 'string' ? around(piece, value) : piece));
  const words = pieces.flatMap((piece) => (typeof piece === 'string' ? piece.split(/\s+/) : []));
  const sides = words.filter((word) => LETTER.test(word)).map(startsRtl);
  const lead = sides.reduce((sum, isRtl) => sum + (isRtl ? 1 : -1), 0);
  return isolate(pieces, lead === 0 ? sides[0] === true : lead > 0);
}

/** An object stands in a text as JSON, or by its parts. */
function formsOf(value: Value): string[] {
  return typeof value === 'object' ? [revealedJson(value), ...scalarsOf(value)] : [String(value)];
}

function around(text: string, value: string): Piece[] {
  const pieces: Piece[] = [];
  let from = 0;
  for (let at = indexOfWord(text, value); at >= 0; at = indexOfWord(text, value, from)) {
    pieces.push(text.slice(from, at), isolate([value], startsRtl(value) && !/^[[{]/.test(value)));
    from = at + value.length;
  }
  return [...pieces, text.slice(from)];
}

function isolate(pieces: readonly Piece[], isRtl: boolean): Isolate {
  if (isRtl) return { direction: 'rtl', pieces };
  return {
    direction: 'ltr',
    pieces: pieces.flatMap((piece) => (typeof piece === 'string' ? isolateRuns(piece) : piece)),
  };
}

function startsRtl(text: string): boolean {
  return ANY_RTL.test(LETTER.exec(text)?.[0] ?? '');
}
