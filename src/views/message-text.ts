import type { Origin } from '../logfile/origin.js';
import { type Fields, type LogRecord, setField, type TrailLine, type Value } from '../record/record.js';
import { valueAt } from '../record/variable-path.js';
import { revealFilled } from './free-text.js';
import { reveal, revealedJson, revealQuoted } from './invisible.js';

/**
 * A record's text in a locale. What cannot be seen in its values is escaped; the catalog's own words stay as they are.
 */
export function messageText(line: LogRecord | TrailLine, origin: Origin, locale: string): string {
  const { id, vars, msg = '' } = line;
  if (id === undefined) return revealFilled(msg, vars);
  const revealed = revealedVars(line, origin, locale);
  return (revealed && origin.translator(locale).text(id, revealed)) ?? origin.text(line, locale) ?? '';
}

/** A message's explanation or action, with its values shown in the same way. */
export function adviceText(
  record: LogRecord,
  origin: Origin,
  locale: string,
  part: 'explanation' | 'action',
): string | undefined {
  if (record.id === undefined) return undefined;
  return origin.translator(locale).text(record.id, revealedVars(record, origin, locale) ?? record.vars, part);
}

/** The variables with invisible characters escaped. Gives nothing if no value that the message names has any. */
function revealedVars({ id = '', vars }: LogRecord | TrailLine, origin: Origin, locale: string): Fields | undefined {
  // TraceLog's own messages are filled with error messages and statements.
  const show = id.startsWith('TLG') ? revealQuoted : reveal;
  let revealed: Fields | undefined;
  for (const placeholder of origin.translator(locale).placeholders(id)) {
    const value = valueAt(vars, placeholder) as Value | undefined;
    let shown = value;
    if (typeof value === 'string') shown = show(value);
    else if (Array.isArray(value) && placeholder.format !== undefined) {
      const items = value.map((item) => (typeof item === 'string' ? show(item) : item));
      if (items.some((item, index) => item !== value[index])) shown = items;
    } else if (typeof value === 'object' && revealedJson(value) !== JSON.stringify(value)) shown = revealedJson(value);
    if (shown === value || shown === undefined) continue;
    revealed ??= { ...vars };
    setField(revealed, placeholder.name, shown);
  }
  return revealed;
}
