import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { dirname } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { attempt, COLUMN_ON_DISK, type ColumnOnDisk } from '../core.js';
import { MovedColumns } from '../locals/moved-columns.js';
import { type FileReport, type LocalsOptions, RewrittenFiles } from '../locals/rewritten-files.js';
import { HAS_SOUND_HOOKS, hookImports, takeReports } from './import-hooks.js';
import { changedSource, LOADED } from './module-sources.js';
import { type Program, packageAround } from './program.js';

/** What is done with one of a package's files, once it has run. */
export interface ModuleHandler {
  /** The package's name. Its directory may have another. */
  readonly name: string;
  /** Matches the file's path, with forward slashes. */
  readonly file: RegExp;
  /** May give what the program is to get in place of `exported`. */
  loaded(exported: object, version: string): object | undefined;
}

type Compile = (this: Module, source: string, file: string, format?: string) => unknown;

const slashed = (file: string): string => file.replaceAll('\\', '/');

interface Watching {
  readonly handlers: readonly ModuleHandler[];
  readonly locals: LocalsOptions | undefined;
  /** A file is not rewritten. */
  refused(file: string, cause: string): void;
  failed(part: string, error: unknown): void;
}

/** Rewrites the program's files, and calls each handler when its file has been loaded, by `require` or by `import`. */
export function watchModules(program: Program, { handlers, locals, refused, failed }: Watching): void {
  function loaded(file: string, exported: object): object {
    for (const handler of handlers) {
      if (!handler.file.test(slashed(file))) continue;
      const { name, version = '?' } = file.startsWith('node:')
        ? { name: file, version: process.version }
        : (packageAround(dirname(file)) ?? {});
      try {
        if (name === handler.name) return handler.loaded(exported, version) ?? exported;
      } catch (error) {
        failed(handler.name, error);
      }
    }
    return exported;
  }
  Object.defineProperty(process, Symbol.for(LOADED), { value: loaded });

  const files = locals && new RewrittenFiles(locals, report);
  const columns = new MovedColumns((file) => files?.wants(file) ?? false);
  function report(told: FileReport): void {
    if ('cause' in told) refused(told.file, told.cause);
    else columns.add(told.file, told.moves);
  }
  const columnOnDisk: ColumnOnDisk = (place) => {
    takeReports(report);
    return columns.onDisk(place);
  };
  Object.defineProperty(process, COLUMN_ON_DISK, { value: columnOnDisk });

  let isHooked = false;
  function watchImports(): void {
    isHooked = true;
    try {
      hookImports({ locals, files, report, builtInLoaded: loaded });
    } catch (error) {
      failed('import', error);
    }
  }
  // A thread for the hooks costs about 70 ms, which a program without `import` is spared.
  if (HAS_SOUND_HOOKS || !isSurelyCommonJs(program.script)) watchImports();

  const prototype = Module.prototype as Module & { _compile: Compile };
  const compile = prototype._compile;
  prototype._compile = function _compile(source, file, ...rest) {
    if (!isHooked && /\bimport\s*\(/.test(source.replace(/\/\*\*[\s\S]*?\*\//g, ''))) watchImports();
    const changed = changedSource(file, rest[0], () => source, files);
    const result = changed
      ? compile.call(this, changed.source, file, changed.format)
      : compile.call(this, source, file, ...rest);
    // Other packages' `exports` are not even read: some make that a getter.
    if (handlers.some((handler) => handler.file.test(slashed(file)))) {
      const { exports } = this;
      const replacement = loaded(file, exports);
      if (replacement !== exports) this.exports = replacement;
    }
    return result;
  };
}

function isSurelyCommonJs(script: string | undefined): boolean {
  if (!script || !isMainThread) return false;
  if (script.endsWith('.cjs')) return true;
  const source = attempt(() => readFileSync(script, 'utf8')) ?? '';
  return !script.endsWith('.mjs') && /\brequire\(/.test(source) && !/\b(?:import|export)\b/.test(source);
}
