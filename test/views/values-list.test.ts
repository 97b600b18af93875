import fc from 'fast-check';
import knex from 'knex';
import mysql from 'mysql2';
import pg from 'pg';
import { expect, test } from 'vitest';
import { cutText } from '../../src/record/cut.js';
import { labelsFor } from '../../src/views/labels.js';
import { Shortener } from '../../src/views/shortener.js';
import { sqlRows } from '../../src/views/values-list.js';

const awkward = fc.string({ unit: fc.constantFrom("'", '"', '\\', '(', ')', ',', '-', '$', '#', '?', 'a', '\n') });

test.each([
  ['pg', pg.escapeLiteral],
  ['mysql2', mysql.escape],
])('the rows are counted whatever the values that %s has quoted', (_, quote) => {
  fc.assert(
    fc.property(fc.array(awkward, { minLength: 1, maxLength: 12 }), (values) => {
      const rows = values.map((value, index) => `(${index}, lower(${quote(value)}))`);
      const start = `Couldn't run: INSERT INTO t (a, b) VALUES ${rows[0]}`;
      const list = [start, ...rows.slice(1)].join(',\n ');
      expect(sqlRows(`${list} RETURNING (a)`)).toMatchObject({
        count: rows.length,
        firstEnd: start.length,
        end: list.length,
      });
    }),
  );
});

test('a statement that the log has cut gives the least number of rows, unless its bound values tell', () => {
  const cut = cutText(`INSERT INTO t VALUES ${Array(100).fill('(?, ?)').join(', ')}`, 104);
  const short = new Shortener(labelsFor('en'));
  expect([short.text(cut), short.text(cut, Array(200).fill(0))]).toEqual([
    'INSERT INTO t VALUES (?, ?) …[more rows: 9+]',
    'INSERT INTO t VALUES (?, ?) …[more rows: 99]',
  ]);
});

test("Knex's batch for SQLite is a list of rows too, whole or cut", () => {
  const rows = Array.from({ length: 30 }, (_, id) => ({ id, 'a?': 1 }));
  const { sql, bindings } = knex({ client: 'better-sqlite3', useNullAsDefault: true })('t').insert(rows).toSQL();
  const short = new Shortener(labelsFor('en'));
  const first = 'insert into `t` (`a?`, `id`) select ? as `a?`, ? as `id` …[more rows: 29]';
  expect([short.text(sql), short.text(cutText(sql, 400), [...bindings])]).toEqual([first, first]);
});

test('a few rows are all shown', () => {
  const short = new Shortener(labelsFor('en'));
  const statement = 'INSERT INTO t VALUES (1), (2), (3)';
  expect([short.text(statement), short.shortened]).toEqual([statement, false]);
});
