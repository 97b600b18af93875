// What a rewritten file knows of itself. It carries one line of JSON for each guard, which is read when an error passes.

/** The name under which rewritten code finds the function that takes its notes, as `process[Symbol.for(…)]`. */
export const NOTE_TAKER = 'tracelog.locals';

/** A variable's position among the values that a guard passes, and the fields that lead on from it: `rows[i].city`. */
export type Path = readonly [slot: number, ...keys: (string | Path)[]];

/** A `try` that the rewrite has put around a scope. */
export interface GuardEntry {
  readonly function: string;
  /** For each slot, the variable's name in the original source. */
  readonly names: readonly string[];
  /** For each slot, where its first value came from: `const key = config.secret` has `config.secret`. */
  readonly origins: readonly string[];
  readonly statements: readonly StatementEntry[];
}

export interface StatementEntry {
  /** Present if it differs from the rewritten file, through a source map. */
  readonly file?: string;
  readonly line: number;
  readonly code: string;
  readonly reads: readonly Path[];
  /** Innermost first. */
  readonly loops: readonly LoopEntry[];
  readonly parameters: readonly number[];
  /** The nearest other variables that are in scope. */
  readonly others: readonly number[];
  /** `try`: a `catch` clause of this function gets the error. `catch`: it is thrown there, in the place of another. */
  readonly within?: 'try' | 'catch';
}

export interface LoopEntry {
  readonly elements: readonly Path[];
  /** For a loop that counts through a list. */
  readonly counter?: readonly [index: Path, list: Path];
}
