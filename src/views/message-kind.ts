import type { LogRecord } from '../record/record.js';
import { severityOf } from '../record/severity.js';
import { gathersErrors, reasonsOf } from './error-chain.js';

/** Of an error that gathers thousands, these stand for all. */
const MOST_REASONS = 20;

/**
 * Whether a record's reasons tell it from others with its text. TraceLog's own ids cover any failure, and a free text
 * may be no more than "AggregateError".
 */
export function isToldByError({ id, err }: LogRecord): boolean {
  return err !== undefined && (id === undefined ? gathersErrors(err) : id.startsWith('TLG'));
}

/**
 * What the records of one message have in common. A program's id is one message. Texts that differ only in their values
 * are the same, and so are errors that gather the same reasons, however often and in whatever order.
 */
export function kindOf(record: LogRecord): string {
  const { id, msg = '', err } = record;
  const reasons = err && isToldByError(record) ? reasonsOf(err).slice(0, MOST_REASONS) : undefined;
  if (id !== undefined && !reasons) return id;
  const general = new Set(reasons?.map((reason) => withoutValues(reason, record)));
  const start = id ?? `${severityOf(record)} ${withoutValues(msg, record)}`;
  return id !== undefined || reasons ? `${start} ${[...general].sort().join('\n')}` : start;
}

function withoutValues(whole: string, { id, vars = {} }: LogRecord): string {
  let text = whole.slice(0, 200);
  for (const [name, value] of Object.entries(vars)) {
    const isValue = typeof value === 'string' && value.length > 1 && (id === undefined || name !== 'errorMessage');
    if (isValue) text = text.replaceAll(value, '#');
  }
  // Databases quote the value at fault at the end, or in single quotes.
  return text.replace(/: ".*"$|(?<=entry |value: )'[^']*'/g, '#').replace(/[\w#-]*[\d#][\w#.,-]*/g, '#');
}
