import { LETTERS } from '../record/characters.js';
import type { Value } from '../record/record.js';

const WORD_CHARACTER = new RegExp(`[${LETTERS}0-9_$]`);

/** The texts and numbers in a value, at any depth, each as a text. */
export function scalarsOf(value: Value | undefined): string[] {
  if (typeof value === 'string' || typeof value === 'number') return [String(value)];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(scalarsOf) : [];
}

/** Where a value next stands in a text as a word of its own, or -1. `52` is not in `K52`, `$52` or `0.52`. */
export function indexOfWord(text: string, value: string, from = 0): number {
  if (value.trim() === '') return -1;
  for (let at = text.indexOf(value, from); at >= 0; at = text.indexOf(value, at + 1)) {
    const [before, after] = [text.slice(Math.max(0, at - 2), at), text.slice(at + value.length, at + value.length + 2)];
    const isInNumber = /\d[.:-]$/.test(before) || /^[.:-]\d/.test(after);
    if (!isInNumber && !WORD_CHARACTER.test(before.slice(-1) + after.charAt(0))) return at;
  }
  return -1;
}

export function mentions(texts: readonly string[], value: string): boolean {
  return texts.some((text) => indexOfWord(text, value) >= 0);
}
