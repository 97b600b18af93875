import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { describeProblem } from '../catalog/describe-problem.js';
import type { Property } from '../properties/entries.js';
import { TLG } from '../record/problem.js';
import { type ParsedSettings, parseSettings, settingEntries } from '../settings/parse-settings.js';
import { readSettingsText } from '../settings/settings-file.js';
import { CommandError } from './command-error.js';

/** The file that a run of this program, started here, would read. */
export function findProperties(program: string | undefined, named: string | undefined): string | undefined {
  const assumed = `${program}.properties`;
  return named ?? (process.env.TRACELOG_PROPERTIES || (program && existsSync(assumed) ? assumed : undefined));
}

/** @throws {CommandError} if the file cannot be read. */
export function readProperties(file: string): ParsedSettings & { entries: Property[] } {
  const text = readSettingsText(file);
  if (typeof text !== 'string') {
    const described = describeProblem(text);
    throw new CommandError(text.id === TLG.savedAsText ? `${described.text} ${described.action}` : described.text);
  }
  if (text.includes('\0') || text.startsWith('{"time":')) {
    throw new CommandError(
      `${file} is not a properties file. If it is a log or a bundle, name the properties file before it.`,
    );
  }
  const entries = settingEntries(text);
  return { ...parseSettings(entries, resolve(file)), entries };
}
