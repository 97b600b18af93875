import { LIMITS } from '../record/limits.js';
import type { LogRecord, Texts } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import type { Origin } from './origin.js';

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

export function catalogRecord(time: number, id: string, texts: Texts): LogRecord {
  return { time, level: PINO_LEVEL.I, kind: 'catalog', id, texts };
}

/** The message ids that a record needs the texts of. */
export function idsOf({ id, trail }: LogRecord): string[] {
  const ids = id === undefined ? [] : [id];
  for (const line of trail ?? []) if (line.id !== undefined) ids.push(line.id);
  return ids;
}

/**
 * Records as lines, after the texts that they need. Those of the ids in `declared` are left out, and the others added
 * to it.
 */
export function linesWithTexts(records: readonly LogRecord[], { texts }: Origin, declared = new Set<string>()): string {
  let lines = '';
  for (const record of records) {
    for (const id of idsOf(record)) {
      const found = declared.has(id) ? undefined : texts.texts(id);
      if (found) lines += recordLine(catalogRecord(record.time, id, found));
      declared.add(id);
    }
    lines += recordLine(record);
  }
  return lines;
}
