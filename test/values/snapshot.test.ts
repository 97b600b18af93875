import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/record/limits.js';
import { Redactor } from '../../src/secrets/redactor.js';
import { Snapshot } from '../../src/values/snapshot.js';
import { errorsOf, messagesOf, Sandbox } from '../support/sandbox.js';

const copy = (value) => new Snapshot(new Redactor()).value(value);

test.each([
  ['a BigInt', 12345678901234567890n, '12345678901234567890'],
  ['NaN and infinity', [Number.NaN, -Infinity], ['NaN', '-Infinity']],
  ['a Date', new Date(0), '1970-01-01T00:00:00.000Z'],
  ['an invalid Date', new Date(Number.NaN), 'Invalid Date'],
  ['a Map', new Map([['a', 1]]), { a: 1 }],
  ['a Map with object keys', new Map([[{ k: 1 }, 2]]), [[{ k: 1 }, 2]]],
  ['a Set', new Set([1, 'b']), [1, 'b']],
  ['a Buffer of text', Buffer.from('Hé\n'), { $bytes: 4, text: 'Hé\n' }],
  ['any other Buffer', Buffer.from([0x48, 0xe9]), { $bytes: 2, hex: '48e9' }],
  ['a typed array', new Int16Array([1, -2]), [1, -2]],
  ['a symbol and a function', [Symbol('s'), function named() {}], ['Symbol(s)', '[function named]']],
  ['a frozen object', Object.freeze({ a: Object.freeze([1]) }), { a: [1] }],
  ['an object without a prototype', Object.assign(Object.create(null), { a: 1 }), { a: 1 }],
  ['a URL', new URL('https://shop.example/a'), 'https://shop.example/a'],
  ['a promise', Promise.resolve(), '[Promise]'],
  ['undefined', undefined, '[undefined]'],
])('%s is copied as plain JSON', (_, value, expected) => {
  expect(copy(value)).toEqual(expected);
});

test('a cycle is marked, but an object that is merely shared is not', () => {
  const shared = { n: 1 };
  const order = { a: shared, b: shared };
  order.self = order;
  expect(copy(order)).toEqual({ a: { n: 1 }, b: { n: 1 }, self: '[circular]' });
});

test('a getter, toJSON or proxy that throws costs only its own place', () => {
  const fail = () => {
    throw new Error('no');
  };
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const value = Object.defineProperty({ json: { toJSON: fail }, proxy, kept: 1 }, 'getter', {
    get: fail,
    enumerable: true,
  });
  expect(copy(value)).toEqual({
    json: '[unreadable: no]',
    getter: '[unreadable: no]',
    proxy: expect.stringContaining('[unreadable'),
    kept: 1,
  });
});

test('an error keeps its type, own fields, cause chain and gathered errors', () => {
  class LoadError extends Error {}
  const cause = new AggregateError([new TypeError('first'), 'second'], 'both', { cause: 42 });
  expect(copy(Object.assign(new LoadError('outer', { cause }), { code: 'E1' }))).toMatchObject({
    type: 'LoadError',
    message: 'outer',
    stack: expect.stringContaining('snapshot.test.ts'),
    code: 'E1',
    cause: { type: 'AggregateError', errors: [{ type: 'TypeError', message: 'first' }, 'second'], cause: 42 },
  });
});

test('values beyond the limits are cut and marked', () => {
  let deep = {};
  for (let level = 0; level < 100_000; level++) deep = { deep };
  expect(JSON.stringify(copy(deep))).toContain('[cut: too deep]');
  expect(copy('x'.repeat(LIMITS.text + 5))).toMatch(/^x+…\[cut: 5 more characters\]$/);
  expect(copy(new Array(2 ** 31)).at(-1)).toBe(`[cut: ${2 ** 31 - LIMITS.items} more]`);
  expect(copy(Buffer.alloc(1e6))).toMatchObject({ $bytes: 1e6, hex: '00'.repeat(LIMITS.binary) });
});

test('a value that doubles at every level ends at the size limit', () => {
  let wide = [];
  for (let level = 0; level < 30; level++) wide = [wide, wide];
  expect(JSON.stringify(copy(wide)).length).toBeLessThan(LIMITS.value);
});

test('a record survives huge variables, and keeps the small one after them', async () => {
  const records = await new Sandbox().trace('trail.size = 1000', (log) => {
    const huge = '\u0001'.repeat(1e6);
    for (let index = 0; index < 500; index++) log.addVar(`huge${index}`, [huge, huge, huge, huge, huge]);
    for (let index = 0; index < 1000; index++) log.logTrace(huge);
    log.addVar('orderId', 4711);
    log.logError('Failed {{huge0}}', new Error('why'));
  });
  const [error] = errorsOf(records);
  expect(error).toMatchObject({ vars: { orderId: 4711 }, err: { message: 'why' }, cut: '[cut: record too large]' });
  expect(Buffer.byteLength(JSON.stringify(error))).toBeLessThanOrEqual(LIMITS.writtenLine);
});

test('__proto__ and constructor are ordinary names', async () => {
  const records = await new Sandbox().trace('trace.__proto__.constructor = 1', (log) => {
    log.newTask('__proto__');
    log.newStep('constructor');
    log.addVar('__proto__', { polluted: true });
    for (let turn = 0; turn < 3; turn++) log.logTrace('{{constructor}} {{__proto__}} {{toString}}', { constructor: 7 });
    log.logError('constructor');
  });
  const lines = messagesOf(records);
  expect(lines.map(({ msg }) => msg)).toEqual([...Array(3).fill('7 {"polluted":true} {{toString}}'), 'constructor']);
  expect(JSON.stringify(lines[3].vars)).toBe('{"__proto__":{"polluted":true}}');
  expect({}.polluted).toBeUndefined();
});

test('any value gives one valid line that reads back, and is left unchanged', async () => {
  const constraints = {
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withBoxedValues: true,
    withNullPrototype: true,
    withSparseArray: true,
    withUnicodeString: true,
  };
  const values = fc.sample(fc.anything(constraints), 500);
  const before = values.map((value) => fc.stringify(value));
  const records = await new Sandbox().trace('trace.* = 1', (log) => {
    for (const value of values) {
      log.logTrace('{{value}}', { value });
      log.logNote('{{value}}', { value });
      log.logError(value, value, value);
    }
  });
  const lines = messagesOf(records);
  expect(lines).toHaveLength(values.length * 3);
  for (const [index, value] of values.entries()) {
    const [fast, plain] = lines.slice(index * 3);
    expect(fast.vars.value).toEqual(JSON.parse(JSON.stringify(copy(value))));
    expect([fast.msg, fast.vars]).toEqual([plain.msg, plain.vars]);
  }
  expect(values.map((value) => fc.stringify(value))).toEqual(before);
});
