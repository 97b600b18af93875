import { basename } from 'node:path';
import type { TextSource } from '../catalog/catalog.js';
import { ConfiguredDestinations } from '../destinations/configured.js';
import { toConsole } from '../destinations/console.js';
import { deliverable } from '../destinations/delivered.js';
import type { Destination } from '../destinations/destination.js';
import { type Audience, Dispatcher } from '../destinations/dispatcher.js';
import { STANDARD_ERROR } from '../destinations/standard-stream.js';
import type { Constant, Layout } from '../logfile/encoder.js';
import { Origin } from '../logfile/origin.js';
import { Retention } from '../logfile/retention.js';
import { LogWriter } from '../logfile/writer.js';
import { letterOf } from '../record/message-id.js';
import { type Problem, TLG } from '../record/problem.js';
import type { Fields, LogRecord, Outcome, Value } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { clearInterval, setInterval } from '../runtime/timers.js';
import { describeChanges } from '../settings/describe-settings.js';
import type { ParsedSettings } from '../settings/parse-settings.js';
import type { Settings } from '../settings/settings.js';
import { SettingsFile } from '../settings/settings-file.js';
import { evidenceText } from '../views/console-text.js';
import { attached } from './attachment.js';
import { type Configuration, configure, describeRun, loadTexts } from './configuration.js';
import type { Wording } from './message.js';
import type { RunOptions } from './options.js';
import { joinStart } from './start.js';

/** How often a busy program's calls write the buffer out and look at the properties file. */
const POLL_MS = 100;
/** How often a timer does so for an idle one. */
const IDLE_POLL_MS = 250;

/** What the other parts do when a run tells them. */
interface RunEvents {
  configured(settings: Settings): void;
  /** `byCall`: the chores are done in a call of the program's, and not by the timer. */
  chores(now: number, byCall: boolean): void;
}

/** A run's ties to the outside: it follows the properties file, and takes records to the log and the destinations. */
export class Run {
  readonly options: RunOptions;
  // Only the run sets these four. They are no getters, as every call reads some of them.
  isClosed = false;
  settings!: Settings;
  wording!: Wording;
  trailSize!: number;
  private readonly file: SettingsFile;
  private readonly texts: TextSource;
  private readonly start: LogRecord;
  private readonly leaveStart: () => void;
  private readonly writer: LogWriter;
  private readonly retention = new Retention((problem) => this.notify(problem));
  private readonly dispatcher = new Dispatcher((problem) => this.notify(problem));
  private readonly configured = new ConfiguredDestinations(this.dispatcher);
  private readonly timer: NodeJS.Timeout;
  private readonly events: RunEvents;
  private configuration!: Configuration;
  /** At exit the file stays open, and unbuffered: the program's own exit handlers may still log. */
  private state: 'open' | 'exiting' | 'closed' = 'open';
  private knownOrigin: Origin | undefined = undefined;
  private polledAt = Date.now();
  private tendedAt = this.polledAt;
  private suppressed = 0;

  constructor(options: RunOptions, events: RunEvents) {
    this.options = options;
    this.events = events;
    this.file = new SettingsFile(options.properties, options.propertiesNamed);
    const { texts, locales, problems } = loadTexts(options);
    this.texts = texts;
    this.start = describeRun(options.program, locales, this.polledAt);
    this.leaveStart = joinStart(this.start);
    this.configure(this.file.load());
    this.writer = new LogWriter(
      {
        texts,
        runRecord: (time, part) => ({ ...this.runRecord(), time, part }),
        problemRecord: (problem, time) => this.problemRecord(problem, time),
        alert: (problem) => show(this.problemRecord(problem, Date.now()), new Origin('', this.runRecord(), texts)),
        movedOn: () => this.retention.request(this.configuration.writer.directory, this.configuration.retention),
      },
      this.configuration.writer,
      this.start.time,
    );
    for (const destination of options.destinations ?? []) this.dispatcher.add(destination);
    for (const problem of [...this.enforce(), ...problems]) this.notify(problem);
    this.retention.work();
    this.timer = setInterval(() => this.pollWhenIdle(), IDLE_POLL_MS).unref();
  }

  get path(): string {
    return this.writer.path;
  }

  /** The current file, with its run record and the texts. */
  get origin(): Origin {
    return this.currentOrigin();
  }

  /** Does the run's chores if they are due. Every call comes by here, so a loop that never yields gets them too. */
  tend(now: number): void {
    if (now !== this.tendedAt) this.pollIfDue(now);
  }

  /** A `durable` record reaches the operating system before this returns, and an F the disk. */
  write(record: LogRecord, durable: boolean, audience?: Audience): void {
    const written = this.writeToFile(record, durable);
    if (written && record.level === PINO_LEVEL.F) this.writer.syncToDisk();
    this.deliver(record, audience);
    if (written || record.level < PINO_LEVEL.E) return;
    const origin = this.currentOrigin();
    if (!this.configured.isShown(record)) show(record, origin);
    // Standard error is then the only place that has the variables, the statement and the trail.
    if (record.vars || record.err || record.trail) STANDARD_ERROR.write(evidenceText({ record, origin }));
  }

  /** The first half of `write`. It runs none of the program's code. */
  writeToFile(record: LogRecord, durable: boolean): boolean {
    return !this.isClosed && this.writer.write(record, durable);
  }

  /** The second half: gives a record to the destinations. */
  deliver(record: LogRecord, audience?: Audience): void {
    this.dispatcher.dispatch(record, this.currentOrigin, audience);
  }

  /** Writes a trace or debug line without making a record. If it declines, the caller uses `write`. */
  writeLine(time: number, head: Constant, layout: Layout, values: readonly Value[]): boolean {
    return !this.dispatcher.wantsLines && this.writer.writeLine(time, head, layout, values);
  }

  /** Logs one of TraceLog's own messages, outside any section. */
  notify(problem: Problem): void {
    if (this.wording.message(problem.id).suppressed) this.countSuppressed();
    else this.write(this.problemRecord(problem, Date.now()), true);
  }

  countSuppressed(): void {
    this.suppressed++;
  }

  flush(): void {
    this.writer.flush(true);
  }

  addDestination(destination: Destination): void {
    this.dispatcher.add(destination);
    if (this.isClosed) this.dispatcher.remove(destination);
    else this.configured.update(this.settings.values);
  }

  removeDestination(destination: Destination): void {
    this.dispatcher.remove(destination);
    if (!this.isClosed) this.configured.update(this.settings.values);
  }

  /** Gives a promise only if there is pruning left to wait for. */
  finishPruning(): Promise<void> | undefined {
    return this.retention.work() ? this.retention.finish() : undefined;
  }

  /** Tells the destinations that the run ends, and gives its last record for `finish`. */
  conclude(outcome: Outcome, exitCode?: number): LogRecord {
    const time = Date.now();
    const ms = Math.max(0, time - this.start.time);
    const end: LogRecord = {
      time,
      level: PINO_LEVEL.I,
      kind: 'end',
      of: 'run',
      ms,
      outcome: exitCode ? 'failed' : outcome,
    };
    if (exitCode !== undefined) end.exitCode = exitCode;
    if (this.suppressed > 0) end.suppressed = this.suppressed;
    this.deliver(end);
    return end;
  }

  /** Gives a promise only if one of them has to be waited for. */
  closeDestinations(): Promise<void> | undefined {
    return this.dispatcher.close();
  }

  finish(end: LogRecord, state: 'exiting' | 'closed'): void {
    clearInterval(this.timer);
    this.retention.abandon();
    this.writer.write({ ...end, time: Date.now() }, false);
    this.flush();
    this.state = state;
    this.isClosed = state === 'closed';
    if (state === 'closed') this.leaveStart();
    if (state === 'closed') this.writer.close();
    else this.writer.configure({ ...this.configuration.writer, sync: true }, Date.now());
  }

  /** After `finish`, goes on in one more file. */
  reopen(): void {
    this.writer.open(Date.now());
    this.state = 'exiting';
    this.isClosed = false;
  }

  /**
   * Measured: as part of `tend`, the first poll would make V8 discard the compiled code of the loop around the call.
   */
  private pollIfDue(now: number): void {
    this.tendedAt = now;
    if (Math.abs(now - this.polledAt) >= POLL_MS) this.poll(now, true);
  }

  private pollWhenIdle(): void {
    try {
      this.poll(Date.now(), false);
    } catch {
      // Jest has taken its fake `Date` apart, as the test file that left this log open is over.
      clearInterval(this.timer);
    }
  }

  private poll(now: number, byCall: boolean): void {
    this.polledAt = now;
    if (this.state !== 'open') return;
    try {
      this.writer.flush();
      const parsed = this.file.reload(now);
      if (parsed) this.change(parsed);
      this.retention.work();
      this.events.chores(now, byCall);
    } catch {
      // No stack left, or no memory: the next poll tries again.
    }
  }

  private configure(parsed: ParsedSettings): void {
    this.configuration = configure(parsed, this.options, this.texts);
    this.settings = this.configuration.settings;
    this.wording = this.configuration.wording;
    this.trailSize = this.settings.values['trail.size'];
  }

  private change(parsed: ParsedSettings): void {
    const before = this.configuration.described;
    this.configure(parsed);
    const problems = this.enforce();
    const { described, wording } = this.configuration;
    const changes = describeChanges(before, described).join('; ');
    if (changes !== '') {
      // The notice cannot be suppressed: it is needed to read the records after it.
      const notice: Problem = { id: TLG.settingsChanged, vars: { file: basename(this.file.path), changes } };
      this.write({ ...this.problemRecord(notice, Date.now()), locale: wording.locale, settings: described }, true);
    }
    for (const problem of problems) this.notify(problem);
  }

  /** Puts the configuration into force, and gives what is wrong with it. */
  private enforce(): Problem[] {
    const { settings, writer, retention, problems } = this.configuration;
    this.knownOrigin = undefined;
    this.events.configured(settings);
    this.writer.configure(writer, Date.now());
    this.retention.request(writer.directory, retention);
    return [...problems, ...this.configured.update(settings.values)];
  }

  private readonly currentOrigin = (): Origin => {
    if (this.knownOrigin?.name !== this.path) this.knownOrigin = new Origin(this.path, this.runRecord(), this.texts);
    return this.knownOrigin;
  };

  private runRecord(): LogRecord {
    const facts = attached.current && (this.wording.snapshot().value(attached.current.facts) as Fields);
    return { ...this.start, ...facts, locale: this.wording.locale, settings: this.configuration.described };
  }

  private problemRecord({ id, vars: raw }: Problem, time: number): LogRecord {
    const vars = this.wording.snapshot().value(raw) as Fields;
    const level = PINO_LEVEL[letterOf(id) ?? 'I'];
    return { time, level, kind: 'message', id, msg: this.wording.message(id).text(vars), vars };
  }
}

function show(record: LogRecord, origin: Origin): void {
  toConsole().write(deliverable(record, origin, 'user'));
}
