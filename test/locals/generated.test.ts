import { Script } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { rewritten, run } from './both-ways.js';
import { programs } from './programs.js';

function isValid(source) {
  try {
    return !!new Script(source);
  } catch {
    return false;
  }
}

test('a generated program does the same when it is rewritten, in the same order and with the same errors', () => {
  let notes = 0;
  fc.assert(
    fc.property(programs.filter(isValid), (source) => {
      const guarded = run(rewritten(source));
      expect(guarded.events).toEqual(run(source).events);
      notes += guarded.notes.length;
    }),
    { numRuns: +process.env.RUNS || 200 },
  );
  expect(notes).toBeGreaterThan(200);
});
