import type { Phase } from '../phase.js';

/** A plain query of a table. No bracket stands before FROM: an aggregate gives a row even if no table was read. */
const PLAIN_READ = /^(?:\s|\/\*[^*]*\*\/)*select\b[^('"]*?\sfrom\s+(?:`?([\w$]+)`?\.)?`?([\w$]+)`?(?:$|[\s,;])/i;
const TAKES_NO_SNAPSHOT = /\b(?:for\s+(?:update|share)|lock\s+in|union)\b|;\s*\S/i;
const STAYS_IN_TRANSACTION =
  /^(?:[\s(]|\/\*[^*]*\*\/)*(?:select|insert|update|delete|replace|with|savepoint|release|rollback\s+(?:work\s+)?to|show)\b/i;
const ANNOUNCED_LEVEL = /\bset\s+transaction\b[^;]*?\bisolation\s+level\s+(serializable|\w+\s+\w+)/i;

/**
 * What a MySQL connection's statements tell of its transaction's snapshot. Under REPEATABLE READ the first plain read
 * fixes that, so a query of TraceLog's own must never be the first.
 */
export class MysqlSnapshot {
  /** The isolation level, where the transaction need not have the session's. The server does not tell it. */
  level: string | undefined;
  /** Whether the transaction began WITH CONSISTENT SNAPSHOT. */
  isTaken = false;
  /** A table from which it has read a row. That took the snapshot, if the table is InnoDB's. */
  tableRead: { readonly schema: string | undefined; readonly name: string } | undefined;

  /** Takes note of a statement that has been answered, between these two phases. */
  note(text: string, rows: number, before: Phase, after: Phase): void {
    if (before === 'none' && after === 'none') return;
    if (after === 'open' && STAYS_IN_TRANSACTION.test(text) && !text.slice(0, -1).includes(';')) {
      // InnoDB drops a snapshot that was taken after the savepoint.
      if (/\brollback\b/i.test(text)) this.tableRead = undefined;
      const [, schema, name] = (rows > 0 && !this.tableRead && PLAIN_READ.exec(text)) || [];
      if (name && !TAKES_NO_SNAPSHOT.test(text)) this.tableRead = { schema, name };
      return;
    }
    const isOver = after === 'none' || (before === 'open' && after === 'fresh' && !/\bchain\b/i.test(text));
    if (isOver) this.level = undefined;
    if (after !== 'none' && /isolation/i.test(text)) this.level = ANNOUNCED_LEVEL.exec(text)?.[1] ?? 'unknown';
    this.tableRead = undefined;
    this.isTaken = after === 'fresh' && /\bwith\s+consistent\s+snapshot\b/i.test(text);
  }
}
