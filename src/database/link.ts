import type { Dialect, Rows } from '../core.js';

// The ways to send a query of TraceLog's own, as a driver's adapter offers them. Such a query is not traced.

/** Whether the server has the connection in a transaction. */
export type TransactionState = 'none' | 'open' | 'aborted';

/** One connection of a driver that answers later. */
export interface Link {
  readonly dialect: Dialect;
  /** The same for connections to one database as one user. */
  readonly address: unknown;
  /** The driver's object for the connection, and for its pool. `databaseOf` tells from them who traces it. */
  readonly owner: object;
  readonly pool?: object | undefined;
  /** True if it can be reached only while it is in a transaction. */
  readonly isTransient?: boolean;
  /** Whether the driver would send a statement at once. After a timeout it still waits for the server. */
  isIdle(): boolean;
  /** Whether the program has destroyed it, so that the driver will never answer what is under way. */
  isDestroyed?(): boolean;
  /** For one that belongs to a pool: whether someone has it now, and how to open another beside the pool. */
  isCheckedOut?(): boolean;
  readonly spare?: () => Spare | undefined;
  /** The number by which the server knows it. */
  session?(): number | undefined;
  /** What the server said of itself as it was connected to. */
  serverVersion?(): string | undefined;
  /** Opens another connection like it, even if its pool is full. Gives nothing if it is not known how. */
  twin?(): Spare | undefined;
  /** Finds out without provoking an error in the server's log. */
  state(): Promise<TransactionState>;
  /** Sends a statement without values or rows. */
  control(sql: string): Promise<unknown>;
  /** Sends a single statement with bound values. */
  query(sql: string, params: readonly unknown[]): Promise<Rows>;
}

/** A connection that is TraceLog's alone. */
export interface Spare {
  readonly opened: Promise<Link>;
  /** Closes it without waiting for the server. */
  close(): void;
}

/** The connections that a traced module, pool or client stands for. */
export interface ConnectionSource {
  has(link: Link): boolean;
  /** Opens one that is TraceLog's alone, if there is room for it. */
  spare?(): Spare | undefined;
  /** Where its connections cannot tell: whether the program has ended it. */
  readonly isEnded?: boolean;
}

/** Runs a query on a driver that answers at once. It throws for a statement that the driver knows to write. */
export type SyncQuery = (
  sql: string,
  params: readonly unknown[],
) => { readonly columns: readonly string[]; readonly rows: Iterable<unknown[]> };
