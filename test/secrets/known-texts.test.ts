import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KnownTexts } from '../../src/secrets/known-texts.js';

test('it finds what a search for each text at each edge of a word finds', () => {
  const texts = (maxLength) => fc.string({ unit: fc.constantFrom('a', 'B', 'é', '山', ' '), minLength: 1, maxLength });
  const isInside = (text, at) => at > 0 && /^[aBé]{2}/.test(text.slice(at - 1));
  const property = fc.property(fc.array(texts(6)), texts(30), (known, text) => {
    const index = new KnownTexts();
    for (const each of known) index.set(each, each);
    const expected = [...text].flatMap((_, start) => {
      const here = known.filter((each) => text.startsWith(each, start) && !isInside(text, start + each.length));
      const [found] = here.sort((a, b) => b.length - a.length);
      return found && !isInside(text, start) ? [{ start, end: start + found.length, found }] : [];
    });
    expect(index.matches(text)).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
