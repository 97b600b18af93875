import { InvalidArgumentError, Option } from 'commander';
import { localDate } from '../logfile/local-day.js';
import { parseLocale } from '../properties/locale.js';
import { parseSeverities, type Severity } from '../record/severity.js';
import type { ValueType } from '../settings/value-types.js';
import type { Criteria, TimeBound } from '../views/filter.js';
import { parseWhere } from '../views/variable-filter.js';

const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

export const LOGS = 'log files, .gz files, program directories or bundles; - for standard input';

export function messagesOption(): Option {
  return new Option('--messages <directory>', 'catalogs to use beside those in the log, such as a later translation');
}

export function localeOption(): Option {
  return new Option(
    '-l, --locale <locale>',
    'a locale, "user" or "support" (the default: the log\'s locale.support)',
  ).argParser(oneLocale);
}

export function localesOption(): Option {
  const description =
    'a locale, "user" or "support" (the default: the log\'s locale.support); fr,en shows two together';
  return new Option('-l, --locale <locales>', description).argParser((text) => text.split(',').map(oneLocale));
}

function oneLocale(text: string): string {
  const locale = text === 'user' || text === 'support' ? text : parseLocale(text);
  if (!locale) throw new InvalidArgumentError('Use a locale such as fr or de-CH, or "user" or "support".');
  return locale;
}

export function severities(text: string): Severity[] {
  const parsed = parseSeverities(text);
  if (!parsed)
    throw new InvalidArgumentError('Use F, E, W, I, trace or debug, a name such as "warning", or a syslog name.');
  return parsed;
}

/** For an option that may be repeated, or hold a list. */
export function list(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(',').map((item) => item.trim())];
}

export function where(text: string, earlier: Criteria['where'] = []): Criteria['where'] {
  const parsed = parseWhere(text);
  if (!parsed) throw new InvalidArgumentError('Use name=value, such as orderId=4711.');
  return [...earlier, parsed];
}

export function durationMs(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+)\s*([smhdw])(?:in)?$/.exec(text) ?? [];
  return amount === undefined ? undefined : Number(amount) * (UNIT_MS[unit] as number);
}

/** `end` takes a date or time to its last millisecond, so that `--until 2026-03-01` includes that day. */
export function moment(edge: 'start' | 'end'): (text: string) => TimeBound {
  return (given) => {
    const text = given.replace(/^today\b/i, localDate(Date.now())).replace(/^yesterday\b/i, localDate(Date.now(), -1));
    const ago = durationMs(text);
    if (ago !== undefined) return { time: Date.now() - ago, onWall: false };
    const [, date, minutes, seconds, fraction, zone] =
      /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d{3})?(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
    const [hm, s, ms] = edge === 'start' ? ['00:00', ':00', '.000'] : ['23:59', ':59', '.999'];
    const time = Date.parse(`${date}T${minutes ?? hm}${seconds ?? s}${fraction ?? ms}${zone ?? 'Z'}`);
    // Date.parse would take 30 February for a day in March.
    if (Number.isNaN(time) || !new Date(`${date}T00:00Z`).toISOString().startsWith(date as string)) {
      throw new InvalidArgumentError(
        'Use 2026-03-01, "2026-03-01 14:30", yesterday, a time with a zone, or a span before now such as 2h or 3d.',
      );
    }
    return { time, onWall: zone === undefined };
  };
}

/** Reads an option as the properties file would read its value. */
export function settingValue<T>(type: ValueType<T>): (text: string) => T {
  return (text) => {
    const value = type.parse(text, process.cwd());
    if (value === undefined) throw new InvalidArgumentError(`Examples: ${type.examples}.`);
    return value;
  };
}
