import type { Site } from '../../core.js';
import type { Connection } from '../connection.js';
import { type Database, databaseBehind, type SqlListener } from '../database.js';
import type { Phase } from '../phase.js';
import { MysqlSnapshot } from './mysql-snapshot.js';

/** What the program has done with one connection, as far as that decides whether TraceLog may borrow it. */
export interface Usage {
  /** Who issued the latest statement, and that statement's number among those of all connections. */
  user: Site | undefined;
  usedAt: number;
  /** Who began its transaction. */
  beginner: Site | undefined;
  /** Who took it from its pool last. */
  holder: Site | undefined;
  /** How many statements it has answered, and its phase after the latest. */
  answers: number;
  phase: Phase;
  readonly snapshot: MysqlSnapshot | undefined;
}

const usages = new WeakMap<Connection, Usage>();
const latestOfTask = new WeakMap<object, Connection>();
const addresses = new WeakMap<Database, Map<unknown, boolean>>();
let answers = 0;

export function usageOf(connection: Connection): Usage {
  let usage = usages.get(connection);
  if (!usage) {
    const snapshot = connection.link.dialect === 'mysql' ? new MysqlSnapshot() : undefined;
    usage = { user: undefined, usedAt: 0, beginner: undefined, holder: undefined, answers: 0, phase: 'none', snapshot };
    usages.set(connection, usage);
  }
  return usage;
}

/** The connection that this task used last. Even if it has ended, it tells which database and pool the task uses. */
export function lastUsedBy({ section }: Site): Connection | undefined {
  return latestOfTask.get(section.task);
}

/** By address: whether a transaction can be begun there, as far as that has been seen. */
export function transactionsAllowed(database: Database): Map<unknown, boolean> {
  const known = addresses.get(database) ?? new Map<unknown, boolean>();
  addresses.set(database, known);
  return known;
}

function note(connection: Connection, user: Site, text: string, rows: number): void {
  const usage = usageOf(connection);
  const { phase, link } = connection;
  const database = usage.phase === 'none' && phase !== 'none' && databaseBehind(link);
  if (database) transactionsAllowed(database).set(link.address, true);
  usage.snapshot?.note(text, rows, usage.phase, phase);
  usage.beginner = phase === 'none' ? undefined : (usage.beginner ?? user);
  // Most statements follow one of the same task on the same connection.
  if (usage.usedAt !== answers || usage.user?.section.task !== user.section.task)
    latestOfTask.set(user.section.task, connection);
  usage.user = user;
  usage.usedAt = ++answers;
  usage.answers++;
  usage.phase = phase;
}

/** Keeps each connection's `Usage` up to date. */
export const USAGE_LISTENER: SqlListener = {
  returned: ({ connection, site, text, rows }) => connection && note(connection, site, text, rows),
  ranUnseen: (text, site, connection) => connection && note(connection, site, text, 0),
  checkedOut(connection, site) {
    usageOf(connection).holder = site;
  },
};
