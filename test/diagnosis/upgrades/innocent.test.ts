// Migrations in which an innocent row or statement, or a secret, is close at hand.
import { expect, test } from 'vitest';
import { CONNECTIONS, diagnosed, failureOf, saidIn } from '../../support/diagnosis.js';
import { findingsFor, testCases } from '../../support/finding-cases.js';

const UNSAVED = 'diagnose.savepoints = false';
const table = (columns, rows) => `CREATE TABLE t (id int PRIMARY KEY, ${columns}); INSERT INTO t VALUES ${rows};`;
const TWO = `CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE u (id int PRIMARY KEY, a int); INSERT INTO u VALUES (1, 7), (2, 7);
  ${table('a int', '(5, 3), (6, 3)')}`;
const SETTINGS = table('name text, value text', "(1, 'smtp_password', 'SEKRET1'), (2, 'smtp_password', 'SEKRET2')");

testCases('pg', {
  'a CHECK with secrets in it': {
    schema: table('password text', "(1, 'hunter2')"),
    sql: "ALTER TABLE t ADD CHECK (password NOT IN ('hunter2', 'letmein'))",
    said: [
      'Rows of t that break `password NOT IN ([redacted], [redacted])`: 1.',
      'Among them: (id = 1, password = "[redacted]").',
    ],
  },
  'a CHECK under sql.values = false': {
    schema: table('s text', "(1, 'abcdefgh')"),
    sql: "ALTER TABLE t ADD CHECK (s <> 'abcdefgh')",
    settings: 'sql.values = false',
    said: ['Rows of t that break `s <> [redacted]`: 1.', 'Among them: (id = "[redacted]", s = "[redacted]").'],
  },
  'duplicates among settings': {
    schema: SETTINGS,
    sql: 'CREATE UNIQUE INDEX ON t (name)',
    said: [
      'Groups of rows in t with the same `name`: 1, with 2 rows in all.',
      'These share name = "[redacted]": (id = 1, value = "[redacted]"), (id = 2, value = "[redacted]").',
    ],
    listed: [1, 2],
  },
  'a shorter column of settings': {
    schema: SETTINGS,
    sql: 'ALTER TABLE t ALTER value TYPE varchar(3)',
    said: [
      'Rows of t whose value does not fit varchar(3): 2.',
      'Among them: (id = 1, value = "[redacted]"), (id = 2, value = "[redacted]").',
    ],
    listed: [1, 2],
  },
  'a cast by way of another type': {
    schema: table('a text', "(1, '1.5'), (2, 'x')"),
    sql: 'ALTER TABLE t ALTER a TYPE int USING a::numeric::int',
    said: ['Row t.id = 2 makes this statement fail: a = "x" in `CAST(a::numeric::int AS int)`.'],
  },
  'a composite value of NULLs': {
    schema: ['CREATE TYPE pair AS (x int, y int)', table('a pair', '(1, ROW(NULL, NULL)), (2, NULL)')],
    sql: 'ALTER TABLE t ALTER a SET NOT NULL',
    said: ['Rows of t that have no value for a: 1.', 'Among them: (id = 2, a = NULL).'],
    listed: [2],
  },
  'half a key under MATCH FULL': {
    schema: ['CREATE TABLE p (a int, b int, UNIQUE (a, b))', table('a int, b int', '(1, 1, NULL), (2, NULL, NULL)')],
    sql: 'ALTER TABLE t ADD FOREIGN KEY (a, b) REFERENCES p (a, b) MATCH FULL',
    said: ['Rows of t whose a, b is not in p: 1.', 'Among them: (id = 1, a = 1, b = NULL).'],
    listed: [1],
  },
  'an enum that the same migration has made': {
    schema: table('a text', "(1, 'new'), (2, 'New'), (3, NULL)"),
    sql: [
      'BEGIN',
      'CREATE SEQUENCE numbers',
      `CREATE TYPE "public"."state" AS ENUM('new', 'done')`,
      'ALTER TABLE t ALTER a SET DATA TYPE "public"."state" USING "a"::"public"."state"',
    ],
    settings: UNSAVED,
    said: ['Rows of t whose a does not fit "public"."state": 1.', 'Among them: (id = 2, a = "New").'],
    listed: [2],
  },
  'a later statement that would fail too': {
    schema: TWO,
    sql: 'ALTER TABLE t ADD p int DEFAULT 4, ADD FOREIGN KEY (p) REFERENCES p; ALTER TABLE u ADD FOREIGN KEY (a) REFERENCES p',
    isScript: true,
    said: [
      'Statement 1 of 2 failed: `ALTER TABLE t ADD p int DEFAULT 4, ADD FOREIGN KEY (p) REFERENCES p`',
      'The search could confirm no row as the cause.',
    ],
  },
  'an index that exists already, before the one that fails': {
    schema: [TWO, 'CREATE INDEX first ON t (a)'],
    sql: 'CREATE UNIQUE INDEX IF NOT EXISTS first ON t (a); CREATE UNIQUE INDEX second ON t (a)',
    isScript: true,
    said: [
      'Statement 2 of 2 failed: `CREATE UNIQUE INDEX second ON t (a)`',
      'Groups of rows in t with the same `a`: 1, with 2 rows in all.',
      'These share a = 3: (id = 5), (id = 6).',
    ],
    listed: [5, 6],
  },
  'a CTE that has the name of a table': {
    schema: TWO,
    sql: 'WITH t AS (SELECT 1 AS x) SELECT total FROM t',
    said: ['The statement ran with database = test; user = postgres; search_path = "$user", public.'],
  },
});

testCases('mysql2 query', {
  'spaces at the end of a text': {
    schema: table('a varchar(9)', "(1, 'ab     '), (2, 'abc')"),
    sql: 'ALTER TABLE t MODIFY a varchar(3)',
    said: ['Rows of t whose a does not fit varchar(3): 1.', 'Among them: (id = 1, a = "ab     ").'],
    listed: [1],
  },
});

test.skipIf(CONNECTIONS['mysql2 query'].isMissing)('a fraction blocks an integer only on MariaDB', async () => {
  const schema = table('a varchar(9)', "(1, '1.5'), (2, 'x'), (3, '7')");
  const { listed } = await findingsFor('mysql2 query', { schema, sql: 'ALTER TABLE t MODIFY a int' });
  expect(listed.map(({ id }) => id)).toEqual(process.env.TEST_MYSQLD ? [2] : [1, 2]);
});

const copy = (columns) => [`CREATE TABLE new_t (id int PRIMARY KEY, ${columns})`, 'INSERT INTO new_t SELECT * FROM t'];

testCases('better-sqlite3', {
  'a copy that refers to itself': {
    schema: table('p int', '(1, NULL), (2, 1), (3, 9)'),
    sql: copy('p int REFERENCES new_t (id)'),
    said: ['Rows of t whose p is not in t: 1.', 'Among them: (id = 3, p = 9).'],
    listed: [3],
  },
  'a copy that drops a collation': {
    schema: table('a text COLLATE NOCASE', "(1, 'a'), (2, 'A'), (3, 'b'), (4, 'b')"),
    sql: copy('a text UNIQUE'),
    said: [
      'Rows (t.id = 3) and (t.id = 4) give the same key: a = "b".',
      'The earlier row has id = 3, where the new one has id = 4.',
    ],
  },
  'a copy whose CHECK names the new table': {
    schema: table('age int', '(1, 3), (2, -1)'),
    sql: copy('age int, CHECK ("new_t"."age" > 0)'),
    said: ['Rows of t that break `"age" > 0`: 1.', 'Among them: (id = 2, age = -1).'],
    listed: [2],
  },
  'a table that has rows already': {
    schema: [
      table('a int, b int', '(1, 1, 5), (2, 2, 5)'),
      'CREATE TABLE newsletter (id int, a int UNIQUE, b int UNIQUE ON CONFLICT IGNORE); INSERT INTO newsletter VALUES (9, 1, 0)',
    ],
    sql: 'INSERT INTO newsletter SELECT * FROM t',
    said: [
      'Row t.id = 1 makes this statement fail: t.a = 1.',
      'Row newsletter.id = 9, newsletter.a = 1, newsletter.b = 0, newsletter.rowid = 1 is already there, and conflicts with a = 1.',
      'The earlier row has id = 9, b = 0, where the new one has id = 1, b = 5.',
    ],
  },
  'an earlier index that was fine at its time': {
    schema: table('a int, b int', '(1, 1, 5), (2, 2, 5)'),
    sql: 'CREATE UNIQUE INDEX i ON t (a); DROP INDEX i; UPDATE t SET a = 0; CREATE UNIQUE INDEX j ON t (b)',
    isScript: true,
    said: ["The error does not tell which of the text's 4 statements failed. It may be number 3, 4."],
  },
});

test.each(['better-sqlite3', 'mysql2 execute'].filter((driver) => !CONNECTIONS[driver].isMissing))(
  'on %s, a mark directly after an operator is a bound value',
  async (driver) => {
    const { db, exec, run, end } = await CONNECTIONS[driver].open();
    await exec(table('n int CHECK (n >= 0)', '(1, 5), (2, 0)'));
    const records = await diagnosed(db, () => failureOf(() => run('UPDATE t SET n = n - 1 WHERE id>=?', [1])));
    await end();
    expect(saidIn(records)[0]).toContain('t.id = 2');
  },
);
