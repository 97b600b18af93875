import { asEscape } from '../record/characters.js';

const LATIN = 'A-Za-z\\u00c0-\\u00d6\\u00d8-\\u00f6\\u00f8-\\u024f';
const GREEK_OR_CYRILLIC = '\\u0370-\\u052f';
/** The Cyrillic and Greek letters that print as Latin ones do. The `μ` of `μm` and the `α` of `TNFα` are not such. */
const CAPITALS = 'АВЕЅІЈКМНОРСТУХΑΒΕΖΗΙΚΜΝΟΡΤΥΧ';
const SMALL = 'аеѕіјорсухο';

const FOREIGN = new RegExp(`[${GREEK_OR_CYRILLIC}]+`, 'g');
/** An escape comes first, so that the `n` of `\n` is not taken for the start of a word. */
const WORD = new RegExp(`\\\\(?:u[\\da-f]{4}|[a-z])|([${LATIN}${GREEK_OR_CYRILLIC}]+)`, 'g');
const PASS_FOR_LATIN = new RegExp(`^[${CAPITALS}${SMALL}]+$`);
/** Without `i`, which Ukrainian texts often have for their own. */
const PASS_FOR_FOREIGN = /^[ABCEHKMOPTXaceopxy]+$/;
/** Longer runs, and those with small letters, may be words: `МОСКВА`, `Вера`. */
const CODE_LETTERS = new RegExp(`^(?:[${CAPITALS}]{1,3}|[${SMALL}])$`);
const QUOTED_CODE = new RegExp(`(?<=["'])[\\d_.-]{0,12}[${CAPITALS}${SMALL}][${CAPITALS}\\d_.-]{0,12}(?=["'])`, 'g');

const escaped = (letters: string): string => [...letters].map(asEscape).join('');

/** In a word of two scripts, escapes the letters of the rarer one if they all pass for letters of the other. */
export function revealMixedWords(text: string): string {
  if (text.search(FOREIGN) < 0) return text;
  return text.replace(WORD, (found, word: string | undefined) => {
    const [foreign, latin] = [word?.match(FOREIGN)?.join(''), found.replace(FOREIGN, '')];
    if (!foreign || !latin) return found;
    if (foreign.length <= latin.length) return PASS_FOR_LATIN.test(foreign) ? found.replace(FOREIGN, escaped) : found;
    return PASS_FOR_FOREIGN.test(latin) ? found.replace(/[a-z]+/gi, escaped) : found;
  });
}

/**
 * Escapes the quoted codes that only pass for Latin, such as a grade `"В"`. `record` is all that `shown` was made from;
 * if it has any real Cyrillic or Greek, the codes are taken to be meant.
 */
export function revealLookAlikeCodes(shown: string, record: unknown): string {
  if (shown.search(FOREIGN) < 0 || shown.search(QUOTED_CODE) < 0) return shown;
  const isLatin = (JSON.stringify(record).match(FOREIGN) ?? []).every((letters) => CODE_LETTERS.test(letters));
  return isLatin ? shown.replace(QUOTED_CODE, (code) => code.replace(FOREIGN, escaped)) : shown;
}
