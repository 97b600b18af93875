import type { Query } from '../dialects/dialect.js';
import { ANY_TABLE, type Effect } from './effect.js';

/** What statements did, going by their texts. `ANY_TABLE` among the tables stands for any change, of settings too. */
export interface Footprint {
  /** The tables that they wrote, and all names that stand in them. Both are in lower case. */
  readonly written: ReadonlySet<string>;
  readonly names: ReadonlySet<string>;
}

/** The latest state of a failed transaction in which queries run again, and what going back to it loses. */
export interface RestorePoint extends Footprint {
  /** Absent for the transaction's start. */
  readonly savepoint: string | undefined;
  /** The statements that make the lost settings again. */
  readonly settings: readonly Query[];
}

/** A savepoint, or the transaction's start, and what has been done since. */
interface Frame extends RestorePoint {
  readonly written: Set<string>;
  readonly names: Set<string>;
  readonly settings: Query[];
  /** The same as `written`, but with the marks of a change of the schema in place of `ANY_TABLE`. */
  readonly marks: Set<string>;
  /** Whether one statement wrote many rows. */
  isBulk: boolean;
}

export const OWN_SAVEPOINT = 'tracelog_diagnosis';
/** PostgreSQL slows down for all sessions once a transaction has more than 64 subtransactions. */
const MOST_SAVEPOINTS = 32;
const MOST_SETTINGS = 32;
const MOST_NAMES = 2000;
/** These are refused inside a subtransaction, end with it, or trip the server after one. */
const NEEDS_TOP_LEVEL = /pg_export_snapshot|\bfreeze\b|set\s+transaction|transaction_read_only|alter\s+domain/i;

function frame(savepoint?: string): Frame {
  return { savepoint, written: new Set(), marks: new Set(), names: new Set(), settings: [], isBulk: false };
}

/**
 * One transaction of the program's, followed through its statements. After an error PostgreSQL runs nothing more
 * until a rollback, so this knows how far back that must go, and what it loses.
 */
export class Transaction {
  /** Something happened in it that could not be followed, so it is left alone. */
  isUnsure = false;
  /** How many rollbacks it has had. */
  rollbacks = 0;
  /** Whether one of its statements changed a setting, or did what its text does not show. */
  mayHaveSettings = false;
  /** Whether its latest failure was that of a change of the schema. Only the search for that can go by marks. */
  hasFailedOnSchema = false;
  /** Known once a savepoint has been wanted. Under SERIALIZABLE one would keep read locks that a write gives up. */
  isSerializable: boolean | undefined;
  /** The names in all its statements, undone or not. */
  readonly names = new Set<string>();
  readonly #frames = [frame()];
  /** For each table, the number of the latest rollback that undid writes to it. */
  readonly #undone = new Map<string, number>();
  #savepoints = 0;
  #isPinnedToTop = false;

  get #top(): Frame {
    return this.#frames.at(-1) as Frame;
  }

  /** The tables written so far. */
  get written(): Set<string> {
    return new Set(this.#frames.flatMap(({ written }) => [...written]));
  }

  /** The program must itself go back at least that far, so it loses nothing by the search. */
  get restorePoint(): RestorePoint {
    return this.hasFailedOnSchema ? { ...this.#top, written: this.#top.marks } : this.#top;
  }

  get isUnderOwnSavepoint(): boolean {
    return this.#top.savepoint === OWN_SAVEPOINT;
  }

  /** The tables whose writes were undone after there had been this many rollbacks. */
  undoneSince(rollbacks: number): string[] {
    return [...this.#undone].flatMap(([table, number]) => (number > rollbacks ? table : []));
  }

  /**
   * What to send before a statement so that, should it fail, what the transaction has done so far can still be
   * searched. The caller notes its effects. `isPerRow` says whether statements like it are known to touch one row.
   */
  before(
    text: string,
    effects: readonly Effect[],
    allowsSavepoints: boolean,
    isPerRow: () => boolean,
  ): string | undefined {
    const { written, isBulk } = this.#top;
    const release = this.isUnderOwnSavepoint ? `RELEASE SAVEPOINT ${OWN_SAVEPOINT}` : undefined;
    const [effect, more] = effects;
    this.#isPinnedToTop ||= NEEDS_TOP_LEVEL.test(text);
    // Our savepoint must be known to be the innermost, or it could not be taken away after a failure.
    const wouldHideIt = effect?.kind === 'savepoint' || (more && effects.some(({ kind }) => kind !== 'work'));
    if (this.#isPinnedToTop || this.isSerializable || !allowsSavepoints || wouldHideIt) return release;
    if (effect?.kind !== 'work' || !effect.scale || written.size === 0 || this.#savepoints >= MOST_SAVEPOINTS)
      return undefined;
    const { scale, names } = effect;
    const mayMeetWrites = scale === 'search' || (scale === 'keyed' && names.some((table) => written.has(table)));
    if (!isBulk && !written.has(ANY_TABLE) && scale !== 'many' && !(mayMeetWrites && !isPerRow())) return undefined;
    this.#savepoints++;
    return `${release ? `${release}; ` : ''}SAVEPOINT ${OWN_SAVEPOINT}`;
  }

  /** Takes note of a statement that succeeded. */
  note(effect: Effect, values: readonly unknown[], rows: number): void {
    if (effect.kind === 'work') {
      const isBulk = effect.writes.length > 0 && (effect.scale === 'many' || rows > 1);
      this.#add(effect.writes, effect.marks ?? effect.writes, effect.names, [], isBulk);
    } else if (effect.kind === 'setting') this.#add([], [], [], [{ text: effect.text, values }], false);
    else if (effect.kind === 'savepoint') this.#frames.push(frame(effect.name));
    else if (effect.kind === 'release' || effect.kind === 'rollbackTo')
      this.#leave(effect.name, effect.kind === 'release');
  }

  rolledBack(): void {
    this.#undo(this.#frames);
  }

  #add(
    written: Iterable<string>,
    marks: Iterable<string>,
    names: Iterable<string>,
    settings: readonly Query[],
    isBulk: boolean,
  ): void {
    const top = this.#top;
    top.isBulk ||= isBulk;
    for (const table of written) top.written.add(table);
    for (const mark of marks) top.marks.add(mark);
    if (this.names.size > MOST_NAMES || top.settings.length + settings.length > MOST_SETTINGS) {
      for (const tables of [top.written, top.marks]) tables.add(ANY_TABLE);
    } else {
      for (const name of names) for (const known of [top.names, this.names]) known.add(name);
      top.settings.push(...settings);
    }
    this.mayHaveSettings ||= settings.length > 0 || top.written.has(ANY_TABLE);
  }

  #leave(name: string, isReleased: boolean): void {
    const index = this.#frames.findLastIndex((each) => each.savepoint === name);
    this.isUnsure ||= index < 1;
    const left = index < 1 ? [] : this.#frames.splice(index);
    if (isReleased) {
      for (const { written, marks, names, settings, isBulk } of left)
        this.#add(written, marks, names, settings, isBulk);
    } else {
      this.#undo(left);
      this.#frames.push(frame(name));
    }
  }

  #undo(frames: readonly Frame[]): void {
    this.rollbacks++;
    for (const { written } of frames) for (const table of written) this.#undone.set(table, this.rollbacks);
  }
}
