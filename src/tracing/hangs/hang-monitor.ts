import type { Origin } from '../../logfile/origin.js';
import { linesWithTexts } from '../../logfile/record-line.js';
import { causeOf, TLG } from '../../record/problem.js';
import type { LogRecord } from '../../record/record.js';
import type { FindingRecorder } from '../finding-recorder.js';
import type { Run } from '../run.js';
import type { Scope } from '../scope.js';
import type { SectionTracker } from '../section-tracker.js';
import type { Copy } from '../trail.js';
import { LastState } from './last-state.js';
import { inSeconds, OpenWorkRecords, type Progress } from './open-work-records.js';
import { SaveSchedule } from './save-schedule.js';
import { Waits } from './waits.js';
import { Watchdog } from './watchdog.js';

type Whereabouts = Pick<SectionTracker, 'scope' | 'openScopes'>;

/** Sees to it that a run which hangs, or is killed, says where it was. */
export class HangMonitor {
  readonly saveSchedule: SaveSchedule;
  readonly waits: Waits;
  readonly #run: Run;
  readonly #where: () => Whereabouts;
  readonly #lastState: LastState;
  #watchdog: Watchdog | undefined;
  /** The file and the settings for which the watchdog has its last resort. */
  #preparedFor: Origin | undefined;
  /** In the log, and not yet at the destinations. */
  readonly #undelivered: LogRecord[] = [];
  /** Whether a wait has been warned of since the last chores. */
  #hasWarned = false;
  #hasEnded = false;

  constructor(run: Run, findings: Pick<FindingRecorder, 'number' | 'tell'>, where: () => Whereabouts) {
    this.#run = run;
    this.#where = where;
    this.saveSchedule = new SaveSchedule({
      tend: (now) => run.tend(now),
      save: (now, isExact, byCall) =>
        this.#hasEnded || this.#lastState.save(now, isExact, where().openScopes(), byCall ? where().scope : undefined),
    });
    this.waits = new Waits(this.saveSchedule, {
      slowMs: () => run.settings.values['sql.slow'],
      warn: (waiter, wait, describe) => {
        const record = this.#warning(wait.site.scope, false, describe);
        if (!record) return;
        if (wait.isDiagnosed) findings.number(record);
        run.write(record, true);
        this.#hasWarned = true;
        findings.tell(record, () => wait.site, undefined, waiter);
      },
    });
    this.#lastState = new LastState(run, this.waits);
    this.#followSettings();
  }

  /** `byCall`: they are done in a call of the program's, and not by the run's timer. */
  doChores(now: number, byCall: boolean): void {
    this.#followSettings();
    if (byCall) this.#watchdog?.heed();
    else this.waits.check(now);
    this.#deliver();
    const isUrgent = this.#hasWarned || this.#lastState.isOutdated;
    this.#hasWarned = false;
    this.saveSchedule.tick(now, byCall, isUrgent);
  }

  end(): void {
    this.#hasEnded = true;
    this.#watchdog?.stop();
    this.#deliver();
    this.#lastState.remove();
  }

  #followSettings(): void {
    const run = this.#run;
    const limitMs = run.settings.values.watchdog;
    if (this.#hasEnded || (limitMs === 0 && !this.#watchdog)) return;
    if (limitMs !== this.#watchdog?.limitMs) {
      this.#watchdog?.stop();
      this.#preparedFor = undefined;
      this.#watchdog = limitMs === 0 ? undefined : this.#startWatchdog(limitMs);
    }
    if (this.#preparedFor === run.origin) return;
    this.#preparedFor = run.origin;
    const account = { id: TLG.blockedOutside, vars: { blockedSeconds: inSeconds(limitMs) } };
    const record = new OpenWorkRecords(run.wording, true).record('message', 0, account);
    const isWanted = !run.wording.message(account.id).suppressed;
    this.#watchdog?.prepare({ path: run.path, lines: isWanted ? linesWithTexts([record], run.origin) : '' });
  }

  #startWatchdog(limitMs: number): Watchdog {
    return new Watchdog(limitMs, {
      failed: (error) => this.#run.notify({ id: TLG.noWatchdog, vars: { cause: causeOf(error) } }),
      stalled: (blockedMs, frames) => {
        const vars = { blockedSeconds: inSeconds(blockedMs) };
        const record = this.#warning(this.#where().scope, true, () => ({ id: TLG.blocked, vars, frames }));
        // A destination is the program's code, which must not run in the middle of other code of the program's.
        if (record) this.#run.writeToFile(record, true);
        if (record) this.#undelivered.push(record);
        this.saveSchedule.tick(Date.now(), true, true);
      },
    });
  }

  #deliver(): void {
    for (const record of this.#undelivered.splice(0)) this.#run.deliver(record);
  }

  #warning(scope: Scope, isInert: boolean, describe: (copy: Copy) => Progress): LogRecord | undefined {
    const { wording, trailSize } = this.#run;
    try {
      const progress = new OpenWorkRecords(wording, isInert);
      const account = describe(progress.copy);
      if (wording.message(account.id).suppressed) return void this.#run.countSuppressed();
      return progress.record('message', Date.now(), account, scope, trailSize);
    } catch {
      // Only an exhausted stack or memory comes here. The warning is lost; the program is not.
      return undefined;
    }
  }
}
