import { closeSync, lstatSync, openSync, readdirSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { type FileName, logFileNames, logNameOf, statePathOf, UNFINISHED_STATE } from './file-name.js';
import { localDate } from './local-day.js';
import { isWriterAlive } from './writer-liveness.js';

const SAMPLE_BYTES = 2048;
const RUN_RECORD = /^\{"time":\d+,"level":30,"kind":"run","format":\d+,/;

/** A file in a program's directory that TraceLog wrote. */
export interface StoredFile extends FileName {
  readonly path: string;
  /** With its `states`. */
  readonly size: number;
  /** The paths of its run's last state, whole and half-written. They go when it goes. */
  readonly states: readonly string[];
  /** Whether a run may still be writing it. */
  readonly live: boolean;
}

/** The files that have both a log's name and a log's first line, oldest first. Links are passed over. */
export function* storedFiles(directory: string, now: number): Generator<StoredFile | undefined> {
  const names = new Set(readdirSync(directory));
  // A last state whose log is gone begins as a log does, and takes its place.
  const orphans = [...names].filter((name) => name.endsWith('.state')).map(logNameOf);
  const missing = new Set(orphans.filter((name) => !names.has(name) && !names.has(`${name}.gz`)));
  for (const name of logFileNames([...names, ...missing])) {
    const state = statePathOf(name.name) as string;
    const states = [state, state + UNFINISHED_STATE].filter((each) => names.has(each));
    const [path, ...beside] = [...(missing.has(name.name) ? [] : [name.name]), ...states].map((each) =>
      join(directory, each),
    );
    // A foreign file yields `undefined`, so that the caller can pause between any two.
    yield inspect(path as string, name, beside, now);
  }
}

function inspect(path: string, name: FileName, beside: readonly string[], now: number): StoredFile | undefined {
  try {
    const stats = lstatSync(path);
    if (!stats.isFile()) return undefined;
    const start = readStart(path);
    const head = (name.compressed ? unzipStart(start) : start).toString();
    if (!RUN_RECORD.test(head)) return undefined;
    const tail = name.compressed ? '' : sample(path, Math.max(0, stats.size - SAMPLE_BYTES)).toString();
    const finished = name.compressed || /"kind":"end","of":"(?:run|file)"[^\n]*\n$/.test(tail);
    const live = !finished && writerMayLive(path, head, name.date, now);
    const states = live ? [] : beside.filter(isOwnState);
    const size = states.reduce((sum, state) => sum + lstatSync(state).size, stats.size);
    return { ...name, path, size, states, live };
  } catch {
    // Another run's retention was quicker, or the file is not ours to read.
    return undefined;
  }
}

/** A kill or a power cut may have left it empty. */
function isOwnState(path: string): boolean {
  const stats = lstatSync(path);
  return stats.isFile() && (stats.size === 0 || RUN_RECORD.test(readStart(path).toString()));
}

function writerMayLive(path: string, head: string, date: string, now: number): boolean {
  const [, pid, host, pidNamespace] = /"pid":(\d+),"host":"([^"]*)"(?:,"pidNamespace":"(\d+)")?/.exec(head) ?? [];
  // A run only writes to a file of its own today, which no time zone puts further back than this.
  return isWriterAlive(path, { pid: Number(pid), host, pidNamespace }) ?? date >= localDate(now, -2);
}

/** The first bytes of a file: enough to tell what it is. */
export function readStart(path: string): Buffer {
  return sample(path, 0);
}

function sample(path: string, position: number): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    const bytes = Buffer.alloc(SAMPLE_BYTES);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, position));
  } finally {
    closeSync(descriptor);
  }
}

function unzipStart(bytes: Buffer): Buffer {
  const zlib = process.getBuiltinModule('node:zlib');
  return zlib.gunzipSync(bytes, { finishFlush: zlib.constants.Z_SYNC_FLUSH });
}
