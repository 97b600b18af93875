// Upgrades the shop's database, which is PostgreSQL in memory (PGlite). Some of its rows are in the way.
//   npx tracelog run --log-dir logs -- node examples/shop/upgrade.js
import { PGlite } from '@electric-sql/pglite';
import { loadCustomers } from './customers.js';

const db = await PGlite.create();
await db.exec('CREATE TABLE customers (id text PRIMARY KEY, name text, email text)');
await db.query('INSERT INTO customers SELECT * FROM json_populate_recordset(NULL::customers, $1)', [
  await loadCustomers(),
]);

try {
  await db.transaction(async (migration) => {
    await migration.query('ALTER TABLE customers ADD COLUMN newsletter boolean');
    await migration.query('ALTER TABLE customers ALTER COLUMN email SET NOT NULL');
  });
} catch (error) {
  console.error(`Upgrade failed: ${error.message}`);
  process.exitCode = 1;
}
await db.close();
