import { createReadStream, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { LIMITS } from '../record/limits.js';
import { causeOf, codeOf } from '../record/problem.js';
import type { LogRecord } from '../record/record.js';
import { statePathOf, UNFINISHED_STATE } from './file-name.js';
import { isWriterAlive } from './writer-liveness.js';

/** A log's bytes, from wherever they are kept. */
export interface LogSource {
  readonly name: string;
  /** As stored, if known. */
  readonly size?: number;
  open(): AsyncIterable<Uint8Array>;
  /** The last state that is kept beside it now, if there is one. */
  lastState?(): LogSource | undefined;
  /** Whether the run that this record begins is still writing it. */
  isLive?(run: LogRecord): boolean;
}

/** Input that cannot be read as a log at all. The message names it and says why. */
export class UnreadableLogError extends Error {
  override readonly name = 'UnreadableLogError';
}

export function isLogName(name: string): boolean {
  return /^[^.].*\.jsonl(?:\.gz)?$/i.test(basename(name));
}

/** Names in the order of their dates and numbers. */
export function byName(a: string, b: string): number {
  const padded = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(12, '0'));
  return padded(a) < padded(b) ? -1 : 1;
}

/** The log files at a path: the file itself, those in a program's directory, or those of every program below it. */
export function logPaths(path: string): string[] {
  try {
    if (!statSync(path).isDirectory()) return [path];
    const own = logsIn(path);
    const directories = readdirSync(path, { withFileTypes: true }).filter((entry) => entry.isDirectory());
    return own.length > 0 ? own : directories.flatMap(({ name }) => logsBelow(join(path, name)));
  } catch (error) {
    throw new UnreadableLogError(
      `${path}: ${codeOf(error) === 'ENOENT' ? 'no such file or directory' : causeOf(error)}`,
    );
  }
}

function logsIn(directory: string): string[] {
  const names = new Set(readdirSync(directory).filter(isLogName));
  // Both forms exist for a moment during compression, and after `gunzip -k`.
  const distinct = [...names].filter((name) => !(name.endsWith('.gz') && names.has(name.slice(0, -3))));
  return distinct.sort(byName).map((name) => join(directory, name));
}

function logsBelow(directory: string): string[] {
  try {
    // An unpacked bundle has its programs one level further down.
    return basename(directory) === 'logs' ? logPaths(directory) : logsIn(directory);
  } catch {
    // Another user's directory in a shared one.
    return [];
  }
}

/** @throws {UnreadableLogError} if there is no log at the path. */
export function fileSources(path: string): LogSource[] {
  const paths = logPaths(path);
  if (paths.length === 0) throw new UnreadableLogError(`${path}: no log files (*.jsonl, *.jsonl.gz) in this directory`);
  return paths.map((name) => ({
    ...fileSource(name),
    lastState() {
      const state = statePathOf(name);
      return state !== undefined && statSync(state, { throwIfNoEntry: false })?.isFile()
        ? fileSource(state)
        : undefined;
    },
    isLive: (run) => isWriterAlive(name, run) === true,
  }));
}

function fileSource(name: string): LogSource {
  return { name, size: statSync(name, { throwIfNoEntry: false })?.size, open: () => createReadStream(name) };
}

/**
 * Passes over the logs that logrotate has emptied, unless there is nothing else to read, and over a last state that
 * is named beside its log, as `*` does.
 */
export function worthReading(sources: readonly LogSource[]): readonly LogSource[] {
  const states = new Set(
    sources.flatMap(({ name }) => statePathOf(name) ?? []).flatMap((state) => [state, state + UNFINISHED_STATE]),
  );
  const filled = sources.filter(({ name, size }) => (size !== 0 || !isLogName(name)) && !states.has(name));
  return filled.length > 0 ? filled : sources;
}

/** The bytes of a source, unpacked if they are gzip's, whatever the name says. */
export async function* unpacked(source: LogSource, limit: number = LIMITS.unpacked): AsyncGenerator<Uint8Array> {
  const chunks = source.open()[Symbol.asyncIterator]();
  try {
    const first = await chunks.next();
    if (first.done) return;
    const all = (async function* () {
      yield first.value;
      for (let next = await chunks.next(); !next.done; next = await chunks.next()) yield next.value;
    })();
    if (first.value[0] !== 0x1f || first.value[1] !== 0x8b) return yield* all;

    const gunzip = process.getBuiltinModule('node:zlib').createGunzip({ chunkSize: 64 * 1024 });
    // Its error reaches the loop below through `gunzip`.
    process.getBuiltinModule('node:stream').pipeline(all, gunzip, () => {});
    let total = 0;
    for await (const chunk of gunzip as AsyncIterable<Uint8Array>) {
      total += chunk.length;
      if (total > limit) throw new Error(`it unpacks to more than the limit of ${limit} bytes`);
      yield chunk;
    }
  } finally {
    await chunks.return?.();
  }
}
