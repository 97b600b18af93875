import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

export interface FoundMap {
  readonly json: string;
  /** Its sources are relative to this file. */
  readonly path: string;
  readonly isInline: boolean;
}

/** The source map that a file's last comment of that kind names, if it is inline or on this machine. */
export function findSourceMap(source: string, file: string): FoundMap | undefined {
  const at = source.lastIndexOf('//# sourceMappingURL=');
  const [comment = '', ...after] = at < 0 ? [] : source.slice(at).split('\n');
  const isLast = after.every((line) => /^\s*(?:\/\/|$)/.test(line));
  const url = isLast ? /^[^=]+=(\S+)\s*$/.exec(comment)?.[1] : undefined;
  try {
    if (url === undefined) return undefined;
    if (url.startsWith('data:'))
      return { json: Buffer.from(url.slice(url.indexOf(',') + 1), 'base64').toString(), path: file, isInline: true };
    const path = resolve(dirname(file), decodeURIComponent(url));
    return { json: readFileSync(path, 'utf8'), path, isInline: false };
  } catch {
    return undefined;
  }
}
