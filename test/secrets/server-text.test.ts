// PostgreSQL speaks another language only where its locale is installed, so a function raises texts of each shape.
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { inspect } from 'node:util';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import postgres from 'postgres';
import { Sequelize } from 'sequelize';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { traceSql } from '../../src/integrations/sql/index.js';
import { Redactor } from '../../src/secrets/redactor.js';
import { isMysql8, lacks, newDatabase } from '../support/databases.js';
import { newPGlite } from '../support/pglite.js';
import { errorsOf, Sandbox } from '../support/sandbox.js';

const SCHEMA = `
  CREATE TABLE members (id int, age int CHECK (age > 0), password text, pin_token int, UNIQUE (password, id));
  INSERT INTO members VALUES (1, 3, 'figSpoon (old), too'), (2, 3, 'figSpoon (old), too');
  CREATE VIEW children AS SELECT * FROM members WHERE age < 18 WITH CHECK OPTION;
  CREATE TABLE texts (code text, message text, detail text, hint text);
  CREATE FUNCTION fail(given text) RETURNS int LANGUAGE plpgsql AS $$
    DECLARE t texts := (SELECT texts FROM texts);
    BEGIN RAISE USING ERRCODE = t.code, MESSAGE = t.message, DETAIL = t.detail, HINT = t.hint, TABLE = 'members'; END $$`;
const QUOTES = ['"%"', '»%«', '«%»', '« % »', '«\u00a0%\u00a0»', '値"%"は', "'%'-ban"];

/** The error of a failed statement as it is logged, and all records once the program has repeated it in other ways. */
async function logged(db, run, properties = '') {
  const records = await new Sandbox().trace(properties, async (log) => {
    traceSql(log, db);
    const error = await run().then(expect.unreachable, (thrown) => thrown);
    log.logError(`Failed: ${error.message}`, new Error('Wrapped', { cause: error }));
    const { detail, where } = error;
    log.logError('Printed', { json: JSON.stringify(error), text: inspect(error), fields: { ...error }, detail, where });
  });
  return { err: errorsOf(records)[0].err, all: JSON.stringify(records) };
}

const DRIVERS = {
  async pg() {
    const db = new pg.Client(await newDatabase('postgres'));
    await db.connect();
    await db.query(SCHEMA);
    return { db, query: (text, values) => db.query(text, values), end: () => db.end() };
  },
  async 'postgres.js'() {
    const db = postgres({ ...(await newDatabase('postgres')), max: 1 });
    await db.unsafe(SCHEMA);
    return { db, query: (text, values) => db.unsafe(text, values), end: () => db.end() };
  },
  async PGlite() {
    const db = await newPGlite();
    await db.exec(SCHEMA);
    return { db, query: (text, values) => db.query(text, values), end: () => db.close() };
  },
};

for (const [name, connect] of Object.entries(DRIVERS))
  describe.skipIf(name !== 'PGlite' && lacks('postgres'))(name, () => {
    let driver;
    beforeAll(async () => {
      driver = await connect();
    }, 60_000);
    afterAll(() => driver.end());

    const failure = (text, values = [], properties = '') =>
      logged(driver.db, () => driver.query(text, values), properties);
    const WITHHELD = 'sql.values = false';

    async function raised({ code = 'P0001', message = 'no', detail = '', hint = '' }, value, properties) {
      await driver.query('DELETE FROM texts');
      await driver.query('INSERT INTO texts VALUES ($1, $2, $3, $4)', [code, message, detail, hint]);
      return failure('SELECT fail($1)', [value], properties);
    }

    test.each(['行(%)は不正です', 'Zeile ist (%).', 'მწკრივი "(%)"-ს აქვს.', '잘못된 행: (%)'])(
      "the failing row in %s shows only nulls and the statement's values",
      async (shape) => {
        const value = '{"name": "Annabelle"}';
        const detail = shape.replace('%', `7, ${value}, null, plum's (Kettle)`);
        const { err, all } = await raised({ code: '23514', detail }, value);
        expect(err.detail).toBe(shape.replace('%', `[redacted], ${value}, null, [redacted]`));
        expect(all).not.toMatch(/plum|Kettle/);
      },
    );

    test.each(QUOTES)('a short value, or a part of one, is withheld in %s', async (shape) => {
      const quoted = (text) => shape.replace('%', text);
      for (const [value, said] of [
        ['q§', 'q§'],
        ['ab z§ members', 'Z§'],
      ]) {
        const message = `Tabelle ${quoted('members')}, Wert ${quoted(said)}`;
        const { err, all } = await raised(
          { message, detail: `Zeichen ${quoted(said)}`, hint: quoted(said) },
          value,
          WITHHELD,
        );
        expect(err.message).toBe(`Tabelle ${quoted('members')}, Wert ${quoted('[redacted]')}`);
        expect(err.hint).toBe(quoted('[redacted]'));
        expect(all).not.toContain('§');
      }
    });

    test('a short value is withheld after a colon, without quotes', async () => {
      const { err } = await raised({ message: 'არასწორია: j§' }, 'j§', WITHHELD);
      expect(err.message).toBe('არასწორია: [redacted]');
    });

    test('a stored value that its type cannot read is withheld, and the name of the type is not', async () => {
      const real = await failure('SELECT password::int FROM members');
      expect(real.err.message).toBe('invalid input syntax for type integer: "[redacted]"');
      const other = await raised({ code: '22P02', message: '"integer"には不正: "pear"Whisk"' }, 'x', WITHHELD);
      expect(other.err.message).toBe('"integer"には不正: "[redacted]"');
      expect(real.all + other.all).not.toMatch(/figSpoon|pear|Whisk/);
    });

    test("the row that fails a view's check loses its stored values", async () => {
      const { err, all } = await failure('UPDATE children SET age = $1 WHERE id = 1', [40]);
      expect(err.detail).toBe('Failing row contains (1, 40, [redacted], [redacted], null).');
      expect(all).not.toContain('figSpoon');
    });

    test('a key is withheld if any of its columns is redacted', async () => {
      const { err, all } = await failure('UPDATE members SET id = 2');
      expect(err.message).toContain('"members_password_id_key"');
      expect(all).not.toContain('figSpoon');
    });

    test('any other key, and a detail without a row, are shown', async () => {
      for (const texts of [
        { code: '23505', message: 'Regel »members_pkey«', detail: 'Schlüssel »(id)=(7)« gibt es schon.' },
        { code: '23514', message: 'too young', detail: 'The limit is 18.' },
      ])
        expect((await raised(texts, 'x')).err).toMatchObject(texts);
    });

    test('the excerpt of a withheld JSON text stays out', async () => {
      const json = `[${'1, '.repeat(40)}"${'quinceLadle '.repeat(9)}" oatSieve]`;
      const { err, all } = await failure('SELECT $1::text::json', [json], WITHHELD);
      expect(err.code).toBe('22P02');
      expect(all).not.toMatch(/Ladle|oatSieve/);
    });

    test.runIf(name === 'pg')('a COPY value for a redacted column is withheld, however long it is', async () => {
      const line = `3\t4\tx\t${'ryeTongs '.repeat(30)}\n`;
      const copy = () => pipeline(Readable.from([line]), driver.db.query(copyFrom('COPY members FROM STDIN')));
      const { err, all } = await logged(driver.db, copy);
      expect(err.message).toBe('invalid input syntax for type integer: "[redacted]"');
      expect(all).not.toContain('Tongs');
    });
  });

test.skipIf(lacks('postgres'))("Sequelize's account of a key loses the stored value of a redacted column", async () => {
  const { user, ...options } = await newDatabase('postgres');
  const orm = new Sequelize({ ...options, username: user, dialect: 'postgres', logging: false });
  onTestFinished(() => orm.close());
  await orm.query(SCHEMA);
  const { err, all } = await logged(pg, () => orm.query('UPDATE members SET id = 2'));
  expect(err.code).toBe('23505');
  expect(all).not.toContain('figSpoon');
});

test
  .skipIf(lacks('mariadb'))
  .each(['en_US', 'de_DE', 'fr_FR', 'hu_HU', 'ja_JP', 'zh_CN', ...(isMysql8 ? [] : ['ka_GE'])])(
  "MySQL's messages in %s lose withheld values and keep the key's name",
  async (language) => {
    const db = await mysql.createConnection(await newDatabase('mariadb'));
    onTestFinished(() => db.end());
    await db.query(
      'CREATE TABLE members (id int, password text(99), plain text CHARSET ascii, UNIQUE pair (id, password(9)))',
    );
    await db.query("INSERT INTO members (id, password) VALUES (1, 'k§')");
    await db.query('SET lc_messages = ?', [language]);
    const failure = (text, values) => logged(db, () => db.query(text, values));
    const stored = await failure('UPDATE members SET id = 2 WHERE CAST(password AS SIGNED) = 0');
    const duplicate = await failure('INSERT INTO members (id, password) VALUES (?, ?)', [1, 'k§']);
    const inHex = await failure('INSERT INTO members (password, plain) VALUES (NULL, ?)', ['§w']);
    expect(duplicate.err.message).toMatch(/'\[redacted\]'.*'(members\.)?pair'/);
    expect([stored.err.errno, inHex.err.errno]).toEqual([1292, 1366]);
    expect(stored.all + duplicate.all + inHex.all).not.toMatch(/§|xA7/);
  },
);

test.skipIf(lacks('mariadb')).each([
  ['a number', 'INSERT INTO copies (n) SELECT password FROM members', 'plumFork'],
  ['a decimal', 'INSERT INTO copies (price) SELECT password FROM members', 'pearKnife'],
  ['a date', "INSERT INTO copies (n) SELECT STR_TO_DATE(password, '%Y') FROM members", 'limeLadle'],
  [
    'UTF-8',
    'INSERT INTO copies (n) SELECT CONVERT(CAST(CONCAT(password, 0xFF) AS BINARY) USING utf8mb4) FROM members',
    'yamPot',
  ],
  ['a unique key', 'INSERT INTO copies (name) SELECT password FROM members', 'kiwiWhisk'],
])('a stored secret that MySQL refuses as %s is left out', async (_, text, secret) => {
  const db = await mysql.createConnection(await newDatabase('mariadb'));
  onTestFinished(() => db.end());
  await db.query('CREATE TABLE members (password varchar(20))');
  await db.query('CREATE TABLE copies (n int, price decimal, name varchar(20) UNIQUE)');
  await db.query('INSERT INTO members VALUES (?), (?)', [secret, secret]);
  const { all } = await logged(db, () => db.query(text));
  // A message may give the value in hex.
  expect(all).not.toMatch(new RegExp(`${secret.slice(0, 4)}|${Buffer.from(secret).toString('hex')}`, 'i'));
});

test('a value in German or French quotes after a redacted name is left out whole', () => {
  const scrubbed = ['Spalte password: »a b«', 'colonne password : « a b »'].map((text) => new Redactor().scrub(text));
  expect(scrubbed).toEqual(['Spalte password: »[redacted]«', 'colonne password : «[redacted]»']);
});
