import type { InitializeHook, LoadFnOutput, LoadHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { type LocalsOptions, RewrittenFiles } from '../locals/rewritten-files.js';
import { changedSource } from './module-sources.js';

// Node's hooks for ES modules. Where it cannot run them in the program's thread, it loads this file in another.

export interface HookData {
  readonly locals: LocalsOptions | undefined;
  /** Gets each `FileReport`. */
  readonly port: MessagePort;
}

export function changed(
  url: string,
  loaded: LoadFnOutput,
  formats: RegExp,
  files: RewrittenFiles | undefined,
): LoadFnOutput {
  const { format, source } = loaded;
  if (!format || !formats.test(format) || !source || !url.startsWith('file:')) return loaded;
  try {
    const read = (): string => (typeof source === 'string' ? source : new TextDecoder().decode(source));
    const result = changedSource(fileURLToPath(url), format, read, files);
    return result ? ({ ...loaded, ...result } as LoadFnOutput) : loaded;
  } catch {
    return loaded;
  }
}

/** This file is registered again after each other hook, so as to see what that has made. The latest one acts. */
const LATEST = Symbol.for('tracelog.hooks');
let files: RewrittenFiles | undefined;

export const initialize: InitializeHook<HookData> = ({ locals, port }) => {
  files = locals && new RewrittenFiles(locals, (report) => port.postMessage(report));
  Reflect.set(globalThis, LATEST, initialize);
};

export const load: LoadHook = async (url, context, nextLoad) => {
  const loaded = await nextLoad(url, context);
  // CommonJS has a source here only if another hook gave it one, and then does not pass `_compile`.
  return Reflect.get(globalThis, LATEST) === initialize ? changed(url, loaded, /^(?:module|commonjs)/, files) : loaded;
};
