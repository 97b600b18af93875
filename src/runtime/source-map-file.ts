import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { attempt } from './attempt.js';

// This has no state. The rewriting has a copy of it, so that the thread of Node's module hooks need not load the core.

export interface FoundMap {
  readonly json: string;
  /** Its sources are relative to this file. */
  readonly path: string;
  readonly isInline: boolean;
}

export interface SourceMapJson {
  readonly sources: readonly (string | null)[];
  readonly sourceRoot?: string;
  readonly sourcesContent?: readonly (string | null)[];
  readonly names?: readonly string[];
  readonly mappings: string;
}

/** Reading a pipe or a device might never end. */
function readRegular(path: string): string | undefined {
  return statSync(path).isFile() ? readFileSync(path, 'utf8') : undefined;
}

/** The source map that a file's last comment of that kind names, if it is inline or on this machine. */
export function findSourceMap(source: string, file: string, read = readRegular): FoundMap | undefined {
  const at = source.lastIndexOf('//# sourceMappingURL=');
  const [comment = '', ...after] = at < 0 ? [] : source.slice(at).split('\n');
  const isLast = after.every((line) => /^\s*(?:\/\/|$)/.test(line));
  const url = isLast ? /^[^=]+=(\S+)\s*$/.exec(comment)?.[1] : undefined;
  if (url === undefined) return undefined;
  return attempt(() => {
    if (url.startsWith('data:'))
      return { json: Buffer.from(url.slice(url.indexOf(',') + 1), 'base64').toString(), path: file, isInline: true };
    const path = resolve(dirname(file), decodeURIComponent(url));
    const json = read(path);
    return json === undefined ? undefined : { json, path, isInline: false };
  });
}

/** A map's sources as it names them, each after its root. */
export function sourcesOf({ sources, sourceRoot }: SourceMapJson): string[] {
  const root = sourceRoot?.replace(/(?<=[^/])$/, '/') ?? '';
  return sources.map((source) => `${root}${source}`);
}

/** One of `sourcesOf` as a path. A bundler's own address, such as `webpack://…`, stays as it is. */
export function pathOfSource(source: string, mapPath: string): string {
  if (source.startsWith('file:')) return process.getBuiltinModule('node:url').fileURLToPath(source);
  return /^\w\w+:/.test(source) ? source : resolve(dirname(mapPath), source);
}
