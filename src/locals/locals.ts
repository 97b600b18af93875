import { type ErrorWatcher, errorMessageOf, type LogAccess, TLG, type WatchedError, wrappedErrors } from '../core.js';
import type { ErrorNotes, NotedFrame } from './error-notes.js';
import { namedSecrets } from './known-secrets.js';
import { NoteTaker } from './note-taker.js';
import { safeFrames } from './safe-frames.js';
import { NOTE_TAKER } from './table.js';

/** A message is known by its start. One that is not `unmistakable` could be part of any sentence. */
const QUOTE = { shortest: 5, unmistakable: 24, longest: 100 } as const;
/** What stands before a message that is quoted. */
const OPENS_QUOTE = /(?:^|\n|\[[\d;]*m|[^\p{L}\p{N}\s,]|\b(?:error|failed|fatal|warn(?:ing)?))\s*$/iu;
/** A printed text tells of an error only this long after it. */
const LATEST_MS = 60_000;

/** Adds to each logged error the variables of the frames that it has left, and knows the errors that were caught. */
export class Locals implements ErrorWatcher {
  readonly #notes: NoteTaker;
  readonly #log: () => LogAccess | undefined;
  readonly #directory: string;

  /** Files are named from `directory`. */
  constructor(log: () => LogAccess | undefined, directory: string) {
    this.#log = log;
    this.#directory = directory;
    this.#notes = new NoteTaker({ here: () => log()?.here(), noted: (changed) => this.#write(changed) });
    const value: NoteTaker['note'] = (key, table, args) => this.#notes.note(key, table, args);
    Object.defineProperty(process, Symbol.for(NOTE_TAKER), { value });
  }

  secretsOf(error: unknown): string[] {
    const log = this.#log();
    const frames = this.#notesBehind(error).flatMap((each) => each.frames);
    return log ? namedSecrets(frames, log.redactor) : [];
  }

  errorLogged(record: WatchedError): void {
    const notes = this.#notes.notesOf(record.thrown) ?? this.#notes.begin(record.thrown);
    const family = [...new Set([notes, ...this.#notesBehind(record.thrown)])];
    const shown = new Set<unknown>();
    this.#add(
      record.addLocals,
      family.toReversed().flatMap(({ frames }) => frames),
      notes,
      shown,
    );
    for (const each of family) each.isReported = true;
    notes.logged = { add: record.addLocals, shown, frames: notes.frames.length };
  }

  replacedBy(error: unknown): unknown {
    return this.#notes.notesOf(error)?.replaced?.error;
  }

  ending(): void {
    this.#notes.settle();
  }

  /** The latest error whose message this text quotes, unless that is in the log. `alike` counts all that it may mean. */
  quotedIn(text: string): { error: unknown; alike: number } | undefined {
    const quoted = this.#notes.recent.filter(
      ({ message, time }) => Date.now() - time < LATEST_MS && quotes(text, message),
    );
    const found = this.#unreported(quoted.at(-1));
    return found && { ...found, alike: quoted.filter(({ isReported }) => !isReported).length };
  }

  /** The latest error that passed through the program, or through one of its requests, unless that is in the log. */
  latest(record?: object): { error: unknown } | undefined {
    return this.#unreported(record ? this.#notes.byRecord.get(record) : this.#notes.recent.at(-1));
  }

  /** An error that was made in a callback, or by a library, has passed no frame that would have found those it wraps. */
  #notesBehind(error: unknown): ErrorNotes[] {
    const noted = [error, ...wrappedErrors(error).slice(1)].flatMap((each) => this.#notes.notesOf(each) ?? []);
    return [...new Set(noted.flatMap((each) => familyOf(each)))];
  }

  #unreported(notes: ErrorNotes | undefined): { error: unknown } | undefined {
    if (!notes || notes.isReported) return undefined;
    const { error } = notes;
    this.#notes.adopt(error, notes);
    return { error };
  }

  #write(changed: Iterable<ErrorNotes>): void {
    for (const notes of changed) {
      const { logged, site, frames } = notes;
      if (logged) {
        this.#add(logged.add, frames.slice(logged.frames), notes, logged.shown);
        logged.frames = frames.length;
      } else if (site && !notes.isReported) {
        const { error } = notes;
        site.log(TLG.handled, { vars: { errorMessage: errorMessageOf(error) }, thrown: { error }, isUnasked: true });
        // It may yet be reported, and is then an error.
        notes.isReported = false;
      }
    }
  }

  #add(add: WatchedError['addLocals'], frames: readonly NotedFrame[], notes: ErrorNotes, shown: Set<unknown>): void {
    const log = this.#log();
    if (!log || frames.length === 0) return;
    const all = [...frames, ...familyOf(notes).flatMap((each) => each.frames)];
    add(safeFrames(frames, all, shown, { redactor: log.redactor, directory: this.#directory, error: notes.error }));
  }
}

/** An error and those behind it, outermost first. */
function familyOf(notes: ErrorNotes): ErrorNotes[] {
  const family = new Set([notes]);
  for (const each of family) for (const earlier of each.earlier) if (family.size < 8) family.add(earlier);
  return [...family];
}

function quotes(text: string, message: string): boolean {
  const whole = message.slice(0, QUOTE.longest);
  const [line = ''] = whole.split('\n', 1);
  const start = line.length >= QUOTE.shortest ? line : whole;
  const at = start.length >= QUOTE.shortest ? text.indexOf(start) : -1;
  return at >= 0 && (start.length >= QUOTE.unmistakable || OPENS_QUOTE.test(text.slice(Math.max(0, at - 16), at)));
}
