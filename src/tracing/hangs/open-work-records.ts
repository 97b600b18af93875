import { LIMITS } from '../../record/limits.js';
import type { Fields, Holder, LogRecord } from '../../record/record.js';
import { PINO_LEVEL } from '../../record/severity.js';
import { HiddenValues } from '../../secrets/hidden-values.js';
import { inertCopy } from '../../values/inert-copy.js';
import { Snapshot } from '../../values/snapshot.js';
import type { Wording } from '../message.js';
import type { Scope } from '../scope.js';
import { type Copy, wordTrail } from '../trail.js';
import { Variables } from '../variables.js';

/** Characters in the values of a record that is written unasked, and again in those of its trail. */
const INERT_ALLOWANCE = 8 * 1024;

/** What a record says beside the variables and the trail. */
export interface Progress {
  readonly id: string;
  readonly vars?: object;
  readonly sql?: object;
  /** The program's frames, innermost first. */
  readonly frames?: readonly string[];
  /** Whose work has what this work waits for. */
  readonly holders?: readonly Scope[];
  readonly since?: number;
}

export function inSeconds(ms: number): number {
  return Math.round(ms / 100) / 10;
}

/** Describes work that is still under way. It changes nothing, so a later error still has the whole trail. */
export class OpenWorkRecords {
  readonly copy: Copy;
  readonly #wording: Wording;
  readonly #allowance: number;

  /** If `isInert`, none of the program's code is run, and less of each value is shown. */
  constructor(wording: Wording, isInert: boolean) {
    this.#wording = wording;
    this.copy = isInert ? inertCopy : (value) => value;
    this.#allowance = isInert ? INERT_ALLOWANCE : LIMITS.record;
  }

  record(kind: 'state' | 'message', time: number, account: Progress, scope?: Scope, trailSize = 0): LogRecord {
    const message = this.#wording.message(account.id);
    const own = new Variables();
    own.read(account.vars, LIMITS.variables);
    const all = (scope ? own.over(scope.variables) : own).copy(this.copy);
    const hidden = new HiddenValues();
    message.makeSafe(all, this.#snapshot(hidden));
    const start = { time, level: PINO_LEVEL[message.letter ?? 'I'], kind, ...scope?.section.place };
    const record: LogRecord = message.word(start, all);
    const { sql, frames, holders, since } = account;
    const earlier = scope?.earlier(own);
    const trail = scope ? wordTrail(scope.peekTrail(trailSize), this.#wording, this.#snapshot(hidden), this.copy) : [];
    if (since !== undefined) record.since = since;
    if (earlier) record.earlier = earlier;
    if (sql) record.sql = this.#snapshot(hidden).value(sql) as Fields;
    if (frames?.length) record.stack = frames.map((frame) => this.#wording.redactor.scrub(frame.trim()));
    if (holders?.length) record.holders = holders.map((holder) => this.holder(holder));
    if (trail.length > 0) record.trail = trail;
    hidden.hideInRecord(record);
    return record;
  }

  holder({ section, variables, record }: Scope): Holder {
    const vars = variables.copy(this.copy);
    const message = this.#wording.message('');
    const hidden = new HiddenValues();
    message.makeSafe(vars, this.#snapshot(hidden));
    const { vars: shown } = message.word({}, vars);
    const { task, section: path } = section.place;
    return {
      task,
      section: path,
      vars: shown && (hidden.hideIn(shown) as Fields),
      ended: section.task.ended || record?.ended || undefined,
    };
  }

  #snapshot(hidden: HiddenValues): Snapshot {
    return new Snapshot(this.#wording.redactor, this.#allowance, hidden);
  }
}
