import { plainJson } from '../../views/plain-text.js';
import { KINDS, type Kind } from './personal-fields.js';

export const STAND_IN = new RegExp(String.raw`\[(${KINDS.join('|')})-(\d+)[a-z]*\]`);
const LINE = new RegExp(`^(${STAND_IN.source}) (".*")$`);
const HEADING = '# TraceLog stand-ins, and the personal data that they stand for. Keep this file; do not send it.';
const TITLES: Readonly<Record<Kind, string>> = {
  email: 'E-mail addresses',
  phone: 'Phone numbers',
  card: 'Card numbers',
  account: 'Account numbers',
  ip: 'IP addresses',
  user: 'User names',
  name: 'Names of people',
  address: 'Addresses and their parts',
};

/** The values that differ only in letter case. */
interface Spellings {
  readonly kind: Kind;
  readonly number: number;
  count: number;
}

/** Gives each value its stand-in, and keeps the table of them: `[email-3]`, and `[email-3b]` in another letter case. */
export class StandIns {
  readonly #byValue = new Map<string, { readonly text: string; readonly kind: Kind; isUsed: boolean }>();
  readonly #spellings = new Map<string, Spellings>();
  readonly #last = new Map<Kind, number>();

  /** Takes over a line of an earlier table, so that the bundle that was sent with it can still be looked up. */
  keep(line: string): void {
    const [, text, word, number, value = ''] = LINE.exec(line) ?? [];
    if (text === undefined) return;
    const kind = word as Kind;
    const kept: string = JSON.parse(value);
    this.#byValue.set(kept, { text, kind, isUsed: false });
    this.#spellingsOf(kept, kind, Number(number)).count++;
    this.#last.set(kind, Math.max(Number(number), this.#last.get(kind) ?? 0));
  }

  for(value: string, kind: Kind): string {
    let standIn = this.#byValue.get(value);
    if (!standIn) {
      const kept = detached(value);
      const spellings = this.#spellingsOf(kept, kind, (this.#last.get(kind) ?? 0) + 1);
      if (spellings.count === 0) this.#last.set(kind, spellings.number);
      const text = `[${spellings.kind}-${spellings.number}${letters(spellings.count++)}]`;
      standIn = { text, kind: spellings.kind, isUsed: true };
      this.#byValue.set(kept, standIn);
    }
    standIn.isUsed = true;
    return standIn.text;
  }

  /** How many different values of each kind have been replaced, in words. */
  counts(): string[][] {
    const used = [...this.#byValue.values()].filter(({ isUsed }) => isUsed);
    return KINDS.map((kind) => [TITLES[kind], used.filter((each) => each.kind === kind).length.toLocaleString('en')]);
  }

  *lines(): Generator<string> {
    yield HEADING;
    for (const [value, { text }] of this.#byValue) yield `${text} ${plainJson(value)}`;
  }

  /** `kind` and `number` are for a value that is new in any letter case. */
  #spellingsOf(value: string, kind: Kind, number: number): Spellings {
    const key = value.toLowerCase();
    const spellings = this.#spellings.get(key) ?? { kind, number, count: 0 };
    this.#spellings.set(key, spellings);
    return spellings;
  }
}

/** Nothing for the first spelling, then b to z, za, zb and so on. */
function letters(index: number): string {
  return index === 0 ? '' : 'z'.repeat(Math.floor(index / 26)) + (10 + (index % 26)).toString(36);
}

/** A copy to keep. V8 lets a part of a text hold on to the whole, which would keep the log in memory. */
export function detached(text: string): string {
  return ` ${text}`.slice(1);
}
