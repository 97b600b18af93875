import { readFileSync } from 'node:fs';
import Module, { type LoadFnOutput } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { attempt } from '../core.js';
import { changed } from './module-hooks.js';
import { changedEsm, LOADED } from './module-sources.js';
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
type SyncLoad = (
  url: string,
  context: object,
  nextLoad: (url: string, context: object) => LoadFnOutput,
) => LoadFnOutput;

const { registerHooks } = Module as { registerHooks?(hooks: { load: SyncLoad }): void };
const [MAJOR = 0, MINOR = 0] = process.versions.node.split('.').map(Number);
/** In earlier releases, hooks in the program's thread changed how CommonJS is imported, or failed beside other hooks. */
const HAS_SOUND_HOOKS = MAJOR > 25 || MINOR >= ({ 22: 23, 24: 12, 25: 2 }[MAJOR] ?? Infinity);

const slashed = (file: string): string => file.replaceAll('\\', '/');

/** Calls each handler when the program loads its file, by `require` or by `import`. */
export function watchModules(
  program: Program,
  handlers: readonly ModuleHandler[],
  failed: (part: string, error: unknown) => void,
): void {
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

  let isHooked = false;
  function hookImports(): void {
    isHooked = true;
    try {
      if (!registerHooks || !HAS_SOUND_HOOKS)
        return void Module.register(pathToFileURL(join(__dirname, 'module-hooks.js')));
      registerHooks({
        load(url, context, nextLoad) {
          if (url === 'node:sqlite') loaded(url, process.getBuiltinModule(url) as object);
          return changed(url, nextLoad(url, context));
        },
      });
    } catch (error) {
      failed('import', error);
    }
  }
  // A thread for the hooks costs about 70 ms, which a program without `import` is spared.
  if (HAS_SOUND_HOOKS || !isSurelyCommonJs(program.script)) hookImports();

  const prototype = Module.prototype as Module & { _compile: Compile };
  const compile = prototype._compile;
  prototype._compile = function (source, file, ...rest) {
    if (rest[0] === 'module') return compile.call(this, changedEsm(file, () => source) ?? source, file, ...rest);
    if (!isHooked && /\bimport\s*\(/.test(source.replace(/\/\*\*[\s\S]*?\*\//g, ''))) hookImports();
    const result = compile.call(this, source, file, ...rest);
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
