import { Catalog, type TextSource } from '../catalog/catalog.js';
import { LIMITS } from '../record/limits.js';
import { FORMAT, type LogRecord } from '../record/record.js';
import { LineSplitter, OVERLONG } from './line-splitter.js';
import { type Entry, Origin } from './origin.js';
import { catalogEntries, parseRecord } from './parse-record.js';
import { UnreadableLogError } from './source.js';

/** A line, or the rest of a file, that could not be read. */
export interface ReadProblem {
  readonly file: string;
  readonly line: number;
  readonly cause: string;
}

export interface ParseOptions {
  readonly onProblem?: (problem: ReadProblem) => void;
  /** Texts translated after the log was written. */
  readonly messages?: TextSource;
}

/** Begins the line that a scrubbed log has for one that could not be read. The rest of it says why. */
export const LEFT_OUT = 'left out of the bundle';

/** A file with this many other lines before its first record is taken for something else. */
const MOST_LINES_BEFORE = 50;

/** Turns one file's bytes into entries, chunk by chunk. */
export class LogParser {
  readonly #name: string;
  readonly #options: ParseOptions;
  readonly #lines = new LineSplitter();
  #catalog = new Catalog();
  #origin: Origin | undefined;
  /** Held back until a record shows that the file is a log at all. */
  #early: ReadProblem[] = [];
  #line = 0;
  #hasEnded = false;

  constructor(name: string, options: ParseOptions) {
    this.#name = name;
    this.#options = options;
  }

  /** The run being read, unless its end has come by. */
  get unfinished(): Origin | undefined {
    return this.#hasEnded ? undefined : this.#origin;
  }

  /** @throws {UnreadableLogError} for a file that is no log, or of a newer format. */
  push(bytes: Uint8Array): Entry[] {
    const entries: Entry[] = [];
    for (const line of this.#lines.push(bytes)) this.#read(line, entries, 'not a TraceLog record');
    if (!this.#origin && this.#lines.overlong) throw this.#notALog();
    return entries;
  }

  /** Reads a last line that has no line end. */
  end(): Entry[] {
    const entries: Entry[] = [];
    this.#read(this.#lines.end(), entries, 'the last line is torn (the run was cut off, or the copy is incomplete)');
    if (!this.#origin) throw this.#notALog();
    return entries;
  }

  /** Reports that the bytes broke off. */
  breakOff(cause: string): void {
    if (!this.#origin) throw new UnreadableLogError(`${this.#name}: ${cause}`);
    this.#options.onProblem?.({ file: this.#name, line: this.#line + 1, cause: `cannot read further: ${cause}` });
  }

  #read(line: string, entries: Entry[], otherwise: string): void {
    this.#line++;
    const record = parseRecord(line.charCodeAt(0) === 0xfeff ? line.slice(1) : line);
    if (record) {
      entries.push({ record, origin: this.#originOf(record) });
    } else if (line === OVERLONG) {
      this.#warn(`the line is longer than the limit of ${LIMITS.readLine} characters`);
    } else if (line.trim().replace('\u001a', '') !== '') {
      // A later format may not even pass for a record.
      this.#checkFormat(Number(/"kind":"run".{0,200}?"format":(\d+)/.exec(line.slice(0, 1000))?.[1]));
      this.#warn(line.startsWith(LEFT_OUT) ? line.slice(0, 200) : otherwise);
    }
  }

  #originOf(record: LogRecord): Origin {
    let origin = this.#origin;
    if (record.kind === 'run' || !origin) {
      // Lines picked out by grep have no run record; they still read, in the locale that they were written in.
      const run = record.kind === 'run' ? record : { time: record.time, level: record.level, kind: 'run' };
      this.#checkFormat(run.format);
      this.#catalog = new Catalog();
      origin = this.#begin(run);
    } else if (record.settings) {
      origin = this.#begin({ ...origin.run, settings: record.settings, locale: record.locale ?? origin.locale });
    }
    if (record.of === 'run' || record.kind === 'run') this.#hasEnded = record.of === 'run';
    if (record.kind === 'catalog') for (const entry of catalogEntries(record)) this.#catalog.add(...entry);
    return origin;
  }

  #begin(run: LogRecord): Origin {
    for (const problem of this.#early.splice(0)) this.#options.onProblem?.(problem);
    this.#origin = new Origin(this.#name, run, this.#catalog, this.#options.messages);
    return this.#origin;
  }

  #checkFormat(format = FORMAT): void {
    if (!(format > FORMAT)) return;
    const advice = `this TraceLog reads up to format ${FORMAT}. Install a newer TraceLog to read it.`;
    throw new UnreadableLogError(`${this.#name}: the log has the newer format ${format}; ${advice}`);
  }

  #warn(cause: string): void {
    const problem = { file: this.#name, line: this.#line, cause };
    if (this.#origin) this.#options.onProblem?.(problem);
    else if (this.#early.push(problem) > MOST_LINES_BEFORE) throw this.#notALog();
  }

  #notALog(): UnreadableLogError {
    const why =
      this.#early.length === 0 && !this.#lines.overlong ? 'it is empty' : 'it does not begin with TraceLog records';
    return new UnreadableLogError(`${this.#name}: not a TraceLog log (${why})`);
  }
}
