import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { diagnosed, failureOf } from '../support/diagnosis.js';
import { CUSTOMER, EXPORT_ALL, error, LABEL, locals, logOf } from '../support/locals.js';
import { Sandbox } from '../support/sandbox.js';

const trailOf = (text) => Array.from({ length: 50 }, (_, index) => ({ time: 0, msg: text(index) }));
const shownTrail = (box, ...args) => box.cli('view', 'logs/app', ...args).stdout.match(/(?<=00:00:00\.000 ).*/g);

test('an error after a loop of two statements fits a screen, with the lines of the row that is blamed', async () => {
  const box = new Sandbox();
  const db = new Database().exec('CREATE TABLE contracts (id text PRIMARY KEY, amount int CHECK (amount >= 0))');
  const work = async () => {
    for (let number = 100; number < 200; number++) {
      db.prepare('SELECT * FROM contracts WHERE id = ?').get(`K${number}`);
      db.prepare('INSERT INTO contracts VALUES (?, ?)').run(`K${number}`, number === 183 ? 1 : 50);
    }
    await failureOf(() => db.exec('UPDATE contracts SET amount = amount - 10'));
  };
  await diagnosed(db, work, '', {}, box);
  const shown = box.cli('view', 'logs/app', '-s', 'E').stdout;
  expect(shown.match(/(?<=params=\[")K\d+|more lines: \d+/g).join()).toBe(
    'more lines: 16,K183,K183,more lines: 29,K198,K199,K199',
  );
  expect(shown.split('\n').length).toBeLessThan(30);
});

test('a variable is looked for as a whole word, and not if every line has it', () => {
  const trail = trailOf((index) => `March: ${{ 10: 'order 520', 20: 'order 5200', 30: 'took 0.520' }[index] ?? index}`);
  const box = logOf(error(1, { vars: { month: 'March', orderId: 520 }, trail }));
  expect(shownTrail(box)).toEqual([
    '…[more lines: 10]',
    'March: order 520',
    '…[more lines: 36]',
    ...['March: 47', 'March: 48', 'March: 49'],
  ]);
  expect(shownTrail(box, '--full')).toHaveLength(50);
});

test("the record in an error's locals opens its lines, but few of them", () => {
  const trail = trailOf((index) => (index >= 5 && index < 10 ? `Step ${index} of ${CUSTOMER.id}` : 'Other'));
  const shown = shownTrail(logOf(error(1, { trail }), locals(1, [LABEL, EXPORT_ALL])));
  expect(shown.filter((line) => line.startsWith('Step'))).toEqual(['Step 8 of C-0157', 'Step 9 of C-0157']);
});
