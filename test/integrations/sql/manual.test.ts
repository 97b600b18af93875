import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lacks, newDatabase } from '../../support/databases.js';
import { errorsOf, ROOT, Sandbox } from '../../support/sandbox.js';
import { lacksSqlite3 } from '../../support/sqlite3.js';

const manual = readFileSync(join(ROOT, 'docs/sql.md'), 'utf8');
const rows = [...manual.matchAll(/^\| (.+?) +\| `(import .+?)` +\| `(traceSql\(.+?)` +\|$/gm)];
const BAD = "'SELECT nonsense'";
/** How a program goes on from what the line returns, by the package that it imports. */
const USES = {
  pg: [
    'postgres',
    `const pool = db.Pool ? new db.Pool(config) : db; await pool.query(${BAD}).finally(() => pool.end())`,
  ],
  mysql2: [
    'mariadb',
    `const pool = db.createPool(config).promise(); await pool.query(${BAD}).finally(() => pool.end())`,
  ],
  'mysql2/promise': ['mariadb', `await db.query(${BAD}).finally(() => db.end())`],
  postgres: ['postgres', `await db.unsafe(${BAD}).finally(() => db.end())`],
  '@electric-sql/pglite': [undefined, `await db.query(${BAD}).finally(() => db.close())`],
  sqlite3: [undefined, `await new Promise((resolve) => new db.Database(file).run(${BAD}, resolve))`],
  'better-sqlite3': [undefined, `new db(file).exec(${BAD})`],
  'node:sqlite': [undefined, `db.exec(${BAD})`],
};

test('the manual has a line for every stack', () => {
  expect(rows).toHaveLength(9);
});

for (const [, stack, imports, line] of rows) {
  const [, name] = /'(.+)'/.exec(imports);
  const [server, use] = USES[name];
  const isMissing = server ? lacks(server) : name.startsWith('node:') && !process.getBuiltinModule(name);

  test.skipIf(isMissing || (name === 'sqlite3' && lacksSqlite3))(
    `the manual's line for ${stack} logs a failure`,
    async () => {
      const box = new Sandbox();
      symlinkSync(join(ROOT, 'node_modules'), box.path('node_modules'));
      const { status } = box.run(`${imports}; import { traceSql } from ${JSON.stringify(join(ROOT, 'dist/sql.js'))};
      const [log, config, file] = [open(), ${JSON.stringify(server && (await newDatabase(server)))}, 'orders.db'];
      const db = ${line};
      try { ${use}; } catch {}`);
      expect([status, errorsOf(box.records())]).toMatchObject([
        0,
        [{ sql: { text: 'SELECT nonsense' }, err: { stack: expect.stringContaining('script-0.mjs:7:') } }],
      ]);
      expect(box.cli('view', 'logs/app').stdout).not.toContain('dist/sql.cjs');
    },
  );
}
