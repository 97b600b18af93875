import { join } from 'node:path';
import { expect, test } from 'vitest';
import { errorsOf, ROOT, Sandbox, textsOf } from '../support/sandbox.js';

const example = (name) => join(ROOT, 'examples', name);

test('the demo names a record in an unchanged program, has the cause in its first log, turns a step up, and finds one row among 100,000', () => {
  const box = new Sandbox();
  const { status, stdout } = box.node([example('orders/demo.js')]);
  const [, attached, screen, first, , second, billing] = stdout.split(/^\d\. /m);
  expect([status, screen]).toEqual([0, expect.stringContaining('La commande 4711 cite le client inconnu C-1O3.')]);
  expect(attached).toContain('customers[i] = {id: "C-0157"');
  for (const part of [
    'orderId    = "4711"',
    'INSERT INTO orders',
    'SQL (rows: 0',
    '"C-103" differs in one character: digit 0, letter O.',
    'Order 4711 names unknown customer C-1O3.',
  ])
    expect(first).toContain(part);
  expect(second).toMatch(/"C-103" diffère d'un caractère.*\n.*"C-103" differs[\s\S]*\[en\] Order 4711 names/);
  expect(billing).toMatch(/Row contracts.id = "K-73017".* seats = 0 in `net \/ seats`/);
  const traced = box.records('logs/orders').filter(({ id, kind }) => kind === 'trace' && id === 'ORD00010I');
  expect(traced.map(({ vars }) => vars.orderId)).toEqual(['4711']);
});

test("the import takes the user's own CSV, and says what is wrong with one", () => {
  const box = new Sandbox({
    'mine.csv': '\ufeffTotal;Order ID;Customer ID\r\n10;1;C-100\r\n\r\nten;2;C-100\r\n',
    'other.csv': 'id,name\n',
  });
  expect(box.node([example('orders/import.js'), 'mine.csv']).stderr).toContain('a refusé la commande 2, ligne 4');
  expect(textsOf(box.records('logs/orders')).at(-1)).toMatch(/^1 commande importée, pour 10,00\s€\.$/);
  expect(box.node([example('orders/import.js'), 'other.csv'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('lacks order_id, customer_id, total'),
  });
});

test("the examples' catalogs and properties files pass check", () => {
  const box = new Sandbox();
  expect(
    ['messages', 'orders.properties', 'support.properties'].map(
      (name) => box.cli('check', example(`orders/${name}`)).status,
    ),
  ).toEqual([0, 0, 0]);
});

test("in the HTTP server one request fails, and its trail holds no other request's lines", () => {
  const box = new Sandbox();
  expect(box.node([example('http-server.js')]).stdout).toBe('19 of 20 requests succeeded.\n');
  expect(errorsOf(box.records('logs/shop'))).toMatchObject([
    {
      vars: { article: 13, headers: { authorization: '[redacted]' } },
      trail: [{ msg: 'GET /articles/13' }, { msg: 'Looking up article 13' }, { msg: 'Found null for article 13' }],
    },
  ]);
});

test('the OpenTelemetry example sends spans and records', () => {
  const { stdout } = new Sandbox().node([example('otel.js')]);
  const [, span] = /span {2}(\w+) {2}Import\.Load/.exec(stdout);
  expect(stdout).toContain(`log   ${span}  ERROR Order 4711 was refused`);
});
