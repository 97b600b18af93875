import { LIBRARY_FRAME } from './frame.js';
import { loggedStack } from './logged-frames.js';
import type { Stack } from './own-code.js';

export type { Stack };

/** Deep enough to reach the program through an ORM. */
const FRAMES_TAKEN = 40;
const MOST_SHOWN = 10;
const FRAME = /^\s+at /;

/** The callers of `callee`, and the functions that await them. */
export function captureStack(callee: (...args: never[]) => unknown): Stack {
  const holder = {};
  const limit = Error.stackTraceLimit;
  // Reflect, because the limit is read-only under --frozen-intrinsics.
  Reflect.set(Error, 'stackTraceLimit', FRAMES_TAKEN);
  Error.captureStackTrace(holder, callee);
  Reflect.set(Error, 'stackTraceLimit', limit);
  return holder;
}

/** The lines of a stack that are in the program's own files. */
export function programFrames(taken: Stack | undefined): string[] {
  return framesOf(taken)
    .filter((line) => !LIBRARY_FRAME.test(line))
    .slice(0, MOST_SHOWN);
}

export function framesOf(taken: Stack | undefined): string[] {
  try {
    const lines = typeof taken?.stack === 'string' ? loggedStack(`\n${taken.stack}`).split('\n') : [];
    return lines.filter((line) => FRAME.test(line));
  } catch {
    // The program has an `Error.prepareStackTrace` that fails on anything but an error.
    return [];
  }
}

/** An error's stack, continued by the frames of the call that it answers. Those say more than its own awaits do. */
export function withFrames(stack: string, frames: readonly string[]): string {
  const kept = stack.split('\n').filter((line) => !frames.includes(line) && !/^\s+at async /.test(line));
  return [...kept, ...frames].join('\n');
}
