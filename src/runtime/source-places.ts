import { readFileSync, statSync } from 'node:fs';
import { attempt } from './attempt.js';
import { BoundedCache } from './bounded-cache.js';
import type { Place } from './frame.js';
import { Mappings } from './mappings.js';
import { findSourceMap, pathOfSource, type SourceMapJson, sourcesOf } from './source-map-file.js';

const LARGEST_FILE = 64 * 2 ** 20;
/** A map is on the heap as text and as parsed JSON, and each may take two bytes a character. */
const HEAP_PER_BYTE = 8;
const MOST_FILES = 512;
const STARTED = Date.now() - process.uptime() * 1000;

export interface OriginalPlace extends Place {
  /** Whether a bundler took the code from a package that the program depends on. */
  readonly isDependency: boolean;
}

interface SourceMap {
  readonly mappings: Mappings;
  readonly sources: readonly Omit<OriginalPlace, 'line' | 'column'>[];
}

/**
 * A `ColumnOnDisk` is at this key of `process` while files are rewritten for locals. There a copy of TraceLog that the
 * program has bundled in finds it too.
 */
export const COLUMN_ON_DISK = Symbol.for('tracelog.columnOnDisk');
/** Gives a place's column in the file on disk, or nothing if that is unknown. */
export type ColumnOnDisk = (place: Place) => number | undefined;

const maps = new BoundedCache((file) => attempt(() => readMap(file)) ?? null, MOST_FILES);

/** Where the code at a place was written, if its file names a source map that can be trusted. */
export function originalPlace(place: Place): OriginalPlace | undefined {
  const columnOnDisk = Reflect.get(process, COLUMN_ON_DISK) as ColumnOnDisk | undefined;
  const column = columnOnDisk ? columnOnDisk(place) : place.column;
  if (column === undefined || !/\.[cm]?js$|[\\/][^.\\/]+$/.test(place.file)) return undefined;
  const map = maps.get(place.file);
  const found = map?.mappings.find(place.line - 1, column - 1);
  const source = found && map?.sources[found.source];
  return source && { ...source, line: found.line + 1, column: found.column + 1 };
}

function readMap(file: string): SourceMap | undefined {
  const found = findSourceMap(readAsStarted(file) ?? '', file, readAsStarted);
  if (!found) return undefined;
  const json = JSON.parse(found.json) as SourceMapJson;
  const sources = sourcesOf(json).map((source) => ({
    file: pathOfSource(source, found.path),
    isDependency: source.includes('node_modules'),
  }));
  // A frame that has been mapped already could not be told from one that has not.
  if (sources.some((source) => source.file === file)) return undefined;
  return { mappings: new Mappings(json.mappings), sources };
}

/** Gives nothing for a file that has changed since the start, as in an upgrade, or that the heap has no room for. */
function readAsStarted(file: string): string | undefined {
  const stats = statSync(file);
  const room = process.getBuiltinModule('node:v8').getHeapStatistics().total_available_size / HEAP_PER_BYTE;
  const isReadable = stats.isFile() && stats.ctimeMs <= STARTED && stats.size <= Math.min(LARGEST_FILE, room);
  return isReadable ? readFileSync(file, 'utf8') : undefined;
}
