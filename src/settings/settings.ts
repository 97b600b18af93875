import type { Color } from '../record/color.js';
import type { Severity } from '../record/severity.js';
import type { Rule, SectionPath } from './rule.js';

/** A probe that support wrote in the properties file. */
export interface ProbeSetting {
  readonly name: string;
  readonly section: string;
  readonly pattern: SectionPath;
  readonly on: 'enter' | 'error';
  readonly type: 'sql' | 'command';
  readonly text: string;
  readonly line: number;
}

export const ATTACHABLE = ['sql', 'http', 'console', 'locals'] as const;
export type Attachable = (typeof ATTACHABLE)[number];

/** The settings that have one fixed key each. */
export interface Values {
  'locale.user'?: string;
  'locale.support': string;
  console?: readonly Severity[];
  'console.stdout'?: readonly Severity[];
  'console.colors'?: Readonly<Partial<Record<Severity, Color>>>;
  'log.dir'?: string;
  'log.keepDays'?: number;
  'log.keepSize'?: number;
  'log.maxFileSize'?: number;
  'log.compress': boolean;
  'log.sync': boolean;
  'text.file'?: string;
  'text.locale'?: string;
  'text.severities'?: readonly Severity[];
  'trail.size': number;
  /** In milliseconds, and 0 for `off`, as is `watchdog`. */
  'sql.slow': number;
  'sql.values': boolean;
  diagnose?: boolean;
  'diagnose.time'?: number;
  'diagnose.savepoints'?: boolean;
  attach?: readonly Attachable[];
  'locals.include'?: readonly string[];
  'locals.exclude'?: readonly string[];
  suppress?: readonly string[];
  redact?: readonly string[];
  watchdog: number;
}

export const DEFAULT_VALUES: Readonly<Values> = {
  'locale.support': 'en',
  'log.compress': false,
  'log.sync': false,
  'trail.size': 50,
  'sql.values': true,
  'sql.slow': 60_000,
  watchdog: 0,
};

/** What a properties file says. */
export interface Settings {
  readonly values: Readonly<Values>;
  /** Winners first. */
  readonly rules: readonly Rule[];
  readonly probes: readonly ProbeSetting[];
}

export const DEFAULT_SETTINGS: Settings = { values: DEFAULT_VALUES, rules: [], probes: [] };
