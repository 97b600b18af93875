import type { Rows } from '../../../core.js';
import { Connection } from '../../../database/connection.js';
import type { Link } from '../../../database/link.js';
import { ownCall } from '../hooking/driver-layers.js';
import type { Method } from '../hooking/hooks.js';

type Row = Record<string, unknown>;

export interface Sqlite3 {
  readonly open: boolean;
  readonly filename: string;
  all(sql: string, params: readonly unknown[], callback: (error: unknown, rows: Row[]) => void): void;
  prepare(sql: string, callback: () => void): { finalize(): void };
}

const IS_PRIVATE = /^$|:memory:|mode=memory/;

/** What the adapter keeps for one of sqlite3's databases. */
export class Sqlite3Link implements Link {
  readonly dialect = 'sqlite';
  readonly address: unknown;
  readonly connection = new Connection(this);
  /** The calls of `close` that have not failed. */
  closings = 0;
  /** The driver's `serialize` or `parallelize`, while the program is inside the function that it gave to one. */
  mode: Method | undefined;

  constructor(
    readonly owner: Sqlite3,
    readonly serverVersion: () => string | undefined,
  ) {
    this.address = IS_PRIVATE.test(owner.filename) ? owner : owner.filename;
  }

  /** Makes a call of the program's at once, or after the loans that there are, in the mode that is in force now. */
  send(call: () => unknown): void {
    const { mode, connection } = this;
    connection.whenFree(mode && connection.isLent ? () => mode.call(this.owner, call) : call);
  }

  /** For a call that cannot wait, and must not overtake those that do. */
  takeBack(): void {
    if (this.connection.isLent) this.connection.cutLoans(new Error('the program needed the connection'));
  }

  isIdle(): boolean {
    return this.owner.open && this.closings === 0;
  }

  async state(): Promise<'none' | 'open'> {
    return this.connection.phase === 'none' ? 'none' : 'open';
  }

  control(sql: string): Promise<unknown> {
    return this.#all(sql, []);
  }

  /**
   * The driver gives only objects. Those have no columns if there is no row, lose a column whose name is repeated, and
   * put one that is named by a number first. So the columns are asked for apart, and the rows under names of our own.
   * As a subquery, the text cannot write.
   */
  async query(sql: string, params: readonly unknown[]): Promise<Rows> {
    // The driver would bind a BigInt as NULL.
    const values = params.map((value) => (typeof value === 'bigint' ? Number(value) : value));
    if (/^\s*explain\s/i.test(sql)) {
      const plan = await this.#all(sql, values);
      return { columns: Object.keys(plan[0] ?? {}), rows: plan.map(Object.values) };
    }
    const columns = await this.#columns(`SELECT * FROM (${sql}\n) LIMIT 0`, values);
    const named = `WITH tracelog_rows (${columns.map((_, at) => `c${at}`)}) AS (${sql}\n) SELECT * FROM tracelog_rows`;
    return { columns, rows: (await this.#all(`SELECT * FROM (${named})`, values)).map(Object.values) };
  }

  async #columns(empty: string, values: readonly unknown[]): Promise<string[]> {
    const [nulls = {}] = await this.#all(`SELECT q.* FROM (SELECT 1) LEFT JOIN (${empty}) AS q`, values);
    const names = Object.keys(nulls);
    if (!names.some((name) => /^\d+$/.test(name))) return names;
    const [places = {}] = await this.#all(`SELECT * FROM (${empty}) UNION ALL SELECT ${[...names.keys()]}`, values);
    return Object.keys(places).sort((a, b) => Number(places[a]) - Number(places[b]));
  }

  #all(sql: string, values: readonly unknown[]): Promise<Row[]> {
    return new Promise((resolve, reject) => {
      // After a loan that was cut short, the program's statements have the database again.
      if (!this.connection.isLent) throw new Error('the connection has been given back');
      ownCall(() => this.owner.all(sql, values, (error, rows) => (error ? reject(error) : resolve(rows))));
    });
  }
}
