import { LIMITS } from '../record/limits.js';
import type { LogRecord } from '../record/record.js';

/**
 * A record as one line, the plain way. One that would be too long for a reader loses its largest fields, not its place
 * in the log.
 */
export function recordLine(record: LogRecord): string {
  const line = `${JSON.stringify(record)}\n`;
  if (line.length * 3 <= LIMITS.writtenLine || Buffer.byteLength(line) <= LIMITS.writtenLine) return line;
  const mark = '[cut: record too large]';
  if (record.trail && record.trail.length > 1) {
    const latest = record.trail.slice(Math.ceil(record.trail.length / 2));
    return recordLine({ ...record, trail: latest, cut: mark });
  }
  const small = Object.entries(record.vars ?? {}).filter(
    ([, value]) => JSON.stringify(value).length <= LIMITS.leftover,
  );
  const { texts: _texts, trail: _trail, probe: _probe, ...rest } = record;
  return `${JSON.stringify({ ...rest, vars: Object.fromEntries(small), cut: mark })}\n`;
}
