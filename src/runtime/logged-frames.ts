import { isAbsolute, parse, relative } from 'node:path';
import { attempt } from './attempt.js';
import { BoundedCache } from './bounded-cache.js';
import { type Frame, frameText, LIBRARY_FRAME, OWN_MARK, parseFrame } from './frame.js';
import { programsModules } from './installed-program.js';
import { isOwnCode } from './own-code.js';
import { originalPlace } from './source-places.js';
import { requireStackRoom } from './stack-room.js';

const FIRST_FRAME = '\n    at ';
const MOST_STACKS = 256;

/** A program that fails again and again does so at few places. */
const known = new BoundedCache(restate, MOST_STACKS);

/**
 * A stack as the log has it, so that a reader can tell the program's frames by their text alone:
 * - A frame of the program has its original place, if its file has a source map.
 * - If the program is installed, its files are named from its package on, without `node_modules`.
 * - TraceLog's frames in a bundle are marked.
 *
 * The `message` stays as it is, though it may quote another process's stack. It never throws.
 */
export function loggedStack(stack: string, message?: unknown): string {
  const isQuoting = typeof message === 'string' && message.includes(FIRST_FRAME) && stack.includes(message);
  const start = stack.indexOf(FIRST_FRAME, isQuoting ? stack.indexOf(message) + message.length : 0);
  if (start < 0) return stack;
  // As a mere slice, the cache's key would keep a huge message alive. Joining makes a text of its own.
  const frames = ` ${stack.slice(start)}`.slice(1);
  const restated = attempt(() => known.get(frames));
  return restated ? stack.slice(0, start) + restated : stack;
}

/** Gives null if nothing changes. */
function restate(frames: string): string | null {
  requireStackRoom();
  const lines = frames.split('\n').map((text) => ({ text, frame: parseFrame(text) }));
  const hasOtherCode = lines.some(
    ({ text, frame }) => frame && !LIBRARY_FRAME.test(text) && !isOwnCode(frame) && localPath(frame.file),
  );
  const restated = lines
    .map(({ text, frame }) => (frame && restateFrame(frame, text, hasOtherCode)) ?? text)
    .join('\n');
  return restated === frames ? null : restated;
}

function restateFrame(frame: Frame, text: string, hasOtherCode: boolean): string | undefined {
  if (isOwnCode(frame)) return LIBRARY_FRAME.test(text) ? undefined : marked(frame);
  const file = localPath(frame.file);
  if (file === undefined) return undefined;
  const modules = programsModules(file, hasOtherCode);
  if (modules === undefined && LIBRARY_FRAME.test(text)) return undefined;
  const original = originalPlace({ ...frame, file });
  const place = original ?? { ...frame, file };
  if (modules === undefined || original?.isDependency || !isAbsolute(place.file))
    return original && frameText({ ...frame, ...original });
  return frameText({ ...frame, ...place, file: relative(modules, place.file) });
}

function marked(frame: Frame): string {
  const before = frame.before.replace('at ', `at ${OWN_MARK} `);
  return frameText({ ...frame, before: before.endsWith('(') ? before : `${before}(` });
}

/** A stack may have come from elsewhere, and must not make Windows call another machine than the program's own. */
function localPath(file: string): string | undefined {
  const path = file.startsWith('file:')
    ? attempt(() => process.getBuiltinModule('node:url').fileURLToPath(file))
    : file;
  if (path === undefined || !isAbsolute(path)) return undefined;
  return /^[\\/]{2}/.test(path) && parse(path).root !== parse(process.argv[1] ?? '').root ? undefined : path;
}
