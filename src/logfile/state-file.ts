import { closeSync, constants, openSync, renameSync, unlinkSync, writeFileSync } from 'node:fs';
import type { LogRecord } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { statePathOf, UNFINISHED_STATE } from './file-name.js';
import type { Origin } from './origin.js';
import { linesWithTexts, recordLine } from './record-line.js';

/** A file that has grown to this many characters is replaced, not added to. */
const MOST_CHARACTERS = 64 * 1024;
const { O_WRONLY, O_APPEND, O_NOFOLLOW = 0 } = constants;

/** The file of a run's last state: a small log of its own, in which the last whole state counts. It never throws. */
export class StateFile {
  #path: string | undefined;
  /** What the file holds, while it can be added to. */
  #held: { readonly origin: Origin; readonly declared: Set<string>; characters: number } | undefined;

  /** Whether the run has moved on from the log that the file is beside. */
  isLeftBehind(log: string): boolean {
    return this.#path !== undefined && this.#path !== statePathOf(log);
  }

  /** Replaces the file whole, and says whether that worked. If not, the earlier state stands. */
  replace(origin: Origin, records: readonly LogRecord[]): boolean {
    const path = statePathOf(origin.name);
    if (path === undefined) return false;
    const part = path + UNFINISHED_STATE;
    const declared = new Set<string>();
    const text = recordLine(origin.run) + linesWithTexts(withEnd(records), origin, declared);
    this.#held = undefined;
    try {
      // Exclusive creation never follows a link. The file is closed before it is renamed, as Windows demands.
      writeFileSync(part, text, { flag: 'wx', mode: 0o600 });
      renameSync(part, path);
    } catch {
      // The disk is full, or on Windows a reader or a virus scanner has the file open.
      discard(part);
      return false;
    }
    if (path !== this.#path) this.remove();
    this.#path = path;
    this.#held = { origin, declared, characters: text.length };
    return true;
  }

  /**
   * The same by one write at the file's end, where that can be done. Measured: on ext4 a rename takes a millisecond.
   */
  add(origin: Origin, records: readonly LogRecord[]): boolean {
    const held = this.#held;
    if (held?.origin !== origin || held.characters > MOST_CHARACTERS) return this.replace(origin, records);
    const text = linesWithTexts(withEnd(records), origin, held.declared);
    held.characters += text.length;
    try {
      const descriptor = openSync(this.#path as string, O_WRONLY | O_APPEND | O_NOFOLLOW);
      try {
        writeFileSync(descriptor, text);
      } finally {
        closeSync(descriptor);
      }
      return true;
    } catch {
      return this.replace(origin, records);
    }
  }

  remove(): void {
    if (this.#path !== undefined) discard(this.#path);
    this.#path = undefined;
    this.#held = undefined;
  }
}

function withEnd(records: readonly LogRecord[]): LogRecord[] {
  return [...records, { time: records[0]?.time ?? 0, level: PINO_LEVEL.I, kind: 'end', of: 'state' }];
}

function discard(path: string): void {
  try {
    unlinkSync(path);
  } catch {
    // Readers pass over the state of a run that has ended, and pruning takes it with its log.
  }
}
