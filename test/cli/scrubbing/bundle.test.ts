import { existsSync, readFileSync, statSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { traceSql } from '../../../src/integrations/sql/index.js';
import { newPGlite } from '../../support/pglite.js';
import { CLI, Sandbox } from '../../support/sandbox.js';

const MIRA = { id: 4711, name: 'Mira Okonde', email: 'mira@example.org', phone: '030/901820', amount: 1234.5 };
const PLANTED = /Mira|Okonde|mira@|901820/;
const CATALOGS = {
  'messages/en.properties': 'ORD00001E = Cannot bill {{customer.name}} for order {{customer.id}}.',
  'messages/fr.properties': 'ORD00001E = Impossible de facturer {{customer.name}} ({{customer.email}}).',
};
const RUN = '{"time":1,"level":30,"kind":"run","format":1,"run":"r","program":"app"}\n';
const note = (msg) => `${JSON.stringify({ time: 2, level: 30, kind: 'note', msg })}\n`;

/** The names and the contents of all that a zip holds. */
function unzipped(box) {
  const members = Object.entries(unzipSync(readFileSync(box.path('t.zip'))));
  return members
    .map(([name, bytes]) => `${name}\n${name.endsWith('.gz') ? gunzipSync(bytes) : Buffer.from(bytes)}`)
    .join('\n');
}

async function failedBilling() {
  const box = new Sandbox(CATALOGS);
  await box.trace('', (log) => {
    log.logNote(`Calling ${MIRA.phone}`);
    log.logError('ORD00001E', { customer: MIRA }, new Error(`550 <${MIRA.email}> refused`));
  });
  return box;
}

test('a scrubbed bundle tells the same story in every locale, and its table stays outside', async () => {
  const box = await failedBilling();
  const { status, stdout } = box.cli('bundle', 'logs/app', '--scrub', '-o', 't.zip');
  expect(status).toBe(0);
  expect(stdout).toMatch(/E-mail addresses +1\n.*Keep t\.stand-ins\.txt.*host names stay.*cannot promise/s);
  expect(unzipped(box)).not.toMatch(PLANTED);
  expect(box.cli('view', 't.zip', '--locale', 'en').stdout).toMatch(
    /Calling \[phone-1\].*Cannot bill \[name-1\] for order 4711\..*550 <\[email-1\]> refused/s,
  );
  expect(box.cli('view', 't.zip', '--locale', 'fr').stdout).toContain('facturer [name-1] ([email-1]).');
  expect(box.read('t.stand-ins.txt')).toContain('\n[name-1] "Mira Okonde"\n');
  expect(statSync(box.path('t.stand-ins.txt')).mode & 0o777).toBe(0o600);
  expect(JSON.stringify(box.records())).toMatch(PLANTED);
});

test('a failed statement, its trail and its findings have the same stand-ins', async () => {
  const box = new Sandbox();
  const db = await newPGlite();
  await db.exec('CREATE TABLE customers (id int PRIMARY KEY, name text UNIQUE, phone text)');
  await box.trace('', async (log) => {
    traceSql(log, db, { diagnose: true });
    const insert = 'INSERT INTO customers (id, name, phone) VALUES ($1, $2, $3)';
    await db.query(insert, [1, MIRA.name, MIRA.phone]);
    await db.query(insert, [2, MIRA.name, MIRA.phone]).catch(() => {});
  });
  await db.close();
  box.cli('bundle', 'logs/app', '--scrub', '-o', 't.zip');
  expect(unzipped(box)).not.toMatch(PLANTED);
  for (const part of ['(name)=([name-1])', '[2,"[name-1]","[phone-1]"]', 'conflicts with name = \\"[name-1]\\"'])
    expect(unzipped(box)).toContain(part);

  box.write('app.properties', 'redact = name');
  box.cli('bundle', 'logs/app', '-o', 't.zip');
  expect(unzipped(box)).not.toMatch(/Mira|Okonde/);
});

test('compressed logs, last states, file names and settings are scrubbed, and init leaves stand-ins out', () => {
  const box = new Sandbox({
    'mokonde/2026-03-01_001.jsonl.gz': gzipSync(RUN + note('Reading /home/mokonde/a.csv')),
    'mokonde/2026-03-01_001.state': RUN + note(MIRA.email),
    'app.properties': 'log.dir = /home/mokonde/logs\ntrace.Bill = 2 when lastName=Okonde,Diaz\ntrace.* = 1',
  });
  expect(box.cli('bundle', 'mokonde', '--scrub', '-o', 't.zip')).toMatchObject({ status: 0, stderr: '' });
  expect(unzipped(box)).not.toMatch(/okonde|mira@|Diaz/i);
  expect(unzipped(box)).toMatch(/^logs\/\[user-1\]\/2026-03-01_001\.jsonl\.gz\n.*\.state\n.*\[email-1\]/s);
  box.cli('init', 't.zip', '-o', 'back.properties');
  expect(box.read('back.properties').match(/^\w.*/gm)).toEqual(['trace.* = 1']);
});

test('a later bundle of the same name goes on from the table, and never overwrites another file', () => {
  const box = new Sandbox({ 'a.jsonl': RUN + note('a@example.org'), 'b.jsonl': RUN + note('b@example.org') });
  for (const log of ['a.jsonl', 'b.jsonl']) box.cli('bundle', log, '--scrub', '-o', 't.zip');
  expect(box.read('t.stand-ins.txt')).toContain('[email-1] "a@example.org"\n[email-2] "b@example.org"\n');
  box.write('u.stand-ins.txt', 'Mine');
  expect(box.cli('bundle', 'a.jsonl', '--scrub', '-o', 'u.zip').stderr).toContain('is not a table of stand-ins');
  expect([box.read('u.stand-ins.txt'), existsSync(box.path('u.zip'))]).toEqual(['Mine', false]);
});

test.each([
  ['a.jsonl', `${RUN}{"time":2,"vars":{"lastName":"Okonde`, 'the last line is torn'],
  ['a.jsonl', `${RUN}Okonde\n${note('next')}`, 'not a TraceLog record'],
  ['a.jsonl.gz', gzipSync(RUN).subarray(0, -4), 'cannot read further'],
])('what cannot be read of %s is left out, and both the customer and support are told', (name, content, cause) => {
  const box = new Sandbox({ [name]: content });
  const told = (text) => ({ status: 1, stderr: expect.stringMatching(text) });
  expect(box.cli('bundle', name, '--scrub', '-o', 't.zip')).toMatchObject(told(`:2: ${cause}.*left out`));
  expect(unzipped(box)).not.toMatch(PLANTED);
  expect(box.cli('view', 't.zip')).toMatchObject(told(`left out of the bundle: line 2 of the original: ${cause}`));
});

test('a redact line that was added after the failure applies, wherever the value stands', async () => {
  const box = await failedBilling();
  box.write('app.properties', 'redact = email, *phone*\ntrace.Email = 2');
  expect(box.cli('bundle', 'logs/app', '-o', 't.zip').stdout).toContain('redact = email, *phone*');
  expect(unzipped(box)).not.toMatch(/mira@|901820/);
  expect(box.cli('view', 't.zip', '--locale', 'fr').stdout).toContain('facturer Mira Okonde ([redacted]).');
  expect(unzipped(box)).toContain('\ntrace.Email = 2\n');
  expect(existsSync(box.path('t.stand-ins.txt'))).toBe(false);
  box.cli('bundle', 'logs/app', '--scrub', '-o', 't.zip');
  expect(box.read('t.stand-ins.txt')).not.toMatch(/mira@|901820/);
});

test("without a properties file, the latest log's redact line applies to the earlier logs", async () => {
  const box = await failedBilling();
  await box.trace('redact = email', () => {});
  box.write('elsewhere/x', '');
  box.node([CLI, 'bundle', '../logs/app', '-o', '../t.zip'], { cwd: box.path('elsewhere') });
  expect(unzipped(box)).toMatch(/No properties file was found.*redact = email/s);
  expect(unzipped(box)).not.toContain(MIRA.email);
});
