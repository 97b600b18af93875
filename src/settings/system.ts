import { readlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { parseLocale } from '../properties/locale.js';
import { attempt } from '../runtime/attempt.js';

// Intl is asked last in this file: its first use takes longer than the rest of a start together.

export function systemLocale(): string {
  const { LC_ALL, LC_MESSAGES, LANG } = process.env;
  const named = LC_ALL || LC_MESSAGES || LANG;
  if (named || process.platform === 'linux') return parseLocale(named ?? '') ?? 'en';
  return parseLocale(new Intl.DateTimeFormat().resolvedOptions().locale) ?? 'en';
}

export function systemTimeZone(): string {
  const named = process.env.TZ ?? linkedTimeZone();
  if (named !== undefined && /^(?:UTC|[A-Z][A-Za-z]+(?:\/[\w+-]+)+)$/.test(named)) return named;
  return new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC';
}

function linkedTimeZone(): string | undefined {
  const zone = attempt(() => readlinkSync('/etc/localtime'))?.split('zoneinfo/')[1];
  // A container may have another zone's data mounted over the link's target.
  return zone?.endsWith('UTC') && new Date().getTimezoneOffset() !== 0 ? undefined : zone;
}

export function defaultLogDirectory(): string {
  return process.platform === 'win32' ? 'C:\\temp' : tmpdir();
}
