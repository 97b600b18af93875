import { maskForError, REDACTED, type Redactor, type Value } from '../core.js';
import type { NotedFrame } from './error-notes.js';
import type { NotedValue } from './frame-values.js';

const SHORTEST = { secret: 4, variable: 8, variableInText: 12 } as const;
/** Values are cut when they are copied, so a longer secret is known by this much of its start. */
const KNOWN_START = 64;
/** Beside the names that are always hidden. The working directory's are not. */
const SECRET_VARIABLE = /key|auth|pass|dsn|salt/i;
const HARMLESS_VARIABLE = /^(?:(?:OLD)?PWD|INIT_CWD|npm_package_.*)$/;
const LITERAL_OR_COMMENT = /(['"`])((?:\\.|(?!\1).)*)(\1|$)|\/\*.*?(?:\*\/|$)/g;
/** Long, without spaces, and with letters and digits: a key or a hash. */
const LOOKS_LIKE_KEY = /^(?=.*\d)(?=.*[a-z])[\w+/=.:-]{16,}$/i;

/** The texts that stand directly under a redacted name. Those inside a parser's `token` are ordinary words. */
export function namedSecrets(frames: readonly NotedFrame[], redactor: Redactor): string[] {
  const textsIn = (name: string, copy: unknown): string[] => {
    if (typeof copy === 'string') return redactor.hides(name) ? [copy] : [];
    const hasFields = typeof copy === 'object' && copy !== null && !ArrayBuffer.isView(copy);
    return hasFields ? Object.entries(copy).flatMap(([field, value]) => textsIn(field, value)) : [];
  };
  return frames.flatMap((frame) => frame.values().flatMap(({ path, copy }) => textsIn(path.at(-1) ?? '', copy)));
}

/** The secrets in an error's frames, in the environment and in its SQL, so that their copies can be hidden too. */
export class KnownSecrets {
  readonly #redactor: Redactor;
  readonly #withheld: ReturnType<typeof maskForError>;
  readonly #inTexts = new Set<string>();
  /** These are hidden only where they are a whole value. */
  readonly #whole = new Set<string>();
  readonly #longestFirst: string[];

  constructor(frames: readonly NotedFrame[], redactor: Redactor, error: unknown) {
    this.#redactor = redactor;
    this.#withheld = maskForError(error);
    for (const frame of frames) {
      for (const value of frame.values()) this.#collect(value.copy, this.isNamedSecret(value));
      this.#withoutLiterals(frame.statement.code);
    }
    for (const [name, value = ''] of Object.entries(process.env)) {
      if (HARMLESS_VARIABLE.test(name) || value.length < SHORTEST.variable) continue;
      this.#whole.add(value);
      const isPath = /^(?:\/|[a-z]:\\)/i.test(value);
      const isTelling = value.length >= SHORTEST.variableInText && !isPath;
      this.#collect(value, isTelling || redactor.hides(name) || SECRET_VARIABLE.test(name));
    }
    this.#longestFirst = [...this.#inTexts].sort((a, b) => b.length - a.length);
  }

  isNamedSecret({ path }: NotedValue): boolean {
    return path.some((name) => this.#redactor.hides(name) || /^process\.env\b/.test(name));
  }

  hideIn(value: Value): Value {
    if (typeof value === 'string') return this.#hideInText(value);
    if (typeof value === 'number') return this.#hideInText(String(value)) === String(value) ? value : REDACTED;
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((item) => this.hideIn(item));
    return Object.fromEntries(Object.entries(value).map(([name, field]) => [this.#mask(name), this.hideIn(field)]));
  }

  hideInCode(code: string): string {
    return this.#mask(this.#redactor.scrub(this.#withoutLiterals(code)));
  }

  #collect(copy: unknown, isHidden: boolean): void {
    const hides = (name: unknown): boolean => typeof name === 'string' && this.#redactor.hides(name);
    if (copy instanceof Uint8Array) {
      for (const form of isHidden ? (['utf8', 'hex', 'base64'] as const) : [])
        this.#collect(Buffer.from(copy).toString(form), true);
    } else if (Array.isArray(copy)) {
      // A Map's entries, and raw headers, have a name before its value.
      for (const [at, item] of copy.entries()) this.#collect(item, isHidden || hides(copy[at - 1]));
    } else if (typeof copy === 'object' && copy !== null) {
      const isPair = ['name', 'key'].some((name) => hides(Reflect.get(copy, name)));
      for (const [name, field] of Object.entries(copy))
        this.#collect(field, isHidden || hides(name) || (isPair && name === 'value'));
    } else if (isHidden && (typeof copy === 'string' || typeof copy === 'number')) {
      const text = String(copy);
      // Of "Bearer abc", the program may also have the second word alone.
      for (const form of [
        text,
        text.replace(/^(?:bearer|basic) /i, ''),
        encodeURIComponent(Buffer.from(text).toString()),
      ])
        if (form.length >= SHORTEST.secret) this.#inTexts.add(form);
    }
  }

  #hideInText(text: string): string {
    return this.#whole.has(text) ? REDACTED : this.#mask(text);
  }

  #mask(text: string): string {
    let rest = text;
    for (const secret of this.#longestFirst) {
      rest = rest.replaceAll(secret, REDACTED);
      const start = secret.length > KNOWN_START ? rest.indexOf(secret.slice(0, KNOWN_START)) : -1;
      if (start >= 0) rest = rest.slice(0, start) + REDACTED;
    }
    // The mask knows a short value only where one stands, as after a colon.
    return this.#withheld ? this.#withheld.apply(`: ${rest}`).slice(2) : rest;
  }

  /** In code that names a secret, any text may be it. Those that are taken out become known. */
  #withoutLiterals(code: string): string {
    const namesSecret = (code.match(/[\w$-]+/g) ?? []).some((word) => this.#redactor.hides(word));
    const masked = code.replace(LITERAL_OR_COMMENT, (whole, quote?: string, text = '', end = '') => {
      if (quote === undefined) return '';
      if (text === '' || !(namesSecret || LOOKS_LIKE_KEY.test(text))) return whole;
      if (text.length >= SHORTEST.secret) this.#whole.add(text);
      return quote + REDACTED + end;
    });
    return namesSecret ? masked.replace(/\b\d{4,}\b/g, REDACTED) : masked;
  }
}
