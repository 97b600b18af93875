import { describe, expect, test } from 'vitest';
import { lacks } from '../../support/databases.js';
import { diagnosed, failureOf, findingsOf } from '../../support/diagnosis.js';
import { DRIVERS, TOOLS } from '../../support/migration-tools.js';
import { Sandbox } from '../../support/sandbox.js';
import { lacksSqlite3, sqlite3 } from '../../support/sqlite3.js';

/** The customers that each migration's findings must name, and no others. */
const BLOCKING = {
  required: [2],
  newColumn: [1, 2, 3],
  shorter: [3],
  integer: [4],
  unique: [1, 5],
  foreignKey: [6, 7],
  check: [6],
};
/** MySQL gives a new column a value, and MariaDB's collation finds "nl " among the countries. SQLite minds no type. */
const EXCEPT = {
  mariadb: { newColumn: [], foreignKey: process.env.TEST_MYSQLD ? [6, 7] : [7] },
  sqlite: { shorter: [], integer: [] },
  // These cut the text, refuse to try, and turn foreign keys off.
  'Knex on postgres': { shorter: [] },
  'TypeORM on mariadb': { check: [] },
  'TypeORM on sqlite': { foreignKey: [] },
};

for (const [tool, { migrations, run }] of Object.entries(TOOLS))
  for (const server of Object.keys(DRIVERS)) {
    const needsSqlite3 = tool === 'Sequelize' && server === 'sqlite';
    const blocking = { ...BLOCKING, ...EXCEPT[server], ...EXCEPT[`${tool} on ${server}`] };
    describe.skipIf(server === 'sqlite' ? needsSqlite3 && lacksSqlite3 : lacks(server))(`${tool} on ${server}`, () => {
      test.each(Object.keys(migrations).filter((name) => blocking[name].length > 0))(
        'names the rows that block: %s',
        async (name) => {
          const box = new Sandbox();
          const migrate = () => failureOf(() => run(server, box.path('shop.db'), migrations[name]));
          const driver = needsSqlite3 ? sqlite3 : DRIVERS[server];
          const records = await diagnosed(driver, migrate, 'diagnose.savepoints = false', {}, box);
          const said = findingsOf(records)
            .map(({ msg }) => msg)
            .join('\n');
          const ids = [...said.matchAll(/[(.]id = (\d+)/g)].map(([, id]) => Number(id));
          expect(ids.sort(), said).toEqual(blocking[name]);
        },
      );
    });
  }
