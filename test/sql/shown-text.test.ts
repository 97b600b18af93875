import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Redactor } from '../../src/secrets/redactor.js';
import { namesSecret, oneLine, withheldLiterals, withoutLiterals } from '../../src/sql/shown-text.js';
import { connect, INSTALLED, selects } from './statements.js';

test.each(INSTALLED)('no value that %s reads is left in a statement without literals', async (dialect) => {
  const run = await connect(dialect);
  await fc.assert(
    fc.asyncProperty(selects(dialect), async (sql) => {
      expect(withoutLiterals(sql, dialect)).not.toContain('PRIVATE');
      const withheld = withheldLiterals(sql, dialect);
      expect(withheld).toEqual(expect.arrayContaining(await run(sql)));
    }),
  );
});

test.each([
  ['postgres', 'SET standard_conforming_strings = off', "SELECT 'it\\'s PRIVATE', 'a\\', PRIVATE'"],
  ['mysql', "SET sql_mode = 'NO_BACKSLASH_ESCAPES'", "SELECT 'C:\\', ' PRIVATE ', 'D:\\'"],
])('no value is left either if %s runs with %s', async (dialect, mode, sql) => {
  if (INSTALLED.includes(dialect)) {
    const run = await connect(dialect);
    await run(mode);
    expect(String(await run(sql))).toContain('PRIVATE');
  }
  expect(withoutLiterals(sql, dialect)).toBe("SELECT '[redacted]'");
});

test.each([
  ['postgres', "-- don't touch\nupdate users set password = 'x'", "-- don't touch\nupdate users set password = #"],
  ['postgres', "SELECT $$x$$, E'it\\'s x', $12, t1.a, 1, 42, 0.5", 'SELECT #, #, $12, t1.a, 1, #, #'],
  ['postgres', "SELECT 1 /* was 'it's x' before */ -- pin 1234", 'SELECT 1 /* was # before */ -- pin #'],
  ['postgres', "UPDATE u SET password = 'it's x' WHERE id = 1", 'UPDATE u SET password = #'],
  ['postgres', "UPDATE u SET password = 'a' x' WHERE id = 1", 'UPDATE u SET password = #'],
  ['postgres', "SELECT 'a'; DO $$ BEGIN x", 'SELECT #'],
  ['mysql', 'UPDATE `u` SET password = "x" # was "y"', 'UPDATE `u` SET password = # # was #'],
  ['sqlite', 'UPDATE "u" SET "password" = "x" WHERE "id" = ?', 'UPDATE "u" SET "password" = # WHERE "id" = ?'],
  ['sqlite', 'INSERT INTO "u" ("id", "password") VALUES (?, "x")', 'INSERT INTO "u" ("id", "password") VALUES (?, #)'],
])('in %s, %j loses its values', (dialect, sql, expected) => {
  expect(withoutLiterals(sql, dialect).replaceAll("'[redacted]'", '#')).toBe(expected);
});

test.each(INSTALLED)('a statement on one line means the same to %s', async (dialect) => {
  const run = await connect(dialect);
  await fc.assert(
    fc.asyncProperty(selects(dialect), async (sql) => {
      expect(await run(oneLine(sql, dialect))).toEqual(await run(sql));
    }),
  );
});

test('on one line, only the spaces inside values stay', () => {
  const sql = "\n  SELECT 'a  b' -- the name\n    FROM t /* all\n of it */\n";
  expect(oneLine(sql, 'postgres')).toBe("SELECT 'a  b' /* the name */ FROM t /* all of it */");
});

test('a statement names a secret by a redacted word anywhere, or by the words that SQL has for one', () => {
  const redactor = new Redactor(['iban']);
  const naming = [
    'SELECT "IBAN" FROM t',
    'INSERT INTO settings VALUES (\'{"apiKey": "x"}\')',
    "CREATE USER ann IDENTIFIED BY 'x'",
    'SELECT pgp_sym_encrypt($1, $2)',
    "PRAGMA key = 'x'",
  ];
  const others = ['SELECT token_count FROM t', 'CREATE TABLE t (id int PRIMARY KEY)'];
  expect([...naming, ...others].filter((sql) => namesSecret(sql, (name) => redactor.hides(name)))).toEqual(naming);
});
