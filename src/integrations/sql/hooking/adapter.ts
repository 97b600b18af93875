import type { Dialect } from '../../../core.js';
import type { Database } from '../../../database/database.js';
import type { ConnectionSource, SyncQuery } from '../../../database/link.js';

/** The adapter for one driver. It knows the driver's objects by their shape, and never imports it. */
export interface Adapter {
  readonly dialect: Dialect;
  /** Whether the driver computes on the program's own thread. */
  readonly blocks?: boolean;
  accepts(db: object): boolean;
  /** For the module of a driver that is traced object by object: the prototype of its databases. */
  prototypeIn?(module: object): object | undefined;
  /** Hooks what it has accepted, so that each statement is reported. Gives the way to send a query on it. */
  trace(db: object, database: Database): ConnectionSource | SyncQuery;
}
