import { asEscape } from '../record/characters.js';

/** Texts are looked up by this many characters of their start. */
const START = 4;
/** Chinese, Japanese, Korean and Thai, from U+0E00 on, put nothing between a name and the word after it. */
const IN_WORD = /[\p{L}\p{M}\d]/u;
const AFTER_ESCAPE = /(?:\\[nrt]|\\u[\da-f]{4}|%[\dA-F]{2}|\[[\d;]{0,8}m)$/;

/** A part of a text, and what is known about it. */
export interface Match<T> {
  readonly start: number;
  readonly end: number;
  readonly found: T;
}

/**
 * Finds any number of known texts in one reading of a text, but never inside a word. One that is added in lower case
 * is found in any case.
 */
export class KnownTexts<T> {
  readonly #texts = new Map<string, T>();
  /** The lengths of the texts that start alike, longest first. */
  readonly #lengths = new Map<number, number[]>();

  get size(): number {
    return this.#texts.size;
  }

  get(text: string): T | undefined {
    return this.#texts.get(text);
  }

  set(text: string, found: T): void {
    this.#texts.set(text, found);
    let hash = 0;
    for (let at = 0; at < Math.min(START, text.length); at++) hash = hashWith(hash, text, at);
    const lengths = this.#lengths.get(hash) ?? [];
    if (!lengths.includes(text.length))
      this.#lengths.set(
        hash,
        [...lengths, text.length].sort((a, b) => b - a),
      );
  }

  matches(text: string): Match<T>[] {
    const matches: Match<T>[] = [];
    for (let start = 0; start < text.length && this.#texts.size > 0; start++) {
      if (isInsideWord(text, start) && !followsEscape(text, start)) continue;
      const match = this.#longestAt(text, start);
      if (match) matches.push(match);
    }
    return matches;
  }

  #longestAt(text: string, start: number): Match<T> | undefined {
    let longest: Match<T> | undefined;
    for (let at = start, hash = 0; at < Math.min(start + START, text.length); at++) {
      hash = hashWith(hash, text, at);
      const lengths = this.#lengths.get(hash);
      for (let index = 0; lengths && index < lengths.length; index++) {
        const end = start + (lengths[index] as number);
        if (end > text.length || isInsideWord(text, end)) continue;
        const part = text.slice(start, end);
        const found = this.#texts.get(part) ?? this.#texts.get(part.toLowerCase());
        if (found === undefined) continue;
        if (!longest || end > longest.end) longest = { start, end, found };
        break;
      }
    }
    return longest;
  }
}

/** Replaces the matches. Of two that overlap, the second counts only if it reaches further. */
export function replaceMatches<T>(text: string, matches: Match<T>[], replace: (match: Match<T>) => string): string {
  let result = '';
  let copied = 0;
  for (const match of matches.sort((a, b) => a.start - b.start || b.end - a.end)) {
    if (match.end <= copied) continue;
    result += text.slice(copied, match.start) + replace(match);
    copied = match.end;
  }
  return result + text.slice(copied);
}

/** A text as it stands in JSON, in a finding, in SQL and in a URL. */
export function escapedForms(text: string): string[] {
  if (/^[\w.-]*$/.test(text)) return [];
  const inUrl = encodeURIComponent(Buffer.from(text).toString());
  const inSql = ["''", "\\'"].map((quote) => text.replaceAll("'", quote));
  const inFinding = text.replaceAll('"', '\\"').replace(/(?! )[\p{C}\p{Z}]/gu, asEscape);
  const forms = new Set([JSON.stringify(text).slice(1, -1), inFinding, ...inSql, inUrl, inUrl.replaceAll('%20', '+')]);
  forms.delete(text);
  return [...forms];
}

function hashWith(hash: number, text: string, at: number): number {
  const code = text.charCodeAt(at);
  const folded = code < 128 ? code | 32 : text.charAt(at).toLowerCase().charCodeAt(0);
  return (hash * 131 + folded) & 0x3fffff;
}

function isInsideWord(text: string, position: number): boolean {
  return isInWord(text.charCodeAt(position - 1)) && isInWord(text.charCodeAt(position));
}

function isInWord(code: number): boolean {
  if (code < 128) return (code >= 48 && code <= 57) || ((code | 32) >= 97 && (code | 32) <= 122);
  return code < 0xe00 && IN_WORD.test(String.fromCharCode(code));
}

/** `\nAnn`, `%20Ann`, and a name after a terminal's colour code. */
function followsEscape(text: string, position: number): boolean {
  const mayBe =
    text[position - 2] === '\\' ||
    text[position - 6] === '\\' ||
    text[position - 3] === '%' ||
    text[position - 1] === 'm';
  return mayBe && AFTER_ESCAPE.test(text.slice(Math.max(0, position - 10), position));
}
