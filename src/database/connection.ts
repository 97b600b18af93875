import { AsyncResource } from 'node:async_hooks';
import type { Link } from './link.js';
import { type Phase, phaseAfter } from './phase.js';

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

export function wake(): void {
  if (waiting.size > 0) for (const attempt of [...waiting]) attempt();
}

/**
 * Shares a connection between the program and TraceLog. It is lent only while nothing of the program's is under way,
 * and what the program sends meanwhile waits: a statement that slipped in would be rolled back with ours.
 */
export class Connection {
  readonly link: Link;
  /** Going by the statements that it has answered. */
  phase: Phase = 'none';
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
    this.isForgotten = false;
    if (connections.delete(this)) wake();
  }

  /** Calls `send` at once, or after the loans that there are now. */
  whenFree(send: () => void): void {
    if (this.isLent) this.held.push(AsyncResource.bind(send));
    else send();
  }

  /** The same for a driver's method. */
  send(method: (...args: unknown[]) => unknown, target: object, args: unknown[]): void {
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
  enter(): void {
    this.running++;
  }

  leave(): void {
    this.running--;
  }

  /** Takes note of a statement that has been answered. Call `wake` once the listeners know of it too. */
  note(text: string, failed: boolean): void {
    if (this.isForgotten && !failed) this.opened();
    this.phase = phaseAfter(this.phase, text, this.link.dialect, failed);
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
    this.cutLoans(new Error('the program ended the connection'));
    return false;
  }

  /** Gives the program the connection back at once, and sends what has waited. */
  cutLoans(reason: Error): void {
    for (const loan of this.loans.toReversed()) loan.cut(reason);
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
