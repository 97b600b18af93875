import Database from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';
import postgres from 'postgres';
import postgres3 from 'postgres3';
import { traceSql } from '../../src/integrations/sql/index.js';
import { lacks, newDatabase } from './databases.js';
import { newPGlite } from './pglite.js';
import { Sandbox } from './sandbox.js';
import { called, lacksSqlite3, sqlite3 } from './sqlite3.js';

const nodeSqlite = process.getBuiltinModule('node:sqlite');

export const findingsOf = (records) => records.filter(({ kind }) => kind === 'finding');
export const saidIn = (records) => findingsOf(records).map(({ msg }) => msg);

/** Traces a database with diagnosis on, uses it, and gives the log's records. */
export function diagnosed(db, use, settings = '', options = {}, box = new Sandbox()) {
  return box.trace(settings, async (log) => {
    traceSql(log, db, { diagnose: true, ...options });
    await use(log);
  });
}

/** The error of a call that must fail. */
export async function failureOf(call) {
  try {
    await call();
  } catch (error) {
    return error;
  }
  throw new Error('It did not fail.');
}

const sqlite = (db) => ({
  db,
  exec: async (sql) => void db.exec(sql),
  run: async (sql, values = []) => db.prepare(sql)[/^\s*(select|with)/i.test(sql) ? 'all' : 'run'](...values),
  end: () => db.close(),
});

async function postgresJs(connect) {
  const db = connect({ ...(await newDatabase('postgres')), max: 1, onnotice() {}, transform: { undefined: null } });
  return { db, exec: (sql) => db.unsafe(sql), run: (sql, values) => db.unsafe(sql, values), end: () => db.end() };
}

async function mariadb(method) {
  const db = await mysql.createConnection({ ...(await newDatabase('mariadb')), multipleStatements: true });
  const run = async (sql, values) => (await db[values ? method : 'query'](sql, values))[0];
  return { db, exec: (sql) => db.query(sql), run, end: () => db.end() };
}

/** One connection of each driver, to an empty database. `exec` takes several statements, and `run` gives the rows of one. */
export const CONNECTIONS = {
  pg: {
    dialect: 'postgres',
    isMissing: lacks('postgres'),
    async open() {
      const db = new pg.Client(await newDatabase('postgres'));
      await db.connect();
      const run = async (sql, values) => (await db.query(sql, values)).rows;
      return { db, exec: (sql) => db.query(sql), run, end: () => db.end() };
    },
  },
  'postgres.js 4': { dialect: 'postgres', isMissing: lacks('postgres'), open: () => postgresJs(postgres) },
  'postgres.js 3': { dialect: 'postgres', isMissing: lacks('postgres'), open: () => postgresJs(postgres3) },
  PGlite: {
    dialect: 'postgres',
    async open() {
      const db = await newPGlite();
      const run = async (sql, values) => (await db.query(sql, values)).rows;
      return { db, exec: (sql) => db.exec(sql), run, end: () => db.close() };
    },
  },
  'mysql2 query': { dialect: 'mysql', isMissing: lacks('mariadb'), open: () => mariadb('query') },
  'mysql2 execute': { dialect: 'mysql', isMissing: lacks('mariadb'), open: () => mariadb('execute') },
  sqlite3: {
    dialect: 'sqlite',
    isMissing: lacksSqlite3,
    async open() {
      const db = new sqlite3.Database(':memory:');
      const exec = (sql) => called(db, 'exec', sql);
      await exec('PRAGMA foreign_keys = ON');
      return { db, exec, run: (sql, values = []) => called(db, 'all', sql, values), end: () => called(db, 'close') };
    },
  },
  'better-sqlite3': { dialect: 'sqlite', open: async () => sqlite(new Database()) },
  'node:sqlite': {
    dialect: 'sqlite',
    isMissing: !nodeSqlite,
    open: async () => sqlite(new nodeSqlite.DatabaseSync(':memory:')),
  },
};
