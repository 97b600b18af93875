import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { diagnosed, failureOf } from '../support/diagnosis.js';
import { error, logOf } from '../support/locals.js';
import { newPGlite } from '../support/pglite.js';
import { Sandbox } from '../support/sandbox.js';

const TABLE = 'CREATE TABLE items (id int PRIMARY KEY, name text NOT NULL)';
const items = (count, bad) => Array.from({ length: count }, (_, id) => [id + 1, id + 1 === bad ? null : `N${id + 1}`]);
const finding = (id, vars) => ({ time: 0, level: 30, kind: 'finding', failure: 1, id, msg: id, vars });

async function viewOf(db, call, ...args) {
  const box = new Sandbox();
  await diagnosed(db, () => failureOf(call), '', {}, box);
  return box.cli('view', 'logs/app', ...args).stdout;
}

function insert(rows, ...args) {
  const db = new Database().exec(TABLE);
  const sql = `INSERT INTO items VALUES ${rows.map(() => '(?, ?)').join(', ')}`;
  return viewOf(db, () => db.prepare(sql).run(rows.flat()), ...args);
}

test('a batch is shown by the row that failed, and whole with --full', async () => {
  const shown = await insert(items(40, 27));
  expect(shown).toMatch(
    /VALUES …\[more rows: 26\] \(\?, \?\) …\[more rows: 13\]\n +Values +row 27 of 40\n +\[27,null\]/,
  );
  expect(shown).not.toContain('"N1"');
  expect(await insert(items(40, 27), '--full')).toContain('"N40"');
});

test('values that are numbered, written in or bound as lists give the same row', async () => {
  const db = await newPGlite();
  await db.exec(TABLE);
  const rows = items(40, 27);
  const numbered = rows.map((_, index) => `($${index + 1}, $${index + 41})`);
  const columns = [rows.map(([id]) => id), rows.map(([, name]) => name)];
  const written = rows.map(([id, name]) => `(${id}, ${name ? `'${name}'` : 'NULL'})`);
  const shown = await viewOf(db, async () => {
    await failureOf(() => db.query(`INSERT INTO items VALUES ${numbered.join()}`, columns.flat()));
    await failureOf(() => db.query('INSERT INTO items SELECT * FROM unnest($1::int[], $2::text[])', columns));
    await db.query(`INSERT INTO items VALUES ${written.join()}`);
  });
  await db.close();
  expect(shown.match(/Values +row 27 of 40\n +\[27,null\]/g)).toHaveLength(2);
  expect(shown).toContain('VALUES …[more rows: 26] (27, NULL) …[more rows: 13]');
});

test('two rows with the same key are both shown', async () => {
  expect(await insert([...items(20), [4, 'Again']])).toMatch(
    /row 4 of 21\n +\[4,"N4"\]\n +row 21 of 21\n +\[4,"Again"\]/,
  );
});

test('no other row stands in for one that the log has cut off', () => {
  const text = `INSERT INTO items VALUES ${Array(20).fill('(?, ?)').join(', ')}`;
  const sql = { text, params: [1, 'N1', 2, 'N2', '[cut: 36 more]'] };
  const box = logOf(error(1, { sql }), finding('TLG00104I', { position: 15, rows: 20, row: 'id = 15' }));
  const shown = box.cli('view', 'logs/app').stdout;
  expect(shown).toMatch(/VALUES …\[more rows: 20\]\n +the diagnosis names row 15 of 20/);
  expect(shown).not.toContain('N1');
});

test('a script is shortened where a finding quotes the statement that failed', () => {
  const sql = { text: Array.from({ length: 40 }, (_, index) => `DROP TABLE t${index};`).join('\n') };
  const box = logOf(error(1, { sql }), finding('TLG00172I', { position: 30, statements: 40 }));
  expect(box.cli('view', 'logs/app').stdout).toMatch(/DROP TABLE t1;\n +│ …\[more lines: 38\]/);
});

const viewOfSecondRow = (text, params) =>
  logOf(error(1, { sql: { text, params } }), finding('TLG00104I', { position: 2, rows: 2 })).cli('view', 'logs/app')
    .stdout;

test.each([
  ["with k(x) as (values (?), (?)) insert into items values (21, 'a'), (22, null)", ['p', 'q']],
  ['with k(x) as (values ($1), ($2)) insert into items select * from unnest($3::int[])', ['p', 'q', [21, 22]]],
  ['with k as (select unnest($1::text[])) insert into items values (21), (22)', [['p', 'q']]],
  ['with k(x) as (values (?), (?), …[cut: 900 more]', ['p', 'q']],
])('no row is shown as the failed one where the list is in doubt: %s', (text, params) => {
  const shown = viewOfSecondRow(text, params);
  expect(shown).toContain('"p"');
  expect(shown).not.toContain('row 2 of 2');
});

test("MySQL's VALUES(column) is no second list", () => {
  const text = 'insert into items values (?), (?) on duplicate key update id = values(id)';
  expect(viewOfSecondRow(text, ['p', 'q'])).toMatch(/row 2 of 2\n +\["q"\]/);
});
