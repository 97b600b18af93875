import { isIPv4, isIPv6 } from 'node:net';
import type { Match } from '../../secrets/known-texts.js';
import { FULL_NAME, type Kind } from './personal-fields.js';

interface Pattern {
  readonly kind: Kind;
  /** A text without this needs no closer look. */
  readonly hint: RegExp;
  /** Every repetition is bounded, so that any text costs linear time. */
  readonly pattern: RegExp;
  readonly confirms?: (found: string) => boolean;
}

/** Not of a script without spaces, whose sentence would pass for a part of the address. */
const LETTER = String.raw`\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{M}\d`;
const MAILBOX = `[${LETTER}_](?:[${LETTER}_.+-]|(?<=[${LETTER}]{1})'(?=\\p{L})|%2B){0,63}`;
/** `postgres://app@db.example.org` has a login and a host. `ftp://ann.lee@example.org` has an address. */
const BEFORE_LOGIN = String.raw`://(?=\w{1,64}@(?![^\s/@]{1,300}@))`;
/** Not within a word, a decimal number or an id such as `ORD-…`. An escape such as `\n` is no word. */
const ALONE = String.raw`(?:(?<![\w+]|\w[.-])|(?<=\\[nrt]))`;
const END = String.raw`(?![\w]|[.-]\d|-\w)`;
const EXTENSION = String.raw`(?: ?(?:x|ext\.? ?)\d{1,5})?`;
const DIGITS = /\d{3}|\d\d[ .]\d\d[ .]\d\d/;

const expression = (source: string, flags = ''): RegExp => new RegExp(source, `gu${flags}`);
const digitsOf = (text: string): string => text.replace(/\D/g, '');
/** A number that the words before it explain, as in "card no. 1234". It may be mistyped, and so fail its check. */
const after = (words: string, number: string): RegExp =>
  expression(
    String.raw`(?=[\dA-Z+(])(?<=(?<![a-z])(?:${words})(?: ?(?:number|no\.?|nr\.?|nummer))?[ :#"'=]{1,4})${number}${END}`,
    'i',
  );

const PATTERNS: readonly Pattern[] = [
  {
    kind: 'email',
    hint: /@|%40/,
    pattern: expression(
      String.raw`(?:(?<![${LETTER}_%\\]|${BEFORE_LOGIN})|(?<=\\[nrt]|%[\dA-F]{2})|(?<=\\)(?![nrt]))${MAILBOX}(?:@|%40)(?:[${LETTER}-]{1,63}[.,]?\.){1,8}(?!\d)[${LETTER}]{2,24}`,
    ),
    // A package and its version, or an image for dense screens.
    confirms: (found) => !/@\d+\.\d+\.|@\dx\.\w+$/.test(found),
  },
  { kind: 'name', hint: /<\S{1,64}@/, pattern: expression(String.raw`(?<!\p{L})${FULL_NAME}(?=\\?"? <[^\s@]{1,64}@)`) },
  {
    kind: 'account',
    hint: /[A-Z]{2}\d\d/,
    pattern: expression(
      String.raw`${ALONE}[A-Z]{2}\d\d(?:[A-Z\d]{11,30}|(?: [A-Z\d]{4}){2,7}(?: [A-Z\d]{1,3})?)(?!\w)`,
    ),
    confirms: (found) => hasIbanChecksum(found) || /^\w{4}(?: \w{4})(?: \d{4}){2}/.test(found),
  },
  {
    kind: 'account',
    hint: /iban|account|konto|compte/i,
    pattern: after(
      'iban|bank account|(?:account|konto|compte)(?= ?n)',
      String.raw`(?:[A-Z]{2}\d\d ?[A-Z]{0,4})?(?: ?\d){6}[A-Z\d]{0,24}(?: \d{1,4}){0,6}`,
    ),
  },
  {
    kind: 'card',
    hint: /\d{4}/,
    pattern: expression(
      String.raw`${ALONE}[2-6]\d{3}(?:\d{10,15}|([ -])\d{6}\1\d{4,5}|([ -])\d{4}\2\d{4}\2\d{4}(?:\2\d{3})?)${END}`,
    ),
    confirms: (found) => (ISSUED.test(digitsOf(found)) && hasLuhnChecksum(found)) || /^[3-6]\d{3} /.test(found),
  },
  {
    kind: 'card',
    hint: /card|karte|carte/i,
    pattern: after('card|(?:kredit)?karten?|carte', String.raw`\d(?:[ -]?\d){11,18}`),
  },
  {
    kind: 'phone',
    hint: DIGITS,
    pattern: expression(
      String.raw`${ALONE}(?:(?:\+|%2B)[1-9](?:\)?[ .-]?\(?\d){7,14}|(?:1[ .-])?(?:\([2-9]\d\d\) ?\d{3}[ -]|[2-9]\d\d([.-])\d{3}\1)\d{4}|` +
        String.raw`\(0\d{1,5}\) ?\d(?:[ -]?\d){5,8}|0[1-9]([ .])\d\d(?:\2\d\d){3}|0[1-9]\d{0,3}(?:-\d{2,4}-\d{4}|[ /]\d{3,4} ?\d{3,5}|-\d{7,8})|\(\d{2,3}\) ?\d{3,5}(?:-\d{4}|-\d\d-\d\d))${EXTENSION}${END}`,
    ),
    // Not a date, nor an amount with its sign.
    confirms: (found) => digitsOf(found).length >= 9 && !/^\+\d{4,}\.\d/.test(found),
  },
  {
    kind: 'phone',
    hint: /phone|t[eé]l|mobil|fax/i,
    pattern: after(
      '(?:tele)?phone|t[eé]l\\.?|t[eé]l[eé](?:fon|phone)|mobile?|fax',
      String.raw`(?!\d{4}-\d\d-\d\d)\+?\(?\d(?:\)?[ ./-]?\(?\d){6,14}${EXTENSION}`,
    ),
  },
  {
    kind: 'ip',
    hint: /\d\.\d{1,3}\.\d{1,3}\.\d/,
    pattern: expression(
      String.raw`(?:(?<![\w.]|[A-Z]\w{1,20}/|[Vv]ersion\W{1,4})|(?<=\\[nrt]))\d{1,3}(?:\.\d{1,3}){3}(?!\w|\.\d|-[a-z])`,
    ),
    confirms: (found) => isIPv4(found) && !/^(?:0|127|255)\./.test(found),
  },
  {
    kind: 'ip',
    hint: /::|(?::\w{1,4}){7}/,
    pattern: expression(String.raw`(?<![\w:])[\da-f]{4}(?::[\da-f]{0,4}){1,6}:[\da-f]{1,4}(?!\w)`, 'i'),
    confirms: (found) => isIPv6(found) && /^[23f].*\d|(?::\w+){3}/i.test(found),
  },
  {
    kind: 'user',
    hint: /home\/|Users[\\/]|Settings\\/i,
    pattern: expression(
      String.raw`(?<=(?:(?<![\w.-])|/(?:var|usr|export|mnt/\w))/(?:home|Users)/|\b[A-Za-z]:[\\/]{1,4}(?:[Uu]sers|Documents and Settings)[\\/]{1,4})` +
        String.raw`(?:\p{L}[\p{L}\p{M}\d_.'%@-]{0,40}(?: [\p{L}\d_.'-]{1,40}){0,2}(?=[\\/])|\p{L}(?:[.-]?[\p{L}\p{M}\d_]){0,40})`,
    ),
  },
];

/** The first digits and the lengths of the large card schemes. */
const ISSUED = /^(?:(?:4\d|5[0-8]|2[2-7]|35|6\d)\d{14}|3[47]\d{13}|3[0689]\d{12}|(?:4\d|62)\d{17})$/;

function hasLuhnChecksum(number: string): boolean {
  const digits = [...digitsOf(number)].reverse().map((digit, index) => Number(digit) * (1 + (index % 2)));
  return digits.reduce((sum, digit) => sum + (digit > 9 ? digit - 9 : digit), 0) % 10 === 0;
}

function hasIbanChecksum(iban: string): boolean {
  const turned = (iban.slice(4) + iban.slice(0, 4)).replaceAll(' ', '');
  return BigInt(turned.replace(/[A-Z]/g, (letter) => String(Number.parseInt(letter, 36)))) % 97n === 1n;
}

/** The personal data that its own form gives away, wherever it stands. */
export function personalPatterns(text: string): Match<Kind>[] {
  const matches: Match<Kind>[] = [];
  for (const { kind, hint, pattern, confirms } of PATTERNS) {
    if (!hint.test(text)) continue;
    for (const { 0: found, index } of text.matchAll(pattern))
      if (confirms?.(found) ?? true) matches.push({ start: index, end: index + found.length, found: kind });
  }
  return matches;
}
