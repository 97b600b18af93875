import { expect, test } from 'vitest';
import { error, logOf } from '../support/locals.js';
import { staleKeyLog } from '../support/stale-key.js';

const view = (box, ...args) => box.cli('view', 'logs/app', ...args).stdout;

test.each([
  ['contractId', 'K5320'],
  ['current', 'K5320'],
  ['contract', { id: 'K5320' }],
])('%s = %j is marked as of another row than the finding names, also in a repeat', async (name, value) => {
  const box = await staleKeyLog(name, [value]);
  const mark = new RegExp(`Other row +not the row .* contracts.id = "K5203"\\n +${name} = .*K5320`, 'g');
  expect(view(box).match(mark)).toHaveLength(2);
  expect(view(box, '-t', 'Discount').match(mark)).toHaveLength(1);
  expect(view(box)).not.toContain('Variables');
});

test.each([
  ['contractId', 'K5203'],
  ['file', 'march.csv'],
  ['line', 5320],
])('%s = %j stays among the variables', async (name, value) => {
  const shown = view(await staleKeyLog(name, [value]));
  expect(shown).toMatch(new RegExp(`Variables +${name} = `));
  expect(shown).not.toContain('Other row');
});

test("another record that fails with the same words is not judged by the first one's finding", () => {
  const finding = { time: 0, level: 30, kind: 'finding', failure: 1, id: 'TLG00102I', vars: { row: 'orders.id = 7' } };
  const box = logOf(error(1, { id: 'TLG00051E', vars: { orderId: 7 } }), finding, error(2, { vars: { orderId: 8 } }));
  expect(view(box)).not.toContain('Other row');
});

test.each([
  ['invoices.id = 42', { invoice: 'INV-2026-0007' }, false],
  ['invoices.id = 42', { invoiceId: 'INV-2026-0007' }, false],
  ['invoices.id = 42', { invoice: 20260007 }, false],
  ['invoices.id = 42', { id: 4711 }, false],
  ['id = 2, code = "b"', { id: 'import-9', code: 'EUR' }, false],
  ['invoices.id = 42', { invoiceId: 43 }, true],
  ['invoices.id = 42', { invoice: { id: 43 } }, true],
  ['lines.invoice_id = 42', { invoiceId: 43 }, true],
])('where the finding names %s, that %j is of another row is %s', (row, vars, isMarked) => {
  const finding = { time: 0, level: 30, kind: 'finding', failure: 1, id: 'TLG00102I', vars: { row } };
  expect(view(logOf(error(1, { vars }), finding)).includes('Other row')).toBe(isMarked);
});
