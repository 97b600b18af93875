import { expect, test } from 'vitest';
import { CONNECTIONS, diagnosed, failureOf, findingsOf } from '../../support/diagnosis.js';
import { testCases } from '../../support/finding-cases.js';

const ORDERS = 'CREATE TABLE orders (id int, customer_id int, CONSTRAINT orders_key UNIQUE (id))';
const KNEX = `CREATE TABLE knex_migrations (id int, name varchar(40));
  INSERT INTO knex_migrations VALUES (1, 'a_init.js'), (2, 'b_orders.js'), (3, 'c_notes.js'), (4, 'd_tax.js')`;
const on = (sql, ...more) => ({ schema: [ORDERS, ...more], sql });
const asUser = `DO $$BEGIN EXECUTE format('CREATE ROLE %I', current_database()); END$$; SELECT set_config('role', current_database(), false);`;

testCases('pg', {
  'an unknown column': {
    ...on('SELECT o."customerId" FROM orders o', KNEX),
    said: [
      'Close to the name customerId, the database has: customer_id.',
      'orders has these columns: id integer, customer_id integer.',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
      'The last migrations in knex_migrations, newest first: "d_tax.js", "c_notes.js", "b_orders.js".',
    ],
  },
  'an unknown column, in a transaction': {
    ...on(['BEGIN', 'INSERT INTO orders VALUES (1, 1)', 'UPDATE orders SET tax = 1']),
    said: [
      'orders has these columns: id integer, customer_id integer.',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
    ],
  },
  'a table that differs by case': {
    ...on('SELECT * FROM Invoices', 'CREATE TABLE "Invoices" ()'),
    said: [
      'Close to the name invoices, the database has: Invoices.',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
    ],
  },
  'a table in another schema': {
    ...on('SELECT * FROM invoices', 'CREATE SCHEMA billing; CREATE TABLE billing.invoices ()'),
    said: [
      'A table of this name is in another schema: billing.invoices.',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
    ],
  },
  'a function with other arguments': {
    ...on('SELECT tax(1, 2)', 'CREATE FUNCTION tax(int) RETURNS int LANGUAGE sql AS $$SELECT 1$$'),
    said: [
      'The database has these functions of that name: public.tax(integer).',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
    ],
  },
  'an unknown constraint': {
    ...on('ALTER TABLE orders DROP CONSTRAINT order_key'),
    said: [
      'orders has these constraints and indexes: orders_key.',
      'Close to the name order_key, the database has: orders_key.',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
    ],
  },
  'a conflict target without a key': {
    ...on('INSERT INTO orders VALUES (1, 1) ON CONFLICT (customer_id) DO NOTHING'),
    said: [
      'orders has these constraints and indexes: orders_key.',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
    ],
  },
  'a table that exists already': {
    ...on(
      'CREATE TABLE orders (id int)',
      `CREATE TABLE "SequelizeMeta" (name text); INSERT INTO "SequelizeMeta" VALUES ('1-init.js')`,
    ),
    said: [
      'orders has these columns: id integer, customer_id integer.',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
      'The last migrations in SequelizeMeta, newest first: "1-init.js".',
    ],
  },
  'an index that exists already': {
    ...on('CREATE INDEX orders_key ON orders (id)'),
    said: [
      'orders has these constraints and indexes: orders_key.',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
    ],
  },
  'a column that exists already': {
    ...on('ALTER TABLE orders ADD customer_id bigint'),
    said: [
      'orders has these columns: id integer, customer_id integer.',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
    ],
  },
  'a missing privilege': {
    ...on('UPDATE orders SET id = 1', 'GRANT SELECT, INSERT ON orders TO PUBLIC', asUser),
    said: [
      'The user lacks UPDATE, DELETE on public.orders.',
      'The statement ran with database = test; user = test; search_path = "$user", public.',
    ],
  },
  'a schema that may not be used': {
    ...on(
      'SELECT * FROM invoices',
      'CREATE SCHEMA billing; CREATE TABLE billing.invoices (); SET search_path = billing',
      asUser,
    ),
    said: [
      'A table of this name is in another schema: billing.invoices.',
      'The user lacks USAGE on billing.',
      'The statement ran with database = test; user = test; search_path = billing.',
    ],
  },
  'a row that a policy refuses is no missing privilege': {
    ...on(
      'INSERT INTO orders VALUES (1, 1)',
      'GRANT INSERT ON orders TO PUBLIC; ALTER TABLE orders ENABLE ROW LEVEL SECURITY',
      asUser,
    ),
    said: [],
  },
  'an unknown type is no unknown constraint': {
    ...on('ALTER TABLE orders ADD note citext'),
    said: ['The statement ran with database = test; user = postgres; search_path = "$user", public.'],
  },
  'not the columns from before the transaction changed them': {
    ...on(['BEGIN', 'ALTER TABLE orders DROP customer_id', 'SELECT customer_id FROM orders']),
    settings: 'diagnose.savepoints = false',
    said: [
      'No row was searched for: the search might not have the role, settings or tables that the statement had.',
      'With diagnose.savepoints = true, the search might have seen more of this transaction.',
    ],
  },
  'one of several statements': {
    ...on('SELECT 1; SELECT tax FROM orders; SELECT tax FROM nowhere'),
    isScript: true,
    said: [
      'Statement 2 of 3 failed: `SELECT tax FROM orders`',
      'orders has these columns: id integer, customer_id integer.',
      'The statement ran with database = test; user = postgres; search_path = "$user", public.',
    ],
  },
});

testCases('mysql2 query', {
  'an unknown column': {
    ...on('SELECT customerId FROM orders', KNEX),
    said: [
      'Close to the name customerId, the database has: customer_id.',
      'orders has these columns: id int, customer_id int.',
      'The statement ran with database = test; user = root.',
      'The last migrations in knex_migrations, newest first: "d_tax.js", "c_notes.js", "b_orders.js".',
    ],
  },
  'a table that differs by case': {
    ...on('SELECT * FROM Orders'),
    said: [
      'Close to the name Orders, the database has: orders.',
      'The statement ran with database = test; user = root.',
    ],
  },
  'an unknown index': {
    ...on('ALTER TABLE orders DROP INDEX order_key'),
    said: [
      'orders has these constraints and indexes: orders_key.',
      'Close to the name order_key, the database has: orders_key.',
      'The statement ran with database = test; user = root.',
    ],
  },
  'an unknown column to drop': {
    ...on('ALTER TABLE orders DROP COLUMN customer'),
    said: [
      'orders has these columns: id int, customer_id int.',
      'The statement ran with database = test; user = root.',
    ],
  },
  'a column that exists already': {
    ...on('ALTER TABLE orders ADD customer_id bigint'),
    said: [
      'orders has these columns: id int, customer_id int.',
      'The statement ran with database = test; user = root.',
    ],
  },
  'an unknown function': {
    ...on('SELECT tax_dues(1)', 'CREATE FUNCTION tax_due(n int) RETURNS int DETERMINISTIC RETURN 1'),
    said: [
      'Close to the name tax_dues, the database has: tax_due.',
      'The statement ran with database = test; user = root.',
    ],
  },
});

for (const driver of ['better-sqlite3', 'sqlite3'])
  testCases(driver, {
    'an unknown column': {
      ...on('INSERT INTO orders (customerId) VALUES (1)', KNEX),
      said: [
        'Close to the name customerId, the database has: customer_id.',
        'orders has these columns: id int, customer_id int.',
        'The last migrations in knex_migrations, newest first: "d_tax.js", "c_notes.js", "b_orders.js".',
      ],
    },
    'a table with a close name': {
      ...on('SELECT * FROM "order"'),
      said: ['Close to the name order, the database has: orders.'],
    },
    'a table that exists already': {
      ...on('CREATE TABLE orders (id int)'),
      said: ['orders has these columns: id int, customer_id int.'],
    },
  });

test('a drift is told once, however many statements meet it', async () => {
  const { db, exec, run } = await CONNECTIONS['better-sqlite3'].open();
  await exec(ORDERS);
  const records = await diagnosed(db, async () => {
    for (let id = 0; id < 30; id++) await failureOf(() => run(`SELECT tax FROM orders WHERE id = ${id}`));
    await failureOf(() => run('SELECT fee FROM orders'));
  });
  expect(findingsOf(records).map(({ id }) => id)).toEqual(['TLG00190I', 'TLG00190I']);
});
