import { describe, expect, test } from 'vitest';
import { traceSql } from '../../../src/integrations/sql/index.js';
import { errorsOf, messagesOf, Sandbox } from '../../support/sandbox.js';
import { STACKS } from '../../support/stacks.js';

const TASKS = [...Array(20).keys()].map((n) => 100 + n);
const customerOf = (n) => (n % 2 ? `gone-${n}` : 'C1');
const probesOf = (records) => records.filter(({ kind }) => kind === 'probe');
const ignore = () => {};

/** What a program can tell of its results and errors. */
const outcomesOf = (settled) =>
  settled.map(({ value, reason }) => value ?? [reason.constructor.name, reason.message, Object.keys(reason)]);

for (const stack of STACKS) {
  async function traced(settings, use, options) {
    const db = await stack.open();
    return new Sandbox().trace(
      settings,
      async (log) => {
        expect(traceSql(log, db.traced, options)).toBe(db.traced);
        await use(log, db).finally(db.end);
      },
      { allowProbes: { sql: true } },
    );
  }

  describe.skipIf(stack.isMissing)(stack.name, () => {
    const load = async (db, n) => {
      await db.find(n);
      await db.insert(n, customerOf(n));
      return db.find(n);
    };
    const ways = [['alone', load]];
    if (stack.isPool) ways.push(['in transactions', (db, n) => db.transaction((inner) => load(inner, n))]);

    test.each(ways)(
      '20 tasks with statements %s, half failing, give ten errors and the untraced results',
      async (_, work) => {
        const bare = await stack.open();
        const untraced = await Promise.allSettled(TASKS.map((n) => work(bare, n)));
        await bare.end();
        const records = await traced('', async (log, db) => {
          const task = (n) => log.newTask('Load', () => log.addVar('n', n) ?? work(db, n));
          expect(outcomesOf(await Promise.allSettled(TASKS.map(task)))).toEqual(outcomesOf(untraced));
        });

        const errors = errorsOf(records).sort((a, b) => a.vars.n - b.vars.n);
        expect(errors.map(({ id, vars }) => [id, vars.n])).toEqual(
          TASKS.filter((n) => n % 2).map((n) => ['TLG00051E', n]),
        );
        for (const { vars, sql, err, trail } of errors) {
          expect(sql.text).toMatch(/^insert into .?orders/i);
          // On SQLite, TypeORM writes numbers into the text, and Sequelize binds by name.
          const inText = stack.name.startsWith('TypeORM 0.3') ? sql.text.match(/\d+/g) : [];
          const values = [...inText, ...Object.values(sql.params)];
          expect(values.map(String).sort()).toEqual([String(vars.n), `gone-${vars.n}`]);
          expect(err.code).toBe(stack.name === 'node:sqlite' ? 'ERR_SQLITE_ERROR' : stack.foreignKey);
          expect(err.stack).toMatch(/support\/stacks\.ts:\d+/);
          const selects = trail.filter((line) => /^select .* from .?orders/i.test(line.vars.sql));
          expect(selects.map((line) => [line.vars.rows, `${line.vars.sql} ${line.vars.params}`])).toEqual([
            [0, expect.stringContaining(String(vars.n))],
          ]);
        }
      },
    );

    test('rows are counted, and an expected failure is a trace line', async () => {
      const use = async (_, db) => {
        await db.insert(1, 'C1');
        await db.find(1);
        await expect(db.insert(2, 'gone')).rejects.toThrow();
      };
      const records = await traced('trace.* = 1', use, { expectedCodes: [stack.foreignKey] });
      const lines = messagesOf(records).filter(({ vars }) => /^(?!PRAGMA).*orders/s.test(vars.sql));
      expect([errorsOf(records), lines.map(({ vars }) => vars.rows ?? vars.code)]).toEqual([
        [],
        [1, 1, stack.foreignKey],
      ]);
    });

    test.each([
      ['a password', '', (db) => db.setPassword('plum-Kettle-88')],
      ['any value under sql.values = false', 'sql.values = false', (db) => db.insert(1, 'plum-Kettle-88')],
    ])('%s stays out of the failure and of what the program logs of it', async (_, settings, fail) => {
      const records = await traced(settings, async (log, db) => {
        const error = await log.newTask('Sign up', () => fail(db)).catch((thrown) => thrown);
        log.logError(`Failed: ${error.message}`, { details: { error } }, error);
      });
      expect(errorsOf(records)).toHaveLength(2);
      expect(JSON.stringify(records)).not.toContain('plum');
    });

    test("a probe sees its task's uncommitted rows, cannot write, and leaves the transaction to commit", async () => {
      const records = await traced('trace.* = 2', async (log, db) => {
        const work = async (inner) => {
          await inner.insert(1, 'C1');
          // A probe enters a MySQL transaction only once that has read.
          await inner.find(1);
          // Not awaited, so that the next statement and the commit come while they run.
          for (const sql of ['SELECT id FROM orders', 'DELETE FROM orders', 'COMMIT']) log.debugSql('p', sql);
          await inner.insert(2, 'C1');
          log.debugSql('p', 'SELECT nonsense');
        };
        await log.newTask('Load', () => db.transaction(work));
        expect([await db.find(1), await db.find(2)].flat()).toHaveLength(2);
      });
      expect(probesOf(records).map(({ probe }) => probe.rows)).toEqual([[{ id: 1 }]]);
      expect(messagesOf(records).flatMap(({ id, level }) => (level > 30 ? [id] : []))).toEqual(
        Array(3).fill('TLG00060W'),
      );
    });

    test.skipIf(!stack.isPool)("a probe never sees another task's uncommitted row", async () => {
      const records = await traced('trace.* = 2', async (log, db) => {
        const writing = (probe) =>
          db.transaction(async (inner) => {
            await inner.insert(1, 'C1');
            await probe();
            throw new Error('Undo it');
          });
        const probe = log.bind(() => log.newTask('Other', () => log.debugSql('p', 'SELECT id FROM orders')));
        await log.newTask('Write', () => writing(probe).catch(ignore));
      });
      expect(probesOf(records).map(({ probe }) => probe.rows)).toEqual([[]]);
    });

    test.each(ways)(
      "support's probe runs once for a statement that fails %s, though the program ends at once",
      async (_, work) => {
        const settings =
          'trace.* = 2\nprobe.p.in = Load\nprobe.p.on = error\nprobe.p.sql = SELECT id FROM customers WHERE id <> {{n}}';
        const records = await traced(settings, (log, db) =>
          log.newTask('Load', () => log.addVar('n', '1') ?? work(db, 1)).catch(ignore),
        );
        expect(messagesOf(records).filter(({ level }) => level === 40)).toEqual([]);
        expect(probesOf(records).map(({ probe }) => probe.rows)).toEqual([[{ id: 'C1' }]]);
      },
    );
  });
}
