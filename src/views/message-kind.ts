import type { Fields, LogRecord } from '../record/record.js';
import { PINO_LEVEL, severityOf } from '../record/severity.js';
import { gathersErrors, reasonsOf } from './error-chain.js';
import { revealQuoted } from './invisible.js';
import { RecentMap } from './recent-map.js';

/** Of an error that gathers thousands, these stand for all. */
const MOST_REASONS = 20;
/** A free text with more different reasons than this has values in them, such as names. */
const MOST_GROUPS_OF_A_TEXT = 10;
const REMEMBERED_TEXTS = 1000;

type Told = Pick<LogRecord, 'id' | 'level' | 'msg' | 'err'>;

/** Whether a record's reasons tell it from others with its text. TraceLog's own ids and free texts cover any failure. */
export function isToldByError({ id, err }: Told): boolean {
  return err !== undefined && (id === undefined || id.startsWith('TLG'));
}

/**
 * What the records of one message have in common. A program's id is one message. Texts that differ only in their values
 * are the same, and so are errors that gather the same reasons, however often and in whatever order.
 */
export function kindOf(record: LogRecord): string {
  const { id, msg = '', err, vars } = record;
  if (id !== undefined) return isToldByError(record) ? `${id} ${generalReasons(record)}` : id;
  const start = `${severityOf(record)} ${withoutValues(msg, vars)}`;
  return err && gathersErrors(err) ? `${start} ${generalReasons(record)}` : start;
}

/** Sorts a log's messages into the groups that are counted: by kind, and a free text also by its error's reasons. */
export class MessageGroups {
  readonly #reasons = new RecentMap<string, Set<string>>(REMEMBERED_TEXTS);

  keyOf(record: LogRecord): string {
    const kind = kindOf(record);
    if (record.id !== undefined || !record.err) return kind;
    const reasons = generalReasons(record);
    const known = this.#reasons.get(kind) ?? new Set();
    this.#reasons.set(kind, known);
    if (known.size < MOST_GROUPS_OF_A_TEXT) known.add(reasons);
    return known.has(reasons) ? `${kind}\n${reasons}` : kind;
  }
}

/**
 * What an error says that its group's example does not: its `text()`, a reason or both. Gives nothing if it says the same.
 * Under a program's id only the reasons count, as its text is known to have values in it.
 */
export function differenceOf(record: Told, example: Told, text: () => string): string | undefined {
  if (record.level < PINO_LEVEL.E) return undefined;
  const { id, msg = '', err } = record;
  const isOtherText = record.msg !== example.msg && (id === undefined || id.startsWith('TLG'));
  const said = new Set(example.err && reasonsOf(example.err));
  const reason = err && reasonsOf(err).find((each) => !said.has(each) && !(isOtherText && msg.includes(each)));
  return [isOtherText && text(), reason && revealQuoted(reason)].filter(Boolean).join(' · ') || undefined;
}

function generalReasons({ err, vars: { errorMessage: _, ...vars } = {} }: LogRecord): string {
  const reasons = err ? reasonsOf(err).slice(0, MOST_REASONS) : [];
  return [...new Set(reasons.map((reason) => withoutValues(reason, vars)))].sort().join('\n');
}

function withoutValues(whole: string, vars: Fields = {}): string {
  let text = whole.slice(0, 200);
  for (const value of Object.values(vars))
    if (typeof value === 'string' && value.length > 1) text = text.replaceAll(value, '#');
  // Databases quote the value at fault at the end, or in single quotes.
  return text.replace(/: ".*"$|(?<=entry |value: )'[^']*'/g, '#').replace(/[\w#-]*[\d#][\w#.,-]*/g, '#');
}
