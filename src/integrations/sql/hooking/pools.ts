import { AsyncResource } from 'node:async_hooks';
import { captureStack } from '../../../core.js';
import type { Connection } from '../../../database/connection.js';
import { type Database, databaseOf, type PoolRequest, type PoolStatus } from '../../../database/database.js';
import { handOn, isOwnCall, takeHanded } from './driver-layers.js';
import { type Callback, hook, type Method } from './hooks.js';
import { grantsStack } from './stack-budget.js';

/** What a driver's adapter knows of its pools. */
export interface PoolKind {
  /** Called with each connection that is handed out, before the program sees it. */
  adopt(connection: object, pool: object, database: Database): Connection;
  /** Whether a request made now gets a connection that is open already. */
  hasFree(pool: object): boolean;
  statusOf(pool: object): PoolStatus;
}

/** Hooks the method by which a pool hands out connections. */
export function hookCheckOut(pool: object, name: string, user: Database, kind: PoolKind): void {
  hook(pool, name, user, (original) => {
    return function checkOut(...args) {
      const statement = isOwnCall() ? undefined : takeHanded();
      const database = isOwnCall() ? undefined : (statement?.database ?? databaseOf(this));
      if (!database) return original.apply(this, args);
      const site = statement?.site ?? database.log.here();
      let request: PoolRequest | undefined;
      if (!kind.hasFree(this)) {
        const stack = statement || !grantsStack(performance.now()) ? statement?.stack : captureStack(checkOut);
        request = { database, site, statement, stack, status: () => kind.statusOf(this) };
        database.listeners.queued?.(request);
      }
      const adopted = (given: unknown): unknown => {
        const connection = given ? kind.adopt(given, this, database) : undefined;
        if (request) database.listeners.dequeued?.(request);
        if (connection) database.listeners.checkedOut?.(connection, site);
        return given;
      };
      const callback = args[0] as Method;
      if (typeof callback !== 'function') {
        return (original.apply(this, args) as Promise<unknown>).then(adopted, (error: unknown) => {
          adopted(undefined);
          throw error;
        });
      }
      const answer: Callback = (...results) => {
        adopted(results[1]);
        if (results[0]) statement?.failed(results[0]);
        return handOn(results[0] ? undefined : statement, callback, undefined, results);
      };
      // A caller who has to wait is answered when another task gives a connection back.
      if (statement) return original.call(this, statement.inContext(answer));
      const context = new AsyncResource('TraceLogCheckOut');
      return original.call(this, (...results: unknown[]) => context.runInAsyncScope(answer, undefined, ...results));
    };
  });
}
