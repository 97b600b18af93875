import { describe, expect, test } from 'vitest';
import { Unchanged } from '../support/attached.js';
import { lacks, newDatabase } from '../support/databases.js';
import { findingsOf, saidIn } from '../support/diagnosis.js';
import { PGLITE_OPTIONS } from '../support/pglite.js';
import { errorsOf, textsOf, withId } from '../support/sandbox.js';
import { lacksSqlite3 } from '../support/sqlite3.js';

const STATEMENTS = [
  'CREATE TABLE parts (id int PRIMARY KEY, n int NOT NULL)',
  'INSERT INTO parts VALUES (1, 1), (2, NULL)',
];
const onServer = { open: 'const db = driver(OPTIONS)', run: 'db.unsafe(sql)', end: 'db.end()', server: 'postgres' };
const sqlite = { run: 'db.exec(sql)', end: 'db.close()', version: /^SQLite 3\./ };
const DRIVERS = {
  pg: { ...onServer, open: 'const db = new driver.Pool(OPTIONS)', run: 'db.query(sql)' },
  postgres: onServer,
  postgres3: onServer,
  mysql2: {
    ...onServer,
    server: 'mariadb',
    open: 'const db = driver.createPool(OPTIONS).promise()',
    run: 'db.query(sql)',
  },
  'mysql2/promise': {
    ...onServer,
    server: 'mariadb',
    open: 'const db = await driver.createConnection(OPTIONS)',
    run: 'db.query(sql)',
  },
  sqlite3: {
    ...sqlite,
    open: "const db = new (driver.verbose().Database)(':memory:')",
    run: 'new Promise((resolve, reject) => db.run(sql, (error) => (error ? reject(error) : resolve())))',
    isLacking: lacksSqlite3,
  },
  'better-sqlite3': { ...sqlite, open: 'const db = new driver()' },
  'node:sqlite': { ...sqlite, open: "const db = new driver.DatabaseSync(':memory:')" },
  '@electric-sql/pglite': {
    open: `const db = await driver.PGlite.create(${PGLITE_OPTIONS})`,
    run: 'db.query(sql)',
    end: 'db.close()',
  },
};
const LOADS = {
  'main.cjs': (name) => `const loaded = require('${name}');`,
  'main.mjs': (name) => `import * as loaded from '${name}';`,
  'later.cjs': (name) => `require('node:fs'); const loaded = import('${name}');`,
};

describe.each(Object.entries(DRIVERS))('%s', (name, { open, run, end, server, version, isLacking }) => {
  const isMissing = server ? lacks(server) : (isLacking ?? (name === 'node:sqlite' && !process.getBuiltinModule(name)));

  test.skipIf(isMissing).each(Object.keys(LOADS))('is traced and diagnosed when %s loads it', async (main) => {
    const box = new Unchanged({
      [main]: `${LOADS[main](name)}
        (async () => {
          const driver = (await loaded).default ?? await loaded;
          ${open.replace('OPTIONS', JSON.stringify(server && (await newDatabase(server))))};
          try { for (const sql of ${JSON.stringify(STATEMENTS)}) await ${run}; } catch (error) { console.error(error); }
          await ${end};
        })();`,
    });
    expect(box.attached(main).status).toBe(0);
    const records = box.records();
    expect(errorsOf(records)).toMatchObject([{ id: 'TLG00051E', sql: { text: STATEMENTS[1] } }]);
    expect(errorsOf(records)[0].err.stack).toContain(main);
    expect(saidIn(records)[0]).toContain('Row 2 of 2');
    expect(textsOf(withId(records, 'TLG00204I'))).toEqual([expect.stringMatching(/ v?\d+\.\d+\.\d+$/)]);
    expect(withId(records, 'TLG00205I').map(({ vars }) => vars.server)).toEqual(
      server || version ? [expect.stringMatching(version ?? /\d+\.\d+/)] : [],
    );
  });
});

test('a program without a driver gets none loaded, nor the code that traces one', () => {
  const box = new Unchanged({ 'main.cjs': 'console.log(Object.keys(require.cache).join())' });
  expect(box.attached('main.cjs').stdout).toMatch(/^(?!.*(?:sql|\/pg\/)).*attach\.cjs/);
});

test.skipIf(lacks('postgres')).each([
  ['', ['TLG00156I', 'TLG00171I']],
  ['diagnose.savepoints = true', ['TLG00100I']],
  ['diagnose = false', []],
])('with "%s", a failure in a transaction has the findings %j', async (settings, ids) => {
  const steps = ['BEGIN', 'INSERT INTO parts VALUES (1, 1), (2, 0)', 'SELECT sum(1 / n) FROM parts'];
  const box = new Unchanged({
    'app.properties': settings,
    'main.mjs': `import pg from 'pg';
      const db = new pg.Client(${JSON.stringify(await newDatabase('postgres'))});
      await db.connect();
      for (const sql of ${JSON.stringify([STATEMENTS[0], ...steps])}) await db.query(sql).catch(() => {});
      await db.end();`,
  });
  box.attached('main.mjs');
  expect(findingsOf(box.records()).map(({ id }) => id)).toEqual(ids);
});

test("a message that the program adds to a driver's error still reaches the stack that it prints", () => {
  const box = new Unchanged({
    'main.cjs': `try { new (require('better-sqlite3'))().exec('nonsense'); } catch (error) {
      error.message = 'In step 7: ' + error.message; console.log(error.stack.split('\\n')[0]); }`,
  });
  expect(box.attached('main.cjs').stdout).toBe(box.node(['main.cjs']).stdout);
});

test('a further client of postgres.js that the program has dropped is not kept alive', () => {
  const box = new Unchanged({
    'main.mjs': `import postgres from 'postgres';
      // The hooks are made for the first, and keep it.
      await postgres().end();
      const client = await (async () => { const sql = postgres(); await sql.end(); return new WeakRef(sql); })();
      await new Promise((resolve) => setTimeout(resolve, 10));
      gc();
      console.log(client.deref());`,
  });
  expect(box.attached('--expose-gc', 'main.mjs').stdout).toBe('undefined\n');
});
