import type { Place } from '../core.js';

/**
 * How the rewrite has moved the code of a file that has a source map. For each line, and parted by `;`, it lists
 * `column:by`: the code from that column of the file on disk has moved by so many more characters.
 */
export type Moves = string;

/** Tells the columns on disk from those that the rewritten files have in a stack. */
export class MovedColumns {
  readonly #moves = new Map<string, Moves>();
  readonly #isRewritten: (file: string) => boolean;

  constructor(isRewritten: (file: string) => boolean) {
    this.#isRewritten = isRewritten;
  }

  add(file: string, moves: Moves): void {
    this.#moves.set(file, moves);
  }

  /** Gives nothing for a file that has no map, or that only another thread has loaded. */
  onDisk({ file, line, column }: Place): number | undefined {
    const moves = this.#moves.get(file);
    if (moves === undefined) return this.#isRewritten(file) ? undefined : column;
    let unmoved = column - 1;
    for (const [, from, by] of (moves.split(';', line)[line - 1] ?? '').matchAll(/(\d+):(-?\d+)/g)) {
      if (unmoved < Number(from)) break;
      // Inserted code counts as the code that follows it.
      unmoved = Math.max(Number(from), unmoved - Number(by));
    }
    return unmoved + 1;
  }
}
