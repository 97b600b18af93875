import { existsSync, rmSync, statSync, unlinkSync } from 'node:fs';
import { causeOf, codeOf } from '../record/problem.js';
import type { Values } from '../settings/settings.js';
import { compress, removeAbandonedParts } from './compress.js';
import { localDate } from './local-day.js';
import { type StoredFile, storedFiles } from './stored-file.js';

export interface RetentionPolicy {
  /** Files dated more than this many days before today are deleted. */
  readonly keepDays?: number;
  /** The oldest files are deleted until the rest fit in this many bytes. */
  readonly keepSize?: number;
  readonly compress?: boolean;
}

export interface PruneStep {
  readonly action: 'delete' | 'compress';
  readonly file: StoredFile;
  /** Why it could not be done. */
  readonly failure?: string;
}

/** A step taken, the bytes of a file compressed so far, or only a chance to pause. */
export type PruneProgress = PruneStep | number | undefined;

export function retentionPolicy(values: Values): RetentionPolicy {
  return { keepDays: values['log.keepDays'], keepSize: values['log.keepSize'], compress: values['log.compress'] };
}

export function isEmptyPolicy({ keepDays, keepSize, compress }: RetentionPolicy): boolean {
  return keepDays === undefined && keepSize === undefined && !compress;
}

/**
 * Applies a policy to one program's directory, a little at a time.
 * Files that a run may be writing are left alone.
 */
export function* prune(
  directory: string,
  policy: RetentionPolicy,
  now: number,
  dryRun = false,
): Generator<PruneProgress> {
  const files: StoredFile[] = [];
  for (const file of storedFiles(directory, now)) {
    if (file) files.push(file);
    yield undefined;
  }
  if (!dryRun) removeAbandonedParts(directory, now);

  const oldestKept = policy.keepDays === undefined ? '' : localDate(now, -policy.keepDays);
  let total = 0;
  const kept: StoredFile[] = [];
  // Newest first, so that no time goes into compressing what the size limit then deletes.
  for (const file of files.reverse()) {
    const isFull = total > (policy.keepSize ?? Infinity);
    if (file.live) total += file.size;
    else if (file.date < oldestKept || isFull) yield remove(file, dryRun);
    else {
      const stored = policy.compress && file.path.endsWith('.jsonl') ? yield* shrink(file, dryRun) : file;
      total += stored.size;
      kept.push(stored);
    }
  }
  for (const file of kept.reverse()) {
    if (total <= (policy.keepSize ?? Infinity)) break;
    total -= file.size;
    yield remove(file, dryRun);
  }
}

function remove(file: StoredFile, dryRun: boolean): PruneStep | undefined {
  try {
    if (!dryRun) {
      for (const state of file.states) rmSync(state, { force: true });
      unlinkSync(file.path);
    }
    return { action: 'delete', file };
  } catch (error) {
    return failed('delete', file, error);
  }
}

function* shrink(file: StoredFile, dryRun: boolean): Generator<PruneProgress, StoredFile> {
  // A `.gz` of this name is someone's own copy, or another run's work in its last moment.
  if (existsSync(`${file.path}.gz`)) return file;
  try {
    const beside = file.size - statSync(file.path).size;
    const size = dryRun ? file.size : beside + (yield* compress(file.path));
    yield { action: 'compress', file };
    return dryRun ? file : { ...file, path: `${file.path}.gz`, name: `${file.name}.gz`, size, compressed: true };
  } catch (error) {
    yield failed('compress', file, error);
    return existsSync(file.path) ? file : { ...file, size: 0 };
  }
}

/** A file that has vanished was dealt with by another run. */
function failed(action: PruneStep['action'], file: StoredFile, error: unknown): PruneStep | undefined {
  return codeOf(error) === 'ENOENT' ? undefined : { action, file, failure: causeOf(error) };
}
