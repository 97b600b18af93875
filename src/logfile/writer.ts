import type { TextSource } from '../catalog/catalog.js';
import type { Problem } from '../record/problem.js';
import type { LogRecord, Value } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { BUFFER_SIZE, type Constant, type Layout, newEncoder } from './encoder.js';
import { atEndOfTurn, cancelAtEndOfTurn } from './end-of-turn.js';
import { localDate, steadySpan } from './local-day.js';
import { Output } from './output.js';
import { catalogRecord, idsOf, recordLine } from './record-line.js';

/** Room kept at the end of a file for the record that says where the run goes on. */
const END_OF_FILE_BYTES = 100;

/** Ids that no catalog has are remembered too, so as to stay on the fast path, but only so many. */
const MOST_UNKNOWN_IDS = 10_000;

/** Lines are written at once until they come faster than one a millisecond, and for this many more. */
const BURST = 32;

/** What the writer needs from the run that it serves. */
interface WriterOwner {
  readonly texts: TextSource;
  runRecord(time: number, part: number): LogRecord;
  problemRecord(problem: Problem, time: number): LogRecord;
  /** Tells the user, by some way other than the log. */
  alert(problem: Problem): void;
  /** A file is finished and the next has begun. */
  movedOn(): void;
}

export interface WriterOptions {
  readonly directory: string;
  readonly maxFileSize: number;
  /** Write each record at once. */
  readonly sync: boolean;
}

/** Writes a run's records as format 1: buffers them, and sees that each file is of one day and readable alone. */
export class LogWriter {
  private readonly owner: WriterOwner;
  private readonly output: Output;
  private readonly encoder = newEncoder();
  /** The ids whose texts the current file has. */
  private readonly declared = new Set<string>();
  private options: WriterOptions;
  private date = '';
  private from = 0;
  private until = 0;
  private part = 0;
  private lastTime = 0;
  private hasRecords = false;
  private flushScheduled = false;
  /** How many more lines may be written at once. */
  private unbuffered = BURST;

  constructor(owner: WriterOwner, options: WriterOptions, time: number) {
    this.owner = owner;
    this.options = options;
    this.output = new Output({
      header: () => recordLine(owner.runRecord(this.lastTime, this.part)),
      explain: (problems) => this.explain(problems),
      alert: (problem) => owner.alert(problem),
    });
    this.open(time);
  }

  get path(): string {
    return this.output.path;
  }

  configure(options: WriterOptions, time: number): void {
    const moved = options.directory !== this.options.directory;
    this.flush();
    this.options = options;
    this.flushScheduled = false;
    if (moved) this.nextFile(time);
    this.fitBuffer();
  }

  /**
   * The fast way to write a trace or debug line. It declines whenever anything else is due (a new file,
   * a catalog record) or the line is too long; the caller then uses `write`.
   */
  writeLine(time: number, head: Constant, layout: Layout, values: readonly Value[]): boolean {
    if (time < this.from || time >= this.until) return false;
    if (layout.id !== undefined && !this.declared.has(layout.id)) return false;
    while (!this.encoder.addLine(time, head, layout, values)) {
      if (this.encoder.length === 0) return false;
      this.drain(false);
    }
    this.added(time);
    this.writeOrHold();
    return true;
  }

  /** A `durable` record is handed to the operating system now; the result then says whether that worked. */
  write(record: LogRecord, durable: boolean): boolean {
    if (record.time < this.from || record.time >= this.until) this.checkDate(record.time);
    const urgent = record.level >= PINO_LEVEL.E;
    const ids = idsOf(record);
    const isBuffered = ids.every((id) => this.declared.has(id)) && this.encoder.addRecord(record);
    const written = isBuffered || this.writeUnbuffered(record, ids, urgent);
    this.added(record.time);
    if (!isBuffered) return written;
    if (durable) return this.drain(urgent);
    this.writeOrHold();
    return true;
  }

  flush(urgent = false): void {
    this.drain(urgent);
    this.output.settle();
  }

  syncToDisk(): void {
    this.flush(true);
    this.output.syncToDisk();
  }

  close(): void {
    cancelAtEndOfTurn(this.endTurn);
    this.flush(true);
    this.output.close();
  }

  private added(time: number): void {
    if (time !== this.lastTime) this.unbuffered = Math.min(BURST, this.unbuffered + Math.abs(time - this.lastTime));
    this.lastTime = time;
    this.hasRecords = true;
  }

  /** A program that logs a line and then hangs makes no further call that could write it. */
  private writeOrHold(): void {
    if (this.unbuffered > 0) {
      this.unbuffered--;
      this.drain(false);
    } else if (!this.flushScheduled) this.flushSoon();
  }

  private flushSoon(): void {
    if (this.options.sync) return void this.drain(false);
    atEndOfTurn(this.endTurn);
    this.flushScheduled = true;
  }

  private readonly endTurn = (): void => {
    this.flushScheduled = false;
    this.drain(false);
  };

  private drain(urgent: boolean): boolean {
    return this.encoder.length === 0 || this.send(this.encoder.take(), urgent);
  }

  private send(lines: Buffer, urgent: boolean): boolean {
    const written = this.output.write(lines, urgent);
    this.fitBuffer();
    return written;
  }

  private roomInFile(): number {
    return this.options.maxFileSize - this.output.size - END_OF_FILE_BYTES;
  }

  private fitBuffer(): void {
    this.encoder.capacity = Math.max(0, Math.min(BUFFER_SIZE, this.roomInFile()));
  }

  /** For a record that needs catalog records first, or does not fit in the buffer, or perhaps in the file. */
  private writeUnbuffered(record: LogRecord, ids: readonly string[], urgent: boolean): boolean {
    this.drain(urgent);
    const line = recordLine(record);
    let lines = Buffer.from(this.declare(ids, record.time) + line);
    if (this.hasRecords && lines.length > this.roomInFile()) {
      this.nextFile(record.time);
      lines = Buffer.from(this.declare(ids, record.time) + line);
    }
    return this.send(lines, urgent);
  }

  private checkDate(time: number): void {
    if (localDate(time) !== this.date) this.nextFile(time);
    else ({ from: this.from, until: this.until } = steadySpan(time));
  }

  private nextFile(time: number): void {
    this.flush();
    const end: LogRecord = { time: this.lastTime, level: PINO_LEVEL.I, kind: 'end', of: 'file' };
    if (this.output.isWorking()) this.output.write(Buffer.from(recordLine(end)), false);
    this.output.close();
    this.open(time);
    this.owner.movedOn();
  }

  /** Starts the run's next file. Call it from outside only after `close`. */
  open(time: number): void {
    ({ from: this.from, until: this.until } = steadySpan(time));
    this.date = localDate(time);
    this.lastTime = time;
    this.part++;
    this.hasRecords = false;
    this.declared.clear();
    this.output.open(this.options.directory, this.date);
    this.fitBuffer();
  }

  private declare(ids: Iterable<string>, time: number): string {
    let lines = '';
    for (const id of ids) {
      if (this.declared.has(id)) continue;
      const texts = this.owner.texts.texts(id);
      if (texts) lines += recordLine(catalogRecord(time, id, texts));
      if (texts || this.declared.size < MOST_UNKNOWN_IDS) this.declared.add(id);
    }
    return lines;
  }

  /** After a fault nobody knows which catalog records the file has, so all are written again. */
  private explain(problems: readonly Problem[]): string {
    const ids = [...this.declared, ...problems.map(({ id }) => id)];
    this.declared.clear();
    const notices = problems.map((problem) => recordLine(this.owner.problemRecord(problem, this.lastTime)));
    return this.declare(ids, this.lastTime) + notices.join('');
  }
}
