import type { Scope } from '../scope.js';
import { unitOf } from '../section.js';

/** So many of the oldest calls are given, and with what goes on inside them, at most `MOST_GIVEN`. */
const OLDEST = 30;
const MOST_GIVEN = 90;

interface Work {
  readonly scope: Scope;
}

export interface OpenScopes {
  readonly scopes: readonly Scope[];
  /** How many calls are open beside those. */
  readonly more: number;
}

/** A place in the list. */
class Opening {
  work: Work | undefined;
  weak: WeakRef<Work> | undefined = undefined;
  /** The same for the calls of one record, or of one task outside its records. */
  strand: symbol | undefined = undefined;
  /** Set where `close` cannot be called. */
  isOver = false;
  previous: Opening = this;
  next: Opening = this;

  constructor(work?: Work) {
    this.work = work;
  }

  /** Takes it off the list. It may be called again. */
  close(): void {
    this.previous.next = this.next;
    this.next.previous = this.previous;
    this.previous = this;
    this.next = this;
  }
}

/** The calls of an `fn` that have not ended. A linked list, since each of a million `withVars` calls passes through. */
export class OpenWork {
  readonly #ends = new Opening();
  readonly #strands = new WeakMap<object, symbol>();
  readonly #lost = new FinalizationRegistry<Opening>((opening) => opening.close());

  add(work: Work): Opening {
    const opening = new Opening(work);
    opening.previous = this.#ends.previous;
    opening.next = this.#ends;
    opening.previous.next = opening;
    this.#ends.previous = opening;
    return opening;
  }

  /** Oldest first. It lets go of all others: work whose promise is lost never ends, and must not fill the memory. */
  oldest(): OpenScopes {
    const scopes: Scope[] = [];
    const strands = new Set<symbol | undefined>();
    let more = 0;
    for (let opening = this.#ends.next; opening !== this.#ends; opening = opening.next) {
      if (opening.isOver) {
        opening = opening.previous;
        opening.next.close();
        continue;
      }
      opening.strand ??= opening.work && this.#strandOf(opening.work.scope);
      if (scopes.length < OLDEST) strands.add(opening.strand);
      if (scopes.length < MOST_GIVEN && strands.has(opening.strand)) {
        opening.work ??= opening.weak?.deref();
        if (opening.work) scopes.push(opening.work.scope);
      } else {
        this.#letGo(opening);
        more++;
      }
    }
    return { scopes, more };
  }

  #strandOf(scope: Scope): symbol {
    const unit = unitOf(scope);
    const strand = this.#strands.get(unit) ?? Symbol();
    this.#strands.set(unit, strand);
    return strand;
  }

  #letGo(opening: Opening): void {
    if (opening.work && !opening.weak) {
      opening.weak = new WeakRef(opening.work);
      this.#lost.register(opening.work, opening);
    }
    opening.work = undefined;
  }
}
