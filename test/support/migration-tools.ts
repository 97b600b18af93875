import Database from 'better-sqlite3';
import knex from 'knex';
import mysql from 'mysql2';
import pg from 'pg';
import { DataTypes, Sequelize } from 'sequelize';
import { DataSource, TableCheck, TableColumn, TableForeignKey, TableIndex } from 'typeorm';
import { newDatabase } from './databases.js';
import { sqlite3 } from './sqlite3.js';

export const DRIVERS = { postgres: pg, mariadb: mysql, sqlite: Database };

/** One row stands in the way of each migration, or two where it is about duplicates. */
export const SHOP = [
  'CREATE TABLE countries (code varchar(8) PRIMARY KEY)',
  "INSERT INTO countries VALUES ('NL'), ('FR')",
  `CREATE TABLE customers (id integer PRIMARY KEY, name varchar(60), email varchar(60), zip varchar(12),
    country varchar(8), credit integer, phone varchar(20))`,
  `INSERT INTO customers VALUES (1, 'Ada', 'ada@example.test', '1011', 'NL', 5, '1'),
    (2, 'Bo', 'bo@example.test', '75001', 'FR', 0, NULL), (3, 'Cyrano Savinien de Bergerac', 'cy@example.test', '24100', 'FR', 1, '3'),
    (4, 'Di', 'di@example.test', 'SW1A', 'NL', 1, '4'), (5, 'Ed', 'ada@example.test', '1012', 'NL', 1, '5'),
    (6, 'Flo', 'flo@example.test', '1013', 'nl ', -4, '6'), (7, 'Gus', 'gus@example.test', '1014', 'FB', 2, '7')`,
];

const alter = (change) => (db) => db.schema.alterTable('customers', change);
const retype = (name, change) => async (runner) => {
  const old = (await runner.getTable('customers')).findColumnByName(name);
  await runner.changeColumn('customers', old, Object.assign(old.clone(), change));
};

/** Each tool's migrations, in its own words, and `run`, which applies one as the tool does. */
export const TOOLS = {
  Knex: {
    migrations: {
      required: alter((table) => table.string('phone', 20).notNullable().alter()),
      newColumn: alter((table) => table.integer('tier').notNullable()),
      shorter: alter((table) => table.string('name', 10).alter()),
      integer: alter((table) => table.integer('zip').alter()),
      unique: alter((table) => table.unique('email')),
      foreignKey: alter((table) => table.foreign('country').references('countries.code')),
      check: alter((table) => table.check('credit >= 0', [], 'no_debt')),
    },
    async run(server, file, migration) {
      const client = { postgres: 'pg', mariadb: 'mysql2', sqlite: 'better-sqlite3' }[server];
      const connection = server === 'sqlite' ? { filename: file } : await newDatabase(server);
      const db = knex({ client, connection, useNullAsDefault: true, log: { warn() {}, error() {} } });
      const up = async (inside) => {
        await inside.schema.createTable('notes', (table) => table.increments());
        await migration(inside);
      };
      const migrationSource = {
        getMigrations: async () => ['second'],
        getMigrationName: String,
        getMigration: async () => ({ up, down() {} }),
      };
      try {
        for (const sql of SHOP) await db.raw(sql);
        await db.migrate.latest({ migrationSource });
      } finally {
        await db.destroy();
      }
    },
  },
  Sequelize: {
    migrations: {
      required: (db) => db.changeColumn('customers', 'phone', { type: DataTypes.STRING(20), allowNull: false }),
      newColumn: (db) => db.addColumn('customers', 'tier', { type: DataTypes.INTEGER, allowNull: false }),
      shorter: (db) => db.changeColumn('customers', 'name', { type: DataTypes.STRING(10) }),
      integer: (db) =>
        db.changeColumn('customers', 'zip', {
          type: db.sequelize.getDialect() === 'postgres' ? 'INTEGER USING CAST("zip" AS INTEGER)' : DataTypes.INTEGER,
        }),
      unique: (db) => db.addIndex('customers', ['email'], { unique: true }),
      foreignKey: (db) =>
        db.addConstraint('customers', {
          type: 'foreign key',
          fields: ['country'],
          references: { table: 'countries', field: 'code' },
        }),
      check: (db) =>
        db.addConstraint('customers', {
          type: 'check',
          fields: ['credit'],
          where: { credit: { [Sequelize.Op.gte]: 0 } },
        }),
    },
    async run(server, file, migration) {
      const { user, ...options } =
        server === 'sqlite' ? { storage: file, dialectModule: sqlite3 } : await newDatabase(server);
      const dialect = server === 'mariadb' ? 'mysql' : server;
      const db = new Sequelize({ ...options, username: user, dialect, logging: false });
      try {
        // Sequelize knows only its own quotes in the definition of an SQLite table.
        for (const sql of SHOP) await db.query(server === 'sqlite' ? sql.replace('customers', '`customers`') : sql);
        await migration(db.getQueryInterface());
      } finally {
        await db.close();
      }
    },
  },
  TypeORM: {
    migrations: {
      required: retype('phone', { isNullable: false }),
      newColumn: (runner) => runner.addColumn('customers', new TableColumn({ name: 'tier', type: 'integer' })),
      unique: (runner) => runner.createIndex('customers', new TableIndex({ columnNames: ['email'], isUnique: true })),
      foreignKey: (runner) =>
        runner.createForeignKey(
          'customers',
          new TableForeignKey({
            columnNames: ['country'],
            referencedTableName: 'countries',
            referencedColumnNames: ['code'],
          }),
        ),
      check: (runner) => runner.createCheckConstraint('customers', new TableCheck({ expression: 'credit >= 0' })),
    },
    async run(server, file, migration) {
      const { user, ...options } = server === 'sqlite' ? { database: file } : await newDatabase(server);
      const type = server === 'sqlite' ? 'better-sqlite3' : server;
      class Second1700000000000 {
        up = migration;
      }
      const migrations = [Second1700000000000];
      const db = await new DataSource({
        ...options,
        username: user,
        type,
        driver: DRIVERS[server],
        migrations,
        logger: 'debug',
      }).initialize();
      try {
        for (const sql of SHOP) await db.query(sql);
        await db.runMigrations();
      } finally {
        await db.destroy();
      }
    },
  },
};
