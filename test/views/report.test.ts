import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import Database from 'better-sqlite3';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { REPORT_LIMITS } from '../../src/views/report/sampler.js';
import { diagnosed, failureOf } from '../support/diagnosis.js';
import { doubtfulLog } from '../support/doubtful.js';
import { hungRun } from '../support/hangs.js';
import { EXPORT_ALL, error, frame, LABEL, local, locals, logOf } from '../support/locals.js';
import { HOSTILE, ROOT, Sandbox } from '../support/sandbox.js';
import { staleKeyLog } from '../support/stale-key.js';
import { startWithWorkers } from '../support/starts.js';
import { hostileLog, threeNights } from '../support/week.js';

const onPath = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
  process.env.PATH.split(delimiter).map((directory) => join(directory, name)),
);
const executablePath = (process.env.CHROMIUM ? [process.env.CHROMIUM] : onPath).find(existsSync);
if (!executablePath && !process.env.REQUIRE_BROWSER) {
  process.stderr.write("The report's browser tests are skipped: no Chromium was found on PATH or in CHROMIUM.\n");
}

describe.runIf(executablePath || process.env.REQUIRE_BROWSER)('the report in Chromium', () => {
  let browser;
  beforeAll(async () => {
    if (!executablePath) throw new Error('REQUIRE_BROWSER is set, but no Chromium was found on PATH or in CHROMIUM.');
    browser = await chromium.launch({
      executablePath,
      args: ['--disable-background-networking', '--disable-component-update', '--disable-quic'],
    });
  });
  afterAll(() => browser?.close());

  /** Any error on the page, and any request for something else, fails the test. */
  async function openAsItIs(box) {
    const { stdout } = box.cli('report', 'logs/app');
    const page = await browser.newPage({ viewport: { width: 1360, height: 1400 }, offline: true });
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => faults.push(message.text()));
    page.on('request', (request) => request.url().endsWith('report.html') || faults.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(pathToFileURL(box.path('report.html')).href);
    await page.waitForSelector('.row, .distinct');
    const texts = (selector) => page.locator(`${selector}:not([hidden] *)`).allTextContents();
    return { page, stdout, texts, text: async (selector) => (await texts(selector)).join('\n') };
  }

  /** On the list of records. */
  async function open(box) {
    const opened = await openAsItIs(box);
    await opened.page.keyboard.press('e');
    return opened;
  }

  test("it opens on each distinct error with its cause and count, the latest start's first and unfolded", async () => {
    const box = new Sandbox();
    await box.trace('', (log) => log.logError('Disk is full'));
    const db = new Database().exec('CREATE TABLE orders (total int NOT NULL)');
    const work = async (log) => {
      await failureOf(() => db.exec('INSERT INTO orders VALUES (NULL)'));
      for (const id of [1, 2, 3]) log.logError('Order {{id}} was not sent', { id }, new Error('mailbox full'));
    };
    await diagnosed(db, work, '', {}, box);
    const { page, text, texts } = await openAsItIs(box);
    expect(await texts('.distinct .times')).toEqual(['×1', '×3', '×1']);
    expect(await texts('.distinct .cause')).toEqual([
      'orders.total gets NULL, which it does not allow.',
      'mailbox full',
      'Others differ, such as: Order 2 was not sent',
    ]);
    expect([await page.isVisible('.wrong .card.diagnosis'), await page.isVisible('.list')]).toEqual([true, false]);
    await page.keyboard.press('ArrowDown');
    expect(await text('.wrong .full')).toBe('Order 1 was not sent');
    await page.click('text=List each occurrence');
    expect(await texts('.row .text')).toEqual([1, 2, 3].map((id) => `Order ${id} was not sent`));
    await page.click('.tab:text("What went wrong")');
    await page.click('.distinct:has-text("Disk")');
    await page.click('text=Show among the records');
    expect([await text('.row.open .text'), await page.isVisible('.wrong')]).toEqual(['Disk is full', false]);
  });

  test("what to do is the finding's action, and one text with two reasons is two errors", async () => {
    const box = new Sandbox();
    const db = new Database().exec('CREATE TABLE orders (total int NOT NULL)');
    const work = async (log) => {
      await failureOf(() => db.exec('INSERT INTO orders VALUES (NULL)'));
      for (const reason of ['x is null', 'disk full']) log.logError('Import failed', new Error(reason));
    };
    await diagnosed(db, work, '', {}, box);
    const { text, texts } = await openAsItIs(box);
    expect(await text('.wrong .texts')).toContain('What to doCorrect the value where it comes from.');
    expect((await texts('.distinct .cause')).slice(1)).toEqual(['x is null', 'disk full']);
  });

  test('a code that only passes for Latin is escaped', async () => {
    const frames = [frame('pay', [local('grade', '\u0412', 'read')])];
    const { text } = await openAsItIs(logOf(error(1, { vars: { band: '\u04101' } }), locals(1, frames)));
    expect(await text('.distinct .cause')).toBe('grade = "\\u0412"');
    expect(await text('.wrong .card .value')).toBe('"\\u0412"\n"\\u04101"');
  });

  test('where the search found nothing, the locals are the cause', async () => {
    const finding = { time: 0, level: 30, kind: 'finding', failure: 1, id: 'TLG00153I', msg: 'No row' };
    const { texts } = await openAsItIs(logOf(error(1), finding, locals(1, [LABEL])));
    expect(await texts('.distinct .cause')).toEqual(['address = null']);
  });

  test('without errors it opens on the records, and with many it lists a hundred at a time', async () => {
    const calm = await openAsItIs(logOf({ time: 0, level: 40, kind: 'message', msg: 'Late' }));
    expect([await calm.text('.row.W .text'), await calm.texts('.tab')]).toEqual(['Late', []]);
    const errors = Array.from({ length: 130 }, (_, index) => error(index, { msg: 'a'.repeat(index + 1) }));
    const { page, texts } = await openAsItIs(logOf(...errors));
    expect(await texts('.distinct')).toHaveLength(100);
    await page.click('text=Show more');
    expect(await texts('.distinct')).toHaveLength(130);
  });

  test('the key of another row stands apart, also where the error is logged again', async () => {
    const { page, text } = await openAsItIs(await staleKeyLog());
    for (const _ of ['statement', 'program']) {
      expect(await text('.wrong .aside')).toMatch(/^Other row.*"K5203"contractId"K5320"$/);
      await page.keyboard.press('ArrowDown');
    }
  });

  test.each([
    ['ההזמנה {{order}} נכשלה', { order: 'A-4711' }, ['נכשלה', 'A-4711', 'ההזמנה']],
    ['فشل {{name}} بتاريخ {{day}}', { name: 'Dune Freight Ltd', day: '2026-03-01' }, ['2026', '01', 'Dune', 'فشل']],
    ['Refund to {{name}}: {{amount}} failed', { name: 'שרה', amount: 98765 }, ['Refund', 'שרה', '98765']],
    ['{{a}}, {{b}} failed', { a: 'שרה כהן', b: 'דוד' }, ['כהן', 'שרה', 'דוד', 'failed']],
    ['Refund to שרה: 98765 failed', {}, ['Refund', 'שרה', '98765']],
    ['Bad {{row}}', { row: ['שרה כהן', 98765, 'הרצל 12'] }, ['Bad', 'שרה', '98765', '12', 'הרצל']],
  ])('%s with %j stands from left to right as %j', async (message, vars, order) => {
    const box = new Sandbox();
    await box.trace('', (log) => log.logError(message, vars));
    const { page } = await openAsItIs(box);
    // Found and measured in one step, as the list may redraw its rows in between.
    const leftEdges = ([part, words]) =>
      words.map((word) => {
        const walker = document.createTreeWalker(document.querySelector(part), NodeFilter.SHOW_TEXT);
        while (walker.nextNode() && !walker.currentNode.data.includes(word));
        const [node, range] = [walker.currentNode, new Range()];
        range.setStart(node, node.data.indexOf(word));
        range.setEnd(node, node.data.indexOf(word) + word.length);
        return range.getBoundingClientRect().left;
      });
    for (const part of ['.distinct .text', '.full', '.row.E .text']) {
      if (part.startsWith('.row')) await page.keyboard.press('e');
      const edges = await page.evaluate(leftEdges, [part, order]);
      expect(edges).toEqual([...new Set(edges)].sort((a, b) => a - b));
    }
  });

  test('a start is one run, whose records name their process and thread', async () => {
    const box = new Sandbox();
    startWithWorkers(box);
    const { page, text, texts } = await open(box);
    expect(await text('.facts')).toContain('Runs: 1');
    expect(new Set(await texts('.row.E .process')).size).toBe(3);
    await page.click('.item.member:has-text("thread 1")');
    expect(await texts('.row.E .text')).toEqual(['No such size']);
    await page.click('.item.run');
    expect(await texts('.row.E')).toHaveLength(3);
  });

  test('an error is found by its locals, and shows them as text', async () => {
    const hostile = frame(HOSTILE, [local(HOSTILE, HOSTILE, 'read')], 1, HOSTILE);
    const box = logOf(error(1), locals(1, [LABEL]), error(2), locals(1, [EXPORT_ALL, hostile]), locals(9, [LABEL]));
    const { page, text, texts } = await open(box);
    expect(await texts('.row .badge')).toEqual(['ERROR', 'ERROR', 'info']);
    expect(await text('.row.I .text')).toBe('Locals: address = null');
    for (const search of ['dune', 'id=C-0157']) {
      await page.fill('input', 'nowhere');
      await expect.poll(() => texts('.row .badge')).toEqual([]);
      await page.fill('input', search);
      await expect.poll(() => texts('.row .badge')).toEqual(['ERROR']);
    }
    await page.click('.row.E');
    expect(await text('.card.locals')).toMatch(/addressnull.*address: null, …}i156 of 320<\/script>/);
    await page.click('.list .everything');
    expect(await text('.card.locals')).toMatch(/accounts@dune.*\[list of 156\]/);
  });

  test('the locale switches, and two stand side by side', async () => {
    const { page, texts, text } = await open(threeNights());
    expect((await texts('.row.E .text'))[0]).toContain('Order 102 names unknown customer C1.');
    await page.selectOption('[name=locale]', 'ja');
    expect(await text('nav h2')).toBe('目次');
    await page.selectOption('[name=beside]', 'fr');
    expect((await texts('.row.E .text')).slice(0, 2)).toEqual([
      'ORD00012E注文 102 の顧客 C1 は不明です。',
      'La commande 102 cite le client inconnu C1.',
    ]);
  });

  test("a killed run's notice opens the work that it was at, with hostile values as text", async () => {
    const { page, text } = await open(await hungRun());
    expect(await text('.notices')).toMatch(/No end record.*Import\.Load #1/);
    await page.click('.notices button');
    expect(await text('.row.open .badge')).toBe('last seen');
    expect(await text('.card.variables')).toMatch(/orderId.*4711.*<\/script>/s);
    expect(await text('.card.trail')).toContain('Checking order 4711.');
  });

  test('search, severities and the contents filter the list', async () => {
    const { page, texts, text } = await open(threeNights());
    await page.fill('input', 'orderid=202,7');
    await expect.poll(() => texts('.row .badge')).toEqual(['trace', 'WARNING', 'ERROR']);
    expect(await text('.chip.E')).toBe('ERROR1');
    await page.click('.chip.E');
    await page.click('.chip.W');
    expect(await texts('.row .badge')).toEqual(['WARNING', 'ERROR']);
    await page.fill('input', 'nothing like this');
    await expect.poll(() => text('.empty')).toBe('No record matches.');
    await page.click('footer button');
    await page.locator('nav .item', { hasText: 'Send' }).last().click();
    expect(await texts('.row .text')).toEqual(['Upload of 5 bytes failed', 'TLG00084IWork in progress.']);
  });

  test('an error opens with its findings, and they stay when only errors are chosen', async () => {
    const [box, db] = [new Sandbox(), new Database().exec('CREATE TABLE orders (total int NOT NULL)')];
    await diagnosed(db, () => failureOf(() => db.exec('INSERT INTO orders VALUES (NULL)')), '', {}, box);
    const { page, texts } = await open(box);
    await page.click('.chip.E');
    expect(await texts('.row .badge')).toEqual(['ERROR', 'finding']);
    if ((await texts('.card')).length === 0) await page.click('.row.E');
    expect((await texts('.card'))[0]).toBe('Diagnosisorders.total gets NULL, which it does not allow.');
  });

  test('an opened error shows its explanation, variables, causes and trail', async () => {
    const { page, text } = await open(threeNights());
    await page.locator('.row.E').first().click();
    expect(await text('.texts')).toContain('Every order must belong to a customer on file.');
    expect(await text('.variables')).toContain('customerId"C1"');
    expect(await text('.error .headline')).toBe('RangeError: no such row\nError: refused');
    expect(await text('.error pre')).toContain('at file://');
    expect(await text('.trail li')).toMatch(/Reading row 1\n.*Reading row 2/);
  });

  test('a stored failure opens short and with its cause first, and a click shows everything', async () => {
    const stored = readFileSync(join(ROOT, 'test/package/format-1/libraries.jsonl'));
    const { page, texts, text } = await open(new Sandbox({ 'logs/app/2026-12-20_001.jsonl': stored }));
    await page.keyboard.press('n');
    expect(await texts('.card h3')).toEqual(['Response', 'Error', 'Request']);
    expect(await text('.http')).toContain('VAT number unknown');
    expect(await text('.details')).not.toContain('_events');
    await page.click('.list .everything');
    expect(await text('.details')).toContain('_events');

    await page.keyboard.press('n');
    await page.keyboard.press('n');
    expect(await text('.card.sql')).toContain('values ($1, $2, $3) …[more rows: 19]');
    expect(await texts('.trail li')).toHaveLength(5);
    await page.click('.list .everything');
    expect(await text('.card.sql')).toContain('Item number 20');
    expect(await texts('.trail li')).toHaveLength(13);
    await page.click('.list .everything');
    expect(await texts('.trail li')).toHaveLength(5);
  });

  test('a message keeps its lines, and values show their hidden characters', async () => {
    const box = new Sandbox();
    await box.trace('', (log) => log.logError('Unknown {{currency}}\nAsk sales', { currency: 'CHF\u200b' }));
    const { page, text } = await open(box);
    await page.keyboard.press('n');
    expect(await page.innerText('.full')).toBe('Unknown CHF\\u200b\nAsk sales');
    expect(await text('.variables dd')).toBe('"CHF\\u200b"');
  });

  test('values that may be unrelated to an error stand apart', async () => {
    const { page, texts, text } = await open(doubtfulLog());
    await page.keyboard.press('n');
    expect(await text('.variables')).toBe('Variablesbatch"B7"answer5 bytes: "Hello"');
    expect(await text('.aside')).toMatch(/^Set earlierBill\.Compute.*invoiceId3$/);
    expect(await text('.trail')).toContain('as of the error, not of this line: queue');
    await page.keyboard.press('n');
    expect(await texts('.card h3')).toEqual(['Error', 'Ended task']);
    expect(await text('.aside')).toMatch(/Bill\.Connect #1.*may be unrelated.*invoiceId1$/);
  });

  test('the keyboard moves, opens, searches and goes from error to error, and the timeline marks them', async () => {
    const { page, text } = await open(threeNights());
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
      return text('.full');
    };
    expect(await press('n', 'n')).toContain('Order 202');
    expect(await press('ArrowUp', 'Enter')).toBe('Order 202 is late.');
    expect(await press('p', 'p')).toContain('Upload');
    expect(await text('.details pre')).toContain('48 65 6c 6c 00');
    expect(await press('/', '3', '0', '1', 'Enter', 'Enter')).toBe('Checking order 301.');
    await page.locator('.mark').first().click();
    expect([await text('.full'), await page.inputValue('input')]).toEqual(['Order 102 names unknown customer C1.', '']);
  });

  test('it follows the system into dark, and can be switched back', async () => {
    const { page } = await open(threeNights());
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).toBe('rgb(18, 22, 28)');
    await page.click('.theme');
    expect(await background()).toBe('rgb(255, 255, 255)');
  });

  test('hostile text is only text', async () => {
    const { page, text } = await open(await hostileLog());
    await page.keyboard.press('n');
    for (const part of ['nav', '.row.E', '.texts', '.variables', '.error', '.trail'])
      expect(await text(part)).toContain('</script><img src=x onerror=');
    expect(
      await page.evaluate(() => [window.hacked, document.images.length, document.body.textContent.includes('\u001b')]),
    ).toEqual([undefined, 0, false]);
  });

  async function longLog(count) {
    const box = new Sandbox();
    await box.trace('trace.* = 1', (log) => {
      for (let n = 1; n <= count; n++) {
        log.logTrace('Line {{n}}', { n });
        if (n % 40_000 === 0) log.logError('Failed at {{n}}', { n });
      }
    });
    return open(box);
  }

  test('100,000 records are all there, with only a screenful of elements', async () => {
    const { page, texts, text } = await longLog(100_000);
    expect([await text('.shown'), await text('.notices')]).toEqual(['Records: 100,004', '']);
    await page.keyboard.press('End');
    expect((await texts('.row .text')).at(-1)).toBe('Line 100000');
    expect(await page.locator('.row').count()).toBeLessThan(100);
    await page.fill('input', 'line 54321');
    await expect.poll(() => texts('.row .text')).toEqual(['Line 54321']);
  });

  test('past the limit every error is kept with its surroundings, and the rest is counted', async () => {
    const { page, stdout, texts, text } = await longLog(REPORT_LIMITS.records + 60_000);
    const [, kept, leftOut] = /([\d,]+) records kept.* ([\d,]+) records left out/.exec(stdout);
    expect(Number(kept.replace(',', '')) + Number(leftOut.replace(',', ''))).toBe(210_007);
    expect(await text('.notices')).toContain(`Records left out: ${leftOut}`);
    expect(await text('.chip.E')).toBe('ERROR5');
    await page.keyboard.press('p');
    expect(await texts('.row .text')).toEqual(
      expect.arrayContaining(['Line 199999', 'Failed at 200000', 'Line 200025']),
    );
    expect(await text('.row.gap')).toContain('Records left out');
  });
});
