import { createRequire } from 'node:module';
import { accessTo, TLG, type TraceLog } from '../core.js';
import type { traceSql } from '../integrations/sql/index.js';
import type { AttachedLog } from './attached-log.js';
import type { ModuleHandler } from './module-watch.js';

/** For each driver whose module `traceSql` takes, the files by which a program loads it. */
const MODULES = {
  pg: /\/pg[^/]*\/lib\/index\.js$/,
  mysql2: /\/mysql[^/]*\/(?:index|promise)\.js$/,
  sqlite3: /\/lib\/sqlite3\.js$/,
  'better-sqlite3': /sqlite[^/]*\/lib\/index\.js$/,
  '@electric-sql/pglite': /\/pglite\/dist\/index\.c?js$/,
  'node:sqlite': /^node:sqlite$/,
};

/** The program's own `traceSql` decides which database probes query. */
function trace(log: TraceLog, db: object): void {
  (createRequire(__filename)('./sql.cjs') as { traceSql: typeof traceSql }).traceSql(log, db, {
    probes: false,
    isUnasked: true,
  });
}

/** Traces each SQL driver that the program loads. */
export function driverHandlers(logs: AttachedLog): ModuleHandler[] {
  const told = new Set<string>();
  function tell(driver: string, version: string): void {
    logs.open();
    if (told.has(driver + version)) return;
    told.add(driver + version);
    logs.forEach('sql', (log) => accessTo(log).notify({ id: TLG.driverLoaded, vars: { driver, version } }));
  }

  const modules = Object.entries(MODULES).map(
    ([name, file]): ModuleHandler => ({
      name,
      file,
      loaded(module, version) {
        tell(name, version);
        return void logs.forEach('sql', (log) => trace(log, module));
      },
    }),
  );
  // postgres.js has no classes, so each client that its function gives is traced.
  const clients = new Set<WeakRef<object>>();
  const gone = new FinalizationRegistry<WeakRef<object>>((reference) => clients.delete(reference));
  logs.forEach('sql', (log) => {
    for (const sql of [...clients].map((each) => each.deref())) if (sql) trace(log, sql);
  });
  const postgres: ModuleHandler = {
    name: 'postgres',
    file: /\/postgres[^/]*\/(?:cjs\/)?src\/index\.js$/,
    loaded(create, version) {
      if (typeof create !== 'function') return undefined;
      tell('postgres', version);
      const apply = (...call: [() => object, unknown, unknown[]]): object => {
        const sql = Reflect.apply(...call) as object;
        const reference = new WeakRef(sql);
        clients.add(reference);
        gone.register(sql, reference);
        logs.withLog('sql', (log) => trace(log, sql));
        return sql;
      };
      return new Proxy(create, { apply } as ProxyHandler<typeof create>);
    },
  };
  return [...modules, postgres];
}
