import { BoundedCache, type Dialect } from '../../core.js';
import type { Query } from '../dialects/dialect.js';
import { ANY_TABLE, changesSchema, type Effect, effectsOf } from './effect.js';
import { Transaction } from './transaction.js';

/** A moment in a connection's history. */
export interface Moment {
  readonly statements: number;
  readonly transaction: Transaction | undefined;
  readonly rollbacks: number;
}

const TEXTS_KEPT = 512;
const RECENT_KEPT = 32;
const MAY_BEGIN = /\b(?:begin|start|autocommit)\b/i;
const AUTOCOMMIT = /\bautocommit\s*:?=\s*'?(\w+)/i;
const OF_THIS_SESSION = /\bcreate\s+(?:or\s+replace\s+)?temporary\b/i;
const cacheFor = (dialect: Dialect): BoundedCache<Effect[]> =>
  new BoundedCache((text) => effectsOf(text, dialect), TEXTS_KEPT);
const EFFECTS = { postgres: cacheFor('postgres'), mysql: cacheFor('mysql'), sqlite: cacheFor('sqlite') };

/** Follows one connection from transaction to transaction. */
export class History {
  /** The transaction that is open. */
  transaction: Transaction | undefined;
  /** Whether a MySQL session has made a temporary table, which hides any other of its name. */
  hasTemporaryTables = false;
  readonly #dialect: Dialect;
  /** PostgreSQL takes a COMMIT after a failure for a ROLLBACK. */
  #isAborted = false;
  /** With MySQL's autocommit off, the end of each transaction begins the next. */
  #isManual = false;
  #statements = 0;
  /** The texts since the first of the latest marks. They are read only if one of those is asked about. */
  #recent: string[] | undefined;
  #markedAt = 0;
  #latest: { readonly text: string; readonly effects: readonly Effect[] } | undefined;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  effectsOf(text: string): readonly Effect[] {
    // The cache keeps no long text, and each statement is asked about before it is sent and after.
    if (this.#latest?.text !== text) this.#latest = { text, effects: EFFECTS[this.#dialect].get(text) };
    return this.#latest.effects;
  }

  note({ text, values }: Query, rows: number): void {
    this.#remember(text);
    if (this.#dialect === 'mysql') this.hasTemporaryTables ||= OF_THIS_SESSION.test(text);
    if (!this.transaction && !MAY_BEGIN.test(text)) return;
    const effects = this.effectsOf(text);
    for (const [position, effect] of effects.entries()) {
      if (effect.kind === 'begin') this.#begin(effects.slice(0, position), values);
      else if (effect.kind === 'commit' || effect.kind === 'rollback')
        this.#end(effect.kind === 'commit' && !this.#isAborted, effect.chains);
      else if (effect.kind === 'setting' && AUTOCOMMIT.test(effect.text)) this.#setAutocommit(effect.text);
      // The count of rows may be that of only one of several statements.
      else this.transaction?.note(effect, values, effects.length > 1 ? Infinity : rows);
      this.#isAborted = false;
    }
  }

  noteFailure(text: string): void {
    const effects = this.transaction ? this.effectsOf(text) : [];
    this.#isAborted = this.transaction !== undefined && this.#dialect === 'postgres';
    if (this.transaction) this.transaction.hasFailedOnSchema = changesSchema(effects);
    // SQLite stays in the transaction whose COMMIT failed.
    if (effects.length === 1 && effects[0]?.kind === 'commit' && this.#dialect !== 'sqlite') this.#end(false, false);
    // Nothing says which of several statements failed, and so which savepoints there are.
    else if (this.transaction && effects.length > 1)
      this.transaction.isUnsure ||= effects.some(({ kind }) => !['work', 'setting', 'nothing'].includes(kind));
  }

  /** For when statements have gone by unseen. One may have been a SAVEPOINT or a SET. */
  noteGap(): void {
    if (this.transaction) this.transaction.isUnsure = true;
    this.#statements++;
    this.#recent = undefined;
  }

  mark(): Moment {
    this.#recent ??= [];
    this.#markedAt = this.#statements;
    return { statements: this.#statements, transaction: this.transaction, rollbacks: this.transaction?.rollbacks ?? 0 };
  }

  /**
   * The names in the statements whose settings a query would now have or lack, unlike one at that moment. Only the
   * database can tell if one of them makes a setting. Gives nothing if the settings may differ in any case.
   */
  namesSince({ statements, transaction, rollbacks }: Moment): Set<string> | undefined {
    const count = this.#statements - statements;
    if (count > (this.#recent?.length ?? 0)) return undefined;
    const isLeft = transaction && (transaction !== this.transaction || transaction.rollbacks !== rollbacks);
    const ended = isLeft && this.#dialect === 'postgres' ? transaction : undefined;
    if (ended?.mayHaveSettings) return undefined;
    const names = new Set(ended?.names);
    let hasBegun = false;
    for (const effect of (count > 0 ? (this.#recent?.slice(-count) ?? []) : []).flatMap((text) =>
      this.effectsOf(text),
    )) {
      if (effect.kind === 'setting' || (effect.kind === 'work' && effect.writes.includes(ANY_TABLE))) return undefined;
      // The end of a transaction that began unseen also ends its local settings.
      if (!transaction && !hasBegun && (effect.kind === 'commit' || effect.kind.startsWith('rollback')))
        return undefined;
      hasBegun ||= effect.kind === 'begin';
      if (effect.kind === 'work') for (const name of effect.names) names.add(name);
    }
    return names;
  }

  /** In PostgreSQL, the statements that stand before BEGIN in one text become part of its transaction. */
  #begin(before: readonly Effect[], values: readonly unknown[]): void {
    if (this.transaction) return;
    this.transaction = new Transaction();
    const since = before.findLastIndex(({ kind }) => kind === 'commit' || kind === 'rollback') + 1;
    if (this.#dialect === 'postgres')
      for (const effect of before.slice(since)) this.transaction.note(effect, values, Infinity);
  }

  #remember(text: string): void {
    if (++this.#statements - this.#markedAt > RECENT_KEPT) this.#recent = undefined;
    else if (this.#recent && this.#recent.push(text) > RECENT_KEPT) this.#recent.shift();
  }

  #setAutocommit(text: string): void {
    const wasManual = this.#isManual;
    this.#isManual = /^(?:0|off|false)$/i.test(AUTOCOMMIT.exec(text)?.[1] ?? '');
    if (this.#isManual) this.transaction ??= new Transaction();
    else if (wasManual) this.#end(true, false);
  }

  #end(isCommitted: boolean, chains: boolean): void {
    if (!isCommitted) this.transaction?.rolledBack();
    this.transaction = chains || this.#isManual ? new Transaction() : undefined;
  }
}
