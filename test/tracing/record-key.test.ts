import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { diagnosed } from '../support/diagnosis.js';
import { Sandbox, withId } from '../support/sandbox.js';

test.each(['orderId=2', 'order.id=2'])("view -w %s has the record's statements and probes", async (where) => {
  const [box, db] = [new Sandbox(), new Database()];
  const work = async (log) => {
    for (const id of [1, 2, 3]) {
      await log.withVars({ orderId: id, order: { id, note: 'long' } }, async () => {
        db.exec(`SELECT 'statement ${id}'`);
        await log.debugSql(`probe ${id}`, 'SELECT 1');
      });
    }
  };
  await diagnosed(db, work, 'trace.* = 2', {}, box);
  const shown = box.cli('view', 'logs/app', '-w', where).stdout;
  expect(shown.match(/(statement|probe) \d/g)).toEqual(['statement 2', 'probe 2']);
  expect(shown).not.toContain('orderId');
});

test("a statement takes no secret, no field behind a toJSON, no large or left-over value, and runs no code of the program's", async () => {
  const db = new Database();
  let calls = 0;
  const work = (log) =>
    log.newTask('Import', () => {
      log.newStep('Read', () => log.addVar('line', 9));
      const vars = {
        password: 'hunter2',
        account: { id: 'A-1' },
        page: 'x'.repeat(500),
        params: 'of the request',
        lazy: Object.defineProperty({ sku: 'S' }, 'id', { enumerable: true, get: () => calls++ }),
        licence: Object.assign(Object.create({ toJSON: () => calls++ }), { key: 'LK-SECRET' }),
        heir: Object.create(new Proxy({}, { has: () => calls++, getPrototypeOf: () => calls++ })),
        proxy: new Proxy({}, { ownKeys: () => [String(calls++)] }),
      };
      log.newStep('Load', () => log.withVars(vars, () => [db.exec('SELECT 1'), log.debugCode('code', () => 1)]));
    });
  const records = await diagnosed(db, work, 'trace.* = 2\nredact = account');
  const keys = { password: '[redacted]', account: '[redacted]', lazy: { sku: 'S' } };
  const { rows: _rows, ms: _ms, sql: _sql, ...others } = withId(records, 'TLG00050I')[0].vars;
  expect([others, records.find(({ kind }) => kind === 'probe').vars, calls]).toEqual([keys, keys, 0]);
});
