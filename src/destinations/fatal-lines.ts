import { STANDARD_ERROR, STANDARD_OUTPUT } from './standard-stream.js';

/**
 * Gets fatal records to a slow reader of standard output or standard error. Node drops what its stream still holds at
 * exit, so those are then written straight to the descriptor.
 */
export class FatalLines {
  readonly #stream: NodeJS.WriteStream;
  readonly #unconfirmed = new Set<{ text: string }>();
  #isExiting = false;

  /** Gives nothing for any other stream. */
  static of(stream: object): FatalLines | undefined {
    // Asking for `process.stdout` opens it, so the descriptor comes first.
    const descriptor = 'fd' in stream ? stream.fd : undefined;
    const standard = descriptor === 1 ? process.stdout : descriptor === 2 ? process.stderr : undefined;
    return standard === stream ? new FatalLines(standard) : undefined;
  }

  private constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
    // First, as an F in one of the program's exit handlers ends the process before the others run.
    process.prependListener('exit', this.#onExit);
  }

  write(text: string): void {
    const line = { text };
    this.#stream.write(text, () => this.#unconfirmed.delete(line));
    // The callback comes a tick later even if all was written at once, and a crash leaves no such tick.
    if (this.#stream.writableLength > 0) this.#unconfirmed.add(line);
    if (this.#isExiting) this.#onExit();
  }

  close(): void {
    process.off('exit', this.#onExit);
  }

  readonly #onExit = (): void => {
    this.#isExiting = true;
    const text = [...this.#unconfirmed].map((line) => line.text).join('');
    this.#unconfirmed.clear();
    // The stream may have stopped in the middle of a line.
    if (text !== '') (this.#stream === process.stdout ? STANDARD_OUTPUT : STANDARD_ERROR).writePatiently(`\n${text}`);
  };
}
