import { IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Redactor } from '../../src/secrets/redactor.js';
import { inertCopy } from '../../src/values/inert-copy.js';
import { Snapshot } from '../../src/values/snapshot.js';

const logged = (value) => new Snapshot(new Redactor()).value(value);

test('small plain data is logged as it would be without the copy', () => {
  const leaf = fc.oneof(fc.string(), fc.double(), fc.boolean(), fc.bigInt(), fc.date(), fc.uint8Array());
  const value = fc.dictionary(fc.string(), fc.oneof(leaf, fc.array(leaf, { maxLength: 5 })), { maxKeys: 8 });
  fc.assert(fc.property(value, (given) => void expect(logged(inertCopy(given))).toEqual(logged(given))));
});

test("nothing of the program's runs, wherever it hides", () => {
  const ran = vi.fn();
  const spying = (target) => new Proxy(target, new Proxy({}, { get: () => void ran() }));
  const getter = { get: ran, enumerable: true };
  class Named {}
  Object.defineProperty(Named, 'name', getter);
  const sly = (Base) =>
    class extends Base {
      get size() {
        return ran();
      }
      [Symbol.iterator] = ran;
      getTime = ran;
    };
  const values = [
    spying({}),
    spying(() => {}),
    Object.create(spying({})),
    new Named(),
    Object.defineProperty([1], 0, getter),
    Object.defineProperty({ a: 1 }, Symbol.toStringTag, getter),
    Object.defineProperty(new Error('x'), 'message', getter),
    Object.defineProperty(Buffer.from('x'), 'byteLength', getter),
    Object.defineProperty({}, 'toJSON', { get: ran }),
    ...[Map, Set, Date, Array, Uint8Array].map((Base) => new (sly(Base))()),
  ];
  for (const value of values) logged(inertCopy({ inside: [value] }));
  expect(ran).not.toHaveBeenCalled();
});

test('common objects stay telling, and machinery is only named', () => {
  const request = Object.assign(new IncomingMessage(new Socket()), { method: 'GET', url: '/orders/4711' });
  const given = [request, new Socket(), new URL('https://a.example/b'), new TypeError('boom'), new Map([['a', 1]])];
  expect(given.map((value) => logged(inertCopy(value)))).toEqual([
    { method: 'GET', url: '/orders/4711' },
    '[Socket]',
    'https://a.example/b',
    'TypeError: boom',
    [['a', 1]],
  ]);
});

test('a list of names and values is still redacted when it is cut', () => {
  for (let before = 0; before < 4; before++) {
    const headers = Array.from({ length: 100 }, () => ['Authorization', 'hunter2']).flat();
    const text = JSON.stringify(
      logged(inertCopy([...Array(before).fill(0), { headers }, new Map([['token', 'hunter2']])])),
    );
    expect([text.length < 1500, text.includes('hunter2')]).toEqual([true, false]);
  }
});

test('a cycle ends', () => {
  const cycle = { id: 1 };
  cycle.self = cycle;
  expect(JSON.stringify(inertCopy(cycle))).toContain('[cut: too deep]');
});
