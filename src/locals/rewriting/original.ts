import { readFileSync } from 'node:fs';
import { decode, encode, type SourceMapMappings, type SourceMapSegment } from '@jridgewell/sourcemap-codec';
import type { Identifier } from 'acorn';
import { type FoundMap, pathOfSource, type SourceMapJson, sourcesOf } from '../../runtime/source-map-file.js';
import type { Moves } from '../moved-columns.js';
import type { StatementEntry } from '../table.js';

const LONGEST_CODE = 200;
const MOST_LINES = 6;

/** A text with the positions at which its lines begin. */
class Lines {
  readonly #starts = [0];

  constructor(readonly text: string) {
    for (const { index, 0: end } of text.matchAll(/\r\n|[\n\r\u2028\u2029]/g)) this.#starts.push(index + end.length);
  }

  /** Both count from 0. */
  place(position: number): [line: number, column: number] {
    const line = lastAtMost(this.#starts, (start) => start <= position);
    return [line, position - (this.#starts[line] as number)];
  }

  position(line: number, column = 0): number {
    return (this.#starts[line] ?? this.text.length) + column;
  }

  /** The code from a position to the end of `lastLine`, on one line. */
  code(start: number, lastLine: number, end = Infinity): string {
    const until = Math.min(
      end,
      start + 4 * LONGEST_CODE,
      this.position(Math.min(lastLine, this.place(start)[0] + MOST_LINES) + 1),
    );
    return this.text
      .slice(start, until)
      .replace(/(?:^|\s)\/\/.*/g, '')
      .replace(/\s+/g, ' ')
      .trim()
      .slice(0, LONGEST_CODE);
  }
}

/** The index of the last item that passes, where those come first; or -1. */
export function lastAtMost<Item>(items: readonly Item[], passes: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(items[middle] as Item)) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The code from a position on has moved by so many more characters. */
export type Move = readonly [at: number, by: number];

/** Tells where a file's code came from: through its source map, if it has one that can be read. */
export class Original {
  readonly #lines: Lines;
  readonly #map: SourceMapJson | undefined;
  readonly #mappings: SourceMapMappings = [];
  readonly #files: string[] = [];
  readonly #sources = new Map<number, Lines | undefined>();

  constructor(source: string, found: FoundMap | undefined) {
    this.#lines = new Lines(source);
    if (!found) return;
    try {
      const map = JSON.parse(found.json) as SourceMapJson;
      this.#files = sourcesOf(map).map((each) => pathOfSource(each, found.path));
      this.#mappings = decode(map.mappings);
      this.#map = map;
    } catch {
      // The file is then taken as it stands.
    }
  }

  /** Whether a bundler took the code at this position from another package than its first file's. */
  isForeign(position: number, ownDepth: number): boolean {
    const source = this.#segment(position)?.[1];
    return source !== undefined && (this.#files[source] ?? '').split('node_modules').length > ownDepth;
  }

  statement(start: number, end: number): Pick<StatementEntry, 'file' | 'line' | 'code'> {
    const [, source, line, column] = this.#segment(start) ?? [];
    if (source === undefined || line === undefined)
      return { line: this.#lines.place(start)[0] + 1, code: this.#lines.code(start, Infinity, end) };
    const [, endSource, endLine = line] = this.#segment(end - 1) ?? [];
    const lines = this.#source(source);
    const code = lines?.code(lines.position(line, column), endSource === source ? Math.max(line, endLine) : line);
    return { file: this.#files[source], line: line + 1, code: code || this.#lines.code(start, Infinity, end) };
  }

  name({ name, start }: Identifier): string {
    const segment = this.#segment(start);
    const isExact = segment?.[0] === this.#lines.place(start)[1];
    return (isExact && this.#map?.names?.[segment[4] ?? -1]) || name;
  }

  movesByLine(moves: readonly Move[]): Moves {
    const lines: string[] = [];
    for (const [at, by] of moves) {
      const [line, column] = this.#lines.place(at);
      lines[line] = `${lines[line] ?? ''} ${column}:${by}`;
    }
    return lines.join(';');
  }

  /** The comment with a map for the rewritten file. */
  movedMap(moves: readonly Move[]): string {
    if (!this.#map) return '';
    let next = 0;
    const mappings = this.#mappings.map((segments, line) => {
      const start = this.#lines.position(line);
      let moved = 0;
      while ((moves[next]?.[0] ?? Infinity) < start) next++;
      return segments.map(([column, ...rest]) => {
        for (; (moves[next]?.[0] ?? Infinity) <= start + column; next++) moved += moves[next]?.[1] ?? 0;
        return [Math.max(0, column + moved), ...rest] as SourceMapSegment;
      });
    });
    const map = { ...this.#map, sourceRoot: '', sources: this.#files, mappings: encode(mappings) };
    return `\n//# source${''}MappingURL=data:application/json;base64,${Buffer.from(JSON.stringify(map)).toString('base64')}`;
  }

  #segment(position: number): SourceMapSegment | undefined {
    if (!this.#map) return undefined;
    const [line, column] = this.#lines.place(position);
    const segments = this.#mappings[line] ?? [];
    return segments[
      Math.max(
        0,
        lastAtMost(segments, ([from]) => from <= column),
      )
    ];
  }

  #source(index: number): Lines | undefined {
    if (this.#sources.has(index)) return this.#sources.get(index);
    try {
      const file = this.#files[index] as string;
      // A map may name any file, and only source code is to be quoted.
      const text =
        this.#map?.sourcesContent?.[index] ?? (/\.[cm]?[jt]sx?$/.test(file) ? readFileSync(file, 'utf8') : '');
      this.#sources.set(index, new Lines(text));
    } catch {
      this.#sources.set(index, undefined);
    }
    return this.#sources.get(index);
  }
}
