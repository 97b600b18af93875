import { asEscape } from '../record/characters.js';
import type { Value } from '../record/record.js';
import { revealMixedWords } from './look-alikes.js';
import { plain, plainLines } from './plain-text.js';

const SPACES = '\\u00a0\\u1680\\u2000-\\u200a\\u202f\\u205f\\u3000';
/** The soft hyphen, fillers, zero-width characters, direction marks and the byte order mark. */
const BLANKS = '\\u00ad\\u061c\\u115f\\u1160\\u180e\\u200b-\\u200f\\u2060-\\u2064\\u2800\\u3164\\ufeff\\uffa0';
/** With the variation selectors, the grapheme joiner and the tag characters. */
const INVISIBLE = new RegExp(`[${SPACES}${BLANKS}]|[\\ufe00-\\ufe0f]|\\u034f|\\udb40[\\udc00-\\uddef]`, 'g');

const JOINING_LETTER = '[\\u0620-\\u06ff\\u0900-\\u0dff]';
const EMOJI_END = '[\\u2190-\\u2bff\\udc00-\\udfff]';
const CJK = '[\\u3001-\\u9fff]';
/** Where such a character is ordinary spelling: in a Persian or Indic word, in an emoji, between Japanese words. */
const SPELLING = new RegExp(
  [
    `(?<=${JOINING_LETTER})[\\u200c\\u200d](?=${JOINING_LETTER})`,
    `(?<=${EMOJI_END}\\ufe0f?)\\u200d(?=[\\u2190-\\u2bff\\ud83c-\\ud83e])`,
    `(?<=${EMOJI_END})\\ufe0f|\\ufe0f(?=\\u20e3)`,
    `(?<=${CJK})\\u3000(?=${CJK})`,
  ].join('|'),
  'y',
);
const FRENCH_SPACING = /(?<=«)[\u00a0\u202f]|[\u00a0\u202f](?=[»:;?!])/y;
const SUSPECT = /^\s|\s$|[^ -~]/;
const LONGEST_QUOTED = 60;

function escapeInvisible(text: string, ...spared: RegExp[]): string {
  return revealMixedWords(text).replace(INVISIBLE, (found, at: number, whole: string) => {
    const isSpared = spared.some((pattern) => {
      pattern.lastIndex = at;
      return pattern.test(whole);
    });
    return isSpared ? found : found.split('').map(asEscape).join('');
  });
}

/** A value that stands without quotes, with escapes for what cannot be seen. Line breaks inside it stay. */
export function reveal(value: string): string {
  if (!SUSPECT.test(value)) return value;
  // Of a run of spaces only the outermost is escaped, which is enough to show the others.
  return escapeInvisible(value, SPELLING).replace(/^[ \r\n]|[ \r\n]$|\t/g, (found) =>
    found === ' ' ? asEscape(found) : plain(found),
  );
}

/** For a text that may quote values, such as an error's message or a statement. Its own spacing stays. */
export function revealQuoted(text: string): string {
  return escapeInvisible(text, SPELLING, FRENCH_SPACING);
}

/** A value as one line of JSON, with escapes for what cannot be seen. */
export function revealedJson(value: Value): string {
  return plain(escapeInvisible(JSON.stringify(value), SPELLING).replaceAll(' "', '\\u0020"'));
}

/** The lines of a value that is a long text with several, such as a page or a command's output. */
export function textLines(value: string): string[] | undefined {
  if (value.length <= LONGEST_QUOTED || !value.trim().includes('\n')) return undefined;
  return plainLines(revealQuoted(value).replace(/\s$/, reveal));
}
