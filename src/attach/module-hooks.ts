import type { LoadFnOutput, LoadHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { changedEsm } from './module-sources.js';

// Node's hooks for ES modules. Where it cannot run them in the program's thread, it loads this file in another.

export function changed(url: string, loaded: LoadFnOutput): LoadFnOutput {
  const { format, source } = loaded;
  if (format !== 'module' || !source || !url.startsWith('file:')) return loaded;
  try {
    const text = (): string => (typeof source === 'string' ? source : new TextDecoder().decode(source));
    const result = changedEsm(fileURLToPath(url), text);
    return result === undefined ? loaded : { ...loaded, source: result };
  } catch {
    return loaded;
  }
}

export const load: LoadHook = async (url, context, nextLoad) => changed(url, await nextLoad(url, context));
