import type { Property } from '../properties/entries.js';
import { unescapeTyped } from '../properties/typed-dialect.js';
import { REDACTED } from '../record/cut.js';
import { TLG } from '../record/problem.js';
import { getField } from '../record/record.js';
import { Redactor } from '../secrets/redactor.js';
import { describeSettings } from './describe-settings.js';
import { parseKey } from './keys.js';
import { parseSettings, settingEntries } from './parse-settings.js';
import { DEFAULT_SETTINGS, DEFAULT_VALUES, type Settings } from './settings.js';

/** Opens a bundle's settings if they come from the log, and not from a file. Stored bundles have these very words. */
export const NO_FILE = '# No properties file was found. These settings were in force at the start of the latest log.';

/**
 * A properties file fit to be sent away. Each setting keeps its line, so that warnings still point at it.
 * Comments and the values of unknown keys go: they may hold anything.
 */
export function redactedFile(entries: readonly Property[], { values }: Settings): string {
  const redactor = new Redactor(values.redact);
  const lines: string[] = [];
  for (const { key, value, line } of entries) {
    const isKnown = parseKey(unescapeTyped(key).trim()) !== undefined;
    const [, condition, variable = ''] = /^(.*?\swhen\s+([^=]+)=)/is.exec(value) ?? [];
    if (!isKnown) lines[line - 1] = `${redactor.scrub(key.split(/\s/, 1)[0] ?? '')} = ${REDACTED}`;
    else
      lines[line - 1] =
        `${key} = ${condition && redactor.hides(variable) ? condition + REDACTED : redactor.scrub(value)}`;
  }
  return `${Array.from(lines, (text) => text ?? '').join('\n')}\n`;
}

/** The lines of a redacted file, fit to be sent back. Those that lost their value, to a `standIn` too, or do not apply become comments. */
export function carriedOver(text: string, standIn: RegExp): string[] {
  const isFromLog = text.startsWith(NO_FILE);
  const entries = settingEntries(isFromLog ? text.split('\n').flatMap(eachRule).join('\n') : text);
  const usual = isFromLog ? usualSettings() : {};
  const { problems } = parseSettings(entries, '');
  const refused = problems.filter(({ id }) => id !== TLG.duplicateKey && id !== TLG.redactTakesNames);
  const faulty = new Set(refused.map(({ vars }) => vars.line));
  return entries.flatMap(({ key, value, line }) => {
    const setting = `${key} = ${value}`;
    if (getField(usual, key) === value) return [];
    if (isFromLog && key === 'log.dir')
      return ["# The program's own choice, unless the customer's file has this line:", `#${setting}`];
    if (value.includes(REDACTED) || standIn.test(setting))
      return ['# The bundle does not hold the whole of this line:', `#${setting}`];
    return faulty.has(line) ? ['# This line has a problem, and had no effect:', `#${setting}`] : [setting];
  });
}

/** A log joins the rules of one section with semicolons, which in a file begin a comment. */
function eachRule(line: string): string[] {
  const [key] = /^trace\..*? = /.exec(line) ?? [];
  return key
    ? line
        .slice(key.length)
        .split(/; (?=[012](?:$|;| when ))/)
        .map((rule) => key + rule)
    : [line];
}

/** What a log shows without any properties file. A line that said the same would only pin it. */
function usualSettings(): Record<string, string> {
  const values = { ...DEFAULT_VALUES, 'locale.user': 'en', console: ['F', 'E'] as const };
  return describeSettings({ ...DEFAULT_SETTINGS, values });
}
