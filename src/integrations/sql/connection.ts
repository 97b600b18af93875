import { AsyncResource } from 'node:async_hooks';
import type { Rows } from '../../probes/sql-probe.js';
import { MysqlSnapshot } from '../../sql/mysql-snapshot.js';
import type { Dialect } from '../../sql/scanner.js';
import { type Phase, phaseAfter } from '../../sql/transaction.js';
import type { Site } from '../../tracing/integration.js';
import { unitOf } from '../../tracing/section.js';
import type { Database } from './database.js';
import type { Method } from './hooks.js';
import type { Statement } from './statement.js';

/** Whether the server has the connection in a transaction. */
export type State = 'none' | 'open' | 'aborted';

/** What a driver's adapter provides for one connection. The statements that it sends are not traced. */
export interface Link {
  readonly dialect: Dialect;
  /** The same for connections to one database as one user. */
  readonly address: unknown;
  /** It can be reached only while it is in a transaction. */
  readonly isTransient?: boolean;
  /** Who traces it now. */
  database(): Database | undefined;
  /** Whether the driver would send a statement at once. After a timeout it still waits for the server. */
  isIdle(): boolean;
  /** Whether the program has destroyed it, so that the driver will never answer what is under way. */
  isDestroyed?(): boolean;
  /** For one that belongs to a pool: whether someone has it now, and how to open another beside the pool. */
  isCheckedOut?(): boolean;
  readonly spare?: () => Spare | undefined;
  /** The number by which the server knows it. */
  session?(): number | undefined;
  /** Opens another connection like it, which is TraceLog's alone. Nothing, if it is not known how. */
  twin?(): Spare | undefined;
  /** Finds out without provoking an error in the server's log. */
  state(): Promise<State>;
  /** A statement without values or rows. */
  control(sql: string): Promise<unknown>;
  /** A single statement with bound values. */
  query(sql: string, params: readonly unknown[]): Promise<Rows>;
}

/** A connection that is TraceLog's alone. */
export interface Spare {
  readonly opened: Promise<Connection>;
  /** It must not wait for the server. */
  close(): void;
}

/** A connection on loan to TraceLog. Its calls reject once the loan is over. */
export interface Loan extends Pick<Link, 'dialect' | 'state' | 'control' | 'query'> {
  /** The statements that leave the connection as it was. They are sent when the loan ends, also if it is cut short. */
  readonly undo: string[];
}

interface Borrower {
  start(): void;
  cut(reason: Error): void;
}

/** The open connections of all traced databases. */
export const connections = new Set<Connection>();
/** Each is called whenever a connection may have come free. */
export const waiting = new Set<() => void>();
let answers = 0;
const endedInTask = new WeakMap<object, Connection>();

/** The connection of this task's that ended last, if any. It still tells which database and pool the task uses. */
export function lastEnded({ section }: Site): Connection[] {
  const connection = endedInTask.get(section.task);
  return connection ? [connection] : [];
}

export function wake(): void {
  if (waiting.size > 0) for (const attempt of [...waiting]) attempt();
}

/**
 * Shares a connection between the program and TraceLog. It is lent only while nothing of the program's is under way,
 * and what the program sends meanwhile waits: a statement that slipped in would be rolled back with ours.
 */
export class Connection {
  readonly link: Link;
  phase: Phase = 'none';
  readonly snapshot: MysqlSnapshot | undefined;
  /** Who issued the latest statement, and that statement's number among those of all connections. */
  user: Site | undefined = undefined;
  usedAt = 0;
  /** Who began its transaction. */
  beginner: Site | undefined = undefined;
  /** The latest statement that it was given, answered or not. */
  latest: Statement | undefined = undefined;
  /** Since when, by `performance.now()`, its statements have all come from the same record or task. */
  sameWorkSince = 0;
  /** Who took it from its pool last. */
  holder: Site | undefined = undefined;
  /** How many of the program's statements it has answered. */
  answers = 0;
  /** The error with which the server or the network ended it. */
  lostBy: unknown = undefined;
  private running = 0;
  private isForgotten = false;
  /** The first has the connection. */
  private readonly loans: Borrower[] = [];
  private readonly held: (() => void)[] = [];
  private finish: (() => void) | undefined;

  constructor(link: Link) {
    this.link = link;
    this.snapshot = link.dialect === 'mysql' ? new MysqlSnapshot() : undefined;
  }

  get isLent(): boolean {
    return this.loans.length > 0;
  }

  /** Whether the program has ended it, and the driver is yet to be told. */
  get isEnding(): boolean {
    return this.finish !== undefined;
  }

  /** Whether a statement of the program's is waiting for its answer. */
  get isInUse(): boolean {
    return this.running > 0;
  }

  get canLend(): boolean {
    return !this.isInUse && this.held.length === 0 && (this.isLent || this.link.isIdle());
  }

  opened(): void {
    this.isForgotten = false;
    if (connections.has(this)) return;
    connections.add(this);
    wake();
  }

  /** For when no log traces it any more. If one does again, its next answer brings it back. */
  forget(): void {
    this.isForgotten = connections.delete(this);
  }

  closed(cause?: unknown): void {
    this.lostBy ??= cause;
    if (this.user) endedInTask.set(this.user.section.task, this);
    if (connections.delete(this)) wake();
  }

  /** Calls `send` at once, or after the loans that there are now. */
  whenFree(send: () => void): void {
    if (this.isLent) this.held.push(AsyncResource.bind(send));
    else send();
  }

  /** The same for a driver's method. */
  send(method: Method, target: object, args: unknown[]): void {
    if (this.loans.length === 0) method.apply(target, args);
    else this.whenFree(() => method.apply(target, args));
  }

  /** The same for a call that gives a promise. */
  promise(send: () => unknown): Promise<unknown> {
    const attempt = (): Promise<unknown> => {
      try {
        return Promise.resolve(send());
      } catch (error) {
        return Promise.reject(error);
      }
    };
    return this.isLent ? new Promise((resolve) => this.whenFree(() => resolve(attempt()))) : attempt();
  }

  /** Counts a statement of the program's. Its answer must lead to `leave`. */
  enter(statement: Statement): void {
    this.running++;
    const before = this.latest?.site;
    const isSameWork = before?.scope === statement.site.scope || (before && unitOf(before) === unitOf(statement.site));
    if (!isSameWork) this.sameWorkSince = performance.now();
    this.latest = statement;
  }

  leave(user: Site, text: string, failed: boolean, rows = 0): void {
    this.running--;
    this.note(user, text, failed, rows);
  }

  /** Takes note of a statement that has been answered. */
  note(user: Site, text: string, failed: boolean, rows = 0): void {
    this.user = user;
    this.usedAt = ++answers;
    this.answers++;
    if (this.isForgotten && !failed) this.opened();
    const beginner = this.beginner ?? user;
    const before = this.phase;
    this.phase = phaseAfter(before, text, this.link.dialect, failed);
    this.snapshot?.note(text, rows, before, this.phase);
    if (before === 'none' && this.phase !== 'none')
      this.link.database()?.allowsTransactions.set(this.link.address, true);
    this.beginner = this.phase === 'none' ? undefined : beginner;
    wake();
  }

  /**
   * For the program's `end()`, which no loan may hold up. If there is one, this closes the connection after it and
   * gives true: the caller tells the program that it has ended. If it gives false, the caller ends it now.
   */
  endsAfterLoans(end: () => void): boolean {
    if (this.isLent && this.held.length === 0) {
      this.finish = end;
      return true;
    }
    this.closed();
    // The driver decides what becomes of statements that are under way at the end.
    for (const loan of this.loans.toReversed()) loan.cut(new Error('the program ended the connection'));
    return false;
  }

  /** Call it only if `canLend`. When `signal` fires, the program gets the connection back whatever `use` is doing. */
  lend<T>(signal: AbortSignal, use: (loan: Loan) => Promise<T>): Promise<T> {
    const { link } = this;
    return new Promise((resolve, reject) => {
      let isOver = false;
      const ask = <R>(call: () => Promise<R>): Promise<R> =>
        isOver ? Promise.reject(new Error('the connection has been given back')) : call();
      const loan: Loan = {
        dialect: link.dialect,
        undo: [],
        state: () => ask(() => link.state()),
        control: (sql) => ask(() => link.control(sql)),
        query: (sql, params) => ask(() => link.query(sql, params)),
      };
      const undo = (): Promise<unknown> => Promise.allSettled(loan.undo.splice(0).map((sql) => loan.control(sql)));
      const giveBack = (): void => {
        if (isOver) return;
        isOver = true;
        signal.removeEventListener('abort', timedOut);
        this.passOn(entry);
      };
      const timedOut = (): void => entry.cut(new Error('it timed out'));
      const entry = {
        start: () => void use(loan).finally(undo).finally(giveBack).then(resolve, reject),
        cut(reason: Error): void {
          // The driver's own queue keeps these ahead of the program's next statement.
          void undo();
          giveBack();
          reject(reason);
        },
      };
      signal.addEventListener('abort', timedOut);
      if (this.loans.push(entry) === 1) entry.start();
    });
  }

  /** The same, as soon as the program's statements that are under way have been answered. */
  lendWhenIdle<T>(signal: AbortSignal, use: (loan: Loan) => Promise<T>): Promise<T> {
    return new Promise((resolve) => {
      const attempt = (): void => {
        if (signal.aborted || this.canLend) waiting.delete(attempt);
        if (!signal.aborted && this.canLend) resolve(this.lend(signal, use));
      };
      signal.addEventListener('abort', attempt);
      waiting.add(attempt);
      attempt();
    });
  }

  /** Keeps the connection from being ended or used until the result is called. Loans can line up meanwhile. */
  keep(): (() => void) | undefined {
    if (!this.canLend) return undefined;
    const giveBack = (): void => {
      if (this.loans.includes(entry)) this.passOn(entry);
    };
    const entry = { start() {}, cut: giveBack };
    this.loans.push(entry);
    return giveBack;
  }

  private passOn(loan: Borrower): void {
    const position = this.loans.indexOf(loan);
    this.loans.splice(position, 1);
    if (position === 0) this.loans[0]?.start();
    const { finish } = this;
    if (!this.isLent && finish) {
      this.finish = undefined;
      this.closed();
      finish();
    }
    while (!this.isLent && this.held.length > 0) this.held.shift()?.();
    wake();
  }
}
