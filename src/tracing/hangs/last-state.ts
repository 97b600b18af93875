import { StateFile } from '../../logfile/state-file.js';
import { TLG } from '../../record/problem.js';
import type { LogRecord } from '../../record/record.js';
import { requireStackRoom } from '../../runtime/stack-room.js';
import type { Run } from '../run.js';
import type { Scope } from '../scope.js';
import { isFilling, isNearLimit, memoryInUse } from './heap.js';
import type { OpenScopes } from './open-work.js';
import { OpenWorkRecords, type Progress } from './open-work-records.js';
import { onlyEncloses, placesAmong } from './scopes-to-show.js';
import type { Waits } from './waits.js';

const MOST_WAITS = 20;
/** The oldest few have a long trail, and the others a short one. A busy program's is soon out of date, and dear. */
const TRAIL = { oldest: 3, long: 50, busy: 10, short: 3 } as const;
/** Once the records have this many characters, no further one is added. */
const MOST_CHARACTERS = 128 * 1024;

/** Keeps a file beside the log that says where the run is. */
export class LastState {
  readonly #run: Pick<Run, 'origin' | 'wording' | 'trailSize'>;
  readonly #waits: Waits;
  readonly #file = new StateFile();
  #heapMb = 0;
  #isExact = false;

  constructor(run: Pick<Run, 'origin' | 'wording' | 'trailSize'>, waits: Waits) {
    this.#run = run;
    this.#waits = waits;
  }

  /** Whether the state has to be saved again though the program has made no call. */
  get isOutdated(): boolean {
    return this.#file.isLeftBehind(this.#run.origin.name) || isFilling(this.#heapMb);
  }

  /** `running` is the scope of the call that the program is in, if any. Says whether the file was written. */
  save(time: number, isExact: boolean, open: OpenScopes, running: Scope | undefined): boolean {
    requireStackRoom();
    const { wording, trailSize, origin } = this.#run;
    const progress = new OpenWorkRecords(wording, true);
    const waits = this.#waits.oldest(MOST_WAITS, progress.copy);
    const waiting = waits.map(({ scope }) => scope);
    const current = running && !running.ended ? placesAmong([running], waiting) : [];
    const places = placesAmong(open.scopes, [...current, ...waiting]).filter(
      (place) => !waits.some(({ scope, account }) => onlyEncloses(place, scope, account.since)),
    );
    const working = (scope: Scope) => ({ scope, account: { id: TLG.stateOfWork, since: sinceOf(scope) } });
    const all = [...waits, ...current.map(working), ...places.map(working)];

    const state = (account: Progress, scope?: Scope, lines = 0): LogRecord =>
      progress.record('state', time, account, scope, Math.min(lines, trailSize));
    const records: LogRecord[] = [];
    const longTrail = isExact ? TRAIL.long : TRAIL.busy;
    for (let characters = 0; records.length < all.length && characters < MOST_CHARACTERS; ) {
      const { scope, account } = all[records.length] as (typeof all)[number];
      const record = state(account, scope, records.length < TRAIL.oldest ? longTrail : TRAIL.short);
      records.push(record);
      characters += JSON.stringify(record).length;
    }
    const memory = memoryInUse();
    const { heapMb, heapLimitMb } = memory;
    this.#heapMb = heapMb;
    const leftOut = open.more + all.length - records.length;
    // A state that follows every call comes too often for the file to be replaced each time.
    const isSaved = this.#file[this.#isExact ? 'add' : 'replace'](origin, [
      state({ id: isExact ? TLG.stateExact : TLG.stateRecent, vars: memory }),
      ...(isNearLimit(memory) ? [state({ id: TLG.heapNearLimit, vars: { heapMb, heapLimitMb } })] : []),
      ...records,
      ...(leftOut > 0 ? [state({ id: TLG.stateLeftOut, vars: { leftOut } })] : []),
    ]);
    // The old file would go on claiming to be the latest.
    if (!isSaved && this.#isExact) this.remove();
    if (isSaved) this.#isExact = isExact;
    return isSaved;
  }

  remove(): void {
    this.#file.remove();
  }
}

/** A `withVars` call reads no clock, so only a section knows when it began. */
function sinceOf({ section, record }: Scope): number | undefined {
  return section.rank && record?.section !== section ? section.started : undefined;
}
