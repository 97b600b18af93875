import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BUFFER_SIZE, compileLayout, encodeHead, newEncoder } from '../../src/logfile/encoder.js';
import { messagesOf, Sandbox } from '../support/sandbox.js';

const text = fc.string({
  unit: fc.oneof(
    fc.constantFrom('a', '"', '\\', '\n', '\t', '\0', '\x7f', 'é', '€', '山', '😀', '\u2028'),
    fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
  ),
  maxLength: 40,
});
const number = fc.oneof(
  fc.integer(),
  fc.maxSafeInteger(),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.integer().map((cents) => cents / 100),
  fc.constantFrom(-0, 0.1, 0.07, 1e9, 1e15, 1e21, 2 ** 31, 19_999_999.99),
);
const longText = fc.string({
  unit: fc.oneof(fc.constantFrom('abcdefg', 'x', '"', '\\', '\n', ' ', '!', '#', '[', ']', '\x7f')),
  minLength: 60,
  maxLength: 200,
});
const value = fc.oneof(
  text,
  longText,
  fc.tuple(longText, text).map((both) => both.join('')),
  number,
  fc.jsonValue({ stringUnit: 'binary' }),
  fc.constantFrom('\ud83d', 'a\ude00'),
);
const line = fc.record({
  time: fc.maxSafeNat(),
  kind: fc.constantFrom('trace', 'debug'),
  place: fc.record({ task: fc.nat(), section: text }, { requiredKeys: [] }),
  id: fc.constantFrom(undefined, 'ORD00010I'),
  values: fc.array(value, { maxLength: 4 }),
  parts: fc.array(fc.oneof(text, fc.nat(3)), { maxLength: 6 }),
});

function prepare({ time, kind, place, id, values, parts }) {
  const names = values.map((_, index) => `n"é${index}`);
  // A space keeps two lone surrogates from joining in the obvious version.
  const template = parts
    .filter((part) => typeof part === 'string' || part < values.length)
    .flatMap((part) => [part, ' ']);
  const shown = (index) => (typeof values[index] === 'string' ? values[index] : JSON.stringify(values[index]));
  const msg = template.map((part) => (typeof part === 'string' ? part : shown(part))).join('');
  const vars = values.length > 0 ? Object.fromEntries(names.map((name, index) => [name, values[index]])) : undefined;
  const record = { time, level: 20, kind, ...place, id, msg, vars };
  return {
    expected: `${JSON.stringify(record)}\n`,
    asLine: (encoder) => encoder.addLine(time, encodeHead(kind, place), compileLayout(id, template, names), values),
    asRecord: (encoder) => encoder.addRecord(record),
  };
}

test('both ways of encoding give the bytes of JSON.stringify', () => {
  const encoder = newEncoder();
  fc.assert(
    fc.property(line.map(prepare), ({ expected, asLine, asRecord }) => {
      expect([asLine(encoder), asRecord(encoder)]).toEqual([true, true]);
      expect(encoder.take().equals(Buffer.from(expected + expected))).toBe(true);
    }),
    { numRuns: 3000 },
  );
});

test("at the buffer's edge a line is added whole or not at all", () => {
  const encoder = newEncoder();
  const outcomes = new Set();
  fc.assert(
    fc.property(line.map(prepare), fc.nat(600), fc.constantFrom('asLine', 'asRecord'), (prepared, room, way) => {
      const start = BUFFER_SIZE - room;
      encoder.length = start;
      const added = prepared[way](encoder);
      outcomes.add(added);
      expect(encoder.length).toBeLessThanOrEqual(BUFFER_SIZE);
      expect(encoder.take().toString('utf8', start)).toBe(added ? prepared.expected : '');
    }),
    { numRuns: 3000 },
  );
  expect(outcomes.size).toBe(2);
});

test('multi-byte lines of every length arrive whole and in order through many buffers', async () => {
  const texts = Array.from({ length: 3000 }, (_, index) =>
    ['é', '山', '😀', 'a'][index % 4].repeat(index % 500 === 0 ? 30_000 : index % 211),
  );
  const records = await new Sandbox().trace('trace.* = 1', (log) => {
    for (const text of texts) log.logTrace('<{{text}}>', { text });
  });
  expect(messagesOf(records).map(({ msg, vars }) => msg + vars.text)).toEqual(texts.map((text) => `<${text}>${text}`));
});
