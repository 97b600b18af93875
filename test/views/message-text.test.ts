import { expect, test } from 'vitest';
import { z } from 'zod';
import { Sandbox } from '../support/sandbox.js';

const CATALOGS = {
  'messages/en.json': JSON.stringify({ PAY00001E: 'Unknown currency {{order.currency}} for {{total, number}}.' }),
  'messages/fr.json': JSON.stringify({
    PAY00001E: 'Devise inconnue\u00a0: {{order.currency}} pour {{total, number}}.',
    'PAY00001E.action': 'Corrigez «\u00a0{{order.currency}}\u00a0».',
  }),
};

async function viewOf(use, ...args) {
  const box = new Sandbox(CATALOGS);
  await box.trace('trace.* = 1\nlocale.user = fr', use);
  return box.cli('view', 'logs/app', ...args).stdout;
}

test("a value's hidden characters are escaped in every locale, and the catalog's own spaces are not", async () => {
  const vars = { order: { currency: 'CHF\u200b' }, total: 12345, gap: '\u00a0' };
  const shown = await viewOf((log) => log.logError('PAY00001E', vars), '-l', 'fr,en', '-x');
  expect(shown).toContain('Devise inconnue\u00a0: CHF\\u200b pour 12\u202f345.');
  expect(shown).toContain('[en] Unknown currency CHF\\u200b for 12,345.');
  expect(shown).toContain('Corrigez «\u00a0CHF\\u200b\u00a0».');
  expect(shown).toMatch(/order = {"currency":"CHF\\u200b"}\n.*\n +gap += "\\u00a0"/);
});

test('free text, tables and error messages show them too', async () => {
  const shown = await viewOf((log) => {
    log.logTrace('Liste de clients\u00a0: {{name}}, {{city}}', {
      name: 'de ',
      city: '\u200fBern',
      rows: [{ code: 'A ' }],
    });
    log.logError('Refused', new Error('invalid input: "1\u00a0000"'));
  });
  expect(shown).toContain('Liste de clients\u00a0: de\\u0020, \\u200fBern\n');
  expect(shown).toMatch(/─\n +A\\u0020\n/);
  expect(shown).toContain('Error: invalid input: "1\\u00a0000"');
});

test('joiners that belong to an emoji or a Persian word stay, and others are escaped', async () => {
  const spelled = ['👩\u200d💻', '❤\ufe0f\u200d🔥', 'می\u200cخواهم', '山田\u3000太郎'];
  const shown = await viewOf((log) => log.logError('Refused', { spelled, stray: 'C\u200dHF\ufe0f' }));
  expect(shown).toContain(JSON.stringify(spelled));
  expect(shown).toContain('"C\\u200dHF\\ufe0f"');
});

test('a message of several lines is indented lines, once, in the view, the summary and the console', () => {
  const box = new Sandbox();
  const { message } = z.object({ quantity: z.number() }).safeParse({}).error;
  const { stderr } = box.run(
    `try { open().newTask('Check', () => { throw new Error(${JSON.stringify(message)}); }); } catch {}`,
  );
  for (const shown of [box.cli('view', 'logs/app').stdout, box.cli('summary', 'logs/app').stdout, stderr]) {
    expect(shown.match(/^ +│ +"expected": "number",$/gm)).toHaveLength(1);
    expect(shown).not.toContain('\\n');
  }
});

test('a long message is cut with a count, and a long note is not', async () => {
  const text = Array.from({ length: 100 }, (_, index) => `line ${index + 1}`).join('\n');
  const shown = await viewOf((log) => {
    log.logError(text);
    log.logNote(text);
  });
  expect(shown).toMatch(/│ line 30\n +│ …\[more lines: 70\]\n +… shortened/);
  expect(shown.match(/│ line 100\n/g)).toHaveLength(1);
});

test('the rest of a file, in a field of an error or in a variable, is cut to eight lines', async () => {
  const rest = Array.from({ length: 100 }, (_, index) => `row ${index + 1}`).join('\n');
  const shown = await viewOf((log) => {
    log.addVar('unread', rest);
    log.logError(Object.assign(new Error('Unclosed quote'), { rest }));
  });
  expect(shown.match(/│ row 8\n +│ …\[more lines: 92\]/g)).toHaveLength(2);
});
