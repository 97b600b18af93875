// A depot, for MySQL, MariaDB and SQLite. This corpus is model-written. `only` marks a failure that one of them has.
const tables = (serial, strict) => `
  CREATE TABLE parts (sku varchar(12) PRIMARY KEY, name varchar(40) NOT NULL, per_box int, weight varchar(10), spec text);
  CREATE TABLE bins (aisle int, shelf int, sku varchar(12), qty int, PRIMARY KEY (aisle, shelf), FOREIGN KEY (sku) REFERENCES parts (sku));
  CREATE TABLE picks (id ${serial}, sku varchar(12) NOT NULL, tag varchar(10) UNIQUE, boxes smallint NOT NULL DEFAULT 1, due date, CONSTRAINT some_boxes CHECK (boxes > 0), FOREIGN KEY (sku) REFERENCES parts (sku));
  CREATE TABLE counts (sku text, qty integer) ${strict};
  INSERT INTO parts VALUES ${Array.from({ length: 60 }, (_, n) => `('P-${n + 100}', 'Part ${n}', 5, '1.5', '{}')`)};
  INSERT INTO bins VALUES ${Array.from({ length: 60 }, (_, n) => `(${n % 6}, ${Math.floor(n / 6)}, 'P-${n + 100}', 50)`)};`;
const boxes = 'INSERT INTO picks (sku, boxes) SELECT b.sku, qty / per_box FROM bins b JOIN parts p ON p.sku = b.sku';

export const depot = {
  schemas: {
    // MySQL 8's default collation ignores invisible characters, so a key with one would be found.
    mysql: `ALTER DATABASE COLLATE utf8mb4_general_ci; ${tables('int AUTO_INCREMENT PRIMARY KEY', '')}`,
    sqlite: tables('integer PRIMARY KEY', 'STRICT'),
  },
  failures: {
    'a division by zero': {
      plant: "UPDATE parts SET per_box = 0 WHERE sku = 'P-133'",
      sql: boxes,
      names: ['parts.sku = "P-133"', 'bins.aisle = 3', 'bins.shelf = 5', 'per_box = 0'],
    },
    'a NULL': {
      plant: "UPDATE bins SET qty = NULL WHERE sku = 'P-120'",
      sql: boxes,
      names: ['"P-120"', 'qty = NULL', 'picks.boxes'],
    },
    'a CHECK': {
      plant: "UPDATE bins SET qty = -50 WHERE sku = 'P-141'",
      sql: boxes,
      names: ['"P-141"', 'qty = -50', 'boxes'],
    },
    'a foreign key in a batch': {
      sql: 'INSERT INTO `picks` (`sku`, `boxes`) VALUES (?, ?), (?, ?), (?, ?)',
      params: ['P-100', 1, 'P-1l7', 2, 'P-102', 3],
      names: ['Row 2 of 3', '"P-1l7"', '"P-117"'],
    },
    'a row that others refer to': {
      plant: "DELETE FROM bins WHERE sku <> 'P-150'",
      sql: 'DELETE FROM parts WHERE per_box = ?',
      params: [5],
      names: ['parts.sku = "P-150"', 'bins.aisle = 2'],
    },
    'a unique key that a stored row has': {
      plant: "INSERT INTO picks (id, sku, tag) VALUES (71, 'P-100', 'red')",
      sql: 'INSERT INTO picks (sku, tag) VALUES (?, ?)',
      params: ['P-101', 'red'],
      names: ['picks.id = 71', '"P-100"', '"P-101"'],
    },
    'two rows of a batch with one key': {
      sql: "INSERT INTO bins VALUES (9, 1, 'P-100', 1), (9, 2, 'P-100', 1), (9, 1, 'P-101', 1)",
      names: ['1 and 3', 'aisle = 9', '"P-101"'],
    },
    'an UPDATE to a key that is taken': {
      plant: "INSERT INTO picks (id, sku, tag) VALUES (1, 'P-100', 'P-101'), (2, 'P-101', NULL), (3, 'P-102', NULL)",
      sql: 'UPDATE picks SET tag = sku WHERE tag IS NULL',
      names: ['picks.id = 2', 'picks.id = 1'],
      never: ['picks.id = 3'],
    },
    'a value too long': {
      only: 'mysql',
      plant: "UPDATE parts SET name = 'Left-handed widget' WHERE sku = 'P-111'",
      sql: 'INSERT INTO picks (sku, tag) SELECT sku, name FROM parts',
      names: ['"P-111"', 'picks.tag', '10', '18'],
    },
    'a number out of range in a joined UPDATE': {
      only: 'mysql',
      plant: "INSERT INTO picks (sku) SELECT sku FROM parts; UPDATE bins SET qty = 70000 WHERE sku = 'P-125'",
      sql: 'UPDATE picks k JOIN bins b ON b.sku = k.sku SET k.boxes = b.qty',
      names: ['bins.aisle = 1', '70000', '32767'],
    },
    'a text that is no number': {
      only: 'mysql',
      plant: "UPDATE parts SET weight = '2 kg' WHERE sku = 'P-144'",
      sql: 'UPDATE parts SET per_box = CAST(weight AS DECIMAL(8,2)) * 2',
      names: ['"P-144"', '"2 kg"'],
    },
    'a date that does not exist, in a batch': {
      only: 'mysql',
      sql: 'INSERT INTO picks (sku, due) VALUES (?, ?), (?, ?)',
      params: ['P-100', '2025-02-28', 'P-101', '2025-02-30'],
      names: ['Row 2 of 2', 'picks.due', '"2025-02-30"'],
    },
    'a subquery with two rows': {
      only: 'mysql',
      plant: "INSERT INTO bins VALUES (8, 8, 'P-107', 1)",
      sql: 'SELECT sku, (SELECT qty FROM bins WHERE bins.sku = parts.sku) FROM parts',
      names: ['"P-107"', 'bins.aisle = 8'],
    },
    'the first column of a subquery': {
      only: 'mysql',
      plant: "UPDATE parts SET per_box = 0 WHERE sku = 'P-133'",
      sql: 'INSERT INTO counts (qty) SELECT share FROM (SELECT 100 / per_box AS share, sku FROM parts) p',
      names: ['parts.sku = "P-133"', 'per_box = 0'],
      never: ['one more row'],
    },
    'malformed JSON': {
      only: 'sqlite',
      plant: "UPDATE parts SET spec = '{oops' WHERE sku = 'P-152'",
      sql: "UPDATE parts SET weight = json_extract(spec, '$.kg')",
      names: ['"P-152"', '{oops'],
    },
    'a text in an integer column of a strict table': {
      only: 'sqlite',
      plant: "UPDATE parts SET weight = '3'; UPDATE parts SET weight = 'heavy' WHERE sku = 'P-109'",
      sql: 'INSERT INTO counts SELECT sku, weight FROM parts',
      names: ['"P-109"', '"heavy"', 'counts.qty'],
    },
    'a deferred foreign key at COMMIT': {
      only: 'sqlite',
      plant: "PRAGMA defer_foreign_keys = ON; INSERT INTO picks (id, sku) VALUES (1, 'P-100'), (2, 'p-101')",
      sql: 'COMMIT',
      names: ['picks.id = 2', '"P-101"', 'letter case'],
    },
  },
  emptySelects: {
    'a key with an invisible character': {
      sql: 'SELECT * FROM parts WHERE sku = ?',
      params: ['P-1\u00ad05'],
      names: ['"P-105"', 'U+00AD'],
    },
    'a row that a second condition removes': {
      sql: 'SELECT * FROM bins b JOIN parts p ON p.sku = b.sku WHERE b.qty >= ? AND p.name = ?',
      params: [80, 'Part 7'],
      names: ['`b.qty >= ', '"P-107"', 'b.qty = 50'],
    },
  },
};
