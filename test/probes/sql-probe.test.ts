import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { diagnosed } from '../support/diagnosis.js';
import { Sandbox, withId } from '../support/sandbox.js';

test('a failed probe has its SQL and values, as far as it got and as far as they may be logged', async () => {
  const box = new Sandbox();
  const work = async (log) => {
    await log.debugSql('misspelt', 'SELECT totl WHERE 1 = {{id}}', { id: 7 });
    await log.debugSql('unfilled', 'SELECT {{missing}}');
    await log.debugSql('secret', 'SELECT 1 FROM nowhere WHERE password = ?', ['hunter2']);
  };
  const records = await diagnosed(new Database(), work, 'trace.* = 2', {}, box);
  expect(withId(records, 'TLG00060W').map(({ sql }) => sql)).toEqual([
    { text: 'SELECT totl WHERE 1 = ?', params: [7] },
    { text: 'SELECT {{missing}}' },
    { text: 'SELECT 1 FROM nowhere WHERE password = ?', params: '[redacted]' },
  ]);
  expect(box.cli('view', 'logs/app').stdout).toMatch(/SQL +SELECT totl WHERE 1 = \?\n +Values +\[7\]/);
});
