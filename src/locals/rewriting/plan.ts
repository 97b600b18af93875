import type { AnyNode, Identifier } from 'acorn';
import type { StatementEntry } from '../table.js';

// What the walk finds out about a file. The texts to insert are made from it afterwards, when all of it is known.

/** Every inserted name begins with this. A file that has it is left alone. */
export const PREFIX = '$tl_';

/** A function, or one statement at the top of a file. */
export class Unit {
  /** False as long as nothing in it is likely to throw, and for good if a `try` would change its meaning. */
  mayThrow = false;
  isUnsafe = false;
  hasClosures = false;
  /** Reading `this` before `super()` throws, which would lose the whole note. */
  callsSuper = false;
  mirrors = 0;
  readonly parameters: Variable[] = [];

  /** `owner` is the function, or the file, whose variables it has at hand. */
  constructor(
    readonly name: string | Identifier,
    readonly owner: AnyNode,
  ) {}

  get isRewritten(): boolean {
    return this.mayThrow && !this.isUnsafe;
  }
}

/** A `try` around a scope. Its `catch` passes the variables on. */
export class Guard {
  readonly sites: ThrowSite[] = [];
  /** The variables that it passes, by position. */
  readonly slots = new Map<Variable | 'this', number>();
  /** Those of them that are declared inside its `try`. */
  readonly mirrored: Variable[] = [];
  /** Its place in the file's table. */
  number = -1;

  constructor(
    readonly unit: Unit,
    readonly isOutermost: boolean,
  ) {}
}

export interface Variable {
  readonly id: Identifier;
  readonly owner: AnyNode;
  /** `code` is never shown. A `lexical` one cannot be read before `readyAt`, or in another case of its `switch`. */
  readonly kind: 'parameter' | 'var' | 'lexical' | 'code';
  readyAt: number;
  readyUntil: number;
  /** The guard whose `try` holds its declaration. That one's `catch` cannot see it, and passes a mirror of it. */
  guard: Guard | undefined;
  mirror?: string;
  origin?: string;
  isAssigned: boolean;
}

export class Names {
  readonly variables = new Map<string, Variable>();

  constructor(readonly outer?: Names) {}

  find(name: string): Variable | undefined {
    return this.variables.get(name) ?? this.outer?.find(name);
  }
}

/** A variable and the fields that lead on from it. */
export type Chain = readonly [root: Variable | 'this', ...keys: (string | Chain)[]];

export interface Loop {
  readonly outer: Loop | undefined;
  readonly elements: Chain[];
  /** The variables of its head, any of which may count through a list. */
  readonly counters: Variable[];
  counter?: readonly [index: Chain, list: Chain];
}

/** A statement that may throw, or the head of one such as `if`. */
export interface ThrowSite {
  readonly start: number;
  end: number;
  readonly guard: Guard;
  readonly index: number;
  readonly names: Names;
  readonly loop: Loop | undefined;
  readonly within: StatementEntry['within'];
  readonly reads: Chain[];
  /** The variables that it sets to `null` or `undefined`. */
  readonly cleared: Variable[];
  /** The variables that were declared last before it. */
  readonly nearby: readonly Variable[];
}

/** Text for a position in the source. With `until`, it replaces what stands up to there. */
export interface Edit {
  readonly at: number;
  readonly until?: number;
  text(): string;
}
