import * as fs from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../record/problem.js';
import { prepareDirectory } from './directory.js';
import { formatFileName, logFileNames, logNameOf } from './file-name.js';
import { mayRead } from './permission.js';

/** One open log file. It holds whole lines only. */
export class LogFile {
  readonly path: string;
  readonly number: number;
  size = 0;
  readonly #descriptor: number;
  readonly #inode: number;
  readonly #isReadable: boolean;
  #torn = false;

  private constructor(path: string, number: number) {
    this.path = path;
    this.number = number;
    this.#isReadable = mayRead(path);
    // Exclusive creation settles races between runs, and never follows a link.
    this.#descriptor = fs.openSync(path, this.#isReadable ? 'ax+' : 'ax', 0o600);
    this.#inode = fs.fstatSync(this.#descriptor).ino;
  }

  /**
   * Creates the day's next file, with a number above `after`, and writes its first lines. Leaves nothing if it throws.
   */
  static claim(directory: string, date: string, after: number, firstLines: string): LogFile {
    prepareDirectory(directory);
    const names = mayRead(directory) ? fs.readdirSync(directory) : [];
    // A last state whose log is gone keeps its number, or it would pass for this run's.
    const taken = logFileNames(names.filter((name) => name.startsWith(date)).map(logNameOf));
    for (let number = Math.max(after, taken.at(-1)?.number ?? 0) + 1; ; number++) {
      let file: LogFile | undefined;
      try {
        file = new LogFile(join(directory, formatFileName(date, number)), number);
        file.append(Buffer.from(firstLines));
        return file;
      } catch (error) {
        file?.close();
        if (file) fs.unlinkSync(file.path);
        if (codeOf(error) !== 'EEXIST' || !Number.isSafeInteger(number)) throw error;
      }
    }
  }

  /** Writes all of the bytes or, if it throws, none. */
  append(lines: Uint8Array): void {
    const bytes = this.#torn ? Buffer.concat([Buffer.from('\n'), lines]) : lines;
    let written = 0;
    try {
      while (written < bytes.length) {
        const count = fs.writeSync(this.#descriptor, bytes, written, bytes.length - written);
        if (count === 0) throw new Error('the file takes no more bytes');
        written += count;
      }
    } catch (error) {
      if (written > 0) this.#takeBack(written);
      throw error;
    }
    this.size += written;
    this.#torn = false;
  }

  /** False once the file has been deleted, moved or emptied. */
  isInPlace(): boolean {
    try {
      const stats = this.#isReadable
        ? fs.statSync(this.path, { throwIfNoEntry: false })
        : fs.fstatSync(this.#descriptor);
      if (stats?.ino !== this.#inode || stats.size < this.size) return false;
      // The watchdog's thread may have added lines.
      this.size = stats.size;
      return this.#isReadable || stats.nlink > 0;
    } catch (error) {
      // A directory that can no longer be searched, as after a change of user, still holds the file.
      return codeOf(error) === 'EACCES';
    }
  }

  /** What was written from `offset` on, if the file is deleted and so nobody else can read it. */
  salvage(offset: number): Buffer {
    try {
      const bytes = Buffer.alloc(fs.fstatSync(this.#descriptor).nlink === 0 ? this.size - offset : 0);
      return fs.readSync(this.#descriptor, bytes, 0, bytes.length, offset) === bytes.length ? bytes : Buffer.alloc(0);
    } catch {
      return Buffer.alloc(0);
    }
  }

  syncToDisk(): void {
    try {
      fs.fsyncSync(this.#descriptor);
    } catch {
      // The operating system has the bytes; there is nothing more to try.
    }
  }

  close(): void {
    try {
      fs.closeSync(this.#descriptor);
    } catch {
      // The descriptor is gone either way.
    }
  }

  #takeBack(written: number): void {
    try {
      if (process.platform === 'win32') this.#cutByPath();
      else fs.ftruncateSync(this.#descriptor, this.size);
    } catch {
      this.size += written;
      this.#torn = true;
    }
  }

  /** Windows does not let a file be cut through a descriptor that was opened for appending. */
  #cutByPath(): void {
    const descriptor = fs.openSync(this.path, 'r+');
    try {
      if (fs.fstatSync(descriptor).ino !== this.#inode) throw new Error('another file has taken its place');
      fs.ftruncateSync(descriptor, this.size);
    } finally {
      fs.closeSync(descriptor);
    }
  }
}
