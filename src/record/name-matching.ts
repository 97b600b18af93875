import { BoundedCache } from '../runtime/bounded-cache.js';

const folded = new BoundedCache((name) => {
  // Upper case first, so that "ß" and "SS" meet.
  const lower = name.normalize('NFKC').toUpperCase().toLowerCase();
  return lower.replace(/[\s\-_\u200b-\u200d\u2010-\u2015\u2060]/g, '');
});

/** The form in which names are compared: without letter case, spaces, `-` and `_`. */
export function fold(name: string): string {
  return folded.get(name);
}

/** Whether `text` fits a pattern in which `*` stands for any characters. It never backtracks. */
export function matchesGlob(pattern: string, text: string): boolean {
  if (!pattern.includes('*')) return pattern === text;
  const pieces = pattern.split('*');
  const first = pieces.shift() ?? '';
  const last = pieces.pop() ?? '';
  if (!text.startsWith(first) || !text.endsWith(last)) return false;
  let position = first.length;
  for (const piece of pieces) {
    const found = text.indexOf(piece, position);
    if (found < 0) return false;
    position = found + piece.length;
  }
  return position <= text.length - last.length;
}

/** The candidate that `name` was most likely meant to be, if one is at most `tolerance` edits away. */
export function nearest(name: string, candidates: Iterable<string>, tolerance = Infinity): string | undefined {
  const wanted = fold(name).slice(0, 100);
  let best: string | undefined;
  let fewest = tolerance + 1;
  for (const candidate of candidates) {
    const edits = distance(wanted, fold(candidate).slice(0, 100));
    if (edits < fewest) [best, fewest] = [candidate, edits];
  }
  return best;
}

/** Edits from one text to the other; swapping two neighbours counts as one. */
function distance(from: string, to: string): number {
  let before: number[] = [];
  let above = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 1; row <= from.length; row++) {
    const current = [row];
    for (let column = 1; column <= to.length; column++) {
      const swapped = from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      current[column] = Math.min(
        (above[column] as number) + 1,
        (current[column - 1] as number) + 1,
        (above[column - 1] as number) + (from[row - 1] === to[column - 1] ? 0 : 1),
        swapped ? (before[column - 2] as number) + 1 : Infinity,
      );
    }
    [before, above] = [above, current];
  }
  return above[to.length] as number;
}
