import { expect } from 'vitest';
import { testCases } from '../../support/finding-cases.js';

const UNSAVED = 'diagnose.savepoints = false';
const PEOPLE = `CREATE TABLE people (id int PRIMARY KEY, name varchar(40), email varchar(40), age varchar(9), team int);
  INSERT INTO people VALUES (1, 'Ada', 'ada@x.test', '36', 1), (2, 'Bo', NULL, '', 1), (3, 'Cyrano Savinien', 'ADA@x.test', '70000', 2),
    (4, 'Di', NULL, ' 12 ', 9), (5, 'Ed', NULL, 'n/a', NULL), (6, 'Flo', NULL, NULL, -1);
  CREATE TABLE teams (id int PRIMARY KEY); INSERT INTO teams VALUES (1), (2);`;
const on = (sql, more) => ({ schema: PEOPLE, sql, ...more });
const LINES = 'CREATE TABLE lines_ (id int, n int); INSERT INTO lines_ VALUES (1, 1), (2, 2), (2, 3), (3, NULL)';
const USERS = `CREATE TABLE users (id int PRIMARY KEY, login varchar(9), password varchar(20));
  INSERT INTO users VALUES (1, 'ada', 'hunter2hunter2'), (2, 'ada', 'hunter3'), (3, 'bo', 'hunter3')`;
const REQUIRE_EMAIL = 'ALTER TABLE people ALTER COLUMN email SET NOT NULL';

testCases('pg', {
  'SET NOT NULL': {
    ...on(REQUIRE_EMAIL),
    said: [
      'Rows of people that have no value for email: 4.',
      'Among them: (id = 2, email = NULL), (id = 4, email = NULL), (id = 5, email = NULL).',
    ],
    listed: [2, 4, 5, 6],
  },
  'a text that becomes a small integer': {
    ...on('ALTER TABLE people ALTER age TYPE smallint USING age::smallint'),
    said: [
      'Rows of people whose age does not fit smallint: 3.',
      'Among them: (id = 2, age = ""), (id = 3, age = "70000"), (id = 5, age = "n/a").',
    ],
    listed: [2, 3, 5],
  },
  'a number that gets fewer digits': {
    ...on('ALTER TABLE people ALTER team TYPE numeric(2,2)'),
    said: [
      'Rows of people whose team does not fit numeric(2,2): 5.',
      'Among them: (id = 1, team = 1), (id = 2, team = 1), (id = 3, team = 2).',
    ],
    listed: [1, 2, 3, 4, 6],
  },
  'a text that becomes a member of an enum': {
    schema: [PEOPLE, "CREATE TYPE known AS ENUM ('Ada', 'Bo', 'Di', 'Ed', 'Flo')"],
    sql: 'ALTER TABLE people ALTER name TYPE known USING name::text::known',
    said: ['Rows of people whose name does not fit known: 1.', 'Among them: (id = 3, name = "Cyrano Savinien").'],
    listed: [3],
  },
  'a conversion by an expression': {
    ...on('ALTER TABLE people ALTER team TYPE int USING 10 / (team - 9)'),
    said: ['Row people.id = 4 makes this statement fail: team = 9 in `CAST(10 / (team - 9) AS int)`.'],
  },
  'a new type that makes two keys equal': {
    schema:
      'CREATE TABLE prices (id int PRIMARY KEY, amount numeric UNIQUE); INSERT INTO prices VALUES (1, 1.2), (2, 1.4), (3, 2)',
    sql: 'ALTER TABLE prices ALTER amount TYPE int',
    said: [
      'Groups of rows in prices with the same `CAST("amount" AS int)`: 1, with 2 rows in all.',
      'These share CAST("amount" AS int) = 1: (id = 1, amount = 1.2), (id = 2, amount = 1.4).',
    ],
    listed: [1, 2],
  },
  'an index on an expression': {
    ...on('CREATE UNIQUE INDEX ON people (lower(email) text_pattern_ops DESC)'),
    said: [
      'Groups of rows in people with the same `lower(email)`: 1, with 2 rows in all.',
      'These share lower(email) = "ada@x.test": (id = 1, email = "ada@x.test", name = "Ada", age = "36", team = 1), (id = 3, email = "ADA@x.test", name = "Cyrano Savinien", age = "70000", team = 2).',
    ],
    listed: [1, 3],
  },
  'an index whose expression fails': {
    ...on('CREATE INDEX ON people ((100 / (team - 9)))'),
    said: ['Row people.id = 4 makes this statement fail: team = 9 in `100 / (team - 9)`.'],
  },
  'a partial index, built concurrently': {
    ...on('CREATE UNIQUE INDEX CONCURRENTLY one ON people (team) WHERE id < 4'),
    said: [
      'Groups of rows in people with the same `team`: 1, with 2 rows in all.',
      'These share team = 1: (id = 1, name = "Ada", email = "ada@x.test", age = "36"), (id = 2, name = "Bo", email = NULL, age = "").',
    ],
    listed: [1, 2],
  },
  'NULLS NOT DISTINCT': {
    ...on('ALTER TABLE people ADD UNIQUE NULLS NOT DISTINCT (email)'),
    said: [
      'Groups of rows in people with the same `email`: 1, with 4 rows in all.',
      'These share email = NULL: (id = 2, name = "Bo", age = "", team = 1), (id = 4, name = "Di", age = " 12 ", team = 9), (id = 5, name = "Ed", age = "n/a", team = NULL).',
    ],
    listed: [2, 4, 5, 6],
  },
  'a primary key for a table without one': {
    schema: LINES,
    sql: 'ALTER TABLE lines_ ADD PRIMARY KEY (id)',
    said: [
      'Groups of rows in lines_ with the same `id`: 1, with 2 rows in all.',
      'These share id = 2: (n = 2), (n = 3).',
    ],
    listed: [2, 2],
  },
  'a primary key on a column with NULL': {
    schema: LINES,
    sql: 'ALTER TABLE lines_ ADD PRIMARY KEY (n)',
    said: ['Rows of lines_ that have no value for n: 1.', 'Among them: (id = 3, n = NULL).'],
    listed: [3],
  },
  'VALIDATE of a foreign key': {
    schema: [PEOPLE, 'ALTER TABLE people ADD CONSTRAINT of_team FOREIGN KEY (team) REFERENCES teams NOT VALID'],
    sql: 'ALTER TABLE people VALIDATE CONSTRAINT of_team',
    said: ['Rows of people whose team is not in teams: 2.', 'Among them: (id = 4, team = 9), (id = 6, team = -1).'],
    listed: [4, 6],
  },
  'VALIDATE of a check': {
    schema: [PEOPLE, 'ALTER TABLE people ADD CONSTRAINT positive CHECK (team > 0) NOT VALID'],
    sql: 'ALTER TABLE people VALIDATE CONSTRAINT positive',
    said: ['Rows of people that break `team > 0`: 1.', 'Among them: (id = 6, team = -1).'],
    listed: [6],
  },
  'a new column whose default has no parent': {
    ...on('ALTER TABLE people ADD boss int DEFAULT 77 REFERENCES teams'),
    said: ['The search could confirm no row as the cause.'],
  },
  'after a new column and a new table that the failure undid': {
    ...on(
      [
        'BEGIN',
        'ALTER TABLE people ADD nick text',
        'CREATE TABLE notes (id int)',
        'INSERT INTO notes VALUES (1)',
        REQUIRE_EMAIL,
      ],
      { settings: UNSAVED },
    ),
    said: [
      'Rows of people that have no value for email: 4.',
      'Among them: (id = 2, email = NULL), (id = 4, email = NULL), (id = 5, email = NULL).',
    ],
    listed: [2, 4, 5, 6],
  },
  'not after an update that the failure undid': {
    ...on(['BEGIN', "UPDATE people SET email = 'x' WHERE id < 6", REQUIRE_EMAIL], { settings: UNSAVED }),
    said: [
      'The search could not see what this transaction last wrote to people.',
      'With diagnose.savepoints = true, the search might have seen more of this transaction.',
    ],
  },
  'after that update, with a savepoint': {
    ...on(['BEGIN', "UPDATE people SET email = 'x' WHERE id < 6", REQUIRE_EMAIL]),
    said: ['Rows of people that have no value for email: 1.', 'Among them: (id = 6, email = NULL).'],
    listed: [2, 4, 5, 6],
  },
  'not after columns have changed places': {
    ...on(
      ['BEGIN', 'ALTER TABLE people RENAME email TO old', 'ALTER TABLE people RENAME age TO email', REQUIRE_EMAIL],
      { settings: UNSAVED },
    ),
    said: [
      'The search could not see what this transaction last wrote to people.',
      'With diagnose.savepoints = true, the search might have seen more of this transaction.',
    ],
  },
  'not after the parent has gained rows': {
    ...on(['BEGIN', 'INSERT INTO teams VALUES (9)', 'ALTER TABLE people ADD FOREIGN KEY (team) REFERENCES teams'], {
      settings: UNSAVED,
    }),
    said: [
      'The search could not see what this transaction last wrote to teams.',
      'With diagnose.savepoints = true, the search might have seen more of this transaction.',
    ],
  },
  'not after a trigger may have changed the rows': {
    schema: [
      PEOPLE,
      `CREATE FUNCTION mend() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN UPDATE people SET email = 'x' WHERE id = 2; RETURN NEW; END$$;
       CREATE TRIGGER mend AFTER INSERT ON teams FOR EACH ROW EXECUTE FUNCTION mend()`,
    ],
    sql: ['BEGIN', 'INSERT INTO teams VALUES (9)', REQUIRE_EMAIL],
    settings: UNSAVED,
    said: [
      'The search could not see what this transaction last wrote to people.',
      'With diagnose.savepoints = true, the search might have seen more of this transaction.',
    ],
  },
  'not after a deletion may have cascaded to the rows': {
    schema: [
      PEOPLE,
      'INSERT INTO teams VALUES (9), (-1); ALTER TABLE people ADD FOREIGN KEY (team) REFERENCES teams ON DELETE CASCADE',
    ],
    sql: ['BEGIN', 'DELETE FROM teams WHERE id = 9', REQUIRE_EMAIL],
    settings: UNSAVED,
    said: [
      'The search could not see what this transaction last wrote to people.',
      'With diagnose.savepoints = true, the search might have seen more of this transaction.',
    ],
  },
  'the rows of all partitions': {
    schema: `CREATE TABLE sales (id int PRIMARY KEY, shop int) PARTITION BY RANGE (id);
      CREATE TABLE sales_1 PARTITION OF sales FOR VALUES FROM (0) TO (10); CREATE TABLE sales_2 PARTITION OF sales DEFAULT;
      INSERT INTO sales VALUES (1, NULL), (2, 5), (11, NULL)`,
    sql: 'ALTER TABLE sales ALTER shop SET NOT NULL',
    said: [
      'Rows of sales that have no value for shop: 2.',
      'Among them: (id = 1, shop = NULL), (id = 11, shop = NULL).',
    ],
    listed: [1, 11],
  },
  'secrets stay out of duplicates': {
    schema: USERS,
    sql: 'ALTER TABLE users ADD UNIQUE (login)',
    said: [
      'Groups of rows in users with the same `login`: 1, with 2 rows in all.',
      'These share login = "ada": (id = 1, password = "[redacted]"), (id = 2, password = "[redacted]").',
    ],
    listed: [1, 2],
  },
  'a secret that is the key stays out': {
    schema: USERS,
    sql: 'ALTER TABLE users ADD UNIQUE (password)',
    said: [
      'Groups of rows in users with the same `password`: 1, with 2 rows in all.',
      'These share password = "[redacted]": (id = 2, login = "[redacted]"), (id = 3, login = "[redacted]").',
    ],
    listed: [2, 3],
  },
  'a secret that does not fit stays out': {
    schema: USERS,
    sql: 'ALTER TABLE users ALTER password TYPE varchar(8)',
    said: [
      'Rows of users whose password does not fit varchar(8): 1.',
      'Among them: (id = 1, password = "[redacted]").',
    ],
    listed: [1],
  },
  'no value under sql.values = false': {
    ...on('ALTER TABLE people ALTER name TYPE varchar(5)', { settings: 'sql.values = false' }),
    said: [
      'Rows of people whose name does not fit varchar(5): 1.',
      'Among them: (id = "[redacted]", name = "[redacted]").',
    ],
    listed: [3],
  },
  'one of several statements': {
    ...on(
      `-- 0002_stricter.sql
    CREATE TABLE notes (id int); ALTER TABLE people ALTER name SET NOT NULL; ${REQUIRE_EMAIL}; DROP TABLE teams;`,
      { isScript: true },
    ),
    said: [
      'Statement 3 of 4 failed: `ALTER TABLE people ALTER COLUMN email SET NOT NULL`',
      'Rows of people that have no value for email: 4.',
      'Among them: (id = 2, email = NULL), (id = 4, email = NULL), (id = 5, email = NULL).',
    ],
    listed: [2, 4, 5, 6],
  },
  'one of several, after an update in the same text': {
    ...on(`UPDATE people SET email = 'x' WHERE id < 6; ${REQUIRE_EMAIL}`, { isScript: true }),
    said: [
      'Statement 2 of 2 failed: `ALTER TABLE people ALTER COLUMN email SET NOT NULL`',
      'The search could not see what this transaction last wrote to people.',
    ],
  },
  'one of several, inside BEGIN and COMMIT': {
    ...on(`BEGIN; ALTER TABLE people ADD nick text; ${REQUIRE_EMAIL}; COMMIT;`, { isScript: true }),
    said: [
      'Statement 3 of 4 failed: `ALTER TABLE people ALTER COLUMN email SET NOT NULL`',
      'Rows of people that have no value for email: 4.',
      'Among them: (id = 2, email = NULL), (id = 4, email = NULL), (id = 5, email = NULL).',
    ],
    listed: [2, 4, 5, 6],
  },
});

testCases('mysql2 query', {
  'NOT NULL': {
    ...on('ALTER TABLE people MODIFY email varchar(40) NOT NULL'),
    said: [
      'Rows of people that have no value for email: 4.',
      'Among them: (id = 2, email = NULL), (id = 4, email = NULL), (id = 5, email = NULL).',
    ],
    listed: [2, 4, 5, 6],
  },
  'a text that becomes a small integer': {
    ...on('ALTER TABLE people CHANGE age years smallint'),
    said: [
      'Rows of people whose age does not fit smallint: 3.',
      'Among them: (id = 2, age = ""), (id = 3, age = "70000"), (id = 5, age = "n/a").',
    ],
    listed: [2, 3, 5],
  },
  'a number that becomes unsigned': {
    ...on('ALTER TABLE people MODIFY team int unsigned'),
    said: ['Rows of people whose team does not fit int unsigned: 1.', 'Among them: (id = 6, team = -1).'],
    listed: [6],
  },
  'a narrower character set': {
    schema:
      "CREATE TABLE posts (id int PRIMARY KEY, body varchar(20)) CHARSET utf8mb4; INSERT INTO posts VALUES (1, 'café'), (2, 'Łódź'), (3, '😀')",
    sql: 'ALTER TABLE posts CONVERT TO CHARACTER SET latin1',
    said: [
      'Rows of posts whose body does not fit varchar(20) CHARACTER SET latin1: 2.',
      'Among them: (id = 2, body = "Łódź"), (id = 3, body = "😀").',
    ],
    listed: [2, 3],
  },
  'a collation that makes two keys equal': {
    schema:
      "CREATE TABLE tags (id int PRIMARY KEY, tag varchar(20) COLLATE utf8mb4_bin UNIQUE); INSERT INTO tags VALUES (1, 'café'), (2, 'Cafe'), (3, 'tea')",
    sql: 'ALTER TABLE tags MODIFY tag varchar(20) COLLATE utf8mb4_general_ci',
    said: [
      'Groups of rows in tags with the same `CONVERT(tag USING utf8mb4) COLLATE utf8mb4_general_ci`: 1, with 2 rows in all.',
      expect.stringMatching(/^These share .* = "(?:Cafe|café)": \(id = 2, tag = "Cafe"\), \(id = 1, tag = "café"\)\.$/),
    ],
    listed: [1, 2],
  },
  'a key under the collation of its column': {
    ...on('ALTER TABLE people ADD UNIQUE KEY one (email)'),
    said: [
      'Groups of rows in people with the same `email`: 1, with 2 rows in all.',
      'These share email = "ada@x.test": (id = 1, email = "ada@x.test", name = "Ada", age = "36", team = 1), (id = 3, email = "ADA@x.test", name = "Cyrano Savinien", age = "70000", team = 2).',
    ],
    listed: [1, 3],
  },
  'a key over the start of a text': {
    schema:
      "CREATE TABLE tags (id int PRIMARY KEY, tag varchar(20)); INSERT INTO tags VALUES (1, 'teapot'), (2, 'teacup'), (3, 'te')",
    sql: 'CREATE UNIQUE INDEX one ON tags (tag(3))',
    said: [
      'Groups of rows in tags with the same `LEFT(tag, 3)`: 1, with 2 rows in all.',
      'These share LEFT(tag, 3) = "tea": (id = 1, tag = "teapot"), (id = 2, tag = "teacup").',
    ],
    listed: [1, 2],
  },
  'a primary key for a table without one': {
    schema: LINES,
    sql: 'ALTER TABLE lines_ ADD PRIMARY KEY (id)',
    said: [
      'Groups of rows in lines_ with the same `id`: 1, with 2 rows in all.',
      'These share id = 2: (n = 2), (n = 3).',
    ],
    listed: [2, 2],
  },
  'a foreign key': {
    ...on('ALTER TABLE people ADD FOREIGN KEY (team) REFERENCES teams (id)'),
    said: ['Rows of people whose team is not in teams: 2.', 'Among them: (id = 4, team = 9), (id = 6, team = -1).'],
    listed: [4, 6],
  },
  'one of several statements': {
    ...on(
      "UPDATE people SET email = 'x' WHERE id < 6; ALTER TABLE people MODIFY name varchar(40) NOT NULL; ALTER TABLE people MODIFY email varchar(40) NOT NULL",
      { isScript: true },
    ),
    said: [
      'Statement 3 of 3 failed: `ALTER TABLE people MODIFY email varchar(40) NOT NULL`',
      'Rows of people that have no value for email: 1.',
      'Among them: (id = 6, email = NULL).',
    ],
    listed: [6],
  },
  'a row that no partition takes': {
    schema: [
      PEOPLE,
      'CREATE TABLE kept (id int, team int) PARTITION BY RANGE (team) (PARTITION low VALUES LESS THAN (5))',
    ],
    sql: 'INSERT INTO kept SELECT id, team FROM people',
    said: ['Row people.id = 4 makes this statement fail: team = 9.', 'No partition of kept takes team = 9.'],
  },
});

for (const driver of ['better-sqlite3', 'sqlite3'])
  testCases(driver, {
    'a new column that needs a value': {
      ...on('ALTER TABLE people ADD tier int NOT NULL'),
      said: ['Rows of people that have no value for tier: 6.', 'Among them: (id = 1), (id = 2), (id = 3).'],
      listed: [1, 2, 3, 4, 5, 6],
    },
    'a key under a collation': {
      ...on('CREATE UNIQUE INDEX one ON people (email COLLATE NOCASE)'),
      said: [
        'Groups of rows in people with the same `email COLLATE NOCASE`: 1, with 2 rows in all.',
        'These share email COLLATE NOCASE = "ada@x.test": (id = 1, email = "ada@x.test", name = "Ada", age = "36", team = 1), (id = 3, email = "ADA@x.test", name = "Cyrano Savinien", age = "70000", team = 2).',
      ],
      listed: [1, 3],
    },
    'a partial index on an expression': {
      ...on('CREATE UNIQUE INDEX one ON people (team * 2) WHERE id < 4'),
      said: [
        'Groups of rows in people with the same `team * 2`: 1, with 2 rows in all.',
        'These share team * 2 = 2: (id = 1, name = "Ada", email = "ada@x.test", age = "36"), (id = 2, name = "Bo", email = NULL, age = "").',
      ],
      listed: [1, 2],
    },
    'a copy into a new table, as Drizzle writes it': {
      ...on([
        'CREATE TABLE `__new_people` (`id` int PRIMARY KEY, `email` varchar(40) NOT NULL)',
        'INSERT INTO `__new_people`("id", "email") SELECT "id", "email" FROM `people`',
      ]),
      said: [
        'Rows of people that have no value for email: 4.',
        'Among them: (id = 2, email = NULL), (id = 4, email = NULL), (id = 5, email = NULL).',
      ],
      listed: [2, 4, 5, 6],
    },
    'a copy that also changes a type': {
      ...on([
        'CREATE TABLE new_people (id int PRIMARY KEY, age int) STRICT',
        'INSERT INTO new_people SELECT id, age FROM people',
      ]),
      said: [
        'Row people.id = 2 makes this statement fail: age = "".',
        'new_people.age is of type int, and cannot hold "".',
        'At least one more row fails in the same way.',
      ],
    },
    'a copy in a text of several statements': {
      ...on(
        `CREATE TABLE new_people (id int PRIMARY KEY, team int CHECK (team > 0)); INSERT INTO new_people SELECT id, team FROM people;
      DROP TABLE people; ALTER TABLE new_people RENAME TO people;`,
        { isScript: true },
      ),
      said: [
        'Statement 2 of 4 failed: `INSERT INTO new_people SELECT id, team FROM people`',
        'Rows of people that break `team > 0`: 1.',
        'Among them: (id = 6, team = -1).',
      ],
      listed: [6],
    },
  });
