import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';

/** Loads from where `node test/sqlite/install.js --sqlite3` installs. */
export const besideSqlite3 = createRequire(new URL('../sqlite/sqlite3/', import.meta.url));

/** For `skipIf`. `REQUIRE_SQLITE3=1` makes its absence a failure. */
export const lacksSqlite3 =
  !process.env.REQUIRE_SQLITE3 && !existsSync(new URL('../../node_modules/sqlite3', import.meta.url));

export const sqlite3 = lacksSqlite3 ? undefined : besideSqlite3('sqlite3');

/** Calls a method of a database or a statement with a callback, and gives its result. */
export const called = (target, method, ...args) =>
  new Promise((resolve, reject) =>
    target[method](...args, (error, result) => (error ? reject(error) : resolve(result))),
  );
