import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import axios from 'axios';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { drizzle } from 'drizzle-orm/pglite';
import knex from 'knex';
import { describe, expect, onTestFinished, test } from 'vitest';
import { traceSql } from '../../src/integrations/sql/index.js';
import { EXPORT_ALL, error, LABEL, locals, logOf } from '../support/locals.js';
import { newPGlite } from '../support/pglite.js';
import { ROOT, Sandbox } from '../support/sandbox.js';

const STORED = join(ROOT, 'test/package/format-1/libraries.jsonl');
const SHORTENED = '… shortened: tracelog view --full shows everything';
const ROWS = Array.from({ length: 500 }, (_, index) => ({ id: index % 400, name: `Item ${index}` }));

/** The errors of a task that fails, as `view` prints them. */
async function viewOf(fn) {
  const box = new Sandbox();
  await box.trace('', (log) => log.newTask('Sync', async () => fn(log)).catch(() => {}));
  return box.cli('view', 'logs/app', '-s', 'E').stdout;
}

describe('in a log of the first release', () => {
  const view = (task, ...args) => new Sandbox().cli('view', STORED, '-s', 'E', '--task', task, ...args).stdout;

  test("a failed HTTP call starts with the server's answer, and has no socket", () => {
    const shown = view('Register');
    expect(shown).toMatch(
      /status code 422\n +Response +422 Unprocessable Entity\n +body += {"error":"VAT number unknown"}/,
    );
    expect(shown).toMatch(/Request +POST http:\/\/127\.0\.0\.1:\d+\/customers\n +body += .*CHE-1/);
    expect(shown).not.toMatch(/_events|socket|node_modules/);
    expect(shown).toContain(SHORTENED);
    expect(shown.split('\n').length).toBeLessThan(24);
  });

  test("an ORM's error starts with the database's, and says each thing once", () => {
    const shown = view('Copy');
    expect(shown).toMatch(/Validation error\n +Caused by +DatabaseError: duplicate key/);
    expect(shown).toContain(`VALUES (1,'Item number 1','CHF') …[more rows: 19] RETURNING`);
    expect([/duplicate key/g, /INSERT/g, /already exists/g].map((said) => shown.match(said).length)).toEqual([1, 1, 1]);
    expect(shown).toMatch(/at async file:\/\/\/srv\/billing\/billing\.mjs:\d+/);
  });

  test('a trail keeps its last lines open, and counts the others', () => {
    const shown = view('Load');
    expect(shown).toContain('…[more lines: 9]');
    expect(shown.match(/(?<=where id=\$1 {2}params=).*/g)).toEqual(['[8]', '[9]', '[10]', '[11]']);
  });

  test("the summary names the cause that an ORM's message hides", () => {
    expect(new Sandbox().cli('summary', STORED).stdout).toMatch(/Validation error\n +│ Caused by {2}duplicate key/);
  });

  test('--full leaves nothing out', () => {
    const shown = view('Register,Copy,Load', '--full');
    for (const part of [
      '_events',
      'node_modules/axios',
      `(20,'Item number 20','CHF')`,
      'params=[0]',
      '_bt_check_unique',
    ])
      expect(shown).toContain(part);
    expect(shown).not.toMatch(/…\[more|shortened|as above/);
  });
});

test('a failed axios call fits a screen, with its method, address, status and answer', async () => {
  const server = createServer((_, response) => response.writeHead(422).end('VAT number unknown'));
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const baseURL = `http://127.0.0.1:${server.address().port}/api`;
  const shown = await viewOf(() => axios.put('/customers', { vat: 'CHE-1' }, { baseURL, proxy: false }));
  expect(shown).toMatch(/Response +422 Unprocessable Entity.*\n +body += "VAT number unknown"/);
  expect(shown).toContain(`PUT ${baseURL}/customers`);
  expect(shown).toContain('CHE-1');
  expect(shown.split('\n').length).toBeLessThan(30);
});

test('an INSERT of 500 rows is its first row and a count, in the trail and in the error', async () => {
  const db = await newPGlite();
  onTestFinished(() => db.close());
  await db.exec('CREATE TABLE items (id int PRIMARY KEY, name text); CREATE TABLE drafts (id int, name text)');
  const shown = await viewOf(async (log) => {
    const orm = drizzle(traceSql(log, db));
    for (const name of ['drafts', 'items'])
      await orm.insert(pgTable(name, { id: integer(), name: text() })).values(ROWS);
  });
  expect(shown).toMatch(/SQL +insert into "items" .* values \(\$1, \$2\) …\[more rows: 499\]\n/);
  expect(shown).toMatch(/Values +only the first of 500 rows.*\n +\[0,"Item 0","…\[more values: 998\]"\]/);
  expect(shown).toMatch(/Trail .*"drafts" .* values \(\$1, \$2\) …\[more rows: 499\] {2}params=\[0,"Item 0",/);
  expect(shown).not.toContain('Item 1');
});

test('the cause that Knex puts after a long statement stays in the first line', async () => {
  const db = knex({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });
  onTestFinished(() => db.destroy());
  await db.raw('CREATE TABLE items (id int PRIMARY KEY, name text)');
  const shown = await viewOf(() => db('items').insert(ROWS));
  expect(shown).toMatch(
    /Sync failed: insert into `items`.*…\[more characters: \d+\].* UNIQUE constraint failed: items\.id\n/,
  );
  expect(shown.length).toBeLessThan(2500);
});

test('of many gathered errors and of a long list the first are shown, and the others counted', async () => {
  const shown = await viewOf((log) => {
    log.addVar('batch', ROWS);
    throw new AggregateError(
      ROWS.map(({ name }) => new RangeError(name)),
      'All refused',
    );
  });
  expect(shown).toMatch(/Error 5 +RangeError: Item 4\n(?: +at .*\n)* +…\[more errors: 495\]/);
  expect(shown).toMatch(/9 {2}Item 9\n +…\[more values: 490\]/);
});

test('an error that comes from libraries alone shows the first frame of each', async () => {
  const frames = ['pg/lib/a.js:1:1', 'pg/lib/b.js:2:1', 'knex/c.js:3:1'].map(
    (at) => `\n    at /srv/node_modules/${at}`,
  );
  const shown = await viewOf(() => {
    throw Object.assign(new Error('refused'), { stack: `Error: refused${frames.join('')}` });
  });
  expect(shown.match(/(?<=node_modules\/).*/g)).toEqual(['pg/lib/a.js:1:1', 'knex/c.js:3:1']);
});

describe('the frames of errors that wrap or gather others', () => {
  const callers = Array.from({ length: 8 }, (_, index) => `step${index} (/srv/app.js:${index + 10}:1)`);
  const thrown = (name, frames, fields = {}) => ({
    type: 'Error',
    message: name,
    stack: [`Error: ${name}`, `${name} (/srv/${name}.js:1:1)`, ...frames].join('\n    at '),
    ...fields,
  });
  const awaiting = callers.map((frame) => `async ${frame}`);
  const chain = thrown('outer', awaiting, { cause: thrown('middle', callers, { cause: thrown('inner', callers) }) });
  const functionsIn = (box, ...args) => box.cli('view', 'logs/app', ...args).stdout.match(/\w+(?= \(\/srv)/g);
  const steps = callers.map((_, index) => `step${index}`);

  test('are shown once, whether called or awaited, and each error says where it was made', () => {
    const box = logOf(error(1, { err: chain }));
    expect(functionsIn(box)).toEqual(['inner', ...steps, 'outer', 'middle']);
    expect(functionsIn(box, '--full')).toHaveLength(27);
  });

  test('are few beside locals, and a wrapper does not go on where its cause was cut', () => {
    const box = logOf(error(1, { err: chain }), locals(1, [LABEL, EXPORT_ALL]));
    expect(functionsIn(box)).toEqual(['inner', 'step0', 'step1', 'outer', 'middle']);
  });

  test('are shown once for all that are gathered', () => {
    const errors = [thrown('first', callers), thrown('second', callers)];
    const box = logOf(error(1, { err: thrown('all', callers, { errors }) }));
    expect(functionsIn(box)).toEqual(['all', ...steps, 'first', 'second']);
  });
});

test('a cause that is no error, and an error that loses nothing, are shown as they are', async () => {
  const shown = await viewOf(() => {
    throw Object.assign(new Error('refused', { cause: { quota: 0 } }), { stack: '' });
  });
  expect(shown).toMatch(/Caused by +{"quota":0}\n +Error +Error: refused\n$/);
});
