import { type EventEmitter, errorMonitor } from 'node:events';
import { type Database, databaseOf } from '../../../database/database.js';
import type { Link, Spare, TransactionState } from '../../../database/link.js';
import { ownCall } from '../hooking/driver-layers.js';
import { type Callback, ownerOf } from '../hooking/hooks.js';

/** A connection of the callback interface. The promise interface wraps one. */
export interface Core extends EventEmitter {
  readonly config: Readonly<Record<'user' | 'host' | 'port' | 'database' | 'socketPath' | 'stream', unknown>> & {
    pool?: object;
  };
  readonly stream: { readonly writableEnded: boolean; destroy(): void };
  readonly authorized: boolean;
  readonly threadId: number;
  readonly _handshakePacket?: { readonly serverVersion: string };
  query(options: object, callback: Callback): unknown;
  execute(options: object, callback: Callback): unknown;
  unprepare(options: object): unknown;
  destroy(): void;
  promise(): object;
  _addCommandClosedState(command: object): void;
}

interface Queue {
  readonly length: number;
  get(index: number): Core;
}

export interface MysqlPool extends EventEmitter {
  readonly config: { readonly connectionLimit: number; readonly connectionConfig: object };
  readonly _allConnections: Queue;
  readonly _freeConnections: Queue;
  readonly _connectionQueue: { readonly length: number };
  getConnection(callback: Callback): void;
  promise(): object;
}

const IN_TRANSACTION = 1;

export const find = (db: object): Database | undefined => databaseOf(db, (db as Partial<Core>).config?.pool);

export function listOf(queue: Queue): Core[] {
  return Array.from({ length: queue.length }, (_, index) => queue.get(index));
}

export function drop(core: Core): void {
  core.destroy();
  core.stream.destroy();
}

export function firstConnection(pool: MysqlPool, connected: Callback): Core {
  ownCall(() => pool.getConnection(connected));
  return pool._allConnections.get(0);
}

/** From a twin of the pool: `pool.end()` would wait for a connection of its own that is busy or still connecting. */
export function spareOf(pool: MysqlPool): Spare | undefined {
  const { connectionLimit, connectionConfig } = pool.config;
  if (connectionLimit > 0 && pool._allConnections.length >= connectionLimit) return undefined;
  const Twin = pool.constructor as new (options: object) => MysqlPool;
  const twin = new Twin({ config: { connectionConfig: copyOf(connectionConfig), connectionLimit: 1, maxIdle: 1 } });
  let core: Core;
  const opened = new Promise<Link>((resolve, reject) => {
    core = firstConnection(twin, (error) => {
      if (error) return reject(error);
      // This is where programs set up their sessions.
      pool.emit('connection', core);
      resolve(new MysqlLink(core));
    }).on('error', reject);
  });
  return { opened, close: () => drop(core) };
}

function copyOf<Config extends object>(config: Config): Config {
  return Object.create(Object.getPrototypeOf(config), Object.getOwnPropertyDescriptors(config));
}

export class MysqlLink implements Link {
  readonly dialect = 'mysql';
  readonly address: string;
  isStuck = false;
  /** The answers of the statements under way that have no callback. */
  readonly streams = new Set<Callback>();
  readonly owner: Core;
  #unanswered = 0;

  constructor(core: Core) {
    const { user, host, port, socketPath, database } = core.config;
    this.address = `${user}@${socketPath ?? `${host}:${port}`}/${database}`;
    this.owner = core;
    core.on(errorMonitor, (error) => {
      for (const answer of this.streams) answer(error);
    });
  }

  get spare(): Link['spare'] {
    const { pool } = this;
    return pool && (() => spareOf(pool));
  }

  isCheckedOut(): boolean {
    const { pool } = this;
    return pool !== undefined && !listOf(pool._freeConnections).includes(this.owner);
  }

  get pool(): MysqlPool | undefined {
    return this.owner.config.pool as MysqlPool | undefined;
  }

  isIdle(): boolean {
    return !this.isStuck && this.#unanswered === 0 && !Reflect.get(this.owner, '_closing');
  }

  session(): number {
    return this.owner.threadId;
  }

  serverVersion(): string | undefined {
    return this.owner._handshakePacket?.serverVersion;
  }

  twin(): Spare | undefined {
    const { config } = this.owner;
    // A stream that the program has opened itself serves only one connection.
    if (config.stream && typeof config.stream !== 'function') return undefined;
    const Twin = ownerOf(this.owner, 'query').constructor as new (options: object) => Core;
    const core = ownCall(() => new Twin({ config: Object.assign(copyOf(config), { pool: undefined }) }));
    const opened = new Promise<Link>((resolve, reject) => {
      core.on('error', reject).once('connect', () => resolve(new MysqlLink(core)));
    });
    return { opened, close: () => drop(core) };
  }

  isDestroyed(): boolean {
    return Reflect.get(this.owner, '_closing') === true && this.owner.stream.writableEnded;
  }

  async state(): Promise<TransactionState> {
    const [{ serverStatus }] = (await this.control('DO 0')) as [{ serverStatus: number }];
    return serverStatus & IN_TRANSACTION ? 'open' : 'none';
  }

  control(sql: string): Promise<unknown[]> {
    return this.#send('query', { sql, namedPlaceholders: false });
  }

  async query(sql: string, values: readonly unknown[]): ReturnType<Link['query']> {
    const options = { sql, values, rowsAsArray: true, nestTables: false, namedPlaceholders: false };
    const [rows, fields] = (await this.#send('execute', options)) as [unknown[][], { name: string }[] | undefined];
    // A server allows only so many prepared statements.
    if (this.isIdle()) ownCall(() => this.owner.unprepare(options));
    return fields ? { columns: fields.map(({ name }) => name), rows } : { columns: [], rows: [] };
  }

  #send(method: 'query' | 'execute', options: object): Promise<unknown[]> {
    this.#unanswered++;
    return new Promise<unknown[]>((resolve, reject) =>
      ownCall(() => this.owner[method](options, (error, ...results) => (error ? reject(error) : resolve(results)))),
    ).finally(() => this.#unanswered--);
  }
}
