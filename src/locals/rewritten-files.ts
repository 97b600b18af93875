import { statSync } from 'node:fs';
import Module from 'node:module';
import { dirname, join } from 'node:path';
import { digestOf, readCached, writeCached } from './cache.js';
import { type FileChoice, isChosen } from './file-choice.js';
import type { Rewriting, rewrite } from './rewriting/rewrite.js';
import { findSourceMap } from './source-map.js';

const LARGEST_MB = 16;
const FORMS: Readonly<Record<string, Rewriting['forms']>> = { commonjs: ['commonjs'], module: ['module'] };
/** In the cache, the mark of a file that runs as it is. The reason follows it. */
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

/** Gives the program's files as they are to run. The parser is loaded only for a file that is not in the cache. */
export class RewrittenFiles {
  readonly #options: LocalsOptions;
  readonly #refused: (file: string, cause: string) => void;
  #release: string | undefined;
  /** While the parser itself is loaded. */
  #isLoading = false;

  constructor(options: LocalsOptions, refused: (file: string, cause: string) => void) {
    this.#options = options;
    this.#refused = refused;
  }

  wants(file: string): boolean {
    return !this.#isLoading && isChosen(file, this.#options) && dirname(file) !== this.#options.distDirectory;
  }

  /** Gives nothing for a file that is to run as it is. Never throws. */
  get(file: string, { source, format }: ModuleSource): ModuleSource | undefined {
    if (source.includes('function $tl_note(')) return undefined;
    const code = this.#codeOf(file, source, format);
    if (code.startsWith(REFUSED)) return void this.#refused(file, code.slice(1));
    return { source: code, format: format?.replace(/-?typescript$/, '') || undefined };
  }

  #codeOf(file: string, written: string, format = ''): string {
    const rewriter = join(this.#options.distDirectory, 'rewriter.cjs');
    let key: string | undefined;
    let code: string;
    try {
      if (written.length > LARGEST_MB * 2 ** 20) throw new Error(`it is larger than ${LARGEST_MB} MB`);
      const map = findSourceMap(written, file);
      const movesMap = map !== undefined && (map.isInline || this.#options.hasSourceMaps);
      this.#release ??= (({ size, ctimeMs }) => `${process.version} ${size} ${ctimeMs}`)(statSync(rewriter));
      const ownKey = digestOf(this.#release, file, format, written, map?.json ?? '', String(movesMap));
      const cached = readCached(file, ownKey);
      if (cached !== undefined) return cached;
      const built = this.#load(rewriter);
      key = ownKey;
      const source = format.endsWith('typescript') ? withoutTypes(written) : written;
      code = built.rewrite({
        file,
        source,
        written,
        map,
        movesMap,
        forms: FORMS[format.split('-')[0] ?? ''] ?? ['commonjs', 'module'],
      });
    } catch (error) {
      code = REFUSED + String((error as Error).message).split('\n')[0];
    }
    if (key) writeCached(file, key, code);
    return code;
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
