import type { EventEmitter } from 'node:events';
import { type Database, databaseOf } from '../../../database/database.js';
import type { Link, Spare, TransactionState } from '../../../database/link.js';
import { ownCall } from '../hooking/driver-layers.js';

export interface Client extends EventEmitter {
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly user: string;
  readonly connection?: EventEmitter & { readonly stream: { readonly remotePort?: number; destroy(): void } };
  readonly connectionParameters?: { readonly query_timeout?: number };
  readonly password?: unknown;
  readonly processID?: number;
  binary?: boolean;
  readonly _connected: boolean;
  readonly _activeQuery?: unknown;
  /** Before pg 8.17. */
  readonly activeQuery?: unknown;
  getTransactionStatus?(): string | null;
  connect(): Promise<unknown>;
  query(config: object): Promise<Result>;
  end(): Promise<void>;
}

export interface PgPool extends EventEmitter {
  readonly Client: new (options: object) => Client;
  readonly options: { readonly max: number; onConnect?(client: Client): unknown };
  readonly totalCount: number;
  readonly idleCount: number;
  readonly waitingCount: number;
  readonly _clients?: readonly Client[];
  readonly _idle?: readonly { readonly client: Client }[];
}

export interface Result {
  readonly rowCount: number | null;
  readonly fields: readonly { readonly name: string }[];
  readonly rows: unknown[][];
}

const STATES: Readonly<Record<string, TransactionState>> = { I: 'none', T: 'open' };
/** The pool of each client that came from one. */
export const pools = new WeakMap<object, object>();

const addressOf = ({ user, host, port, database }: Client): string => `${user}@${host}:${port}/${database}`;
export const find = (client: object): Database | undefined => databaseOf(client, pools.get(client));

/** Beside the pool, not in it: `pool.end()` would wait for a client that is checked out or still connecting. */
export function spareOf(pool: PgPool): Spare | undefined {
  if (pool.totalCount >= pool.options.max) return undefined;
  const client = new pool.Client(pool.options);
  const { opened, close } = opening(client, async () => {
    // This is where programs set their `search_path`.
    await pool.options.onConnect?.(client);
    pool.emit('connect', client);
  });
  const remove = (): void => {
    close();
    opened.then(() => pool.emit('remove', client)).catch(() => {});
  };
  return { opened, close: remove };
}

function opening(client: Client, setUp?: () => Promise<void>): Spare {
  const link = new PgLink(client.on('error', () => {}));
  const opened = ownCall(() => client.connect())
    .then(() => setUp?.())
    .then(() => link);
  const close = (): void => {
    void client.end().catch(() => {});
    client.connection?.stream.destroy();
  };
  return { opened, close };
}

export class PgLink implements Link {
  readonly dialect = 'postgres';
  readonly address: string;
  readonly owner: Client;
  #version: string | undefined;

  constructor(client: Client) {
    this.address = addressOf(client);
    this.owner = client;
    client.connection?.on('parameterStatus', ({ parameterName, parameterValue }) => {
      if (parameterName === 'server_version') this.#version = parameterValue;
    });
  }

  serverVersion(): string | undefined {
    return this.#version;
  }

  get pool(): PgPool | undefined {
    return pools.get(this.owner) as PgPool | undefined;
  }

  get spare(): Link['spare'] {
    const { pool } = this;
    return pool && (() => spareOf(pool));
  }

  isCheckedOut(): boolean {
    return this.pool?._idle?.every(({ client }) => client !== this.owner) === true;
  }

  isIdle(): boolean {
    const client = this.owner;
    return !('_activeQuery' in client ? client._activeQuery : client.activeQuery);
  }

  session(): number | undefined {
    return this.owner.processID;
  }

  twin(): Spare | undefined {
    const { owner: client, pool } = this;
    if (pool) return opening(new pool.Client(pool.options));
    // A client forgets a `stream` that the program gave it, and its host may then be another server altogether.
    if (!client.host.startsWith('/') && client.connection?.stream.remotePort !== client.port) return undefined;
    const Twin = client.constructor as PgPool['Client'];
    return opening(new Twin({ ...client.connectionParameters, password: client.password }));
  }

  /** The server ends each answer with the state, also that to an empty query. */
  async state(): Promise<TransactionState> {
    const client = this.owner;
    let status: string | null | undefined;
    const listener = (message: { status: string }): void => {
      status = message.status;
    };
    client.connection?.on('readyForQuery', listener);
    await this.control('').finally(() => client.connection?.off('readyForQuery', listener));
    return STATES[status ?? client.getTransactionStatus?.() ?? ''] ?? 'aborted';
  }

  control(text: string): Promise<unknown> {
    return this.#send({ text });
  }

  async query(text: string, values: readonly unknown[]): ReturnType<Link['query']> {
    // An older pg ignores `queryMode`, and would send a text without values as several statements.
    const Query = Reflect.get(this.owner.constructor, 'Query') as (new (text: string) => object) | undefined;
    if (text.includes(';') && !(Query && 'queryMode' in new Query('')))
      throw new Error('a probe that holds ";" needs pg 8.12 or later');
    const { fields, rows } = await this.#send({ text, values, rowMode: 'array', queryMode: 'extended' });
    return { columns: fields.map(({ name }) => name), rows };
  }

  /** The client's own `query_timeout` would drop a queued ROLLBACK, and leave the connection read-only. */
  #send(config: object): Promise<Result> {
    const patience = this.owner.connectionParameters?.query_timeout ? { query_timeout: 2 ** 31 - 1 } : {};
    const client = this.owner;
    // The client's own `binary` overrides a query's, and pg cannot read most types in that form.
    const { binary } = client;
    if (binary) client.binary = false;
    try {
      return ownCall(() => client.query({ ...config, ...patience }));
    } finally {
      if (binary) client.binary = binary;
    }
  }
}
