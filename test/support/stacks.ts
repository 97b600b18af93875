// Every way to reach a database that TraceLog covers, behind one shape. Each `open` gives:
//   traced                 what the manual says to pass to traceSql
//   find(id), insert(id, customer), setPassword(text)
//   transaction(body)      where body gets the same three functions
//   end()
// Pools have two connections. Every call to a driver stands on a line of this file, which a failure must name.
import 'reflect-metadata';
import Database from 'better-sqlite3';
import { eq } from 'drizzle-orm';
import * as drizzleMysql from 'drizzle-orm/mysql-core';
import { drizzle as drizzleOnMysql } from 'drizzle-orm/mysql2';
import { drizzle as drizzleOnPg } from 'drizzle-orm/node-postgres';
import * as drizzlePg from 'drizzle-orm/pg-core';
import { drizzle as drizzleOnPostgresJs } from 'drizzle-orm/postgres-js';
import knex from 'knex';
import { Kysely, MysqlDialect, PostgresDialect } from 'kysely';
import mysql from 'mysql2';
import mysqlPromises from 'mysql2/promise';
import pg from 'pg';
import postgres from 'postgres';
import postgres3 from 'postgres3';
import { DataTypes, Sequelize } from 'sequelize';
import * as typeorm from 'typeorm';
import { lacks, newDatabase } from './databases.js';
import { newPGlite } from './pglite.js';
import { Sandbox } from './sandbox.js';
import { besideSqlite3, called, lacksSqlite3, sqlite3 } from './sqlite3.js';

const SCHEMA = [
  'DROP TABLE IF EXISTS orders',
  'DROP TABLE IF EXISTS customers',
  'CREATE TABLE customers (id varchar(20) PRIMARY KEY, password varchar(5) CHECK (length(password) < 6))',
  'CREATE TABLE orders (id integer PRIMARY KEY, customer varchar(20), FOREIGN KEY (customer) REFERENCES customers (id))',
  "INSERT INTO customers VALUES ('C1', 'x')",
];
const FIND = 'SELECT id, customer FROM orders WHERE id = ?';
const INSERT = 'INSERT INTO orders (id, customer) VALUES (?, ?)';
const SET_PASSWORD = 'UPDATE customers SET password = ?';

function numbered(sql) {
  let position = 0;
  return sql.replaceAll('?', () => `$${++position}`);
}

/** `run(sql, values)` gives the rows. */
const bySql = (run) => ({
  find: async (id) => [...(await run(FIND, [id]))].map((row) => ({ ...row })),
  insert: async (id, customer) => void (await run(INSERT, [id, customer])),
  setPassword: async (text) => void (await run(SET_PASSWORD, [text])),
});

async function byHand(run, body, release = () => {}) {
  try {
    await run('BEGIN');
    const result = await body(bySql(run));
    await run('COMMIT');
    return result;
  } catch (error) {
    await run('ROLLBACK');
    throw error;
  } finally {
    release();
  }
}

const single = (traced, run, end) => ({ traced, ...bySql(run), transaction: (body) => byHand(run, body), end });
const pooled = (traced, pool, runOn, take) => ({
  traced,
  ...bySql(runOn(pool)),
  async transaction(body) {
    const connection = await take();
    return byHand(runOn(connection), body, () => connection.release());
  },
  end: () => (pool.promise?.() ?? pool).end(),
});
const promised = (call) => new Promise((resolve, reject) => call((error, it) => (error ? reject(error) : resolve(it))));

const onPg = (db) => async (sql, values) => (await db.query(numbered(sql), values)).rows;
const onPgCallbacks = (db) => async (sql, values) =>
  (await promised((done) => db.query(numbered(sql), values, done))).rows;
const onMysql = (method) => (db) => async (sql, values) => (await db[values ? method : 'query'](sql, values))[0];
const onMysqlCallbacks = (method) => (db) => (sql, values) =>
  promised((done) => db[values ? method : 'query'](sql, values ?? [], done));

function pgPool(options, runOn, traced) {
  const pool = new pg.Pool({ ...options, max: 2 });
  return pooled(traced ?? pool, pool, runOn, () => pool.connect());
}

function mysqlPool(module, options, runOn, traced) {
  const pool = module.createPool({ ...options, connectionLimit: 2 });
  const take = () => (module === mysql ? promised((done) => pool.getConnection(done)) : pool.getConnection());
  return pooled(traced ?? pool, pool, runOn, take);
}

function postgresJs(connect, options) {
  const pool = connect({ ...options, max: 2 });
  const on = (sql) => ({
    find: async (id) => [...(await sql`SELECT id, customer FROM orders WHERE id = ${id}`)],
    insert: async (id, customer) => void (await sql`INSERT INTO orders ${sql({ id, customer })}`),
    setPassword: async (text) => void (await sql.unsafe(numbered(SET_PASSWORD), [text])),
  });
  return {
    traced: pool,
    ...on(pool),
    transaction: (body) => pool.begin((sql) => body(on(sql))),
    end: () => pool.end(),
  };
}

function sqlite(db) {
  for (const sql of SCHEMA) db.exec(sql);
  const run = async (sql, values = []) => db.prepare(sql)[sql === FIND ? 'all' : 'run'](...values);
  return single(db, run, () => db.close());
}

function withKnex(traced, client, connection, settings = {}) {
  const orm = knex({ client, connection, pool: { min: 0, max: 2 }, ...settings });
  const on = (db) => ({
    find: async (id) => await db('orders').where({ id }),
    insert: async (id, customer) => void (await db('orders').insert({ id, customer })),
    setPassword: async (password) => void (await db('customers').update({ password })),
  });
  return { traced, ...on(orm), transaction: (body) => orm.transaction((db) => body(on(db))), end: () => orm.destroy() };
}

function withDrizzle(traced, orm, { pgTable, mysqlTable, integer, int, text }) {
  const table = pgTable ?? mysqlTable;
  const orders = table('orders', { id: (integer ?? int)(), customer: text() });
  const customers = table('customers', { password: text() });
  const on = (db) => ({
    find: async (id) => await db.select().from(orders).where(eq(orders.id, id)),
    insert: async (id, customer) => void (await db.insert(orders).values({ id, customer })),
    setPassword: async (password) => void (await db.update(customers).set({ password })),
  });
  const transaction = (body) => orm.transaction((db) => body(on(db)));
  return { traced, ...on(orm), transaction, end: () => orm.$client.end() };
}

function withKysely(traced, dialect) {
  const orm = new Kysely({ dialect });
  const on = (db) => ({
    find: async (id) => await db.selectFrom('orders').selectAll().where('id', '=', id).execute(),
    insert: async (id, customer) => void (await db.insertInto('orders').values({ id, customer }).execute()),
    setPassword: async (password) => void (await db.updateTable('customers').set({ password }).execute()),
  });
  const transaction = (body) => orm.transaction().execute((db) => body(on(db)));
  return { traced, ...on(orm), transaction, end: () => orm.destroy() };
}

function withSequelize(traced, dialect, { user, ...options }) {
  const orm = new Sequelize({ ...options, username: user, dialect, logging: false, pool: { max: 2 } });
  const define = (name, fields) => orm.define(name, fields, { timestamps: false });
  const Order = define('order', { id: { type: DataTypes.INTEGER, primaryKey: true }, customer: DataTypes.TEXT });
  const Customer = define('customer', { password: DataTypes.TEXT });
  const on = (transaction) => ({
    find: async (id) => await Order.findAll({ where: { id }, raw: true, transaction }),
    insert: async (id, customer) => void (await Order.create({ id, customer }, { transaction })),
    setPassword: async (password) => void (await Customer.update({ password }, { where: {}, transaction })),
  });
  return { traced, ...on(), transaction: (body) => orm.transaction((each) => body(on(each))), end: () => orm.close() };
}

async function withTypeOrm(traced, type, { user, ...options }, { DataSource, EntitySchema } = typeorm) {
  const entity = (name, columns) => new EntitySchema({ name, columns });
  const entities = [
    entity('orders', { id: { type: Number, primary: true }, customer: { type: String } }),
    entity('customers', { id: { type: String, primary: true }, password: { type: String } }),
  ];
  const orm = await new DataSource({ ...options, username: user, type, entities, poolSize: 2 }).initialize();
  const on = (manager) => ({
    find: async (id) => await manager.findBy('orders', { id }),
    insert: async (id, customer) => void (await manager.insert('orders', { id, customer })),
    setPassword: async (password) => void (await manager.update('customers', { id: 'C1' }, { password })),
  });
  const transaction = (body) => orm.transaction((manager) => body(on(manager)));
  return { traced, ...on(orm.manager), transaction, end: () => orm.destroy() };
}

const ON_POSTGRES = {
  async 'pg Client'(options) {
    const client = new pg.Client(options);
    await client.connect();
    return single(client, onPg(client), () => client.end());
  },
  'pg Pool': (options) => pgPool(options, onPg),
  'pg Pool with callbacks': (options) => pgPool(options, onPgCallbacks),
  'the pg module': (options) => pgPool(options, onPg, pg),
  'postgres.js 4': (options) => postgresJs(postgres, options),
  'postgres.js 3': (options) => postgresJs(postgres3, options),
  'Knex on pg': (options) => withKnex(pg, 'pg', options),
  'Drizzle on pg': (options) => withDrizzle(pg, drizzleOnPg(new pg.Pool({ ...options, max: 2 })), drizzlePg),
  'Drizzle on postgres.js'(options) {
    const sql = postgres3({ ...options, max: 2 });
    return withDrizzle(sql, drizzleOnPostgresJs(sql), drizzlePg);
  },
  'Kysely on pg': (options) => withKysely(pg, new PostgresDialect({ pool: new pg.Pool({ ...options, max: 2 }) })),
  'Sequelize on pg': (options) => withSequelize(pg, 'postgres', options),
  'TypeORM on pg': (options) => withTypeOrm(pg, 'postgres', options),
};

const ON_MARIADB = {
  async 'mysql2 connection'(options) {
    const connection = await mysqlPromises.createConnection(options);
    return single(connection, onMysql('execute')(connection), () => connection.end());
  },
  'mysql2 connection with callbacks'(options) {
    const connection = mysql.createConnection(options);
    return single(connection, onMysqlCallbacks('query')(connection), () => connection.promise().end());
  },
  'mysql2 pool, query': (options) => mysqlPool(mysqlPromises, options, onMysql('query')),
  'mysql2 pool, execute': (options) => mysqlPool(mysqlPromises, options, onMysql('execute')),
  'mysql2 pool with callbacks, query': (options) => mysqlPool(mysql, options, onMysqlCallbacks('query')),
  'mysql2 pool with callbacks, execute': (options) => mysqlPool(mysql, options, onMysqlCallbacks('execute')),
  'the mysql2/promise module': (options) => mysqlPool(mysqlPromises, options, onMysql('query'), mysqlPromises),
  'Knex on mysql2': (options) => withKnex(mysql, 'mysql2', options),
  'Drizzle on mysql2': (options) =>
    withDrizzle(mysql, drizzleOnMysql(mysqlPromises.createPool({ ...options, connectionLimit: 2 })), drizzleMysql),
  'Kysely on mysql2': (options) =>
    withKysely(mysql, new MysqlDialect({ pool: mysql.createPool({ ...options, connectionLimit: 2 }) })),
  'Sequelize on mysql2': (options) => withSequelize(mysqlPromises, 'mysql', options),
  'TypeORM on mysql2': (options) => withTypeOrm(mysql, 'mysql', options),
};

const FOREIGN_KEYS = 'PRAGMA foreign_keys = ON';

const methodFor = (sql) => (sql === FIND ? 'all' : 'run');

const ON_SQLITE3 = {
  'sqlite3 Database'(file) {
    const db = new sqlite3.Database(file).exec(FOREIGN_KEYS);
    const run = (sql, values = []) => promised((done) => db[methodFor(sql)](sql, values, done));
    return single(db, run, () => called(db, 'close'));
  },
  'the sqlite3 module, with prepared statements'(file) {
    const db = new sqlite3.Database(file).exec(FOREIGN_KEYS);
    const prepared = new Map();
    function run(sql, values) {
      if (!values) return promised((done) => db.exec(sql, done));
      if (!prepared.has(sql)) prepared.set(sql, db.prepare(sql));
      return promised((done) => prepared.get(sql)[methodFor(sql)](...values, done));
    }
    return single(sqlite3, run, () => {
      for (const statement of prepared.values()) statement.finalize();
      return called(db, 'close');
    });
  },
  'Knex on sqlite3'(filename) {
    const pool = { min: 1, max: 1, afterCreate: (db, done) => db.run(FOREIGN_KEYS, done) };
    return withKnex(sqlite3, 'sqlite3', { filename }, { pool, useNullAsDefault: true });
  },
  'Sequelize on sqlite3': (storage) => withSequelize(sqlite3, 'sqlite', { storage }),
  // TypeORM 1 has no driver for sqlite3.
  'TypeORM 0.3 on sqlite3': (database) => withTypeOrm(sqlite3, 'sqlite', { database }, besideSqlite3('typeorm')),
};

async function newSqliteFile() {
  const file = new Sandbox().path('orders.db');
  const db = new sqlite3.Database(file);
  await called(db, 'exec', `BEGIN; ${SCHEMA.join(';')}; COMMIT`);
  await called(db, 'close');
  return file;
}

const databases = {};

/** The options of a database with the two tables, as new. It is made once for a test file. */
export async function resetDatabase(server) {
  databases[server] ??= await newDatabase(server);
  const options = { ...databases[server] };
  const admin = await (server === 'postgres' ? ON_POSTGRES['pg Client'] : ON_MARIADB['mysql2 connection'])(options);
  for (const sql of SCHEMA) await admin.traced.query(sql);
  await admin.end();
  return options;
}

const onServer = (server, foreignKey, stacks) =>
  Object.entries(stacks).map(([name, open]) => ({
    name,
    server,
    foreignKey,
    isMissing: lacks(server),
    isPool: !/Client|connection/.test(name),
    open: async () => open(await resetDatabase(server)),
  }));

let pglite;
const nodeSqlite = process.getBuiltinModule('node:sqlite');

export const STACKS = [
  ...onServer('postgres', '23503', ON_POSTGRES),
  ...onServer('mariadb', 'ER_NO_REFERENCED_ROW_2', ON_MARIADB),
  {
    name: 'PGlite',
    foreignKey: '23503',
    isPool: true,
    async open() {
      pglite ??= await newPGlite();
      await pglite.exec(SCHEMA.join(';'));
      const transaction = (body) => pglite.transaction((each) => body(bySql(onPg(each))));
      return { ...single(pglite, onPg(pglite), () => {}), transaction };
    },
  },
  ...Object.entries(ON_SQLITE3).map(([name, open]) => ({
    name,
    foreignKey: 'SQLITE_CONSTRAINT',
    isMissing: lacksSqlite3,
    open: async () => open(await newSqliteFile()),
  })),
  { name: 'better-sqlite3', foreignKey: 'SQLITE_CONSTRAINT_FOREIGNKEY', open: () => sqlite(new Database()) },
  {
    name: 'node:sqlite',
    foreignKey: 'SQLITE_CONSTRAINT_FOREIGNKEY',
    isMissing: !nodeSqlite,
    open: () => sqlite(new nodeSqlite.DatabaseSync(':memory:')),
  },
];
