import { inspect } from 'node:util';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import knex from 'knex';
import { Kysely, PostgresDialect } from 'kysely';
import mysql from 'mysql2/promise';
import pg from 'pg';
import postgres from 'postgres';
import { DataTypes, Sequelize } from 'sequelize';
import { DataSource, EntitySchema } from 'typeorm';
import { describe, expect, onTestFinished, test } from 'vitest';
import { traceSql } from '../../src/integrations/sql/index.js';
import { Redactor } from '../../src/secrets/redactor.js';
import { withholdFrom } from '../../src/secrets/sql-values.js';
import { Snapshot } from '../../src/values/snapshot.js';
import { lacks, newDatabase } from '../support/databases.js';
import { errorsOf, Sandbox } from '../support/sandbox.js';
import { leaksOf } from './leaks.js';

const SECRET = 'plumKettle\'s "quinceLadle" \\ figSpoon\npearWhisk';
const leaks = (records) => SECRET.match(/[a-z]+[A-Z][a-z]+/g).flatMap((word) => leaksOf(word, records));
const copy = (value) => new Snapshot(new Redactor()).value(value);
const failureOf = (promise) => promise.then(expect.unreachable, (error) => error);

async function membersDatabase() {
  const options = await newDatabase('postgres');
  const pool = new pg.Pool(options);
  onTestFinished(() => pool.end());
  await pool.query('CREATE TABLE members (id int PRIMARY KEY, password varchar(99) UNIQUE, pin int)');
  await pool.query('INSERT INTO members VALUES (1, $1)', [SECRET]);
  return { options, pool };
}

/** Each gives a function that inserts a row. */
const ORMS = {
  Drizzle(log, { pool }) {
    const members = pgTable('members', { id: integer(), password: text(), pin: integer() });
    const orm = drizzle(traceSql(log, pool));
    return (row) => orm.insert(members).values(row);
  },
  Kysely(log, { pool }) {
    const orm = new Kysely({ dialect: new PostgresDialect({ pool: traceSql(log, pool) }) });
    return (row) => orm.insertInto('members').values(row).execute();
  },
  Knex(log, { options }) {
    const afterCreate = (client, done) => done(null, traceSql(log, client));
    const orm = knex({ client: 'pg', connection: options, pool: { afterCreate } });
    onTestFinished(() => orm.destroy());
    return (row) => orm('members').insert(row);
  },
  Sequelize(log, { options: { user, ...options } }) {
    const hooks = { afterConnect: (client) => void traceSql(log, client) };
    const orm = new Sequelize({ ...options, username: user, dialect: 'postgres', logging: false, hooks });
    onTestFinished(() => orm.close());
    const Member = orm.define('member', { password: DataTypes.TEXT, pin: DataTypes.TEXT }, { timestamps: false });
    return (row) => Member.create(row);
  },
  async TypeORM(log, { options: { user, ...options } }) {
    const columns = { id: { type: 'int', primary: true }, password: { type: 'text' }, pin: { type: 'text' } };
    const entities = [new EntitySchema({ name: 'members', columns })];
    const orm = await new DataSource({
      ...options,
      username: user,
      type: 'postgres',
      driver: pg,
      entities,
    }).initialize();
    onTestFinished(() => orm.destroy());
    traceSql(log, orm.driver.master);
    return (row) => orm.getRepository('members').insert(row);
  },
};

/** The ways in which programs pass a failure on. */
function logEveryWay(log, error) {
  log.logError(error);
  log.logError(`Signup failed: ${error.message}`);
  log.logError('Signup failed: {{reason}}', { reason: error.message, stack: error.stack, error, fields: { ...error } });
  log.logError('Wrapped', new Error('Signup failed', { cause: error }));
  log.logError('Quoted', new Error(`Signup failed: ${error}`));
  log.logError('Gathered', new AggregateError([error]));
  log.logError('Printed', { json: JSON.stringify(error), inspected: inspect(error), detail: error.detail });
  for (let turn = 0; turn < 3; turn++) log.logTrace('Retrying after {{reason}}', { reason: error.message });
}

describe.skipIf(lacks('postgres'))('on PostgreSQL', () => {
  test.each(Object.keys(ORMS))('what was withheld under %s is in no later record or destination', async (name) => {
    const database = await membersDatabase();
    const delivered = [];
    const records = await new Sandbox().trace('trace.* = 1', async (log) => {
      log.addDestination({ write: (record) => void delivered.push(record) });
      const insert = await ORMS[name](log, database);
      for (const row of [{ password: SECRET }, { password: 'x', pin: SECRET }]) {
        const signup = async () => {
          log.addVar('orderId', 4711);
          await insert({ id: 4711, ...row });
        };
        const error = await failureOf(log.newTask('Signup', signup));
        expect(inspect(error)).toContain('plumKettle');
        logEveryWay(log, error);
      }
    });
    expect(delivered.length).toBeGreaterThan(14);
    expect(leaks([records, delivered])).toEqual([]);
    expect(errorsOf(records)[0]).toMatchObject({
      vars: { orderId: 4711 },
      err: { code: '23505', message: 'duplicate key value violates unique constraint "members_password_key"' },
    });
  });

  test('short values are masked, but no line number, code or parameter mark that looks like one', async () => {
    const database = await membersDatabase();
    let error;
    const records = await new Sandbox().trace('', async (log) => {
      error = await failureOf(ORMS.Drizzle(log, database)({ id: 1, password: 'ab', pin: 23505 }));
      log.logError('Signup failed', { orderId: 1, code: 'ab' }, error);
    });
    const { err, vars } = errorsOf(records).at(-1);
    expect(err.message).toMatch(/values \(\$1, \$2, \$3\)\nparams: \[redacted\],\[redacted\],\[redacted\]$/);
    expect(err.stack.split('\n').slice(2)).toEqual(error.stack.split('\n').slice(2));
    expect([err.cause.code, vars]).toEqual(['23505', { orderId: 1, code: 'ab' }]);
  });

  test('a value is masked inside a list, JSON or bytes, and in a literal however it is quoted', async () => {
    const { pool } = await membersDatabase();
    const statements = [
      ['SELECT $1::int[]', [['7', SECRET]]],
      ['SELECT ($1::json->>$2)::int', [{ pin: SECRET }, 'pin']],
      ['SELECT ($1::json->>$2)::int', [JSON.stringify({ pin: SECRET }), 'pin']],
      ['SELECT $1::json', [`{"pin": ${SECRET}`]],
      ["SELECT convert_from($1, 'utf8')::int", [Buffer.from(SECRET)]],
      ['SELECT $1::bytea::text::int', [Buffer.from(SECRET)]],
      ['SELECT upper($1)::int', ['figspoon']],
      [`-- don't\nSELECT $x$${SECRET}$x$::int`],
      ["SELECT E'plum\\x4bettle\\'s figSpoon'::int"],
      ["SELECT 'it's figSpoon'"],
      ["SELECT 'it'plumKettle figSpoon'"],
    ];
    const records = await new Sandbox().trace('sql.values = false', async (log) => {
      traceSql(log, pool);
      for (const statement of statements) logEveryWay(log, await failureOf(pool.query(...statement)));
    });
    expect(errorsOf(records)).toHaveLength(statements.length * 8);
    expect([...leaks(records), ...leaksOf('FIGSPOON', records)]).toEqual([]);
  });

  test('no part of a value shows, though it is longer than any text in a record', async () => {
    const database = await membersDatabase();
    const records = await new Sandbox().trace('', async (log) => {
      const insert = ORMS.Drizzle(log, database);
      logEveryWay(log, await failureOf(insert({ id: 2, password: 'figSpoon '.repeat(50_000) })));
    });
    expect([errorsOf(records).length, leaks(records)]).toEqual([8, []]);
  });

  test('failures that are quoted long after many others are still masked', async () => {
    const database = await membersDatabase();
    const records = await new Sandbox().trace('', async (log) => {
      const insert = ORMS.Drizzle(log, database);
      const rows = Array.from({ length: 200 }, (_, index) => ({ id: 1, password: `${index}figSpoon` }));
      for (const { reason } of await Promise.allSettled(rows.map(insert))) log.logError(reason.message);
    });
    expect([errorsOf(records).length, leaks(records)]).toEqual([400, []]);
  });

  test('the same failure is shown in full once values are no longer withheld', async () => {
    const { pool } = await membersDatabase();
    const fail = (log) => failureOf(traceSql(log, pool).query('SELECT $1::int', ['C-1O3']));
    const withheld = await new Sandbox().trace('sql.values = false', fail);
    const shown = await new Sandbox().trace('', fail);
    expect([withheld, shown].map((records) => errorsOf(records)[0].err.message)).toEqual([
      'invalid input syntax for type integer: "[redacted]"',
      'invalid input syntax for type integer: "C-1O3"',
    ]);
  });

  test("postgres.js's error loses its parameters", async () => {
    const sql = postgres({ ...(await newDatabase('postgres')), debug: true });
    onTestFinished(() => sql.end());
    const error = await failureOf(sql`SELECT ${SECRET}::text::int`);
    expect([error.parameters, error.args]).toEqual([[SECRET], [SECRET]]);
    withholdFrom(error, { text: 'SELECT $1::text::int', values: [SECRET] });
    expect(leaks(await new Sandbox().trace('', (log) => logEveryWay(log, error)))).toEqual([]);
  });
});

describe.skipIf(lacks('mariadb'))('on MariaDB', () => {
  const LONG = SECRET.repeat(4);

  async function connect() {
    const options = await newDatabase('mariadb');
    const connection = await mysql.createConnection(options);
    onTestFinished(() => connection.end());
    await connection.query('CREATE TABLE members (id int, password varchar(300), pin int, UNIQUE pair (id, password))');
    await connection.query('INSERT INTO members VALUES (1, ?, 1), (1, ?, 1), (1, "ab", 1)', [SECRET, LONG]);
    return { options, connection };
  }

  test.each([
    ['INSERT INTO members VALUES (?, ?, 1)', [1, SECRET], "Duplicate entry '[redacted]' for key 'pair'"],
    ['INSERT INTO members VALUES (?, ?, 1)', [1, LONG], "Duplicate entry '[redacted]...' for key 'pair'"],
    ['INSERT INTO members VALUES (?, ?, 1)', [1, 'ab'], "Duplicate entry '[redacted]' for key 'pair'"],
    ['INSERT INTO members VALUES (?, ?, 1)', [1, Buffer.from(SECRET)], 'Duplicate entry'],
    ['INSERT INTO members SET ?', [{ id: 1, pin: LONG }], /^Incorrect integer value: .* at row 1$/],
    ['INSERT INTO members VALUE S (?, ?)', [1, LONG], /error in your SQL syntax.* at line 1$/],
  ])("mysql2's error for %s loses the values that it quotes (%#)", async (text, values, message) => {
    const { connection } = await connect();
    const error = await failureOf(connection.query(text, values));
    withholdFrom(error, { text, values });
    const records = await new Sandbox().trace('', (log) => logEveryWay(log, error));
    expect(leaks(records)).toEqual([]);
    const [{ err }] = errorsOf(records);
    expect(err.sqlMessage).toMatch(message);
    expect(err).toMatchObject({ code: error.code, errno: error.errno, sqlState: error.sqlState, sql: '[redacted]' });
  });

  test('a message that Knex rewrites with the values filled in loses them', async () => {
    const orm = knex({ client: 'mysql2', connection: (await connect()).options });
    onTestFinished(() => orm.destroy());
    const insert = orm('members').insert({ id: 1, password: SECRET, pin: 42 });
    const { sql, bindings } = insert.toSQL();
    const error = await failureOf(insert);
    withholdFrom(error, { text: sql, values: bindings });
    const records = await new Sandbox().trace('', (log) => logEveryWay(log, error));
    expect(leaks(records)).toEqual([]);
    expect(errorsOf(records)[1].msg).toContain("values ([redacted], '[redacted]', [redacted]) - Duplicate entry");
  });
});

test('values and errors that cannot be read do not keep the others from being withheld', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const cycle = { pin: 'figSpoon', big: 1n };
  cycle.self = cycle;
  const error = Object.assign(new Error('cannot take figSpoon'), { cause: proxy });
  error.parent = error;
  for (const thrown of [proxy, error])
    withholdFrom(thrown, { text: '', values: [proxy, cycle, new Date(Number.NaN), Symbol('s'), undefined] });
  expect(copy(new Error('outer', { cause: error })).cause.message).toBe('cannot take [redacted]');
});
