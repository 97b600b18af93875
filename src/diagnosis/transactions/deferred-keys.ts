import type { Loan } from '../../database/connection.js';
import { databaseErrorOf } from '../dialects/database-error.js';
import type { DatabaseError } from '../dialects/dialect.js';
import { ANY_TABLE } from './effect.js';

// When a PostgreSQL COMMIT fails, the rows are gone. So deferred keys are tried just before it, and that is undone.

const SAVEPOINT = 'SAVEPOINT tracelog_commit';
const KEPT_MS = 10 * 60_000;
/** Keys only: a constraint trigger is the program's own code, and may have effects. */
const DEFERRABLE = `SELECT format('%s.%I', connamespace::regnamespace, conname), lower(t.relname::text)
  FROM pg_constraint JOIN pg_class t ON t.oid IN (conrelid, confrelid)
  WHERE condeferrable AND contype IN ('f', 'p', 'u') AND has_schema_privilege(connamespace, 'USAGE')
    AND NOT pg_is_other_temp_schema(connamespace)`;

/** Knows each database's deferrable keys. */
export class DeferredKeys {
  readonly #known = new Map<unknown, { readonly at: number; readonly keys: readonly (readonly unknown[])[] }>();

  /** Call it for each statement: one may define a key. */
  notice(text: string): void {
    if (this.#known.size > 0 && /^\s*(?:create|alter|drop)\b/i.test(text) && /deferr|drop/i.test(text))
      this.#known.clear();
  }

  /** False if it is known that none of them is on these tables. */
  mayConcern(address: unknown, written: ReadonlySet<string>): boolean {
    return written.size > 0 && this.#keysOn(address, written)?.length !== 0;
  }

  /** The error that COMMIT is going to give for one of them. */
  async check(
    loan: Loan,
    address: unknown,
    written: ReadonlySet<string>,
    ms: number,
  ): Promise<DatabaseError | undefined> {
    const undo = `ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`;
    loan.undo.push(undo);
    await loan.control(`${SAVEPOINT}; SET LOCAL client_min_messages = error; SELECT set_config('statement_timeout',
      least(nullif(extract(epoch FROM current_setting('statement_timeout')::interval) * 1000, 0), ${ms})::int::text, true)`);
    if (!this.#keysOn(address, written))
      this.#known.set(address, { at: performance.now(), keys: (await loan.query(DEFERRABLE, [])).rows });
    const keys = this.#keysOn(address, written) ?? [];
    try {
      if (keys.length > 0) await loan.control(`SET CONSTRAINTS ${keys.join(', ')} IMMEDIATE`);
      return undefined;
    } catch (error) {
      await loan.control(undo);
      loan.undo.pop();
      return databaseErrorOf(error, 'postgres');
    }
  }

  #keysOn(address: unknown, written: ReadonlySet<string>): string[] | undefined {
    const known = this.#known.get(address);
    if (!known || performance.now() - known.at > KEPT_MS) return undefined;
    const concerned = known.keys.filter(([, table]) => written.has(ANY_TABLE) || written.has(String(table)));
    return [...new Set(concerned.map(([key]) => String(key)))];
  }
}
