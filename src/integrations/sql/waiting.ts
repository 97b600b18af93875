import { captureStack, programFrames, type Stack } from '../../record/stack.js';
import type { Copy, PoolState, Site, Wait, WaitDetails } from '../../tracing/integration.js';
import type { Connection } from './connection.js';
import type { Database } from './database.js';
import type { Method } from './hooks.js';
import { grantsStack } from './stack-ration.js';
import type { Statement } from './statement.js';

/** What a driver's adapter knows of its pools. */
export interface PoolKind {
  /** Called with each connection that is handed out, before the program sees it. */
  adopt(connection: object, pool: object, database: Database): Connection;
  /** Whether a request made now gets a connection that is open already. */
  hasFree(pool: object): boolean;
  stateOf(pool: object): PoolState;
}

/** A statement that has been given to the driver. */
export class StatementWait implements Wait {
  readonly statement: Statement;
  readonly connection: Connection | undefined;
  readonly blocks: boolean;

  constructor(statement: Statement, connection?: Connection) {
    this.statement = statement;
    this.connection = connection;
    this.blocks = statement.database.blocks;
  }

  get site(): Site {
    return this.statement.site;
  }

  get needsConnection(): boolean {
    return false;
  }

  get isDiagnosed(): boolean {
    return !this.blocks && !this.needsConnection && this.statement.database.diagnoser !== undefined;
  }

  /** The number by which the server knows its connection. */
  get session(): number | undefined {
    return this.connection?.link.session?.();
  }

  get isAbandoned(): boolean {
    return this.connection?.link.isDestroyed?.() === true;
  }

  describe(copy: Copy): WaitDetails {
    return { sql: this.statement.shown(copy), frames: programFrames(this.statement.stack) };
  }
}

/** A request for a pool's connection: the program's own, or that of a statement given to the pool. */
export class PoolWait implements Wait {
  readonly site: Site;
  readonly blocks = false;
  readonly needsConnection = true;
  readonly isAbandoned = false;
  readonly isDiagnosed = false;
  readonly #state: () => PoolState;
  readonly #statement: Statement | undefined;
  readonly #stack: Stack | undefined;

  /** `callee` is the function that the program called. */
  constructor(site: Site, state: () => PoolState, statement: Statement | undefined, callee: Method) {
    this.site = site;
    this.#state = state;
    this.#statement = statement;
    this.#stack = statement || !grantsStack(performance.now()) ? statement?.stack : captureStack(callee);
  }

  describe(copy: Copy): WaitDetails {
    return { sql: this.#statement?.shown(copy), frames: programFrames(this.#stack), pool: this.#state() };
  }
}
