import { REDACTED, UNDEFINED } from '../record/cut.js';
import { isIdentifying } from '../record/identifying.js';
import { getField, isFields, type LocalsFrame, type LogRecord, type Value } from '../record/record.js';
import { isCode, scan } from '../sql/scanner.js';
import { scalarsOf } from './mentions.js';
import { type Finding, namedValues } from './named-rows.js';
import { ofOtherRows, type WithFindings } from './other-rows.js';

/** A statement with more values than this is about many records. */
const MOST_BOUND = 40;
const MOST_VALUES = 60;
/** A number below this is a count or a flag far more often than a key, unless its name says otherwise. */
const SMALLEST_UNNAMED = 100;

export interface Failure {
  readonly record: Pick<LogRecord, 'vars' | 'earlier' | 'sql'>;
  readonly findings: readonly Finding[];
  readonly locals: readonly LocalsFrame[];
  /** The failed statement that this error repeats. */
  readonly first: WithFindings | undefined;
}

/** The values by which the record that an error is about can be recognised, the surest first. */
export function failingValues({ record, findings, locals, first }: Failure): string[] {
  const otherRows = ofOtherRows(first ?? { record, findings });
  const variables = Object.entries(record.vars ?? {}).filter(
    ([name]) => !otherRows.has(name) && getField(record.earlier, name) === undefined,
  );
  const used = locals.flatMap(({ values }) => values).filter(({ role, of }) => role !== 'other' && of === undefined);
  const values = [
    ...namedValues(first?.findings ?? findings).flatMap(({ table, column, value }) =>
      table ? value : telling(column, value),
    ),
    ...used.flatMap(({ name, value }) => telling(name.slice(name.lastIndexOf('.') + 1), value)),
    ...variables.flatMap(([name, value]) => telling(name, value)),
    ...statementValues(record.sql).flatMap((value) => telling('', value)),
  ];
  return [...new Set(values)].slice(0, MOST_VALUES);
}

/** Of an object, only the fields that identify it. */
function telling(name: string, value: Value): string[] {
  if (isFields(value))
    return Object.entries(value).flatMap(([field, each]) => (isIdentifying(field) ? telling(field, each) : []));
  if (Array.isArray(value) || value === REDACTED || value === UNDEFINED) return [];
  return scalarsOf(value).filter((text) => isIdentifying(name) || !(Math.abs(Number(text)) < SMALLEST_UNNAMED));
}

/** Those that are bound, and those that are written into the text. */
function statementValues({ text, params }: NonNullable<LogRecord['sql']> = {}): string[] {
  const tokens = typeof text === 'string' ? scan(text, 'postgres').filter(isCode) : [];
  const written = tokens.flatMap(({ kind, source }) =>
    kind === 'number' ? source : kind === 'text' ? source.slice(source.indexOf("'") + 1, -1) : [],
  );
  const values = [...scalarsOf(params), ...written];
  return values.length > MOST_BOUND ? [] : values;
}
