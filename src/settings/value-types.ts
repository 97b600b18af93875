import { homedir } from 'node:os';
import { resolve, win32 } from 'node:path';
import { parseLocale } from '../properties/locale.js';
import { splitList, unescapePath, unescapeTyped, unquote, withoutComment } from '../properties/typed-dialect.js';
import { COLORS, type Color, isColor } from '../record/color.js';
import {
  parseSeverities,
  parseSeverity,
  parseSeverityList,
  SEVERITY_NAMES,
  type Severity,
} from '../record/severity.js';
import { parsePath } from '../record/variable-path.js';
import type { Rule, TraceLevel } from './rule.js';

/** One kind of value in the properties file. */
export interface ValueType<T> {
  /** Gives nothing for a bad value. `directory` is the file's own. */
  parse(raw: string, directory: string): T | undefined;
  /** What a warning offers instead; examples only, so that it reads in any locale. */
  readonly examples: string;
  /** Words that a misspelling is compared with. */
  readonly words?: readonly string[];
  /** The value as a person would write it, where that is not its plain text. */
  describe?(value: T): string;
}

/** A value that a comment may follow. */
const bare = (raw: string): string => unquote(withoutComment(unescapeTyped(raw))).trim();
/** NFKC turns the full-width digits of a Japanese keyboard into plain ones. */
const word = (raw: string): string => bare(raw).normalize('NFKC').toLowerCase();

export function choice<T>(options: Readonly<Record<string, T>>, examples: string): ValueType<T> {
  const byWord = new Map(Object.entries(options));
  return { parse: (raw) => byWord.get(word(raw)), examples, words: [...byWord.keys()] };
}

/** A list of these words, or `off`. */
export function someOf<Word extends string>(words: readonly Word[]): ValueType<Word[]> {
  return {
    examples: `"${words.join(', ')}", off`,
    words,
    parse(raw) {
      const given: string[] = word(raw).match(/[^\s,;]+/g) ?? [];
      const known = words.filter((each) => given.includes(each));
      return word(raw) === 'off' || (known.length > 0 && known.length === new Set(given).size) ? known : undefined;
    },
  };
}

export const BOOLEAN = choice(
  { true: true, yes: true, on: true, 1: true, false: false, no: false, off: false, 0: false },
  'true, false',
);

const LEVEL = choice<TraceLevel>({ 0: 0, 1: 1, 2: 2, off: 0, trace: 1, debug: 2 }, '');

export const RULE: ValueType<Pick<Rule, 'level' | 'when'>> = {
  examples: '0, 1, 2, off, trace, debug, 2 when orderId=4711',
  words: LEVEL.words,
  parse(raw) {
    const text = bare(raw);
    const [, levelText = text, name, list = ''] = /^(\S+)\s+when\s+([^\s=!<>][^=!<>]*)==?(.*)$/is.exec(text) ?? [];
    const level = LEVEL.parse(levelText, '');
    if (level === undefined) return undefined;
    if (name === undefined) return { level, when: undefined };
    // There is no `and` or `or`. Read as one long value, such a rule would silently never apply.
    if (/^[^"]*\s(?:and|or|&&)\s[^="]{1,100}=/i.test(list)) return undefined;
    const values = new Set(splitList(list.normalize()));
    return values.size > 0 ? { level, when: { variable: parsePath(name.trim()), values } } : undefined;
  },
};

export function wholeNumber(least: number, most: number, examples: string): ValueType<number> {
  return {
    examples,
    parse(raw) {
      const number = /^\d+$/.test(word(raw)) ? Number(word(raw)) : Number.NaN;
      return number >= least && number <= most ? number : undefined;
    },
  };
}

/** Units count in 1,024s. A number with a comma is refused: `1,024MB` and `1,5GB` cannot both be guessed right. */
export const SIZE: ValueType<number> = {
  examples: '500KB, 100MB, 1.5GB',
  parse(raw) {
    const [, amount, unit = ''] = /^(\d+(?:\.\d{1,2})?)\s*(?:([kmgt])i?)?[bo]?$/.exec(word(raw)) ?? [];
    const bytes = Math.round(Number(amount) * 1024 ** (unit === '' ? 0 : 'kmgt'.indexOf(unit) + 1));
    // Less than 1KB is a forgotten unit, and would have every log deleted.
    return bytes >= 1024 ? bytes : undefined;
  },
  describe(bytes) {
    const texts = ['KB', 'MB', 'GB', 'TB'].flatMap((unit, index) => {
      const amount = bytes / 1024 ** (index + 1);
      return amount >= 1 ? [`${Number(amount.toFixed(2))}${unit}`] : [];
    });
    return texts.findLast((text) => SIZE.parse(text, '') === bytes) ?? String(bytes);
  },
};

const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 };

/** In milliseconds, up to a day. A number without a unit is refused: it could be seconds or milliseconds. */
export const DURATION: ValueType<number> = {
  examples: '500ms, 5s, 2min',
  describe: (ms) => `${ms / 1000}s`,
  parse(raw) {
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*(ms|s|min|m|h)$/.exec(word(raw)) ?? [];
    const ms = Math.round(Number(amount) * (UNIT_MS[unit] ?? Number.NaN));
    return ms >= 1 && ms <= 24 * 3_600_000 ? ms : undefined;
  },
};

export const LOCALE: ValueType<string> = { examples: 'en, fr, de-CH, ja', parse: (raw) => parseLocale(word(raw)) };

export const PATH: ValueType<string> = {
  examples: 'logs, /var/log, C:\\temp\\logs',
  parse(raw, directory) {
    const path = unescapePath(unquote(raw));
    if (path === '' || path.includes('\0')) return undefined;
    // Kept as typed on every system, so that `check` shows a customer's Windows path as they meant it.
    if (isWindowsPath(path)) return path;
    return resolve(
      directory,
      path.replace(/^~(?=$|[/\\])/, () => homedir()),
    );
  },
};

function isWindowsPath(path: string): boolean {
  return win32.isAbsolute(path) && !path.startsWith('/');
}

function severities(parse: (text: string) => Severity[] | undefined, examples: string): ValueType<Severity[]> {
  return {
    examples,
    words: [...SEVERITY_NAMES, 'off'],
    parse: (raw) => (/^(?:off|none|false)$/.test(word(raw)) ? [] : parse(word(raw))),
  };
}

export const SEVERITIES_FROM = severities(parseSeverities, 'F, E, W, I, trace, debug, off');
export const SEVERITY_LIST = severities(parseSeverityList, '"I, trace, debug", off');

export const COLOR_LIST: ValueType<Partial<Record<Severity, Color>>> = {
  examples: `"E: magenta, W: blue" (${Object.keys(COLORS).join(', ')})`,
  parse(raw) {
    const colors: Partial<Record<Severity, Color>> = {};
    for (const item of splitList(word(raw))) {
      const [name = '', color = ''] = item.replace('grey', 'gray').split(/[\s:=]+/);
      const severity = parseSeverity(name);
      if (!severity || !isColor(color)) return undefined;
      colors[severity] = color;
    }
    return colors;
  },
};

export const NAME_LIST: ValueType<string[]> = {
  examples: 'iban, *card*',
  // Spaces separate too: a list misread as one long name would redact nothing.
  parse: (raw) => splitList(bare(raw)).flatMap((item) => [...new Set([item, ...item.split(/\s+/)])].filter(Boolean)),
};

export const FILE_LIST: ValueType<string[]> = {
  examples: 'src, *.generated.js, node_modules/csv-parse',
  parse: (raw) => (bare(raw) === '' ? undefined : splitList(withoutComment(unescapePath(raw)))),
};

export const ID_LIST: ValueType<string[]> = {
  examples: 'ORD00007W, ORD0001*',
  parse(raw) {
    const ids =
      word(raw)
        .toUpperCase()
        .match(/[^\s,;]+/g) ?? [];
    return ids.every((id) => /^[A-Z]{3}\d{5}[EWI]$|^(?=.*\*)[A-Z\d*]{1,10}$/.test(id)) ? [...ids] : undefined;
  },
};

/** A duration, or 0 for `off`. Below a tenth of a second, ordinary work would pass for a hang. */
export const PATIENCE: ValueType<number> = {
  examples: '30s, 5min, off',
  words: ['off'],
  parse(raw, directory) {
    if (BOOLEAN.parse(raw, directory) === false) return 0;
    const ms = DURATION.parse(raw, directory);
    return ms !== undefined && ms >= 100 ? ms : undefined;
  },
};

export const SECTION: ValueType<string> = { examples: 'Import.Load', parse: (raw) => bare(raw) || undefined };

/** SQL and commands are taken whole. */
export function verbatim(examples: string): ValueType<string> {
  return { examples, parse: (raw) => unquote(raw) || undefined };
}
