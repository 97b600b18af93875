import { encode } from '@jridgewell/sourcemap-codec';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Mappings } from '../../src/runtime/mappings.js';

const column = fc.nat(5000);
const place = [fc.nat(40), fc.nat(2 ** 24), fc.nat(300)];
const segment = fc.oneof(fc.tuple(column), fc.tuple(column, ...place), fc.tuple(column, ...place, fc.nat(900)));
const line = fc.array(segment, { maxLength: 400, size: 'max' }).map((segments) => segments.sort((a, b) => a[0] - b[0]));

test('a place is that of the last segment before it on its line', () => {
  const lines = fc.array(fc.oneof(line, fc.constant([])), { maxLength: 6 });
  const asked = fc.array(fc.tuple(fc.nat(6), column), { minLength: 30 });
  const property = fc.property(lines, asked, (decoded, places) => {
    const mappings = new Mappings(encode(decoded));
    for (const [row, at] of places) {
      const found = mappings.find(row, at);
      const expected = decoded[row]?.findLast(([from]) => from <= at)?.slice(1, 4) ?? [];
      expect(found ? [found.source, found.line, found.column] : []).toEqual(expected);
    }
  });
  fc.assert(property, { seed: 24, numRuns: 60 });
});

test.each(['AA!A', 'AAAg', 'AAAé', 'EAAA,DAAA'])('the mappings %s are refused', (text) => {
  expect(() => new Mappings(text)).toThrow(SyntaxError);
});
