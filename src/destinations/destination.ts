import { parseLocale } from '../properties/locale.js';
import type { LogRecord } from '../record/record.js';
import { parseSeverities, parseSeverityList, SEVERITIES, type Severity } from '../record/severity.js';

/** What every destination can choose. */
export interface DestinationOptions {
  /** For the warning that is logged if it fails. */
  readonly name?: string;
  /** One severity means that one and all worse; a list means exactly those. By default, all that are logged. */
  readonly severities?: Severity | readonly Severity[];
  /** A locale, `user` (the default) or `support`. */
  readonly locale?: string;
}

/** Somewhere that records go, beside the log file. */
export interface Destination extends DestinationOptions {
  /**
   * Gets each record after the file did, redacted, with `msg` in the destination's locale. It must not change
   * the record. It may return a promise; while 10,000 are unsettled it misses records. If it throws or rejects,
   * that is logged once and it still gets later records. What it logs itself reaches only the file.
   */
  write(record: LogRecord): unknown;
  /** Called once, when it is removed or the log is closed. `close()` waits up to two seconds for a promise. */
  close?(): unknown;
}

/** The destinations that take findings and locals whenever they take their errors. Any other gets them as it gets an I. */
export const showingFindings = new WeakSet<Destination>();

/** What a destination throws to say that it is too far behind to take a record. */
export class StalledError extends Error {}

/** @throws {TypeError} that names the option. */
export function severitiesOf(option: unknown, name = 'severities'): readonly Severity[] {
  if (option === undefined) return SEVERITIES;
  if (Array.isArray(option) && option.length === 0) return [];
  const parsed = Array.isArray(option) ? parseSeverityList(option.join(',')) : parseSeverities(String(option));
  if (parsed) return parsed;
  throw new TypeError(
    `A destination's ${name} cannot be "${String(option)}". Use ${SEVERITIES.join(', ')}, or a list of them.`,
  );
}

/** @throws {TypeError} that names the option. */
export function localeOf(option: unknown = 'user'): string {
  const locale = option === 'user' || option === 'support' ? option : parseLocale(String(option));
  if (locale) return locale;
  throw new TypeError(
    `A destination's locale cannot be "${String(option)}". Use a tag such as "fr", or "user" or "support".`,
  );
}

/** The common options of a ready-made destination, checked. */
export function commonOptions(name: string, options: DestinationOptions): Required<DestinationOptions> {
  return { name: options.name ?? name, severities: severitiesOf(options.severities), locale: localeOf(options.locale) };
}
