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
    '[name-1], [name-2], Dear [name-3], will, Willow, [name-1], [address-1] [address-2], order 10115',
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
