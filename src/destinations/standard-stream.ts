import { fstatSync, writeSync } from 'node:fs';
import { codeOf } from '../record/problem.js';

/** How long a full pipe is waited for. After that it is not waited for again until it has taken something. */
const PATIENCE_MS = 200;
const LONG_PATIENCE_MS = 3000;

/**
 * Standard output or standard error, written at once so that nothing is lost at exit. It goes around
 * `process.stderr`, which answers a closed pipe with an event that would crash the program.
 */
class StandardStream {
  readonly #name: 'stdout' | 'stderr';
  readonly #descriptor: number;
  #stalled = false;
  #terminal: boolean | undefined;

  constructor(name: 'stdout' | 'stderr', descriptor: number) {
    this.#name = name;
    this.#descriptor = descriptor;
  }

  get isTerminal(): boolean {
    try {
      // Opening Node's own stream makes a pipe non-blocking, so that a full one cannot hang the program.
      this.#terminal ??= fstatSync(this.#descriptor).isFile() ? false : process[this.#name].isTTY === true;
    } catch {
      this.#terminal = false;
    }
    return this.#terminal;
  }

  /** For a process's last words: waits a few seconds, even for a pipe that was given up. Never throws. */
  writePatiently(text: string): void {
    this.#stalled = false;
    this.write(text, LONG_PATIENCE_MS);
  }

  /** Never throws. */
  write(text: string, patienceMs = PATIENCE_MS): void {
    // A Windows console shows UTF-8 correctly only through Node's stream.
    if (this.isTerminal && process.platform === 'win32') return void process[this.#name].write(text);
    const bytes = Buffer.from(text);
    for (let written = 0, waited = 0; written < bytes.length; ) {
      try {
        written += writeSync(this.#descriptor, bytes, written);
        this.#stalled = false;
      } catch (error) {
        this.#stalled ||= ++waited > patienceMs;
        if (codeOf(error) !== 'EAGAIN' || this.#stalled) return;
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      }
    }
  }
}

export const STANDARD_OUTPUT = new StandardStream('stdout', 1);
export const STANDARD_ERROR = new StandardStream('stderr', 2);
