import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { traceSql } from '../../../src/integrations/sql/index.js';
import { CONNECTIONS, diagnosed, failureOf, findingsOf, saidIn } from '../../support/diagnosis.js';
import { PGLITE_OPTIONS } from '../../support/pglite.js';
import { errorsOf, parseLines, ROOT, Sandbox, withId } from '../../support/sandbox.js';

const SCHEMA = `CREATE TABLE customers (id text PRIMARY KEY, name text, iban text, password text);
  CREATE TABLE orders (id integer PRIMARY KEY, customer text REFERENCES customers, total int NOT NULL);
  INSERT INTO customers VALUES ('C-103', 'Épicerie', 'DE02120300', 'hunter2'), ('C-200', 'Café', NULL, NULL)`;

function shop() {
  const db = new Database().exec(SCHEMA);
  const order = (...values) => failureOf(() => db.prepare('INSERT INTO orders VALUES (?, ?, ?)').run(...values));
  const find = (id) => db.prepare('SELECT name FROM customers WHERE id = ?').get(id);
  return { db, order, find };
}

describe('settings', () => {
  test.each([
    [{}, '', false, 0],
    [{ diagnose: true }, '', false, 2],
    [{ diagnose: true }, 'diagnose = false', true, 0],
    [{}, 'diagnose = true', true, 2],
    [{}, 'diagnose = true', false, 0],
  ])('with %j, "%s" and SQL probes %s, a failure has %i findings', async (options, settings, sql, count) => {
    const { db, order } = shop();
    const records = await new Sandbox().trace(settings, (log) => traceSql(log, db, options) && order(1, 'C-1O3', 5), {
      allowProbes: { sql },
    });
    expect(findingsOf(records)).toHaveLength(count);
    expect(withId(records, 'TLG00199W')).toHaveLength(settings.endsWith('true') && !sql ? 1 : 0);
  });

  test('an expected code, and an error that is not about data, are not diagnosed', async () => {
    const { db, order } = shop();
    const use = () => order(1, 'C-1O3', 5).then(() => failureOf(() => db.exec('SELECT * FROM nowhere')));
    const records = await diagnosed(db, use, '', { expectedCodes: ['SQLITE_CONSTRAINT*'] });
    expect([errorsOf(records).length, saidIn(records)]).toEqual([1, []]);
  });

  test('of a storm of like failures three are diagnosed, and another kind still is', async () => {
    const { db, order } = shop();
    const records = await diagnosed(db, async () => {
      for (let n = 0; n < 50; n++) await failureOf(() => db.exec(`INSERT INTO orders VALUES (${n}, 'X${n}', 1)`));
      await order(1, null, null);
    });
    expect(findingsOf(records).map(({ id }) => id)).toEqual([...Array(3).fill('TLG00120I'), 'TLG00160I', 'TLG00113I']);
  });

  test('a database inside the program stops between queries when the time is up', async () => {
    const { db, order } = shop();
    db.function(
      'slow',
      { deterministic: true },
      (value) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150) && value,
    );
    const use = () =>
      order(1, 'C-103', 1).catch(() =>
        failureOf(() => db.exec("UPDATE orders SET total = json_extract(slow('{' || id), '$')")),
      );
    expect(findingsOf(await diagnosed(db, use, 'diagnose.time = 100ms')).map(({ id }) => id)).toEqual(['TLG00150I']);
  });

  test('of several statements in one text, the one that can have failed is searched', async () => {
    const { db } = shop();
    const records = await diagnosed(db, () =>
      failureOf(() => db.exec('SELECT 1; INSERT INTO orders VALUES (1, NULL, NULL)')),
    );
    expect(saidIn(records)).toEqual([
      'Statement 2 of 2 failed: `INSERT INTO orders VALUES (1, NULL, NULL)`',
      'orders.total gets NULL, which it does not allow.',
    ]);
  });
});

describe('values', () => {
  test('redacted columns of other rows stay out of findings and of the trail', async () => {
    const { db, order } = shop();
    const use = () => db.prepare('SELECT * FROM customers').raw().all() && order(1, 'C-103', null);
    const records = await diagnosed(db, use, 'redact = iban');
    expect(saidIn(records)[1]).toContain('name = "Épicerie", iban = "[redacted]", password = "[redacted]"');
    expect(errorsOf(records)[0].trail[0].vars.firstRows[0]).toEqual({
      id: 'C-103',
      name: 'Épicerie',
      iban: '[redacted]',
      password: '[redacted]',
    });
  });

  test('a statement that names a secret has its row named by the key, and nothing else', async () => {
    const { db } = shop();
    const records = await diagnosed(db, async () => {
      db.prepare('SELECT password AS p FROM customers').all();
      await failureOf(() =>
        db.exec(
          "INSERT INTO orders SELECT NULL, id, json_extract(p, '$') FROM (SELECT id, password AS p FROM customers)",
        ),
      );
    });
    expect(saidIn(records)[0]).toContain('Row customers.id = "C-103" makes this statement fail');
    expect(JSON.stringify(records)).not.toContain('hunter2');
  });

  test('with sql.values = false, findings have places and columns but no values', async () => {
    const { db, find } = shop();
    const use = async () => {
      find('C-103');
      find('C-2OO');
      await failureOf(() => db.prepare("INSERT INTO orders VALUES (1, 'C-103', 5), (2, ?, 5)").run('C-1O3'));
    };
    const records = await diagnosed(db, use, 'sql.values = false');
    expect(saidIn(records)[0]).toMatch(/^Row 2 of 2 in the batch makes this statement fail: id = "\[redacted\]"/);
    expect(JSON.stringify(records)).not.toMatch(/C-\w{3}|Épicerie|digit/);
  });

  test('a line in the trail has the first three rows as they were', async () => {
    const { db } = shop();
    const records = await diagnosed(db, (log) => {
      db.prepare('SELECT value AS n FROM json_each(?)').all('[1, 2, 3, 4, 5]')[0].n = 'changed';
      log.logError('Stopped.');
    });
    expect(errorsOf(records)[0].trail[0].vars).toMatchObject({ rows: 5, firstRows: [{ n: 1 }, { n: 2 }, { n: 3 }] });
  });

  test.each(['pg', 'mysql2 execute', 'better-sqlite3'].filter((name) => !CONNECTIONS[name].isMissing))(
    'on %s, names and values that look like SQL stay names and values',
    async (driver) => {
      const { db, exec, run, end } = await CONNECTIONS[driver].open();
      const q = driver.startsWith('mysql') ? '`' : '"';
      const [table, column] = [`${q}a${q}${q}; DROP TABLE kept; --${q}`, `${q}select ? $1${q}`];
      await exec(`CREATE TABLE kept (n int NOT NULL); CREATE TABLE ${table} (${column} varchar(50) PRIMARY KEY, n int);
        INSERT INTO ${table} VALUES ('x''); DROP TABLE kept; --', NULL), ('y', 1)`);
      const records = await diagnosed(db, () => failureOf(() => run(`INSERT INTO kept SELECT n FROM ${table}`)));
      expect(saidIn(records)[0]).toContain(`.select ? $1 = "x'); DROP TABLE kept; --" makes this statement fail`);
      expect(await run('SELECT * FROM kept')).toEqual([]);
      await end();
    },
  );
});

describe('a query that found nothing', () => {
  const NEAR = '"C-103" differs in one character: digit 0, letter O.';

  test('is explained once, after an error for the same record', async () => {
    const { db, find } = shop();
    const records = await diagnosed(db, (log) => {
      log.addVar('customerId', 'C-1O3');
      log.addVar('name', 'of the record before');
      log.addVar('name', find('C-1O3'));
      log.logError('Unknown customer.');
      log.logError('Order skipped.');
    });
    expect(
      findingsOf(records)
        .map(({ failure, msg }) => [failure, msg])
        .at(-1),
    ).toEqual([errorsOf(records)[0].failure, NEAR]);
    expect(findingsOf(records)).toHaveLength(3);
  });

  test.each([
    [
      'another call of withVars',
      (log, find) => [log.withVars({ n: 1 }, () => find('C-1O3')), log.withVars({ n: 2 }, () => log.logError('Bad.'))],
    ],
    [
      'the next value of a variable',
      (log, find) => [log.addVar('n', 1), find('C-1O3'), log.addVar('n', 2), log.logError('Bad.')],
    ],
    ['the next turn of a loop', (log, find) => [find('C-1O3'), find('C-200'), log.logError('Bad.')]],
    ['another task', (log, find) => [log.newTask('One'), find('C-1O3'), log.newTask('Two'), log.logError('Bad.')]],
  ])('is not blamed for an error in %s', async (_, work) => {
    const { db, find } = shop();
    expect(saidIn(await diagnosed(db, (log) => work(log, find)))).toEqual([]);
  });

  test('is not blamed where records run side by side without withVars', async () => {
    const { db, exec, run, end } = await CONNECTIONS.PGlite.open();
    await exec(SCHEMA);
    const records = await diagnosed(db, async (log) => {
      await Promise.all(['C-200', 'C-1O3'].map((id) => run('SELECT name FROM customers WHERE id = $1', [id])));
      log.logError('One of them is bad.');
    });
    expect(saidIn(records)).toEqual([]);
    await end();
  });
});

describe('the built package', () => {
  const module = (name) => JSON.stringify(join(ROOT, name));
  const PROGRAM = `import { createRequire } from 'node:module';
    import { traceSql } from ${module('dist/sql.js')};
    const require = createRequire(${module('package.json')});`;

  test('loads no diagnosis with the core, and finds a row in time for the next line of the program', () => {
    const box = new Sandbox();
    const { stdout } = box.run(`${PROGRAM}
      const core = require('node:fs').readFileSync(${module('dist/core.cjs')}, 'utf8');
      console.log(core.includes('src/diagnosis/'), core.includes('src/tracing/'));
      const db = new (require('better-sqlite3'))().exec(${JSON.stringify(SCHEMA)});
      traceSql(open(), db, { diagnose: true }).exec("INSERT INTO orders VALUES (1, 'C-1O3', 5)");`);
    expect([stdout, saidIn(box.records())[0]]).toEqual(['false true\n', 'No row of customers has id = "C-1O3".']);
  });

  test('has the findings of an error that ends the process, in every view but not on the console', () => {
    const box = new Sandbox({ 'app.properties': 'console = debug\ntext.file = readable.txt\ntext.severities = E' });
    const { status, stdout, stderr } = box.run(`${PROGRAM}
      const db = await require('@electric-sql/pglite').PGlite.create(${PGLITE_OPTIONS});
      await db.exec(${JSON.stringify(SCHEMA)});
      const log = open({ properties: 'app.properties' });
      traceSql(log, db, { diagnose: true });
      await log.newTask('Bill', async () => {
        const { rows } = await db.query('SELECT name FROM customers WHERE id = $1', ['C-1O3']);
        setImmediate(() => log.logNote('Other work goes on.'));
        return rows[0].name;
      });`);
    expect([status, stdout + stderr]).toEqual([1, expect.not.stringContaining('C-103')]);
    const near = '"C-103" differs in one character: digit 0, letter O.';
    expect(box.cli('view', 'logs/app', '-s', 'E').stdout).toMatch(
      /ERROR TLG00030E .*\n +Diagnosis +A query found nothing.*\n.*\n +"C-103" differs/,
    );
    expect(box.cli('view', 'logs/app', '-l', 'fr').stdout).toContain(
      `"C-103" diffère d'un caractère : chiffre 0, lettre O.`,
    );
    expect(saidIn(parseLines(box.cli('view', 'logs/app', '-s', 'E', '--json').stdout)).at(-1)).toBe(near);
    expect(box.cli('view', 'logs/app', '-s', 'F').stdout).not.toContain('C-103');
    expect(box.cli('summary', 'logs/app').stdout).toContain(`Diagnosis  ${near}`);
    expect(box.read('readable.txt')).toContain(near);
  });
});
