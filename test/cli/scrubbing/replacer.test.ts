import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecordScrubber } from '../../../src/cli/scrubbing/record-scrubber.js';
import { Replacer } from '../../../src/cli/scrubbing/replacer.js';
import { StandIns } from '../../../src/cli/scrubbing/stand-ins.js';
import { Origin } from '../../../src/logfile/origin.js';
import { parseRecord } from '../../../src/logfile/parse-record.js';

const HEAD = { time: 1, level: 30, kind: 'note' };

function scrubbed(records, redact = []) {
  const replacer = new Replacer(redact, new StandIns(), 'shop');
  const scrubber = new RecordScrubber(replacer);
  const read = () => records.map((record) => JSON.parse(JSON.stringify({ ...HEAD, ...record })));
  for (const record of read()) scrubber.learn(record);
  replacer.begin();
  return read().map((record) => scrubber.scrub({ record, origin: new Origin('', HEAD) }));
}
const text = (msg) => scrubbed([{ msg }])[0].msg;
const vars = (given) => scrubbed([{ vars: given }])[0].vars;
const finding = (given) => ({ kind: 'finding', vars: given });

test.each([
  ["550 <sean.o'neil+x@mail.example.co.uk>: refused.", '550 <[email-1]>: refused.'],
  ['宛先はjürgen@müller.deです', '宛先は[email-1]です'],
  ['"a\\nann@example.org", /find?q=ann%40example.org', '"a\\n[email-1]", /find?q=[email-1]'],
  ['ftp://anna.berg@corp.example/in smtp://bo@corp.example:pw@mail', 'ftp://[email-1]/in smtp://[email-2]:pw@mail'],
  ['To: Ann van Dijk <ann@example.org>', 'To: [name-1] <[email-1]>'],
  ['(+49 30 901820), (415) 555-2671 x12, 01 42 68 53 00, 03-1234-5678', '([phone-1]), [phone-2], [phone-3], [phone-4]'],
  ['bad phone number 0130116594', 'bad phone number [phone-1]'],
  ['4111111111111111, 3782-822463-10005, card 4111111111111112', '[card-1], [card-2], card [card-3]'],
  ['DE89370400440532013000, GB29 NWBK 6016 1331 9268 19 EUR', '[account-1], [account-2] EUR'],
  ['wrong IBAN: DE00370400440532013000', 'wrong IBAN: [account-1]'],
  ['http://203.0.113.7:80/ [2001:db8::1]:80 ::ffff:203.0.113.7', 'http://[ip-1]:80/ [[ip-2]]:80 ::ffff:[ip-1]'],
  ['file:///home/aokafor/a.js:1:2 as aokafor', 'file:///home/[user-1]/a.js:1:2 as [user-1]'],
  ['C:\\Users\\Ann Lee\\a.csv, /Users/bob', 'C:\\Users\\[user-1]\\a.csv, /Users/[user-2]'],
  ['{"id":7,"lastName":"O\\"Neil"} { city: \'Graz\' }', '{"id":7,"lastName":"[name-1]"} { city: \'[address-1]\' }'],
  ['/find?last_name=van+Dijk&page=2', '/find?last_name=[name-1]&page=2'],
  ['<Vorname>Jörg</Vorname>', '<Vorname>[name-1]</Vorname>'],
  ['Key (id, surname)=(7, Li) already exists.', 'Key (id, surname)=(7, [name-1]) already exists.'],
  ["Duplicate entry 'Lee' for key 'users.last_name'", "Duplicate entry '[name-1]' for key 'users.last_name'"],
  [
    "insert into `users` (`id`, `name`, `role`) values (1, 'O\\'Hara', 'Admin') - failed",
    "insert into `users` (`id`, `name`, `role`) values (1, '[name-1]', 'Admin') - failed",
  ],
  [
    "SELECT 1 FROM t WHERE last_name LIKE 'Oka%' AND city IN ('Graz', 'Linz') AND state = 'Open'",
    "SELECT 1 FROM t WHERE last_name LIKE '[name-1]%' AND city IN ('[address-1]', '[address-2]') AND state = 'Open'",
  ],
])('the text %j reads %j', (given, expected) => {
  expect(text(given)).toBe(expected);
});

test.each([
  '2026-03-01T02:00:00.996+01:00 01.03.2026 10:15 03-01-2026 1772326801087 20260301020000',
  'ORD-0997-308570 4006381333931 978-1-76557-687-0 5c358faa-e077-4dc2-95b9-d27f21077e3b 895458702747075725',
  '+1234567890.50 1,234,567.89 1 234 567,89 123.456.789',
  'pg@8.11.3 node_modules/.pnpm/@types+node@20.1.0/x logo@2x.png postgres://app@db.example.org/x',
  'Chrome/120.0.0.0 11.3.244.8-node.16 version 10.0.19.1 127.0.0.1:5432 ::1 0.0.0.0 1::date cafe::bad',
  '/home/node/a.js /home/shop/a.js https://example.org/home/start node',
  'lastName: Required, email: is not valid, listen: address already in use, SET city = excluded.city',
])('%j stays readable', (given) => {
  expect(text(given)).toBe(given);
});

test('fields are replaced by their names, in several languages, and their spaces stay', () => {
  const given = { billing_first_name: ' Ann', Straße: 'Ring 1', 氏名: '山田 太郎', phones: [4930901820], zip: 101 };
  expect(vars({ ...given, quantity: 101, email: 'ann(at)example' })).toEqual({
    billing_first_name: ' [name-1]',
    Straße: '[address-1]',
    氏名: '[name-2]',
    phones: ['[phone-1]'],
    zip: '[address-2]',
    quantity: 101,
    email: '[email-1]',
  });
});

test("a field called name is a person's by its owner, its neighbours or its form", () => {
  const things = { product: { name: 'Steel Chair' }, row: { name: 'bolt' }, fileName: 'Annual Report' };
  const people = { customer: { name: 'ann' }, x: { name: 'bob', city: null }, data: { name: 'Cy Young' } };
  expect(vars({ ...things, ...people })).toEqual({
    ...things,
    customer: { name: '[name-1]' },
    x: { name: '[name-2]', city: null },
    data: { name: '[name-3]' },
  });
});

test('what only sounds personal, or holds no value, stays', () => {
  const given = {
    err: { address: '127.0.0.1', port: 5432 },
    errors: { email: 'is not valid', lastName: 'Required', phone: '' },
    address: { id: 7, country: 'AT', street: '[undefined]' },
    lastLogin: '2026-03-01T02:00:00Z',
    card: 'visa',
    customer: 'C-1O3',
    appVersion: '10.2.3.4',
  };
  expect(vars(given)).toEqual(given);
});

test('a value that a later record gives away is replaced in an earlier one, but never inside a word', () => {
  const [first] = scrubbed([
    { msg: 'Will Okafor, WILL OKAFOR, Dear Will, will, Willow, Will%20Okafor, 10115 Berlin, order 10115' },
    { vars: { fullName: 'Will Okafor', zip: '10115', city: 'Berlin' } },
  ]);
  expect(first.msg).toBe(
    '[name-1], [name-1b], Dear [name-2], will, Willow, [name-1], [address-1] [address-2], order 10115',
  );
});

test.each([
  ['INSERT INTO s.users (id, "last_name", job) VALUES ($1, trim($2), $3)', [1, 'Li', 'Big Boss']],
  ['INSERT INTO users (id, last_name, job) VALUES (?, ?, ?) ON DUPLICATE KEY UPDATE id = 1', [1, 'Li', 'Big Boss']],
  ['INSERT INTO users (id, last_name, job) VALUES ?', [[[1, 'Li', 'Big Boss']]]],
  ['INSERT INTO users (last_name, job) SELECT * FROM unnest($1::text[], $2::text[])', [['Li'], ['Big Boss']]],
  ['UPDATE users SET name = ?, job = ? WHERE id = ?', ['Li', 'Big Boss', 1]],
  ['SELECT * FROM t WHERE job = $2 AND lower(t.last_name) = lower($1)', ['Li', 'Big Boss']],
  ['SELECT * FROM t WHERE last_name = :a AND job = :b', { a: 'Li', b: 'Big Boss' }],
])('the bound values of %s go by their columns', (sql, params) => {
  const expected = JSON.parse(JSON.stringify(params).replace('Li', '[name-1]'));
  expect(scrubbed([{ sql: { text: sql, params } }])[0].sql).toEqual({ text: sql, params: expected });
});

test('rows, keys, bytes, locals and fields of a later format are scrubbed', () => {
  const hex = Buffer.from('id,ann@example.org', 'utf16le').toString('hex');
  const values = [{ name: 'people[i].name', value: 'Bo', role: 'read' }];
  const [record] = scrubbed([
    {
      probe: { columns: ['id', 'city'], rows: [[1, 'Graz']] },
      vars: { row: ['1', 'Ann Lee', 'ann@example.org'], byMail: { 'ann@example.org': 1 }, file: { $bytes: 36, hex } },
      frames: [{ file: '/home/alee/a.js', line: 1, code: 'send(name)', values }],
      novel: { surname: 'Diaz' },
    },
  ]);
  expect(record).toMatchObject({
    probe: { columns: ['id', 'city'], rows: [[1, '[address-1]']] },
    vars: { row: ['1', '[name-1]', '[email-1]'], byMail: { '[email-1]': 1 }, file: { hex: hex.slice(0, 10) } },
    frames: [{ file: '/home/[user-1]/a.js', code: 'send(name)', values: [{ ...values[0], value: '[name-2]' }] }],
    novel: { surname: '[name-3]' },
  });
});

test("findings take a value's column and table from the finding before", () => {
  const records = scrubbed([
    finding({ table: 'customers', missing: 'last_name = "Okafro"' }),
    finding({ stored: '"Oka\\u200bfor"' }),
    finding({ table: 'customers', missing: 'id = "C-1O3"' }),
    finding({ stored: '"C-103"' }),
    finding({ rows: '(id = 1, name = "Cher")' }),
    finding({ column: 'customers.city', value: '"Graz"' }),
    finding({ table: 'products', rows: '(id = 1, name = "Steel Chair")' }),
  ]);
  expect(records.map((record) => Object.values(record.vars).at(-1))).toEqual([
    'last_name = "[name-1]"',
    '"[name-2]"',
    'id = "C-1O3"',
    '"C-103"',
    '(id = 1, name = "[name-3]")',
    '"[address-1]"',
    '(id = 1, name = "Steel Chair")',
  ]);
});

test("MySQL's duplicate in a new key goes by that key's columns", () => {
  const err = { message: "Duplicate entry 'Lee-7' for key 'u'", sql: 'create unique index u on t (last_name, n)' };
  expect(scrubbed([{ err }])[0].err.message).toBe("Duplicate entry '[name-1]' for key 'u'");
});

test('the keys of settings and of left-over variables say nothing about their values', () => {
  const kept = { settings: { 'trace.Token': '2', 'locale.support': 'en' }, earlier: { email: 'Import.Load' } };
  const [record] = scrubbed([{ ...kept, msg: 'Cannot refresh token: Bad Request' }], ['*locale*']);
  expect(record).toEqual({ ...HEAD, ...kept, msg: 'Cannot refresh token: Bad Request' });
});

test('any record is still a record once it is scrubbed', () => {
  const name = fc.constantFrom('name', 'sql', 'params', 'rows', 'columns', 'value', 'column', 'stored', '__proto__');
  const sql = fc.constantFrom('insert into t (name) values ?', 'select $1 where name = $2', 'insert into t (');
  const fields = fc.dictionary(
    name,
    fc.oneof(sql, fc.constant([{ toString: 1 }, { toString: 1 }]), fc.jsonValue({ maxDepth: 3 })),
  );
  const isKept = (given, redact) => {
    expect(parseRecord(JSON.stringify(scrubbed([finding(given)], redact)[0]))).toBeDefined();
  };
  fc.assert(fc.property(fields, fc.constantFrom([], ['name'], ['*']), isKept), { seed: 1, numRuns: 500 });
});

test.each([
  ['Age 57y, cvc 737, order 4711', { age: 57, cvc: '737', id: 4711 }, 'Age [redacted]y, cvc [redacted], order 4711'],
  ['Pays €5,400.00 or 5.4K', { salary: '5399.999' }, 'Pays €[redacted] or [redacted]K'],
  [
    'Born Sun, February 3, 1980',
    { born: '1980-02-03T12:00:00.000Z' },
    'Born [redacted], [redacted] [redacted], [redacted]',
  ],
  ['Is true, f, of 12', { p: { hiv: true, sex: 'f' } }, 'Is [redacted], [redacted], of 12'],
  ['Has {"a":"x"} and x', { hiv: { a: 'x' } }, 'Has [redacted] and [redacted]'],
  ['Card 4,000,056,655,665,556 in row 12', { cardNumber: 4000056655665556 }, 'Card [card-1] in row 12'],
  ['Hello J of ١٠١', { firstName: 'J', zip: 101 }, 'Hello [name-1] of [address-1]'],
])('the free text %j loses its own variables, however short or formatted', (msg, given, expected) => {
  const line = { msg, vars: given };
  const [record] = scrubbed([{ ...line, trail: [line] }], ['age', 'cvc', 'salary', 'born', 'hiv', 'sex']);
  expect([record.msg, record.trail[0].msg]).toEqual([expected, expected]);
});

test('a late redact of an object leaves the key that it repeats, and its personal data is still replaced', () => {
  const given = { userId: 'U-1001', to: 'Okonde', session: { sub: 'U-1001', lastName: 'Okonde' } };
  const [record] = scrubbed([{ vars: given }], ['session']);
  expect(record.vars).toEqual({ userId: 'U-1001', to: '[name-1]', session: '[redacted]' });
});

test('a card number is known as a number too, and other long numbers stay', () => {
  const kept = { micros: 1772326801087000, id: 4012888888881882 };
  expect(vars({ n: 4012888888881881, ...kept })).toEqual({ n: '[card-1]', ...kept });
});

test('a value in another letter case has a related stand-in', () => {
  const given = { lastName: 'Okonde', firstName: 'Max', upper: 'OKONDE', lower: 'max', text: 'OKONDE has MAX(id)' };
  expect(Object.values(vars(given))).toEqual([
    '[name-1]',
    '[name-2]',
    '[name-1b]',
    '[name-2b]',
    '[name-1b] has MAX(id)',
  ]);
  expect(text('ann@example.org Ann@example.org bo@example.org')).toBe('[email-1] [email-1b] [email-2]');
});

test('a table that is taken over goes on with its letters and numbers', () => {
  const standIns = new StandIns();
  for (const line of ['[name-1] "Li"', '[name-1b] "LI"']) standIns.keep(line);
  expect(['LI', 'li', 'Wu'].map((name) => standIns.for(name, 'name'))).toEqual(['[name-1b]', '[name-1c]', '[name-2]']);
});
