/** Deep enough to reach the program through an ORM. */
const FRAMES_TAKEN = 40;
const MOST_SHOWN = 10;
const FRAME = /^\s+at /;
/** Node's, a package's, or TraceLog's own where it is linked from a clone. */
export const LIBRARY_FRAME =
  /\bnode:|node_modules|wasm:|\((?:<anonymous>|native|index \d+)\)$|dist[\\/](?:parts[\\/]\w+|core|sql|otel|http|attach|register)\.cjs:/;

/** A stack that has not been put into text yet, which is the dearer half of the work. */
export interface Stack {
  readonly stack?: unknown;
}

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
    const lines = typeof taken?.stack === 'string' ? taken.stack.split('\n') : [];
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

/** Passed as arguments, these take 32 KB of stack. */
const FILLER: readonly number[] = Array(4096).fill(0);

/**
 * V8 aborts the process, beyond any `catch`, if it has to compile a regular expression with no stack left.
 * @throws {RangeError} if the stack is nearly used up.
 */
export function requireStackRoom(): void {
  Reflect.apply(() => {}, undefined, FILLER);
}
