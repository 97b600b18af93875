import { causeOf, codeOf, type Problem, TLG } from '../record/problem.js';
import { PlantedPathError } from './directory.js';
import { LogFile } from './log-file.js';

const RETRY_MS = 250;
const MOST_UNCHECKED_BYTES = 1024 * 1024;

/** What the output needs from the writer above it. */
interface OutputOwner {
  /** The `run` record that opens a file, as a line. */
  header(): string;
  /** The `catalog` records of every id in use, then these problems, as lines. */
  explain(problems: readonly Problem[]): string;
  /** Tells the user, by some way other than the log. */
  alert(problem: Problem): void;
}

/** Gets bytes into a log file of one date and directory, and mends what goes wrong. It never throws. */
export class Output {
  readonly #owner: OutputOwner;
  readonly #alerted = new Set<string>();
  #directory = '';
  #date = '';
  #number = 0;
  #file: LogFile | undefined;
  #path = '';
  /** What the log must be told when it next can be. */
  #news: Problem[] = [];
  #outage: { cause: string; dropped: number; triedAt: number } | undefined;
  #checkedAt = 0;
  /** Where the bytes start that were written without first checking that the file is still there. */
  #uncheckedFrom: number | undefined;

  constructor(owner: OutputOwner) {
    this.#owner = owner;
  }

  /** The current file, or the directory while none could be created. */
  get path(): string {
    return this.#path || this.#directory;
  }

  get size(): number {
    return this.#file?.size ?? 0;
  }

  isWorking(): boolean {
    return this.#outage === undefined && this.#file?.isInPlace() === true;
  }

  /** Leaves the current file, if any, and starts another. */
  open(directory: string, date: string): void {
    this.close();
    if (date !== this.#date || directory !== this.#directory) this.#number = 0;
    this.#directory = directory;
    this.#date = date;
    this.write(Buffer.alloc(0), true);
  }

  /** Whether the lines reached the file. During an outage only `urgent` ones are tried every time. */
  write(lines: Buffer, urgent: boolean): boolean {
    const now = Date.now();
    if (this.#outage && !urgent && Math.abs(now - this.#outage.triedAt) < RETRY_MS) {
      this.#outage.dropped += countRecords(lines);
      return false;
    }
    // A check costs as much as the write. Once a millisecond is enough, as what came between can be salvaged.
    const unchecked = this.size - (this.#uncheckedFrom ?? this.size);
    const due = now !== this.#checkedAt || lines.length === 0 || unchecked > MOST_UNCHECKED_BYTES;
    if (!due) this.#uncheckedFrom ??= this.size;
    const salvaged = due ? this.#check(now) : undefined;
    const bytes = salvaged ? Buffer.concat([salvaged, lines]) : lines;
    try {
      this.#append(bytes);
      return true;
    } catch (error) {
      const dropped = (this.#outage?.dropped ?? 0) + countRecords(bytes);
      this.#outage = { cause: causeOf(error), dropped, triedAt: now };
      this.#alert(codeOf(error) ?? '', { id: TLG.cannotWrite, vars: { path: this.path, cause: causeOf(error) } });
      return false;
    }
  }

  /** Makes sure that all that was written went to a file that still exists. */
  settle(): void {
    if (this.#uncheckedFrom !== undefined) this.write(Buffer.alloc(0), true);
  }

  syncToDisk(): void {
    this.#file?.syncToDisk();
  }

  close(): void {
    this.settle();
    this.#file?.close();
    this.#file = undefined;
  }

  /** Gives up a file that is no longer in its place, and returns what would be lost with it unseen. */
  #check(now: number): Buffer | undefined {
    const file = this.#file;
    const from = this.#uncheckedFrom;
    this.#checkedAt = now;
    this.#uncheckedFrom = undefined;
    if (!file || file.isInPlace()) return undefined;
    const salvaged = file.salvage(from ?? file.size);
    file.close();
    this.#file = undefined;
    const problem: Problem = { id: TLG.fileReplaced, vars: { path: file.path } };
    this.#news = [problem];
    this.#alert('replaced', problem);
    return salvaged;
  }

  #append(lines: Buffer): void {
    this.#file ??= this.#claim();
    if (!this.#outage && this.#news.length === 0) return void this.#file.append(lines);
    const problems = [...this.#news];
    if (this.#outage)
      problems.push({ id: TLG.resumed, vars: { dropped: this.#outage.dropped, cause: this.#outage.cause } });
    // One write, so that the log never claims to have resumed when it has not.
    this.#file.append(Buffer.concat([Buffer.from(this.#owner.explain(problems)), lines]));
    this.#news = [];
    this.#outage = undefined;
  }

  #claim(): LogFile {
    const header = this.#owner.header();
    let file: LogFile;
    try {
      file = LogFile.claim(this.#directory, this.#date, this.#number, header);
    } catch (error) {
      if (!(error instanceof PlantedPathError)) throw error;
      // Two users of one program in /tmp are no attack, and each deserves a log.
      file = LogFile.claim(`${this.#directory}-${process.geteuid?.()}`, this.#date, this.#number, header);
      const problem: Problem = { id: TLG.unsafeDirectory, vars: { directory: this.#directory, path: file.path } };
      this.#news.push(problem);
      this.#alert('planted', problem);
    }
    this.#number = file.number;
    this.#path = file.path;
    this.#uncheckedFrom = undefined;
    return file;
  }

  /** Each kind of fault is told once a run, however often it comes back. */
  #alert(kind: string, problem: Problem): void {
    if (this.#alerted.has(kind)) return;
    this.#alerted.add(kind);
    this.#owner.alert(problem);
  }
}

/** Catalog records do not count: they are written again. */
function countRecords(lines: Buffer): number {
  return lines.toString('latin1').match(/^\{"time":-?\d+,"level":\d+,"kind":"(?!catalog")/gm)?.length ?? 0;
}
