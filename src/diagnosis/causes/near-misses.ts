import { FINDING, type Finding } from '../finding.js';

/** The first of each group stands for the others. Letter case, accents and widths are folded before this. */
const LOOK_ALIKES = [
  'o0оο',
  'l1i|іιı',
  's5ѕ',
  'b8вβ',
  'z2ζ',
  'aаα',
  'cс',
  'eеε',
  'hнη',
  'jј',
  'kкκ',
  'mмμ',
  'nν',
  'pрρ',
  'tтτ',
  'xхχ',
  'yуυ',
  '-‐‑‒–—−ー',
  "'‘’`ʼ",
  '"“”',
];
const STANDS_FOR = new Map(
  LOOK_ALIKES.flatMap((group) => [...group].map((character) => [character, group.charAt(0)] as const)),
);
const UNSEEN = /[\p{C}\p{Z}\p{Variation_Selector}]/gu;
/** Latin, Greek and Cyrillic letters, and the full-width forms of ASCII. */
const RANGES = [
  [0x30, 0x17f],
  [0x391, 0x45f],
  [0xff10, 0xff5a],
] as const;

/** What is left of a text when all that the eye passes over is gone. */
function skeleton(text: string): string {
  const plain = text
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .replace(UNSEEN, '')
    .toLowerCase();
  return [...plain].map((character) => STANDS_FOR.get(character) ?? character).join('');
}

const isLetterOrDigit = (character: string): boolean => /^[\p{L}\p{N}]$/u.test(character);

/** For each letter and digit of a text, the characters that could be taken for it. */
export function lookAlikeSets(text: string): string[] {
  const known = RANGES.flatMap(([first, last]) =>
    Array.from({ length: last - first + 1 }, (_, at) => String.fromCodePoint(first + at)),
  )
    .filter(isLetterOrDigit)
    .map((character) => ({ character, skeleton: skeleton(character) }));
  return [...text.normalize('NFKC')]
    .filter((character) => isLetterOrDigit(character) && isLetterOrDigit(skeleton(character).charAt(0)))
    .map((character) => {
      const alike = known.filter((other) => other.skeleton === skeleton(character)).map((other) => other.character);
      return [...new Set([character, ...alike])].join('');
    });
}

/** LIKE patterns for the texts that are one typo away: a character changed, added, left out, or two swapped. */
export function typoPatterns(text: string): string[] {
  const characters = [...text.replace(/[%\\]/g, '_')];
  const spliced = (at: number, count: number, ...put: string[]): string =>
    characters.toSpliced(at, count, ...put).join('');
  const patterns = characters.flatMap((character, at) => [
    spliced(at, 1, '_'),
    spliced(at, 1),
    spliced(at, 0, '_'),
    spliced(at, 2, characters[at + 1] ?? '', character),
  ]);
  return [...new Set([...patterns, `${characters.join('')}_`])];
}

function codePoint(character: string): string {
  return `U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}`;
}

/** What is left of two texts without the start and the end that they share. */
function differing(one: string, other: string): [string[], string[]] {
  const [a, b] = [[...one], [...other]];
  while (a.length > 0 && a[0] === b[0]) for (const characters of [a, b]) characters.shift();
  while (a.length > 0 && a.at(-1) === b.at(-1)) for (const characters of [a, b]) characters.pop();
  return [a, b];
}

/** How a stored text differs from the one that was wanted. Gives nothing unless it is easily taken for it. */
export function likeness(stored: string, wanted: string): Finding | undefined {
  if (stored === wanted) return undefined;
  const [has, lacks] = differing(stored, wanted);
  if (stored.replace(UNSEEN, '') === wanted.replace(UNSEEN, '')) {
    const unseen = new Set([...has, ...lacks].join('').replaceAll(' ', '').match(UNSEEN));
    if (unseen.size === 0) return { id: FINDING.spaces, vars: {} };
    return { id: FINDING.invisible, vars: { characters: [...unseen].map(codePoint).join(', ') } };
  }
  if (stored.toLowerCase() === wanted.toLowerCase()) return { id: FINDING.letterCase, vars: {} };
  if (skeleton(stored) === skeleton(wanted)) {
    const [[ours = ''], [theirs = '']] = [has, lacks];
    if (has.length !== 1 || lacks.length !== 1) return { id: FINDING.looksTheSame, vars: {} };
    if (/^\d[a-z]$/i.test(ours + theirs)) return { id: FINDING.digitForLetter, vars: { digit: ours, letter: theirs } };
    if (/^[a-z]\d$/i.test(ours + theirs)) return { id: FINDING.letterForDigit, vars: { letter: ours, digit: theirs } };
    return {
      id: FINDING.lookAlike,
      vars: { has: `${ours} (${codePoint(ours)})`, lacks: `${theirs} (${codePoint(theirs)})` },
    };
  }
  const [a, b] = differing(stored.toLowerCase(), wanted.toLowerCase());
  const isSwap = a.length === 2 && b.length === 2 && a[0] === b[1] && a[1] === b[0];
  return isSwap || (a.length <= 1 && b.length <= 1) ? { id: FINDING.typo, vars: {} } : undefined;
}
