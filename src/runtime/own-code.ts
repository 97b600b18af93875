import { attempt } from './attempt.js';
import { type Place, parseFrame } from './frame.js';

/** A stack that has not been put into text yet, which is the dearer half of the work. */
export interface Stack {
  readonly stack?: unknown;
}

const unread: [first: Stack, last: Stack][] = [];
const ranges: [first: Place, last: Place][] = [];

/**
 * Each built file calls this with stacks from its first and last statements. A bundler keeps a file's code together,
 * so what lies between them is TraceLog's, whatever the file is called by then.
 */
export function noteOwnCode(first: Stack, last: Stack): void {
  unread.push([first, last]);
}

export function isOwnCode(place: Place): boolean {
  for (const stacks of unread.splice(0)) {
    const [first, last] = stacks.map((taken) => attempt(() => parseFrame(String(taken.stack).split('\n')[1] ?? '')));
    if (first && last && first.file === last.file) ranges.push([first, last]);
  }
  return ranges.some(([first, last]) => first.file === place.file && isBefore(first, place) && isBefore(place, last));
}

function isBefore(a: Place, b: Place): boolean {
  return (a.line - b.line || a.column - b.column) <= 0;
}
