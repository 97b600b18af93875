import { plainJson } from '../../views/plain-text.js';
import { KINDS, type Kind } from './personal-fields.js';

export const STAND_IN = new RegExp(String.raw`\[(${KINDS.join('|')})-(\d+)\]`);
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

/** Gives each value its stand-in, such as `[email-3]`, and keeps the table of them. */
export class StandIns {
  readonly #byValue = new Map<string, { readonly text: string; readonly kind: Kind; isUsed: boolean }>();
  readonly #last = new Map<Kind, number>();

  /** Takes over a line of an earlier table, so that the bundle that was sent with it can still be looked up. */
  keep(line: string): void {
    const [, text, word, number, value = ''] = LINE.exec(line) ?? [];
    if (text === undefined) return;
    const kind = word as Kind;
    this.#byValue.set(JSON.parse(value), { text, kind, isUsed: false });
    this.#last.set(kind, Math.max(Number(number), this.#last.get(kind) ?? 0));
  }

  for(value: string, kind: Kind): string {
    let standIn = this.#byValue.get(value);
    if (!standIn) {
      const number = (this.#last.get(kind) ?? 0) + 1;
      this.#last.set(kind, number);
      standIn = { text: `[${kind}-${number}]`, kind, isUsed: true };
      this.#byValue.set(detached(value), standIn);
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
}

/** A copy to keep. V8 lets a part of a text hold on to the whole, which would keep the log in memory. */
export function detached(text: string): string {
  return ` ${text}`.slice(1);
}
