import { type Copy, type PoolState, programFrames, type Site, type Wait, type WaitDetails } from '../../../core.js';
import { usageOf } from '../../../database/borrowing/usage.js';
import type { Connection } from '../../../database/connection.js';
import type { PoolRequest, PoolStatus, SqlListener, Statement } from '../../../database/database.js';

/** Lists what the program waits for, so that the log can warn of a long wait and the last state can show it. */
export const HANG_REPORTS: SqlListener = {
  sent: (statement) => statement.database.log.waits.begin(statement, new StatementWait(statement)),
  returned: (statement) => statement.database.log.waits.end(statement),
  queued: (request) => request.database.log.waits.begin(request, poolWait(request)),
  dequeued: (request) => request.database.log.waits.end(request),
};

class StatementWait implements Wait {
  constructor(private readonly statement: Statement) {}

  get site(): Site {
    return this.statement.site;
  }

  get blocks(): boolean {
    return this.statement.database.blocks;
  }

  get needsConnection(): boolean {
    return this.statement.tracker?.queuedIn() !== undefined;
  }

  get isDiagnosed(): boolean {
    const { dialect, wantsDetails } = this.statement.database;
    // SQLite does not tell who holds a lock.
    return !this.blocks && dialect !== 'sqlite' && !this.needsConnection && wantsDetails;
  }

  get isAbandoned(): boolean {
    return this.statement.connection?.link.isDestroyed?.() === true;
  }

  describe(copy: Copy): WaitDetails {
    const { statement } = this;
    statement.tracker?.refresh();
    const pool = statement.tracker?.queuedIn()?.();
    const sql = statement.database.privacy.shown(statement, copy);
    return { sql, frames: programFrames(statement.stack), pool: pool && withHolders(pool) };
  }
}

function poolWait({ database, site, statement, stack, status }: PoolRequest): Wait {
  return {
    site,
    blocks: false,
    needsConnection: true,
    isAbandoned: false,
    isDiagnosed: false,
    describe: (copy) => ({
      sql: statement && database.privacy.shown(statement, copy),
      frames: programFrames(stack),
      pool: withHolders(status()),
    }),
  };
}

function withHolders({ busy, ...counts }: PoolStatus): PoolState {
  const holderOf = (each: Connection | Statement): Site | undefined =>
    'site' in each ? each.site : (usageOf(each).holder ?? usageOf(each).user);
  return { ...counts, holders: busy.flatMap((each) => holderOf(each) ?? []) };
}
