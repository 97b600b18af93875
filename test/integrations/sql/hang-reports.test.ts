import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { traceSql } from '../../../src/integrations/sql/index.js';
import { lacks } from '../../support/databases.js';
import { holding, inImport, startUntilSaved, stateOf } from '../../support/hangs.js';
import { newPGlite } from '../../support/pglite.js';
import { BLOCK, ROOT, Sandbox, withId } from '../../support/sandbox.js';
import { resetDatabase, STACKS } from '../../support/stacks.js';

const SLOW = 'sql.slow = 100ms';
/** On a busy machine any statement may be slow for real, so each test looks at one section. */
const warningsOf = (box, id, section) => withId(box.records(), id).filter((record) => record.section === section);
const imported = (path) => JSON.stringify(`${ROOT}${path}`);

for (const stack of STACKS.filter(({ server, isPool }) => server && isPool)) {
  async function traced(settings) {
    const [box, db] = [new Sandbox(), await stack.open()];
    const log = box.open(settings);
    traceSql(log, db.traced);
    return { box, db, log };
  }

  describe.skipIf(stack.isMissing)(stack.name, () => {
    test('a statement behind a lock is a warning while it waits, once, and is in the last state', async () => {
      const { box, db, log } = await traced(SLOW);
      const release = await holding(log, db, 1, (inner) => inner.insert(77, 'C1'));
      const blocked = inImport(log, () => db.insert(77, 'C1')).catch(() => {});
      const inserts = (records) => records.filter(({ sql }) => /^insert/i.test(sql?.text));
      await expect.poll(() => inserts(warningsOf(box, 'TLG00088W', 'Import'))).toHaveLength(1);
      const waiting = { vars: { orderId: 4711 }, sql: expect.toSatisfy((sql) => JSON.stringify(sql).includes('C1')) };
      await expect.poll(() => inserts(stateOf(box))).toMatchObject([{ id: 'TLG00085I', ...waiting }]);
      await sleep(300);
      await Promise.all([release(), blocked]).finally(db.end);
      const warnings = inserts(warningsOf(box, 'TLG00088W', 'Import'));
      expect([warnings, warnings[0].trail[0].msg]).toMatchObject([[waiting], 'Booking']);
      await expect.poll(() => stateOf(box).filter(({ sql }) => sql)).toEqual([]);
    });

    // These two keep pools of their own.
    test.skipIf(/Knex|Sequelize/.test(stack.name))('a wait for the pool has its counts and holders', async () => {
      const { box, db, log } = await traced(SLOW);
      const releases = [];
      for (const orderId of [1, 2]) releases.push(await holding(log, db, orderId, (inner) => inner.find(1)));
      const waiting = inImport(log, () => db.find(1));
      await expect.poll(() => warningsOf(box, 'TLG00089W', 'Import')).toHaveLength(1);
      await Promise.all([...releases.map((release) => release()), waiting]).finally(db.end);
      const [{ vars, holders, trail }] = warningsOf(box, 'TLG00089W', 'Import');
      expect([vars, trail]).toMatchObject([
        { orderId: 4711, poolInUse: 2, poolMax: 2, poolWaiting: 1 },
        [{ msg: 'Booking' }],
      ]);
      expect(holders.sort((a, b) => a.task - b.task)).toEqual(
        [1, 2].map((orderId) => ({ task: orderId, section: 'Reserve', vars: { orderId } })),
      );
    });
  });
}

describe.skipIf(lacks('postgres'))('on PostgreSQL', () => {
  async function pooled(settings, max) {
    const box = new Sandbox();
    const log = box.open(settings);
    const pool = traceSql(log, new pg.Pool({ ...(await resetDatabase('postgres')), max }));
    onTestFinished(() => pool.end());
    return { box, log, pool };
  }

  test('a connection that finished work never gave back is named as such, and a thousand waiters are not all logged', async () => {
    const { box, log, pool } = await pooled('sql.slow = 1s', 1);
    const leaked = await log.newTask('Leak', () => log.withVars({ orderId: 1 }, () => pool.connect()));
    const waiting = Array.from({ length: 1000 }, () => inImport(log, () => pool.query('SELECT 1')));
    await expect.poll(() => warningsOf(box, 'TLG00089W', 'Import').length).toBeGreaterThan(0);
    leaked.release();
    await Promise.all(waiting);
    const warnings = warningsOf(box, 'TLG00089W', 'Import');
    expect(warnings[0]).toMatchObject({
      task: 2,
      vars: { poolWaiting: 1000 },
      holders: [{ section: 'Leak', ended: true }],
    });
    expect(warnings.length).toBeLessThan(200);
    expect(box.cli('view', 'logs/app').stdout).toMatch(/Held by +Leak #1 · this work has ended.*\n +orderId = 1\n/);
  });

  test.each(['sql.slow = off', `${SLOW}\nsuppress = TLG00088W`])(
    'with %j a slow statement is no warning',
    async (settings) => {
      const { box, log, pool } = await pooled(settings, 1);
      await inImport(log, () => pool.query('SELECT pg_sleep(1)'));
      expect(withId(box.records(), 'TLG00088W')).toEqual([]);
    },
  );

  test('an answer that lies unread while the program computes is no warning', async () => {
    const box = new Sandbox({ 'app.properties': 'sql.slow = 2s' });
    const { stdout } =
      box.run(`import pg from ${imported('node_modules/pg/lib/index.js')}; import { traceSql } from ${imported('dist/sql.js')};
      ${BLOCK} const log = open(); const client = traceSql(log, new pg.Client(${JSON.stringify(await resetDatabase('postgres'))}));
      await client.connect(); await new Promise(setImmediate);
      const answer = client.query('SELECT 1'); block(2500); log.logTrace('Computed');
      console.log((await answer).rowCount); await client.end();`);
    expect([stdout, withId(box.records(), 'TLG00088W')]).toEqual(['1\n', []]);
  });

  test.each([
    ['', "SELECT $1::text AS password, 'hunter3', pg_sleep($2)"],
    ['sql.values = false', "SELECT $1::text, 'hunter3', pg_sleep($2)"],
  ])('with %j a killed run keeps the withheld values of %s out of its warning and its state', async (settings, sql) => {
    const box = new Sandbox({ 'app.properties': `${SLOW}\n${settings}` });
    const { kill } = await startUntilSaved(
      box,
      `import pg from ${imported('node_modules/pg/lib/index.js')}; import { traceSql } from ${imported('dist/sql.js')};
      const pool = traceSql(open(), new pg.Pool(${JSON.stringify(await resetDatabase('postgres'))}));
      for (const seconds of [0, 4]) await pool.query(${JSON.stringify(sql)}, ['hunter2', seconds]);`,
      '"trail"',
    );
    await expect.poll(() => withId(box.records(), 'TLG00088W')).not.toEqual([]);
    await kill();
    expect(stateOf(box)[1]).toMatchObject({
      sql: { params: '[redacted]' },
      trail: [{ vars: { params: '[redacted]' } }],
    });
    expect(box.files().filter((name) => box.read(`logs/app/${name}`).includes('hunter'))).toEqual([]);
  });
});

test.skipIf(lacks('mariadb'))('a statement on a connection that the program has destroyed is forgotten', async () => {
  const box = new Sandbox();
  const log = box.open(SLOW);
  const connection = traceSql(log, await mysql.createConnection(await resetDatabase('mariadb')));
  connection.query('DO SLEEP(3)').catch(() => {});
  connection.destroy();
  await sleep(1000);
  expect([withId(box.records(), 'TLG00088W'), stateOf(box).filter(({ sql }) => sql)]).toEqual([[], []]);
});

test('a slow SQLite statement is a warning when it is over, and is in the last state while it runs', async () => {
  const box = new Sandbox();
  const log = box.open(SLOW);
  const db = traceSql(log, new Sqlite());
  db.function('pause', (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms));
  inImport(log, () => db.prepare('SELECT pause(?)').get(150));
  expect(warningsOf(box, 'TLG00090W', 'Import').at(-1)).toMatchObject({
    vars: { orderId: 4711 },
    sql: { params: [150] },
  });

  const other = new Sandbox();
  const endless = 'WITH RECURSIVE n(i) AS (SELECT ? UNION ALL SELECT i FROM n) SELECT count(*) FROM n';
  await startUntilSaved(
    other,
    `import Sqlite from ${imported('node_modules/better-sqlite3/lib/index.js')}; import { traceSql } from ${imported('dist/sql.js')};
    let now = Date.now(); Date.now = () => now; const log = open(); const db = traceSql(log, new Sqlite());
    now += 1000; db.prepare('${endless}').get(4711);`,
    '4711',
  );
  expect(stateOf(other)[1].sql).toEqual({ text: endless, params: [4711] });
});

test('on PGlite a slow statement is a warning when it is over, and one that waits for a transaction while it waits', async () => {
  const box = new Sandbox();
  const log = box.open(SLOW);
  const db = traceSql(log, await newPGlite());
  await log.newTask('Sleep', () => db.query('SELECT pg_sleep(0.2)'));
  expect(warningsOf(box, 'TLG00090W', 'Sleep')).toHaveLength(1);
  const release = await holding(log, db, 1, () => {});
  const waiting = inImport(log, () => db.query('SELECT 1'));
  await expect.poll(() => warningsOf(box, 'TLG00088W', 'Import')).toHaveLength(1);
  await Promise.all([release(), waiting]);
  expect(warningsOf(box, 'TLG00090W', 'Import')).toEqual([]);
  await db.close();
});
