import { REDACTED, UNDEFINED } from '../record/cut.js';
import { isIdentifying } from '../record/identifying.js';
import { isFields, type LogRecord, type Value } from '../record/record.js';
import { mentions, scalarsOf } from './mentions.js';
import { type Finding, type NamedValue, namedValues, standsFor } from './named-rows.js';

/** The program and the database each write a date in their own way. */
const DATE = /^\d{4}-\d\d-\d\d/;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

export interface WithFindings {
  readonly record: Pick<LogRecord, 'vars' | 'sql'>;
  readonly findings: readonly Finding[];
}

/**
 * The variables that hold the key of another row than the findings blame, as the last turn of a finished loop does.
 * Each comes with the key that is blamed.
 */
export function ofOtherRows({ record: { vars = {}, sql }, findings }: WithFindings): Map<string, string> {
  const others = new Map<string, string>();
  const keys = namedValues(findings).filter(
    ({ table, column, value }) => (table || isIdentifying(column)) && !DATE.test(value),
  );
  if (keys.length === 0) return others;
  const found = findings
    .flatMap((finding) => Object.values(finding.vars ?? {}))
    .flatMap((text) => (typeof text === 'string' ? text.toLowerCase() : []));
  const statement = scalarsOf(sql);
  for (const [variable, whole] of Object.entries(vars)) {
    const held = keysIn(variable, whole);
    const isBlamed = (value: string): boolean =>
      mentions(found, value.trim().toLowerCase()) || keys.some((key) => Number(key.value) === Number(value));
    if (held.some(([, value]) => isBlamed(value))) continue;
    for (const [name, value] of held) {
      const key =
        keys.find((each) => standsFor(name, each) && formOf(value) === formOf(each.value)) ??
        keys.find((each) => looksLike(value, each));
      // A statement that has this key and not the blamed one came to that row through this one.
      if (key && (!mentions(statement, value) || mentions(statement, key.value))) others.set(variable, key.source);
    }
  }
  return others;
}

/** What may be a key: the value itself, or an object's identifying fields, as `contract.id`. */
function keysIn(variable: string, value: Value): [name: string, value: string][] {
  if (isFields(value)) {
    const fields = Object.entries(value).filter(([name, field]) => isIdentifying(name) && !isFields(field));
    return fields.flatMap(([name, field]) => keysIn(`${variable}.${name}`, field));
  }
  const isKey = typeof value === 'number' || (typeof value === 'string' && value !== REDACTED && value !== UNDEFINED);
  return isKey && value !== '' ? [[variable, String(value)]] : [];
}

/** `INV-2026-0007` has the form `a-0-0`. */
function formOf(value: string): string {
  return UUID.test(value) ? 'uuid' : value.replace(/[a-z]+/gi, 'a').replace(/\d+/g, '0');
}

/** `K5320` looks like `K5203`. Plain numbers say nothing of what they count. */
function looksLike(value: string, key: NamedValue): boolean {
  const pattern = (text: string): string => text.replace(/\d+/g, '0');
  return /[a-z]/i.test(value) && /\d/.test(value) && pattern(value) === pattern(key.value);
}
