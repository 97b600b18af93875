import { describe, expect, test } from 'vitest';
import { CONNECTIONS, diagnosed, failureOf, saidIn } from '../../support/diagnosis.js';
import { findingsFor, testCases } from '../../support/finding-cases.js';

const NO_ROW = 'The search could confirm no row as the cause.';
const naming = (text) => expect.stringContaining(text);

const trigger = (table, body) => `
  CREATE FUNCTION on_${table}() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN ${body}; RETURN NEW; END$$;
  CREATE TRIGGER on_${table} BEFORE INSERT ON ${table} FOR EACH ROW EXECUTE FUNCTION on_${table}();`;
const incoming = (rows) => `CREATE TABLE incoming (id int PRIMARY KEY, qty int); INSERT INTO incoming VALUES ${rows};`;
const moves = (rule) => `CREATE TABLE moves (id int PRIMARY KEY, qty int ${rule});`;
const COPY = 'INSERT INTO moves SELECT id, qty FROM incoming ORDER BY id';
const STAYS = `CREATE TABLE stays (id int PRIMARY KEY, room int, note text);
  INSERT INTO stays VALUES (1, 7, '1'), (2, 8, NULL), (3, 7, 'late');`;
const SALES = `CREATE TABLE sales (id int, tenant int, shop int) PARTITION BY LIST (tenant);
  CREATE TABLE sales_1 PARTITION OF sales FOR VALUES IN (1) PARTITION BY LIST (shop);
  CREATE TABLE sales_1_a PARTITION OF sales_1 FOR VALUES IN (1, 2);
  CREATE TABLE sales_3 PARTITION OF sales FOR VALUES IN (3);`;
/** Leaves the session with a role that has only these rights. Roles belong to the whole server. */
const asUser = (grants) => `DO $$BEGIN EXECUTE format('CREATE ROLE %I', current_database()); END$$;
  ${grants.map((grant) => `GRANT ${grant} TO PUBLIC;`).join(' ')} SELECT set_config('role', current_database(), false);`;

testCases('pg', {
  'a count whose condition fails names the row': {
    schema: STAYS,
    sql: 'SELECT count(*) FROM stays WHERE note::int > 5',
    said: ['Row stays.id = 3 makes this statement fail: note = "late" in `note::int`.'],
  },
  'a count is not blamed for a row that the transaction wrote and the search cannot see': {
    schema: `${STAYS} DELETE FROM stays WHERE id = 3`,
    sql: ['BEGIN', "UPDATE stays SET note = 'x' WHERE id = 1", 'SELECT count(*) FROM stays WHERE note::int > 5'],
    said: [expect.stringMatching(/^Row stays.id = 1 |could not see what this transaction last wrote to stays/)],
  },
  'an aggregate that refuses one of its rows does not fail by itself': {
    schema: STAYS,
    sql: 'SELECT jsonb_object_agg(note, id) FROM stays',
    said: [NO_ROW],
  },
  'an aggregate in a subquery does not fail by itself': {
    schema: STAYS,
    sql: 'UPDATE stays SET note = (SELECT jsonb_object_agg(note, id)::text FROM stays)',
    said: [NO_ROW],
  },
  'a row of a batch is named without calling its subquery the cause': {
    schema: STAYS,
    sql: "INSERT INTO stays (id, note) VALUES (8, 'x'), (9, (SELECT jsonb_object_agg(note, id)::text FROM stays))",
    said: [naming('Row 2 of 2')],
  },
  'an expression on an aggregate is shown with its value': {
    schema: STAYS,
    sql: 'SELECT 1 / (count(*) - 3) FROM stays',
    said: ['`1 / (count(*) - 3)` fails with count(*) = 3.'],
  },
  'a stored row is not compared with values that a trigger may replace': {
    schema: `${moves('')} INSERT INTO moves VALUES (1, 1); ${trigger('moves', 'NEW.qty := 1')}`,
    sql: 'INSERT INTO moves VALUES (2, 4), (1, 4)',
    said: [naming('Row 2 of 2'), naming('is already there')],
  },
  'a group is not called a row': {
    schema: STAYS,
    sql: 'SELECT room, jsonb_object_agg(note, id) FROM stays GROUP BY room',
    said: [naming('The group room = 8 makes')],
  },
  'a row that a trigger mends is not blamed for one that it spoils': {
    schema:
      incoming('(1, -4), (2, 700)') +
      moves('CHECK (qty BETWEEN 0 AND 1000)') +
      trigger('moves', 'NEW.qty := abs(NEW.qty) * 2'),
    sql: COPY,
    said: [NO_ROW],
  },
  'a row is not blamed for a value that a trigger gave to another': {
    schema: incoming('(1, -4), (2, 4)') + moves('CHECK (qty > 0)') + trigger('moves', 'NEW.qty := -NEW.qty'),
    sql: COPY,
    said: [NO_ROW],
  },
  'a row is not blamed for a key that a trigger gave to another': {
    schema: `${incoming('(1, 4), (2, 2)') + moves('UNIQUE')} INSERT INTO moves VALUES (9, 4); ${trigger('moves', 'NEW.qty := NEW.qty * 2')}`,
    sql: COPY,
    said: [NO_ROW],
  },
  'a row that a trigger leaves as it is, is named': {
    schema: incoming('(1, 4), (2, -4)') + moves('CHECK (qty > 0)') + trigger('moves', 'NEW.qty := least(NEW.qty, 9)'),
    sql: COPY,
    said: [naming('Row incoming.id = 2 '), naming('but gets qty = -4')],
  },
  "a rule that a trigger's own write breaks is not taken for the statement's": {
    schema: `${incoming('(1, 5), (2, NULL)') + moves('NOT NULL')} CREATE TABLE audit (qty int NOT NULL);
      ${trigger('moves', 'INSERT INTO audit VALUES (NULL)')}`,
    sql: COPY,
    said: [naming('inside a trigger or function')],
  },
  "a row that fails with another value than the error's is not named": {
    schema: STAYS + moves('') + trigger('moves', "PERFORM ('#' || NEW.id)::int"),
    sql: 'INSERT INTO moves SELECT id, note::int FROM stays',
    said: [naming('inside a trigger or function')],
  },
  'of several bad rows, the one that the error quotes is named': {
    schema: incoming('(1, -4), (2, -4)') + moves('CHECK (qty > 0)'),
    sql: `${COPY} DESC`,
    said: [naming('Row incoming.id = 2 '), naming('qty = -4'), naming('one more row')],
  },
  'a failing row is recognised although the error cuts its long values, and the clock has moved on': {
    schema: 'CREATE TABLE notes (body text, due timestamptz, at timestamptz DEFAULT now(), CHECK (due > at))',
    sql: `INSERT INTO notes (body, due) VALUES ('a', '2999-01-01'), ('${'ä, (%\\'.repeat(30)}', '2001-01-01')`,
    said: [naming('Row 2 of 2'), naming('notes requires')],
  },
  'a failing row is recognised by the columns that the user may read': {
    schema:
      incoming('(1, -4), (2, -5)') +
      moves('CHECK (qty > 0), note text') +
      asUser(['SELECT ON incoming', 'INSERT ON moves']),
    sql: `${COPY} DESC`,
    said: [naming('Row incoming.id = 2 '), naming('qty = -5'), naming('one more row')],
  },
  'where the error withholds the row, none is named that a trigger may have changed': {
    schema: `${incoming('(1, -4), (2, 4)') + moves('CHECK (qty > 0)') + trigger('moves', 'NEW.qty := -NEW.qty')}
      ALTER TABLE moves ENABLE ROW LEVEL SECURITY; CREATE POLICY everyone ON moves USING (true);
      ${asUser(['ALL ON incoming, moves'])}`,
    sql: COPY,
    said: [NO_ROW],
  },
  'a parent that row-level security hides is not taken for missing': {
    schema: `CREATE TABLE sizes (qty int PRIMARY KEY); INSERT INTO sizes VALUES (4);
      ${incoming('(1, 4), (2, 5)') + moves('REFERENCES sizes')}
      ALTER TABLE sizes ENABLE ROW LEVEL SECURITY; ALTER TABLE moves ENABLE ROW LEVEL SECURITY;
      CREATE POLICY everyone ON moves USING (true); ${asUser(['ALL ON incoming, moves, sizes'])}`,
    sql: COPY,
    said: [naming('Several rows fail')],
  },
  'a row without a sub-partition is found by the key of that level': {
    schema: SALES,
    sql: 'INSERT INTO sales VALUES (10, 3, 3), (11, 1, 1), (12, 1, 3)',
    said: [naming('Row 3 of 3'), 'No partition of sales_1 takes shop = 3.'],
  },
  "a partition's own key is not taken for one of its parent": {
    schema: `${SALES} CREATE UNIQUE INDEX ON sales (id, tenant, shop); CREATE UNIQUE INDEX ON sales_3 (shop, tenant, (id % 2 + 2));
      INSERT INTO sales VALUES (1, 3, 3), (3, 1, 1)`,
    sql: 'INSERT INTO sales VALUES (3, 3, 3), (3, 3, 3)',
    said: [NO_ROW],
  },
  "a partition's trigger counts for its parent": {
    schema: `${SALES} ALTER TABLE sales ADD CHECK (id > 0); ${trigger('sales_3', 'NEW.id := -NEW.id')}`,
    sql: 'INSERT INTO sales VALUES (-1, 3, 1), (1, 3, 1)',
    said: [NO_ROW],
  },
  "an heir's row does not hold its parent's key": {
    schema: `${moves('')} CREATE TABLE old_moves () INHERITS (moves); INSERT INTO old_moves VALUES (1, 9)`,
    sql: 'INSERT INTO moves VALUES (1, 1), (1, 2)',
    said: [naming('Rows 1 and 2 of 2'), naming('qty = 1')],
  },
  'a domain is shown with the rules of those beneath it': {
    schema: `CREATE DOMAIN positive AS smallint NOT NULL CHECK (VALUE > 0); CREATE DOMAIN pairs AS positive CHECK (VALUE % 2 = 0);
      CREATE TABLE shoes (n pairs)`,
    sql: 'INSERT INTO shoes VALUES (-2)',
    said: [expect.stringMatching(/cannot hold -2\. It allows .*NOT NULL, CHECK \(VALUE > 0\), CHECK .*% 2/)],
  },
  "an array is not measured as one text, where its domain limits each element's length": {
    schema: 'CREATE DOMAIN codes AS varchar(3)[]; CREATE TABLE items (codes codes)',
    sql: "INSERT INTO items VALUES ('{ab,abcd,c}')",
    said: ['items.codes is of type codes, and cannot hold "{ab,abcd,c}".'],
  },
  'a scale beyond the precision gives the right range': {
    schema: 'CREATE TABLE doses (grams numeric(3, 6))',
    sql: 'INSERT INTO doses VALUES (0.5)',
    said: [naming('It allows -0.000999 … 0.000999.')],
  },
  'a refused value is not taken from the constant that its expression starts with': {
    schema: 'CREATE TABLE doses (grams smallint)',
    sql: "INSERT INTO doses VALUES ('5'::int * 10000)",
    said: [naming('cannot hold 50000.')],
  },
  'a named argument is not taken for an assignment': {
    schema: STAYS,
    sql: 'SELECT make_interval(days := note::int) FROM stays',
    said: [naming('Row stays.id = 3 ')],
  },
  "a view's row is not taken for another where one of its columns changes from query to query": {
    schema: `CREATE TABLE songs (id int PRIMARY KEY, price numeric, secs int);
      INSERT INTO songs SELECT n, 1, CASE n WHEN 200 THEN 0 ELSE 60 END FROM generate_series(1, 500) n;
      CREATE TABLE singers (id int PRIMARY KEY, name text); INSERT INTO singers SELECT n, 's' || n FROM generate_series(1, 100) n;
      CREATE TABLE credits (song int, singer int); CREATE INDEX ON credits (song, singer);
      INSERT INTO credits SELECT s, 1 + (s * 7 + k * 37) % 100 FROM generate_series(1, 6) k, generate_series(1, 500) s ORDER BY 2 DESC;
      CREATE VIEW song_list AS SELECT s.id, s.price, s.secs, string_agg(name, ',') AS names
        FROM songs s JOIN credits c ON c.song = s.id JOIN singers p ON p.id = c.singer GROUP BY s.id, s.price, s.secs;
      ANALYZE songs, singers, credits; SET random_page_cost = 1.1`,
    sql: 'SELECT avg(price / secs) FROM song_list',
    said: [naming('id = 200')],
  },
});

const NAMES = 'CREATE TABLE names (id int PRIMARY KEY, shop int, name varchar(200), UNIQUE (shop, name));';

testCases('mysql2 execute', {
  'of several taken keys, the one that the error quotes is named': {
    schema: `${incoming('(1, 42), (2, 4)') + moves('UNIQUE')} INSERT INTO moves VALUES (8, 42), (9, 4)`,
    sql: `${COPY} DESC`,
    said: [naming('Row incoming.id = 2 '), naming('moves.id = 9 '), naming('id = 9'), naming('one more row')],
  },
  'two rows that share the quoted key are named, and not a later row whose key is taken': {
    schema: `${NAMES} INSERT INTO names VALUES (8, 1, 'Al')`,
    sql: "INSERT INTO names VALUES (1, 1, 'Bo'), (2, 1, 'BO'), (3, 1, 'Al')",
    said: [naming('Rows 1 and 2 of 3'), naming('id = 2')],
  },
  ...Object.fromEntries(
    ["O''Neil", 'Zoë 😀', 'long '.repeat(39), ''].map((name) => [
      `a quoted key is recognised although it is "${name.slice(0, 14)}"`,
      {
        schema: `${NAMES} INSERT INTO names VALUES (8, 1, '${name}')`,
        sql: `INSERT INTO names VALUES (1, 1, 'Bo'), (2, 1, '${name}')`,
        said: [naming('Row 2 of 2'), naming('names.id = 8 '), naming('id = 2')],
      },
    ]),
  ),
  'of several values that do not fit, the one that the error quotes is named': {
    schema: `${STAYS + moves('')} INSERT INTO stays VALUES (4, 7, 'early')`,
    sql: 'INSERT INTO moves SELECT id, note FROM stays ORDER BY id DESC',
    said: [naming('Row stays.id = 4 '), naming('cannot hold "early"'), naming('one more row')],
  },
  'a key that is still referred to is not explained by a missing one': {
    schema: `CREATE TABLE accounts (id int PRIMARY KEY); INSERT INTO accounts VALUES (1);
      CREATE TABLE profiles (account int PRIMARY KEY, FOREIGN KEY (account) REFERENCES accounts (id)); INSERT INTO profiles VALUES (1)`,
    sql: 'UPDATE accounts a STRAIGHT_JOIN profiles p ON p.account = a.id SET p.account = 20, a.id = 30',
    said: [naming('accounts.id = 1'), 'Row profiles.account = 1 still refers to accounts.id = 1.'],
  },
  'a row that a trigger mends is not blamed for one that it spoils': {
    schema: [
      incoming('(1, NULL), (2, 0)') + moves('NOT NULL'),
      'CREATE TRIGGER on_moves BEFORE INSERT ON moves FOR EACH ROW SET NEW.qty = nullif(coalesce(NEW.qty, 1), 0)',
    ],
    sql: COPY,
    said: [NO_ROW],
  },
});

testCases('better-sqlite3', {
  'a sum that overflows in a subquery does not fail by itself': {
    schema: incoming('(1, 9223372036854775807), (2, 1)'),
    sql: 'SELECT (SELECT sum(qty) FROM incoming)',
    said: [NO_ROW],
  },
  "a rule that a trigger's own write breaks is not taken for the statement's": {
    schema: `${incoming('(1, 5), (2, NULL)') + moves('NOT NULL')} CREATE TABLE audit (qty int NOT NULL);
      CREATE TRIGGER on_moves BEFORE INSERT ON moves BEGIN INSERT INTO audit VALUES (NULL); END`,
    sql: COPY,
    said: [NO_ROW],
  },
  'a row that a trigger drops is not blamed': {
    schema: `${incoming('(1, -1), (2, -2)') + moves('CHECK (qty > 0)')}
      CREATE TRIGGER on_moves BEFORE INSERT ON moves WHEN NEW.id = 1 BEGIN SELECT RAISE(IGNORE); END`,
    sql: COPY,
    said: [naming('Several rows fail')],
  },
});

describe.skipIf(CONNECTIONS.pg.isMissing)('on pg', () => {
  test('a key WITHOUT OVERLAPS has its row named, on a server that has such keys', async ({ skip }) => {
    const { run, end } = await CONNECTIONS.pg.open();
    const [{ server_version_num: version }] = await run('SHOW server_version_num');
    await end();
    skip(Number(version) < 180_000);
    const schema = `CREATE TABLE rents (room int4range, days int4range, PRIMARY KEY (room, days WITHOUT OVERLAPS));
      INSERT INTO rents VALUES ('[1,2)', '[1,10)')`;
    const sql = "INSERT INTO rents VALUES ('[3,4)', '[1,10)'), ('[1,2)', '[5,20)')";
    const { said } = await findingsFor('pg', { schema, sql });
    expect(said).toEqual([naming('Row 2 of 2'), naming('rents.days = "[1,10)"'), naming('[5,20)')]);
  });

  test.each([
    ['directly', '', 'SELECT 1 / loud(qty) FROM incoming'],
    [
      'through a stable function',
      'CREATE FUNCTION wrapped(n int) RETURNS int STABLE LANGUAGE sql AS $$SELECT loud(n)$$',
      'SELECT 1 / wrapped(qty) FROM incoming',
    ],
    [
      'through a domain',
      'CREATE DOMAIN amount AS int CHECK (loud(VALUE) > 0); CREATE TABLE moves (id int, qty amount)',
      COPY,
    ],
    ['through a generated column', moves(', share int GENERATED ALWAYS AS (1 / loud(qty)) STORED'), COPY],
    ['through an index', `${moves('')} CREATE UNIQUE INDEX ON moves ((loud(qty) * 0))`, COPY],
    [
      'through a policy',
      `ALTER TABLE incoming ENABLE ROW LEVEL SECURITY; CREATE POLICY everyone ON incoming USING (loud(qty) >= 0);
        ${asUser(['SELECT ON incoming'])}`,
      'SELECT 1 / qty FROM incoming',
    ],
  ])('the search does not call a function that raises INFO %s', async (_, schema, sql) => {
    const { db, exec, run, end } = await CONNECTIONS.pg.open();
    await exec(`${incoming('(1, 4), (2, 0)')} CREATE FUNCTION loud(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql
      AS $$BEGIN RAISE INFO 'got %', n; RETURN n; END$$; ${schema}`);
    const notices = [];
    db.on('notice', ({ message }) => notices.push(message));
    await failureOf(() => run(sql));
    const untraced = notices.splice(0);
    const said = saidIn(await diagnosed(db, () => failureOf(() => run(sql))));
    await end();
    expect(notices).toEqual(untraced);
    expect(said).toEqual([naming('which may have effects')]);
  });
});
