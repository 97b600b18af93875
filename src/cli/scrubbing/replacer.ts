import { REDACTED } from '../../record/cut.js';
import { escapedForms, KnownTexts, type Match, replaceMatches } from '../../secrets/known-texts.js';
import { Redactor } from '../../secrets/redactor.js';
import { labelledValues, urlDecoded } from './labelled-values.js';
import { isLikeAName, type Kind, kindOfField, type Label } from './personal-fields.js';
import { personalPatterns } from './personal-patterns.js';
import { detached, STAND_IN, type StandIns } from './stand-ins.js';

export type Treatment = Kind | 'redacted';

interface Known {
  readonly treatment: Treatment;
  /** The value, where the known text is an escaped form of it. */
  readonly value?: string;
}

/** What TraceLog writes in place of a value: `[redacted]`, `[list of 3]`, `[Socket]`, a stand-in. */
const MARK = /^\[(?:[a-z]+|(?:cut|unreadable|function)\b.*|\w+ of \d+|[A-Z]\w+|[a-z]+-\d+[a-z]*)\]$/;
/** A value, between the spaces and wildcards around it and the mark of a cut. A stray space may be the very fault. */
const AROUND = /^([\s%]{0,64})(.*?[^\s%])([\s%]{0,64}(?:…(?:\[cut[^\]]*\])?)?)$/s;
const ONLY_STAND_IN = new RegExp(`^${STAND_IN.source}$`);
/** Accounts that are nobody's, and whose names mean other things too. */
const NOBODY =
  /^(?:root|admin(?:istrator)?|user|node|app|www|web|git|deploy|runner|ubuntu|debian|ec2-user|postgres|mysql|public|shared|default|guest|test|system)$/i;
const LONGEST_KNOWN = 2000;
/** In a sentence, a shorter name in capitals is often something else: `MAX(id)`. */
const SHORTEST_IN_CAPITALS = 5;
const LEAST_CARD_NUMBER = 1e13;

/**
 * Replaces values with stand-ins, or redacts them. A value that one place gives away, as a field `lastName` does, is
 * replaced in all others too. So it is shown everything twice: first to learn, and after `begin` to replace.
 */
export class Replacer {
  readonly #redactor: Redactor | undefined;
  readonly #standIns: StandIns | undefined;
  readonly #program: string;
  readonly #everywhere = new KnownTexts<Known>();
  /** Values such as `10115` and `Li`, which in another record may be something else. */
  #inRecord = new KnownTexts<Known>();
  /** Postal codes count as such beside another part of an address. */
  readonly #besideAddress = new KnownTexts<Known>();
  #isLearning = true;

  /** Without `standIns` it only redacts. */
  constructor(redact: readonly string[], standIns: StandIns | undefined, program: string) {
    this.#redactor = redact.length > 0 ? new Redactor(redact) : undefined;
    this.#standIns = standIns;
    this.#program = program;
  }

  get redacts(): boolean {
    return this.#redactor !== undefined;
  }

  begin(): void {
    this.#isLearning = false;
  }

  nextRecord(): void {
    if (this.#inRecord.size > 0) this.#inRecord = new KnownTexts();
  }

  readonly hides = (name: string): boolean =>
    this.#redactor !== undefined &&
    name !== '' &&
    (this.#redactor.hides(name) ||
      (/\W/.test(name) && name.split(/[^\p{L}\d_-]+/u).some((word) => this.#redactor?.hides(word))));

  /** How to treat a value for where it stands. */
  treatmentOf(label: Label, value: string): Treatment | undefined {
    return this.hides(label.name) ? 'redacted' : this.#standIns && kindOfField(label, value.trim());
  }

  /** Learns a value that is to be treated so, and gives what stands in its place. */
  value(text: string, treatment: Treatment): string {
    const [before, value, after] = this.#learnWithin(text, treatment) ?? [];
    return value === undefined || this.#isLearning ? text : before + this.#standIn(value, treatment) + after;
  }

  /** Learns the values that a text gives away. */
  read(text: string, owner?: string): void {
    for (const [label, value] of labelledValues(text, owner)) {
      const treatment = this.treatmentOf(label, value);
      if (treatment && !this.#redactor?.isCause(value)) this.#learnWithin(value, treatment);
    }
    if (!this.#standIns || !this.#isLearning) return;
    // The others are known again by their form.
    for (const { start, end, found } of personalPatterns(text))
      if (found !== 'email' && found !== 'ip') this.#learnWithin(decoded(text.slice(start, end)), found);
  }

  /** The text without the values that are known, and those that their form gives away. `others` are replaced too. */
  text(text: string, others: readonly Match<string>[] = []): string {
    if (this.#isLearning || ONLY_STAND_IN.test(text)) return text;
    const matches: Match<Known>[] = [...this.#everywhere.matches(text), ...this.#inRecord.matches(text)];
    // A word that is a whole value is known in any letter case.
    for (const form of caseForms(text)) {
      const found = this.#known(form);
      if (found) matches.push({ start: 0, end: text.length, found });
    }
    const addresses = matches.filter(({ found }) => found.treatment === 'address');
    for (const code of addresses.length > 0 ? this.#besideAddress.matches(text) : [])
      if (addresses.some(({ start, end }) => code.start <= end + 2 && start <= code.end + 2)) matches.push(code);
    for (const { start, end, found } of this.#standIns ? personalPatterns(text) : []) {
      const value = decoded(text.slice(start, end));
      if (found !== 'user' || !this.#isNobody(value)) matches.push({ start, end, found: { treatment: found, value } });
    }
    const replaced = replaceMatches<Known | string>(text, [...matches, ...others], ({ start, end, found }) =>
      typeof found === 'string' ? found : this.#standIn(found.value ?? text.slice(start, end), found.treatment),
    );
    return this.#redactor?.scrub(replaced) ?? replaced;
  }

  /** A number stays one, unless it is a known value or a card number. */
  number(number: number): number | string {
    const text = `${number}`;
    const replaced = number >= LEAST_CARD_NUMBER || this.#known(text) ? this.text(text) : text;
    return replaced === text ? number : replaced;
  }

  #known(text: string): Known | undefined {
    return this.#everywhere.get(text) ?? this.#inRecord.get(text);
  }

  #isNobody(user: string): boolean {
    return NOBODY.test(user) || user === this.#program;
  }

  #standIn(value: string, treatment: Treatment): string {
    if (treatment === 'redacted' || this.#everywhere.get(keyOf(value))?.treatment === 'redacted') return REDACTED;
    return (this.#standIns as StandIns).for(value, treatment);
  }

  /** Gives the value between what surrounds it, unless the text has none to replace. */
  #learnWithin(text: string, treatment: Treatment): [string, string, string] | undefined {
    const [, before = '', value, after = ''] = AROUND.exec(text) ?? [];
    if (value === undefined || MARK.test(value) || (treatment === 'user' && this.#isNobody(value))) return undefined;
    if (treatment !== 'redacted' && !this.#standIns) return undefined;
    this.#learn(value, treatment);
    return [before, value, after];
  }

  #learn(value: string, treatment: Treatment): void {
    if (value.length > LONGEST_KNOWN || /^(?:[\d.-]{1,3}|[ -~])$/.test(value)) return;
    const known = isTelling(value, treatment) ? this.#everywhere : this.#inRecord;
    const key = keyOf(value);
    const earlier = known.get(key);
    if (earlier && (treatment !== 'redacted' || earlier.treatment === treatment)) return;
    const kept = detached(value);
    known.set(keyOf(kept), { treatment });
    if (known === this.#inRecord && treatment === 'address') this.#besideAddress.set(kept, { treatment });
    for (const form of kept.length < SHORTEST_IN_CAPITALS ? [] : caseForms(kept))
      if (treatment === 'redacted' || !known.get(form)) known.set(form, { treatment });
    // An e-mail address is known by its form in a URL too.
    for (const form of treatment === 'email' ? [] : escapedForms(kept)) known.set(form, { treatment, value: kept });
    // "Dear Ann", and "Smith, Ann".
    if (treatment === 'name' && isLikeAName(value))
      for (const word of value.split(/[\s,]+/))
        if (word !== value && !word.endsWith('.') && isTelling(word, treatment)) this.#learn(word, treatment);
  }
}

/** Several words are known in any letter case. One is not: "Will" is a name, and "will" is none. */
function keyOf(value: string): string {
  const lower = value.toLowerCase();
  return /[ @]/.test(value) && lower.length === value.length ? lower : value;
}

/** A single word as "OKONDE" and as "Okonde". */
function caseForms(word: string): string[] {
  if (!/^\p{L}[\p{L}\p{M}'’-]{0,60}$/u.test(word)) return [];
  return [word.toUpperCase(), word.charAt(0).toUpperCase() + word.slice(1).toLowerCase()];
}

/** Whether a value is unlikely to mean something else in another record. */
function isTelling(value: string, treatment: Treatment): boolean {
  if (/^[\d.-]+$/.test(value)) return value.length >= 7;
  if (/^[a-z]+$/.test(value)) return treatment === 'user' ? value.length >= 3 : value.length >= 12;
  return value.length >= (/[\u3040-\ud7ff]/.test(value) ? 2 : 3);
}

function decoded(text: string): string {
  return text.includes('%') ? urlDecoded(text) : text;
}
