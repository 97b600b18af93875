import { type Dialect, type LogAccess, matchesGlob, type Site, type Stack } from '../core.js';
import { type Connection, wake } from './connection.js';
import { codesOf } from './error-codes.js';
import type { ConnectionSource, Link, SyncQuery } from './link.js';
import { StatementPrivacy } from './statement-privacy.js';

// What passes between the drivers' adapters and the listeners. Neither side knows the other.

/** A statement of the program's, as listeners see it. */
export interface Statement {
  readonly database: Database;
  /** Where the program issued it, and when, by `performance.now()`. */
  readonly site: Site;
  readonly started: number;
  readonly text: string;
  readonly bound: object | undefined;
  /** Whether `bound` holds objects of the program's, which may change. */
  readonly holdsObjects: boolean;
  /** What went to the server, where the driver writes the values into the text or rearranges them. */
  readonly asSent: { readonly sql: string; readonly parameters?: readonly unknown[] } | undefined;
  /** How many statements of its text had been answered when it failed, where the driver tells. */
  readonly answered: number | undefined;
  /** The stack at its call, if one was taken. Under an ORM that has lazy queries, it lacks the program's frames. */
  readonly stack: Stack | undefined;
  /** Absent until it is known, and for a driver that answers at once. */
  readonly connection: Connection | undefined;
  /** Whether it was given to a pool whose connections are all alike, and that keeps them to itself. */
  readonly runsAnywhere: boolean;
  readonly isInFlight: boolean;
  /** For a driver that tells nobody when a statement gets its connection. */
  readonly tracker: StatementTracker | undefined;
  /** How many rows it gave or changed. NaN where the driver does not tell. */
  readonly rows: number;
  /** The error that had ended its connection by the time of its answer. */
  readonly lostBy: unknown;
}

export interface StatementTracker {
  /** Brings the statement's text and values up to date. */
  refresh(): void;
  session(): number | undefined;
  /** Its pool, as long as it waits there for a connection. */
  queuedIn(): (() => PoolStatus) | undefined;
}

export interface PoolStatus {
  readonly inUse: number;
  readonly max: number;
  readonly waiting: number;
  /** The connections in use, as far as they are known, or else the statements on them. */
  readonly busy: readonly (Connection | Statement)[];
}

/** A request to a pool that has no connection free: the program's own, or that of a statement given to the pool. */
export interface PoolRequest {
  readonly database: Database;
  readonly site: Site;
  readonly statement: Statement | undefined;
  readonly stack: Stack | undefined;
  status(): PoolStatus;
}

/** Hears what the program does with a database. Each listener keeps its own state. No method throws. */
export interface SqlListener {
  /** True if it needs what costs the adapter time: a result's columns, the values as given, the unseen statements. */
  wantsDetails?(): boolean;
  /**
   * Before a statement goes to PostgreSQL: the last chance to borrow its connection. `isCertain`: it takes this one.
   */
  sending?(statement: Statement, connection: Connection, isCertain: boolean): void;
  /** The driver has the statement. Called again once its connection is known, and for each row that SQLite iterates. */
  sent?(statement: Statement): void;
  /** The driver is done with it, whatever the outcome. */
  returned?(statement: Statement): void;
  /** `result` holds the rows, if the statement gives any. `columns` describe them, where the driver has those apart. */
  succeeded?(statement: Statement, result: unknown, columns: unknown): void;
  /** Called at once, before a pool can take the connection. The program gets the error once the result has resolved. */
  failed?(statement: Statement, error: unknown): Promise<void> | undefined;
  /** Follows `failed`, as soon as the statement's stack has the program's frames. */
  located?(statement: Statement, error: unknown): void;
  /** The driver has run a statement by itself, such as the BEGIN around a transaction's body. */
  ranUnseen?(text: string, site: Site, connection: Connection | undefined): void;
  queued?(request: PoolRequest): void;
  dequeued?(request: PoolRequest): void;
  /** A pool has handed out a connection. */
  checkedOut?(connection: Connection, site: Site): void;
}

/** One call of `traceSql`. */
export class Database {
  readonly privacy: StatementPrivacy;
  /** All its listeners as one. */
  readonly listeners: SqlListener = {};
  /** The adapter's way to send a query: it has one or the other. */
  source: ConnectionSource | undefined;
  querySync: SyncQuery | undefined;
  /** True if attaching traces it, and not the program. */
  isUnasked = false;

  constructor(
    readonly log: LogAccess,
    readonly dialect: Dialect,
    /** Whether the driver computes on the program's own thread. */
    readonly blocks: boolean,
    readonly takesProbes: boolean,
    private readonly expectedCodes: readonly string[],
  ) {
    this.privacy = new StatementPrivacy(log, dialect);
  }

  get isTraced(): boolean {
    return !this.log.isClosed;
  }

  get wantsDetails(): boolean {
    return this.listeners.wantsDetails?.() === true;
  }

  /** Listeners hear of an event in the order in which they were added, without `this`. Only one may give a result. */
  listen(listener: SqlListener): void {
    const all = this.listeners as Record<string, Handler | undefined>;
    for (const [event, handler] of Object.entries(listener)) all[event] = inTurn(all[event], handler);
  }

  /** The code of an error that the program said it handles. */
  expectedCode(error: unknown): string | undefined {
    return codesOf(error).find((code) => this.expectedCodes.some((glob) => matchesGlob(glob, code)));
  }

  /** Reports a statement that the driver has run by itself. */
  ranUnseen(text: string, connection?: Connection, site = this.log.here()): void {
    connection?.note(text, false);
    this.listeners.ranUnseen?.(text, site, connection);
    wake();
  }
}

type Handler = (first: unknown, second: unknown, third: unknown) => unknown;

function inTurn(earlier: Handler | undefined, later: Handler): Handler {
  if (!earlier) return later;
  return (first, second, third) => {
    const result = earlier(first, second, third);
    return later(first, second, third) ?? result;
  };
}

const tracers = new WeakMap<object, Database>();

/** Makes a driver's object, or all objects of a prototype, the database's until its log is closed. */
export function setDatabase(target: object, database: Database): void {
  tracers.set(target, database);
}

/** The database that traces a driver's object: its own, that of the pool it belongs to, or its module's. */
export function databaseOf(object: object, pool?: object): Database | undefined {
  const own = tracers.get(object);
  if (own?.isTraced) return own;
  const pools = pool && tracers.get(pool);
  if (pools?.isTraced) return pools;
  const prototype: object | null = Object.getPrototypeOf(object);
  return prototype ? databaseOf(prototype) : undefined;
}

export const databaseBehind = ({ owner, pool }: Link): Database | undefined => databaseOf(owner, pool);
