import type { LogRecord, TrailLine } from '../../record/record.js';
import type { Severity } from '../../record/severity.js';
import type { TocRun } from '../toc.js';

/** What the command hands to the page. Texts are translated beforehand, so the page needs no i18next. */

/** A text by locale. Absent for free text, which reads the same in all. */
export type Translations = Readonly<Record<string, string>>;

interface ReportTrailLine extends TrailLine {
  readonly translations?: Translations;
  /** The variables that its catalog text shows. */
  readonly named?: readonly { name: string }[];
}

export interface ReportRow extends Omit<LogRecord, 'trail' | 'run'> {
  /** The run's place in `Overview.runs`. */
  readonly run: number;
  readonly severity: Severity;
  readonly translations?: Translations;
  readonly explanation?: Translations;
  readonly action?: Translations;
  readonly trail?: readonly ReportTrailLine[];
  /** In a row of the kind `gap`: how many records are left out here. */
  readonly leftOut?: number;
}

export interface ReportRun extends Omit<TocRun, 'origin' | 'files' | 'lastSeen'> {
  readonly program: string;
  readonly host: string | undefined;
  readonly pid: number | undefined;
  readonly thread: number | undefined;
  readonly timeZone: string | undefined;
}

export interface Overview {
  readonly runs: readonly ReportRun[];
  readonly locales: readonly string[];
  /** The one or two locales that the page opens in. */
  readonly shown: readonly string[];
  readonly leftOut: number;
  readonly leftOutWarnings: number;
  readonly unreadable: number;
}
