import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CONNECTIONS, diagnosed, failureOf, saidIn } from '../support/diagnosis.js';
import { billing } from './corpus/billing.js';
import { clinic } from './corpus/clinic.js';
import { depot } from './corpus/depot.js';
import { hotel } from './corpus/hotel.js';

const CORPORA = { postgres: { billing, clinic }, mysql: { depot }, sqlite: { depot } };

for (const [driver, { dialect, isMissing, open }] of Object.entries(CONNECTIONS)) {
  for (const [title, { schema, schemas, failures, emptySelects }] of Object.entries({
    ...CORPORA[dialect],
    ...(driver === 'pg' && { hotel }),
  })) {
    describe.skipIf(isMissing)(`${title} on ${driver}`, () => {
      let connection;
      beforeAll(async () => {
        connection = await open();
        await connection.exec(schema ?? schemas[dialect]);
      });
      afterAll(() => connection.end());

      // The bad row is written in the failing transaction, as in most jobs.
      async function expectNamed({ plant, names, never = [] }, work) {
        const records = await diagnosed(connection.db, async (log) => {
          await connection.run('BEGIN');
          try {
            if (plant) await connection.exec(plant);
            // Only a MySQL transaction that has its snapshot already is searched on its own connection.
            if (dialect === 'mysql') await connection.run('SELECT * FROM parts LIMIT 1');
            await work(log);
          } finally {
            await connection.run('ROLLBACK');
          }
        });
        const said = saidIn(records).join('\n');
        for (const name of names) expect(said).toContain(name);
        for (const name of never) expect(said).not.toContain(name);
      }

      const here = Object.entries(failures).filter(([, { only = dialect }]) => only === dialect);
      test.each(here)('the diagnosis names %s', (_, failure) =>
        expectNamed(failure, () => failureOf(() => connection.run(failure.sql, failure.params))),
      );

      test.each(Object.entries(emptySelects))(
        'an error after a query that found nothing is explained by %s',
        (_, select) =>
          expectNamed(select, async (log) => {
            expect([...(await connection.run(select.sql, select.params))]).toEqual([]);
            log.logError('No such record.');
          }),
      );
    });
  }
}

test.skipIf(CONNECTIONS.pg.isMissing)(
  'a window that fails for every row has no innocent row named for it',
  async () => {
    const { db, exec, run, end } = await CONNECTIONS.pg.open();
    await exec('CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 9)');
    const use = () => failureOf(() => run('SELECT rank() OVER w FROM t WINDOW w AS (ORDER BY 1 / (id - 5))'));
    const said = saidIn(await diagnosed(db, use));
    await end();
    expect(said).toEqual([expect.stringMatching(/t\.id = 5 |could confirm no row/)]);
  },
);
