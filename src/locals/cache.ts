import {
  closeSync,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  writeFileSync,
} from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';

// Keeps rewritten files between starts: one entry for each file, which begins with a digest of its key and its code.

const USER = process.getuid?.();

export function digestOf(...parts: string[]): string {
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256');
  for (const part of parts) hash.update(`${part.length} `).update(part);
  return hash.digest('hex');
}

/** On Windows, services share their temporary directory, and a profile is its user's alone. */
function directory(): string {
  return USER === undefined
    ? join(homedir(), 'AppData', 'Local', 'tracelog-cache')
    : join(tmpdir(), `tracelog-cache-${USER}`);
}

const isPrivate = ({ uid, mode }: Stats): boolean => USER === undefined || (uid === USER && (mode & 0o077) === 0);

/** Gives nothing for an entry that is missing, outdated, damaged, or that another user could have written. */
export function readCached(file: string, key: string): string | undefined {
  try {
    if (!isPrivate(lstatSync(directory()))) return undefined;
    const descriptor = openSync(join(directory(), digestOf(file)), 'r');
    try {
      const entry = isPrivate(fstatSync(descriptor)) ? readFileSync(descriptor, 'utf8') : '';
      const code = entry.slice(key.length);
      return entry.startsWith(digestOf(key, code)) ? code : undefined;
    } finally {
      closeSync(descriptor);
    }
  } catch {
    return undefined;
  }
}

/** `key` is a digest. */
export function writeCached(file: string, key: string, code: string): void {
  let part: string | undefined;
  try {
    mkdirSync(directory(), { recursive: true, mode: 0o700 });
    if (!isPrivate(lstatSync(directory()))) return;
    const path = join(directory(), digestOf(file));
    part = `${path}.${process.pid}.${Math.random()}`;
    writeFileSync(part, digestOf(key, code) + code, { mode: 0o600, flag: 'wx' });
    renameSync(part, path);
  } catch {
    try {
      if (part) rmSync(part);
    } catch {
      // It was never made. The next start rewrites the file again.
    }
  }
}
