import { existsSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { Property } from '../properties/entries.js';
import { codePageOf } from '../properties/locale.js';
import { readTextFile } from '../properties/text-file.js';
import { LIMITS } from '../record/limits.js';
import { type Problem, TLG } from '../record/problem.js';
import { attempt } from '../runtime/attempt.js';
import { type ParsedSettings, parseSettings, settingEntries } from './parse-settings.js';
import { DEFAULT_SETTINGS, type Settings } from './settings.js';
import { systemLocale } from './system.js';

/** How long a file must stay as it is before an edit counts: editors save in several steps. */
const SETTLE_MS = 400;
const ABSENT = 'absent';

/** A run's properties file: reads it, and notices edits when asked. It holds no watcher and no descriptor. */
export class SettingsFile {
  readonly path: string;
  readonly #named: boolean;
  #entries: readonly Property[] = [];
  #settings: Settings = DEFAULT_SETTINGS;
  #loaded = '';
  #pending = { version: '', since: 0, uptime: 0 };

  /** A file that was `named`, rather than assumed, is worth a warning when it is missing. */
  constructor(path: string, named: boolean) {
    this.path = resolve(path);
    this.#named = named;
  }

  load(): ParsedSettings {
    this.#loaded = this.#inspect().version;
    const text = readSettingsText(this.path);
    if (typeof text === 'string') return this.#adopt(text);
    const isAbsent = text.id === TLG.fileMissing || text.id === TLG.savedAsText;
    if (!isAbsent) return { settings: this.#settings, problems: [text] };
    this.#entries = [];
    this.#settings = DEFAULT_SETTINGS;
    return { settings: this.#settings, problems: this.#named || text.id === TLG.savedAsText ? [text] : [] };
  }

  /** The new settings, once the file has changed and come to rest. */
  reload(now: number): ParsedSettings | undefined {
    const { version, changed } = this.#inspect();
    if (version !== this.#pending.version) this.#pending = { version, since: now, uptime: process.uptime() };
    if (version === this.#loaded) return undefined;
    // The file's own time lets a program that logs rarely apply an edit at its first look.
    const settled = this.#pendingFor(now) >= SETTLE_MS || now - changed() >= SETTLE_MS;
    return settled ? this.load() : undefined;
  }

  /** Under a test's fake timers the clock stands still, but the process's uptime goes on. */
  #pendingFor(now: number): number {
    const { since, uptime } = this.#pending;
    return now === since ? (process.uptime() - uptime) * 1000 : Math.abs(now - since);
  }

  #adopt(text: string): ParsedSettings {
    const entries = settingEntries(text);
    let parsed = parseSettings(entries, this.path);
    if (this.#entries.length > 0 && looksHalfWritten(text, parsed, entries.at(-1), this.#entries)) {
      const kept = this.#entries.map((entry) => ({ ...entry, line: 0 }));
      const notice: Problem = { id: TLG.halfWritten, vars: { file: basename(this.path) } };
      const { settings } = parseSettings([...kept, ...entries], this.path);
      parsed = { settings, problems: [notice, ...parsed.problems] };
    } else {
      this.#entries = entries;
    }
    this.#settings = parsed.settings;
    return parsed;
  }

  #inspect(): { version: string; changed: () => number } {
    const tryStat = (path: string) => attempt(() => statSync(path, { throwIfNoEntry: false }));
    const stats = tryStat(this.path);
    // A deletion leaves its time on the directory.
    if (!stats) return { version: ABSENT, changed: () => tryStat(dirname(this.path))?.ctimeMs ?? 0 };
    return { version: `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`, changed: () => stats.ctimeMs };
  }
}

/** A properties file's text, or why there is none. One that was saved as `.txt` is told apart from a missing one. */
export function readSettingsText(file: string): string | Problem {
  const text = readTextFile(file, LIMITS.propertiesFile, codePageOf(systemLocale()));
  if (typeof text === 'string' || text.id !== TLG.fileMissing) return text;
  const found = `${file}.txt`;
  return existsSync(found) ? { id: TLG.savedAsText, vars: { found, file } } : text;
}

/** Empty, padded with zeros, or breaking off in a line. A last line with a value of its own is only mistyped. */
function looksHalfWritten(
  text: string,
  { problems }: ParsedSettings,
  last: Property | undefined,
  before: readonly Property[],
): boolean {
  if (text === '' || text.includes('\0')) return true;
  if (last?.line !== text.split(/\r\n|\r|\n/).length) return false;
  const isBad = problems.some(({ id, vars }) => vars.line === last.line && id !== TLG.duplicateKey);
  return (
    isBad && (last.value === '' || before.some(({ key, value }) => key === last.key && value.startsWith(last.value)))
  );
}
