import mysql from 'mysql2/promise';
import { describe, expect, onTestFinished, test } from 'vitest';
import { mysqlFault } from '../../../src/diagnosis/dialects/mysql-fault.js';
import { FINDING } from '../../../src/diagnosis/finding.js';
import { isMysql8, lacks, newDatabase } from '../../support/databases.js';
import { diagnosed, failureOf, findingsOf, saidIn } from '../../support/diagnosis.js';
import { SERVERS } from '../../support/servers.js';

const SCHEMA = `
  CREATE TABLE kinds (id int PRIMARY KEY); INSERT INTO kinds VALUES (1), (2), (3);
  CREATE TABLE source (id int PRIMARY KEY, label varchar(30), amount int, day varchar(20), word varchar(9), digits varchar(30));
  INSERT INTO source VALUES (1, 'a', 1, '2025-01-01', 'a', '1'), (2, 'b', 2, '2025-01-02', 'b', '2'),
    (9, 'far too long', NULL, '2025-02-30', '日本', 'x'' for column ''code');
  CREATE VIEW source_view AS SELECT id, concat(label, '"') AS label FROM source;
  CREATE TABLE target (
    id int AUTO_INCREMENT PRIMARY KEY, name varchar(5), \`o'clock\` varchar(5), needed int NOT NULL DEFAULT 0, code int, small tinyint,
    day date, size enum('a', 'b'), kind int, low int, UNIQUE KEY \`target.code\` (code), CONSTRAINT is_low CHECK (low < 9),
    CONSTRAINT \`of"\`\`kind\` FOREIGN KEY (kind) REFERENCES kinds (id)
  ) CHARSET latin1;
  INSERT INTO target (id, code, kind) VALUES (100, 9, 3)`;

const copy = (column, value, from = 'source') =>
  `INSERT INTO \`target\` (\`${column}\`) SELECT ${value} FROM \`${from}\``;
const ROW = 'source.id = 9';
/** A statement, and what its findings must name. */
const FAILURES = {
  'a text too long': [copy('name', '`label`'), ROW, 'target.name allows 5'],
  'a text too long, from a view': [copy('name', '`label`', 'source_view'), ROW, 'target.name allows 5'],
  'a column with an apostrophe': [copy("o'clock", '`label`'), ROW, "target.o'clock allows 5"],
  'a character that the table cannot store': [copy('name', '`word`'), ROW, 'target.name'],
  'a NULL': [copy('needed', '`amount`'), ROW, 'target.needed'],
  'a number out of range': [copy('small', '`id` * 20'), ROW, 'target.small'],
  'a text that is no number, and looks like the message': [copy('small', '`digits`'), ROW, 'target.small'],
  'a date that does not exist': [copy('day', '`day`'), ROW, 'target.day'],
  'a value outside an enum': [copy('size', '`label`'), ROW, 'target.size'],
  'a division by zero': [copy('small', '8 / (`id` - 9)'), ROW],
  'a cast that fails': [copy('small', 'CAST(`digits` AS SIGNED)'), ROW],
  'a unique key with a dot in its name': [copy('code', '`id`'), ROW, 'target.id = 100'],
  'a missing parent': [copy('kind', '`id`'), ROW, 'No row of kinds'],
  'a parent that is referred to': ['DELETE FROM `kinds`', 'kinds.id = 3', 'target.id = 100'],
  'a text with a backslash': [`${copy('name', '`label`')} WHERE \`label\` <> 'it\\'s'`, ROW],
  'a CHECK': [copy('low', '`id`'), ROW, 'is_low'],
};

async function connect(setUp, options) {
  const db = await mysql.createConnection({ ...(options ?? (await newDatabase('mariadb'))), multipleStatements: true });
  onTestFinished(() => db.end());
  await db.query(setUp);
  return db;
}

const recordsOn = (db, sql) => diagnosed(db, () => failureOf(() => db.query(sql)));
const saidOn = async (db, sql) => saidIn(await recordsOn(db, sql)).join('\n');
const withMode = (mode) => `SET sql_mode = CONCAT(@@sql_mode, ',${mode}')`;

describe.skipIf(lacks('mariadb'))('MySQL', () => {
  test.each([
    ['English', "SET lc_messages = 'en_US'", '`'],
    ['German', "SET lc_messages = 'de_DE'", '`'],
    ['French', "SET lc_messages = 'fr_FR'", '`'],
    ['Spanish', "SET lc_messages = 'es_ES'", '`'],
    ['Japanese', "SET lc_messages = 'ja_JP'", '`'],
    ['ANSI_QUOTES', withMode('ANSI_QUOTES'), '"'],
    ['ANSI_QUOTES, for a statement with backticks', withMode('ANSI_QUOTES'), '`'],
    ['ANSI', withMode('ANSI'), '"'],
  ])('names the row of each kind of failure in %s', async (_, setting, quote) => {
    const db = await connect(`${SCHEMA}; ${setting}`);
    for (const [title, [sql, ...names]] of Object.entries(FAILURES)) {
      const said = await saidOn(db, sql.replaceAll('`', quote));
      for (const name of names) expect.soft(said, title).toContain(name);
    }
  });

  test('errors mean the same in each of its other languages', async () => {
    const db = await connect(SCHEMA);
    const faultsIn = async (locale) => {
      await db.query('SET lc_messages = ?', [locale]);
      const faults = [];
      for (const [sql] of Object.values(FAILURES)) {
        const { errno, sqlMessage } = await failureOf(() => db.query(sql));
        faults.push(mysqlFault({ code: String(errno), message: sqlMessage }));
      }
      return faults;
    };
    const english = await faultsIn('en_US');
    const locales =
      'cs_CZ da_DK el_GR et_EE hi_IN hu_HU it_IT ko_KR nb_NO nl_NL pl_PL pt_PT ro_RO ru_RU sk_SK sr_RS sv_SE uk_UA zh_CN';
    for (const locale of locales.split(' ')) expect.soft(await faultsIn(locale), locale).toEqual(english);
  });

  test('without ANSI_QUOTES, double quotes hold a text even if a column has that name', async () => {
    const db = await connect(SCHEMA);
    expect(await saidOn(db, 'INSERT INTO target (name) VALUES ("a"), ("needed")')).toMatch(
      /Row 2 of 2.*"needed" has 6/s,
    );
  });

  test('under ANSI_QUOTES, a redacted column in double quotes has its value withheld from the findings', async () => {
    const db =
      await connect(`CREATE TABLE old (id int PRIMARY KEY, password text); INSERT INTO old VALUES (1, 'a'), (2, 'hunter2');
      CREATE TABLE users (hint varchar(3)); ${withMode('ANSI_QUOTES')}`);
    const records = await recordsOn(db, 'INSERT INTO "users" SELECT "password" FROM "old"');
    expect(saidIn(records)[0]).toContain('old.id = 2');
    expect(JSON.stringify(records)).not.toContain('hunter2');
  });

  test.each(['', 'TEMPORARY'])(
    'under ANSI, which hides the engine, a %s MyISAM table is still not searched',
    async (kind) => {
      const db = await connect(`${SCHEMA}; CREATE ${kind} TABLE kept (id int PRIMARY KEY) ENGINE = MyISAM;
      INSERT INTO kept VALUES (9); ${withMode('ANSI')}`);
      const findings = findingsOf(await recordsOn(db, 'INSERT INTO kept SELECT id FROM source'));
      expect(findings.map(({ id }) => id)).toEqual([FINDING.beyond]);
    },
  );

  test('names the row whose JSON cannot be cast', async () => {
    const db = await connect(SCHEMA);
    const value = "CAST(JSON_EXTRACT(IF(id = 9, '[\"x\"]', '[1]'), '$[0]') AS SIGNED)";
    expect(await saidOn(db, copy('small', value))).toContain(ROW);
  });

  test('with lower_case_table_names, names the row that refers to a table spelled otherwise', async () => {
    const { address, stop } = await SERVERS.mariadb.start(['--lower-case-table-names=1']);
    onTestFinished(stop);
    const db = await connect(`CREATE DATABASE Shop; USE Shop; ${SCHEMA}`, address);
    for (const table of ['Kinds', 'SHOP.KINDS'])
      expect(await saidOn(db, `DELETE FROM ${table}`)).toMatch(/kinds\.id = 3.*target\.id = 100/is);
  });

  describe.runIf(isMysql8)('a foreign key error without details, for a user with rights on single tables', () => {
    const FOLLOWERS = `CREATE TABLE on_delete (kind int, FOREIGN KEY (kind) REFERENCES kinds (id) ON DELETE CASCADE);
      CREATE TABLE on_update (kind int, FOREIGN KEY (kind) REFERENCES kinds (id) ON UPDATE CASCADE);
      INSERT INTO on_delete VALUES (1); INSERT INTO on_update VALUES (2);
      CREATE TABLE hidden (id int PRIMARY KEY, kind int, FOREIGN KEY (kind) REFERENCES kinds (id));
      ALTER TABLE target ADD hidden int, ADD FOREIGN KEY (hidden) REFERENCES hidden (id)`;

    async function restricted(tables) {
      const options = await newDatabase('mariadb');
      const user = `${options.database}_user`;
      const grants = tables.map((table) => `GRANT SELECT, INSERT, UPDATE, DELETE ON ${table} TO ${user}`);
      await connect([SCHEMA, FOLLOWERS, `CREATE USER ${user}`, ...grants].join(';'), options);
      return connect('DO 0', { ...options, user });
    }

    test.each([
      [copy('kind', 'id'), ROW],
      ['DELETE FROM kinds WHERE id IN (1, 3)', 'kinds.id = 3'],
      ['DELETE FROM kinds WHERE id IN (1, 2)', 'kinds.id = 2'],
      ['UPDATE kinds SET id = id + 10 WHERE id IN (2, 3)', 'kinds.id = 3'],
      ['UPDATE kinds SET id = id + 10 WHERE id IN (1, 2)', 'kinds.id = 1'],
    ])('%s names %s', async (text, row) => {
      const db = await restricted(['kinds', 'source', 'target', 'on_delete', 'on_update']);
      expect((await failureOf(() => db.query(text))).message).toMatch(/constraint fails$/);
      expect(findingsOf(await recordsOn(db, text))[0].vars.row).toBe(row);
    });

    test('names no row where the user may not read the table that refers to it', async () => {
      const db = await restricted(['kinds']);
      const said = saidIn(await recordsOn(db, 'DELETE FROM kinds WHERE id IN (1, 3)'));
      expect(said).toEqual([expect.stringContaining('could confirm no row')]);
    });
  });
});

test.each([
  ['1062', "Duplicate entry 'it's' for key 'users.email'", { kind: 'unique', constraint: 'users.email' }],
  ['3819', "Check constraint 'users_chk_1' is violated.", { kind: 'check', constraint: 'users_chk_1' }],
  ['1216', 'Cannot add or update a child row: a foreign key constraint fails', { kind: 'foreignKey', side: 'child' }],
  [
    '1217',
    'Cannot delete or update a parent row: a foreign key constraint fails',
    { kind: 'foreignKey', side: 'parent' },
  ],
  ['1364', "Field 'name' doesn't have a default value", { kind: 'null', column: 'name' }],
  [
    '3140',
    `Invalid JSON text: "Missing a ','." at position 1 in value for column 'users.tags'.`,
    { kind: 'misfit', column: 'tags' },
  ],
  ['1292', "Truncated incorrect DOUBLE value: 'x' for column 'name' at row 1'", { kind: 'raised' }],
])('error %s is read from "%s"', (code, message, fault) => {
  expect(mysqlFault({ code, message })).toEqual(fault);
});
