import { types } from 'node:util';
import { type Site, sketchOfText, type WatchedError } from '../core.js';
import type { NotedValue } from './frame-values.js';
import type { GuardEntry, StatementEntry } from './table.js';

/** One function, or the top of a file, as an error left it. */
export interface NotedFrame {
  readonly file: string;
  readonly guard: GuardEntry;
  readonly statement: StatementEntry;
  values(): readonly NotedValue[];
}

/** A field that an error has as its own data. Asking for any other could run the program's code. */
export function ownField(error: unknown, name: string): unknown {
  const isPlain = typeof error === 'object' && error !== null && !types.isProxy(error);
  return isPlain ? Object.getOwnPropertyDescriptor(error, name)?.value : undefined;
}

/** All that has been noted of one error. It keeps the error alive only until `letGo`. */
export class ErrorNotes {
  /** Innermost first. */
  readonly frames: NotedFrame[] = [];
  /** The errors that it wraps, or in whose place it was thrown. */
  earlier: readonly ErrorNotes[] = [];
  replaced: ErrorNotes | undefined = undefined;
  /** The copies of the objects in its frames. Absent if errors from its place come too fast to copy any. */
  copies: WeakMap<object, { readonly copy: unknown }> | undefined = undefined;
  /** Whether it has come to rest. If it then passes a statement again, that is for another record. */
  hasRested = false;
  /** Once it is in the log: how to add frames, the values that are there, and how many of its frames. */
  logged: { readonly add: WatchedError['addLocals']; readonly shown: Set<unknown>; frames: number } | undefined =
    undefined;
  isReported = false;
  /** Where it was first seen, if it is to be logged although the program handles it. */
  site: Site | undefined = undefined;
  readonly message: string;
  readonly time = Date.now();
  private strong: unknown;
  private weak: WeakRef<object> | undefined = undefined;
  private type = 'Error';

  constructor(error: unknown) {
    const message = typeof error === 'string' ? error : ownField(error, 'message');
    this.message = typeof message === 'string' ? sketchOfText(message) : '';
    this.strong = error;
  }

  /** The error, or if that has been collected, one with its type and message. */
  get error(): unknown {
    if (!this.weak) return this.strong;
    const { type: name, message } = this;
    return this.weak.deref() ?? Object.assign(new Error(message), { name, stack: `${name}: ${message}` });
  }

  /** False if it had no object to let go of. */
  letGo(): boolean {
    const { strong } = this;
    this.hasRested = true;
    this.site = undefined;
    if (typeof strong !== 'object' || strong === null) return false;
    const type = types.isProxy(strong)
      ? undefined
      : (ownField(strong, 'name') ?? ownField(Object.getPrototypeOf(strong), 'name'));
    if (typeof type === 'string') this.type = type;
    this.weak = new WeakRef(strong);
    this.strong = undefined;
    return true;
  }
}
