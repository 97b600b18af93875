import { writeFileSync } from 'node:fs';
import { linesWithTexts, recordLine } from '../logfile/record-line.js';
import { FORMAT, type LogRecord } from '../record/record.js';
import { PINO_LEVEL, type Severity, severityOf } from '../record/severity.js';
import { covers, sectionPath } from '../settings/rule.js';
import { entryOf } from './delivered.js';
import { commonOptions, type Destination, type DestinationOptions, severitiesOf } from './destination.js';

export interface MemoryOptions extends DestinationOptions {
  /** How many of the latest records it keeps. By default 1,000. */
  readonly limit?: number;
}

export interface MemoryQuery {
  /** One severity means that one and all worse; a list means exactly those. */
  readonly severities?: Severity | readonly Severity[];
  /** This section and all below it, written as in a rule. */
  readonly section?: string;
}

export interface MemoryDestination extends Destination {
  /** The records that it holds, oldest first. */
  records(query?: MemoryQuery): LogRecord[];
  /**
   * Writes them as a log that reads alone.
   * @throws if the file exists or cannot be written.
   */
  save(path: string): void;
}

/**
 * Keeps the latest records, for tests and bug reports.
 * @throws {TypeError} for a bad option.
 */
export function toMemory(options: MemoryOptions = {}): MemoryDestination {
  const common = commonOptions('memory', options);
  const { limit = 1000 } = options;
  if (!Number.isSafeInteger(limit) || limit < 1)
    throw new TypeError(`A memory's limit cannot be ${limit}. Use a whole number from 1 up.`);
  const ring: LogRecord[] = [];
  let next = 0;
  const all = (): LogRecord[] => [...ring.slice(next), ...ring.slice(0, next)];
  return {
    ...common,
    write(record) {
      ring[next] = record;
      next = (next + 1) % limit;
    },
    records(query = {}) {
      const severities = severitiesOf(query.severities);
      const pattern = sectionPath(query.section ?? '*');
      return all().filter(
        (record) => severities.includes(severityOf(record)) && covers(pattern, sectionPath(record.section ?? '')),
      );
    },
    save(path) {
      writeFileSync(path, [...asLog(all(), common.locale)].join(''), { flag: 'wx', mode: 0o600 });
    },
  };
}

function* asLog(records: readonly LogRecord[], locale: string): Generator<string> {
  if (records.length === 0) yield recordLine({ time: Date.now(), level: PINO_LEVEL.I, kind: 'run', format: FORMAT });
  const declared = new Set<string>();
  let runId: string | undefined;
  for (const { record, origin } of records.map(entryOf)) {
    if (origin.runId !== runId) {
      runId = origin.runId;
      declared.clear();
      yield recordLine(origin.localize(origin.run, locale));
    }
    yield linesWithTexts([record], origin, declared);
  }
}
