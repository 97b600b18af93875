import { statSync } from 'node:fs';
import Module from 'node:module';
import { dirname, join } from 'node:path';
import { type FoundMap, findSourceMap } from '../runtime/source-map-file.js';
import { digestOf, readCached, writeCached } from './cache.js';
import { type FileChoice, isChosen } from './file-choice.js';
import type { Moves } from './moved-columns.js';
import type { Rewriting, rewrite } from './rewriting/rewrite.js';

const LARGEST_MB = 16;
const FORMS: Readonly<Record<string, Rewriting['forms']>> = { commonjs: ['commonjs'], module: ['module'] };
/** A cache entry is a line of moves and then the code; or for a file that runs as it is, this mark and the reason. */
const REFUSED = '\0';

export interface LocalsOptions extends FileChoice {
  /** TraceLog's built files. */
  readonly distDirectory: string;
  readonly hasSourceMaps: boolean;
}

/** `format` is Node's, such as `module` or `commonjs-typescript`. */
export interface ModuleSource {
  readonly source: string;
  readonly format: string | undefined;
}

/** Why a file runs as it is, or for one with a source map, how its code has moved. Plain data, as it may cross threads. */
export type FileReport = { readonly file: string } & ({ readonly cause: string } | { readonly moves: Moves });

/** Gives the program's files as they are to run. The parser is loaded only for a file that is not in the cache. */
export class RewrittenFiles {
  readonly #options: LocalsOptions;
  readonly #report: (report: FileReport) => void;
  #release: string | undefined;
  /** While the parser itself is loaded. */
  #isLoading = false;

  constructor(options: LocalsOptions, report: (report: FileReport) => void) {
    this.#options = options;
    this.#report = report;
  }

  wants(file: string): boolean {
    return !this.#isLoading && isChosen(file, this.#options) && dirname(file) !== this.#options.distDirectory;
  }

  /** Gives nothing for a file that is to run as it is. Never throws. */
  get(file: string, { source, format }: ModuleSource): ModuleSource | undefined {
    if (source.includes('function $tl_note(')) return undefined;
    const map = findSourceMap(source, file);
    const entry = this.#entryOf(file, source, map, format);
    const isRefused = entry.startsWith(REFUSED);
    const moves = isRefused ? '' : entry.slice(0, entry.indexOf('\n'));
    if (map) this.#report({ file, moves });
    if (isRefused) return void this.#report({ file, cause: entry.slice(1) });
    return { source: entry.slice(moves.length + 1), format: format?.replace(/-?typescript$/, '') || undefined };
  }

  #entryOf(file: string, written: string, map: FoundMap | undefined, format = ''): string {
    const rewriter = join(this.#options.distDirectory, 'rewriter.cjs');
    let key: string | undefined;
    let entry: string;
    try {
      if (written.length > LARGEST_MB * 2 ** 20) throw new Error(`it is larger than ${LARGEST_MB} MB`);
      const movesMap = map !== undefined && (map.isInline || this.#options.hasSourceMaps);
      this.#release ??= (({ size, ctimeMs }) => `${process.version} ${size} ${ctimeMs}`)(statSync(rewriter));
      const ownKey = digestOf(this.#release, file, format, written, map?.json ?? '', String(movesMap));
      const cached = readCached(file, ownKey);
      if (cached !== undefined) return cached;
      const built = this.#load(rewriter);
      key = ownKey;
      const source = format.endsWith('typescript') ? withoutTypes(written) : written;
      const { code, moves } = built.rewrite({
        file,
        source,
        written,
        map,
        movesMap,
        forms: FORMS[format.split('-')[0] ?? ''] ?? ['commonjs', 'module'],
      });
      entry = `${moves}\n${code}`;
    } catch (error) {
      entry = REFUSED + String((error as Error).message).split('\n')[0];
    }
    if (key) writeCached(file, key, entry);
    return entry;
  }

  #load(rewriter: string): { rewrite: typeof rewrite } {
    this.#isLoading = true;
    try {
      return Module.createRequire(rewriter)(rewriter);
    } finally {
      this.#isLoading = false;
    }
  }
}

/** Node puts spaces in place of the types, so every position stays. The warning that this is experimental is not the program's. */
function withoutTypes(source: string): string {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return (Module as unknown as { stripTypeScriptTypes(code: string): string }).stripTypeScriptTypes(source);
  } finally {
    process.emitWarning = emitWarning;
  }
}
