import { setTimeout as sleep } from 'node:timers/promises';
import mysql from 'mysql2/promise';
import pg from 'pg';
import postgres from 'postgres3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { traceSql } from '../../../src/integrations/sql/index.js';
import { isMysql8, lacks } from '../../support/databases.js';
import { holding, inImport, stateOf } from '../../support/hangs.js';
import { errorsOf, Sandbox } from '../../support/sandbox.js';
import { SERVERS as TEST_SERVERS } from '../../support/servers.js';
import { resetDatabase, STACKS } from '../../support/stacks.js';

const PATIENT = 'diagnose.time = 60s';
const SLOW = `sql.slow = 100ms\n${PATIENT}`;
const ignore = () => {};

/** The findings of the last of these records that has any, by id. */
function findingsOf(box, isWanted) {
  const records = box.records();
  const found = records
    .filter(isWanted)
    .map(({ failure }) => records.filter((each) => each.kind === 'finding' && each.failure === failure))
    .findLast((findings) => findings.length > 0);
  return Object.fromEntries((found ?? []).map(({ id, vars }) => [id, vars]));
}
const slowWrite = ({ id, section, sql }) =>
  id === 'TLG00088W' && section === 'Import' && /^(insert|update|select pg_sleep|do)/i.test(sql.text);

for (const stack of STACKS.filter(({ server, isPool, name }) => server && isPool && !/callbacks/.test(name))) {
  async function traced(settings) {
    const [box, db] = [new Sandbox(), await stack.open()];
    const log = box.open(settings);
    traceSql(log, db.traced, { diagnose: true });
    return { box, db, log };
  }

  describe.skipIf(stack.isMissing)(stack.name, () => {
    // postgres.js cannot open a connection beside its pool.
    test.skipIf(/postgres\.js/.test(stack.name))("with the pool used up, a finding names the lock's task", async () => {
      const { box, db, log } = await traced(SLOW);
      const release = await holding(log, db, 1, (inner) => inner.insert(77, 'C1'));
      const blocked = inImport(log, () => db.insert(77, 'C1')).catch(ignore);
      await expect
        .poll(() => findingsOf(box, slowWrite))
        .toMatchObject({
          TLG00094I: { session: expect.any(Number), seconds: expect.any(Number) },
          TLG00095I: { work: 'Reserve #1', variables: { orderId: 1 } },
          TLG00096I: { statement: expect.stringMatching(/^insert into .?orders/i) },
        });
      await Promise.all([release(), blocked]).finally(db.end);
    });

    test('a deadlock names the other task, and the other goes on', async () => {
      const { box, db, log } = await traced(PATIENT);
      let arrived = 0;
      const move = (first, second) =>
        log.newTask('Move', () =>
          log.withVars({ first }, () =>
            db.transaction(async (inner) => {
              await inner.insert(first, 'C1');
              for (arrived++; arrived < 2; ) await sleep(5);
              await inner.insert(second, 'C1');
            }),
          ),
        );
      const outcomes = await Promise.allSettled([move(1, 2), move(2, 1)]).finally(db.end);
      await log.close();
      const [error] = errorsOf(box.records());
      const other = 3 - error.task;
      expect([error.msg, outcomes[other - 1].status]).toEqual([expect.stringMatching(/deadlock/i), 'fulfilled']);
      expect(findingsOf(box, ({ failure }) => failure === error.failure)).toMatchObject({
        TLG00098I: { session: expect.any(Number) },
        TLG00095I: { work: `Move #${other}`, variables: { first: other } },
      });
    });
  });
}

const SERVERS = {
  postgres: {
    async connect(options) {
      const client = new pg.Client(options);
      await client.connect();
      return Object.assign(client, { session: client.processID });
    },
    sleep: 'SELECT pg_sleep(3)',
  },
  mariadb: {
    async connect(options) {
      const connection = await mysql.createConnection(options);
      return Object.assign(connection, { session: connection.threadId });
    },
    sleep: 'DO SLEEP(3)',
  },
};

for (const [server, { connect, sleep: sleeping }] of Object.entries(SERVERS)) {
  describe.skipIf(lacks(server))(`a single connection to ${server}`, () => {
    /** `others` are another program's connections. */
    async function prepare(settings, count, diagnose = true) {
      const box = new Sandbox();
      const log = box.open(settings);
      const options = await resetDatabase(server);
      const [own, ...others] = await Promise.all(Array.from({ length: count + 1 }, () => connect(options)));
      onTestFinished(() => Promise.all([...others, own].map((each) => each.end())));
      return { box, log, others, own: traceSql(log, own, { diagnose }) };
    }
    const TOUCH = "UPDATE customers SET id = id WHERE id = 'C1'";

    test("a finding names another program's session at the head of the queue, and view shows it with the warning", async () => {
      const { box, log, own, others } = await prepare(SLOW, 2);
      const [holder, queued] = others;
      for (const sql of ['BEGIN', TOUCH]) await holder.query(sql);
      const waiting = [queued.query(TOUCH), sleep(200).then(() => inImport(log, () => own.query(TOUCH)))];
      await expect.poll(() => Object.values(findingsOf(box, slowWrite))).not.toEqual([]);
      await Promise.all([holder.query('ROLLBACK'), ...waiting]);
      expect(findingsOf(box, slowWrite)).not.toHaveProperty('TLG00095I');
      expect(box.cli('view', 'logs/app', '-s', 'W').stdout).toMatch(
        new RegExp(`no answer for .*\\n +Diagnosis +It waits for a lock of(.*\\n)*.*session ${holder.session} \\(`),
      );
    });

    test('in a chain, the findings name the session in the way, and then whom that one waits for', async () => {
      const { box, log, own, others } = await prepare(SLOW, 2);
      const [root, between] = others;
      const INSERT = "INSERT INTO customers (id) VALUES ('A')";
      for (const sql of ['BEGIN', INSERT]) await root.query(sql);
      for (const sql of ['BEGIN', TOUCH]) await between.query(sql);
      const waiting = [
        between.query(INSERT).then(() => between.query('ROLLBACK')),
        sleep(200).then(() => inImport(log, () => own.query(TOUCH))),
      ];
      await expect
        .poll(() => findingsOf(box, slowWrite))
        .toMatchObject({
          TLG00094I: { session: between.session },
          TLG00109I: { blocker: between.session, session: root.session },
        });
      await Promise.all([root.query('ROLLBACK'), ...waiting]);
    });

    test('the warning renews the last state, which has the wait without the step around it', async () => {
      const { box, log, own, others } = await prepare('sql.slow = 3s', 1, false);
      for (const sql of ['BEGIN', TOUCH]) await others[0].query(sql);
      const waiting = log.newTask('Import', () =>
        log.newStep('Load', () => {
          log.logTrace('Loading');
          return log.withVars({ orderId: 4711 }, () => own.query(TOUCH));
        }),
      );
      await expect.poll(() => stateOf(box).some(({ time, since }) => time - since >= 3000)).toBe(true);
      expect(stateOf(box).slice(1)).toMatchObject([{ id: 'TLG00085I', vars: { orderId: 4711 } }]);
      await Promise.all([others[0].query('ROLLBACK'), waiting]);
    });

    test('a statement that is merely slow is said to wait for nobody', async () => {
      const { box, log, own } = await prepare(SLOW, 0);
      await inImport(log, () => own.query(sleeping));
      expect(findingsOf(box, slowWrite)).toEqual({ TLG00097I: { state: expect.stringMatching(/sleep/i) } });
    });

    test('without diagnose nothing is asked', async () => {
      const { box, log, own } = await prepare(SLOW, 0, false);
      await inImport(log, () => own.query(sleeping));
      const records = box.records();
      expect([records.filter(slowWrite).length, records.filter(({ failure }) => failure)]).toEqual([1, []]);
    });

    test("a deadlock with another program names its session and statement, without the statement's secret", async () => {
      const { box, log, own, others } = await prepare(PATIENT, 1);
      const [other] = others;
      const insert = (id) => `INSERT INTO customers (id, password) VALUES ('${id}', 'hunt2')`;
      // Each server must choose our side: PostgreSQL by who looks first, and MariaDB by who has written less.
      if (server === 'postgres') await other.query("SET deadlock_timeout = '1min'");
      for (const sql of ['BEGIN', ...['A', 'X', 'Y', 'Z'].map(insert)]) await other.query(sql);
      for (const sql of ['BEGIN', insert('B')]) await own.query(sql);
      const waiting = other.query(insert('B'));
      await sleep(200);
      await inImport(log, () => own.query(insert('A'))).catch(ignore);
      await Promise.all([own.query('ROLLBACK'), waiting]);
      expect(findingsOf(box, ({ id }) => id === 'TLG00051E')).toEqual({
        TLG00098I: { session: other.session },
        TLG00096I: { session: other.session, statement: expect.stringContaining('INSERT INTO customers') },
      });
      expect(JSON.stringify(box.records())).not.toContain('hunt2');
    });
  });
}

describe.skipIf(lacks('mariadb'))('a MySQL user who may not see who holds a lock', () => {
  const TOUCH = "UPDATE customers SET password = 'y'";

  async function connect(options) {
    const connection = await mysql.createConnection(options);
    onTestFinished(() => connection.end());
    return connection;
  }

  test('without PROCESS is told that the holder is unknown', async () => {
    const options = await resetDatabase('mariadb');
    const holder = await connect(options);
    const user = `${options.database}_user`;
    for (const sql of [`CREATE USER ${user}`, `GRANT ALL ON ${options.database}.* TO ${user}`, 'BEGIN', TOUCH])
      await holder.query(sql);
    const box = new Sandbox();
    const log = box.open(SLOW);
    const own = traceSql(log, await connect({ ...options, user }), { diagnose: true });
    const waiting = inImport(log, () => own.query(TOUCH));
    await expect.poll(() => Object.keys(findingsOf(box, slowWrite))).not.toEqual([]);
    await Promise.all([holder.query('ROLLBACK'), waiting]);
    expect(Object.keys(findingsOf(box, slowWrite))).toEqual(['TLG00099I']);
  });

  test.runIf(isMysql8)('without performance_schema is told the holder only if no other session has locks', async () => {
    // A server of its own, as the other tests hold locks too.
    const { address, stop } = await TEST_SERVERS.mariadb.start();
    onTestFinished(stop);
    const [holder, bystander] = await Promise.all([address, address].map(connect));
    for (const sql of [
      'CREATE DATABASE shop',
      'USE shop',
      'CREATE TABLE customers (id int PRIMARY KEY, password text)',
      "INSERT INTO customers VALUES (1, 'x')",
      'CREATE TABLE notes (id int)',
      'CREATE USER clerk',
      'GRANT ALL ON shop.* TO clerk',
      'GRANT PROCESS ON *.* TO clerk',
    ])
      await holder.query(sql);
    async function findingsOfWait() {
      for (const sql of ['BEGIN', TOUCH]) await holder.query(sql);
      const box = new Sandbox();
      const log = box.open(SLOW);
      const own = traceSql(log, await connect({ ...address, user: 'clerk', database: 'shop' }), { diagnose: true });
      const waiting = inImport(log, () => own.query(TOUCH));
      await expect.poll(() => Object.keys(findingsOf(box, slowWrite))).not.toEqual([]);
      await Promise.all([holder.query('ROLLBACK'), waiting]);
      return findingsOf(box, slowWrite);
    }
    expect(Object.values(await findingsOfWait())).toMatchObject([{ session: holder.threadId }]);
    for (const sql of ['BEGIN', 'INSERT INTO shop.notes VALUES (1)']) await bystander.query(sql);
    expect(Object.keys(await findingsOfWait())).toEqual(['TLG00099I']);
  });
});

test.skipIf(lacks('postgres')).each([
  [3, 'TLG00095I'],
  [2, 'TLG00099I'],
])('postgres.js with %i connections, two of them taken, gives %s', async (max, id) => {
  const box = new Sandbox();
  const log = box.open(SLOW);
  const sql = traceSql(log, postgres({ ...(await resetDatabase('postgres')), max }), { diagnose: true });
  // Connecting must not count against the second for which a search waits.
  await Promise.all(Array.from({ length: max }, () => sql`SELECT pg_sleep(0.01)`));
  const touch = (on) => on`UPDATE customers SET id = id`;
  const release = await holding(log, { transaction: (body) => sql.begin(body) }, 1, touch);
  const blocked = inImport(log, () => touch(sql));
  await expect.poll(() => findingsOf(box, slowWrite)).toHaveProperty(id);
  await Promise.all([release(), blocked]);
  await sql.end();
});
