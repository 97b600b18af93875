// What is withheld from a failed statement comes back in other shapes: in the error that an ORM wraps around the
// driver's, and in texts that the program builds from either. The first is known by its link to the driver's error.
// The second is known by what it quotes, so the latest failures are remembered.
import { REDACTED } from '../record/cut.js';
import { causeOf } from '../record/problem.js';
import {
  excerptsIn,
  failingRow,
  mysqlInput,
  namesOfQuotedColumns,
  quotationsIn,
  quotedInput,
  valuesInDetail,
} from './server-text.js';
import { spellingsOf } from './spellings.js';
import { isNameAt, ValueMask } from './value-mask.js';

/** Where drivers and ORMs repeat the values of a statement or row. */
const FIELDS_WITH_VALUES = new Set([
  ...['params', 'parameters', 'args', 'bindings', 'values', 'value', 'fields', 'instance'],
  ...['detail', 'where', 'query', 'internalQuery', 'internal_query', 'sql'],
]);
const FIELDS_WITH_CODES = new Set(['type', 'code', 'sqlState']);
const FIELDS_THAT_QUOTE = new Set(['query', 'detail', 'where', 'sqlMessage']);
const FIELDS_BESIDE_SQL = new Set(['parameters', 'bindings']);
/** As pg and PGlite call them. postgres.js adds `_name`. */
const FIELDS_WITH_NAMES = ['schema', 'table', 'column', 'constraint'].flatMap((name) => [name, `${name}_name`]);
const LINKS = [
  'cause',
  'parent',
  'original',
  'driverError',
  'originalError',
  'jse_cause',
  'error',
  'errors',
  'ase_errors',
  'suppressed',
];
const MOST_LINKS = 64;
const QUOTES_MASKED_VALUE = /['"»«]\s?\[redacted\](?:\.\.\.)?\s?['"»«]/;

const REMEMBERED = { phrases: 32, values: 2000, characters: 2 ** 20 } as const;
/** The shortest is in bytes, since a few Japanese characters tell as much as a few English words. */
const PHRASE = { shortest: 10, longest: 60 } as const;

const masks = new WeakMap<object, ValueMask>();
const bound = new WeakMap<object, ReadonlySet<string>>();
/** The phrases by which a text is known to quote a recent failure, and those failures' values. Oldest first. */
let recentPhrases: string[] = [];
const recentValues = new Set<string>();
let recentMask = new ValueMask([]);
let hasWithheld = false;

interface WithheldStatement {
  readonly text: string;
  /** The bound values, of any type, and the literals in the text. */
  readonly values: readonly unknown[];
}

/**
 * Keeps a statement's values out of every record that shows its error, wraps it or quotes it, whoever logs that.
 * The error is not changed. It never throws.
 */
export function withholdFrom(error: object, { text, values }: WithheldStatement): void {
  const message = causeOf(error);
  const detail = textField(error, 'detail');
  const where = textField(error, 'where');
  const spellings = spellingsOf([...values, ...excerptsIn(where)]);
  const names = FIELDS_WITH_NAMES.map((name) => textField(error, name));
  const parts = quotedParts([message, detail, textField(error, 'hint'), where], spellings, names);
  for (const spelling of spellingsOf(parts)) spellings.add(spelling);
  const unknown = [unknownInput(error, spellings), ...valuesInDetail(textField(error, 'code'), detail)];
  for (const spelling of spellingsOf(unknown)) spellings.add(spelling);
  const mask = new ValueMask(spellings);
  masks.set(error, mask);
  hasWithheld = true;
  // Some ORMs quote the statement with its values filled in, so its start is the part to know it by.
  const start = text.trim().split(/[?$'\d]/, 1)[0] as string;
  const phrases = [start.length < PHRASE.shortest ? text : start, message, detail, where];
  remember(
    phrases.map((phrase) => phraseOf(phrase, mask)),
    spellings,
  );
}

/** Notes the values that the failed statement bound, and which may therefore be shown in the row that it quotes. */
export function showOnlyBound(error: object, values: readonly unknown[]): void {
  const spellings = spellingsOf(values);
  bound.set(error, spellings);
  // Support may have turned `sql.values` on to see these very values.
  const released = [...spellings].filter((spelling) => recentValues.delete(spelling));
  if (released.length > 0) recentMask = recentMask.changed(recentValues);
  rememberStoredValues(error);
}

/** Whether a cell of the row that this error quotes may be shown. */
export function isShownCell(error: object, cell: string): boolean {
  return cell === 'null' || (bound.get(error)?.has(cell) ?? false);
}

/** Keeps the stored values of a failing row out of the texts and objects that repeat the error's detail. */
function rememberStoredValues(error: object): void {
  const detail = textField(error, 'detail');
  const row = failingRow(textField(error, 'code'), detail);
  const cells = row?.inside.split(', ') ?? [];
  const first = cells.findIndex((cell) => !isShownCell(error, cell));
  if (!row || first < 0) return;
  // One value for the rest of the row: a cell such as "1" would also be masked in rows that may show it.
  const spellings = spellingsOf([`${cells.slice(first).join(', ')})`]);
  const shown = cells.filter((cell) => isShownCell(error, cell)).join(', ');
  for (const spelling of spellings) if (shown.includes(spelling)) spellings.delete(spelling);
  remember([isTelling(row.before) ? row.before : detail.slice(0, PHRASE.shortest)], spellings);
}

/** The words among which the server names the columns whose values this error quotes. It never throws. */
export function quotedColumns(error: object, statement: string): string[] {
  return namesOfQuotedColumns(statement, textField(error, 'detail'), textField(error, 'where'));
}

/** A database quotes a value as it sees fit: cut short, in part, in another case, joined to the rest of a key. */
function quotedParts(texts: readonly string[], spellings: ReadonlySet<string>, names: readonly string[]): string[] {
  const all = [...spellings].join('\n').toLowerCase();
  const isRewritten = (part: string): boolean =>
    /\\x[\dA-F]{2}/.test(part) || part.split('-').some((of) => spellings.has(of));
  const parts = texts.flatMap((text) =>
    quotationsIn(text).flatMap(({ start, readings }) => {
      if (isNameAt(text, start)) return [];
      const firstUnknown = readings.findIndex((part) => !all.includes(part.toLowerCase()));
      const known = firstUnknown < 0 ? readings : readings.slice(0, firstUnknown);
      return [...known, ...readings.slice(0, 1).filter(isRewritten)];
    }),
  );
  return parts.filter((part) => part.trim() !== '' && !names.includes(part));
}

/** All that a message about a bad value quotes, if none of it is a known value. That value was stored or computed. */
function unknownInput(error: object, spellings: ReadonlySet<string>): string | undefined {
  const message = causeOf(error);
  const [errno] = linkedBy(error, 'errno');
  const input =
    mysqlInput(textField(error, 'sqlState'), errno, message) ?? quotedInput(textField(error, 'code'), message);
  return input && !QUOTES_MASKED_VALUE.test(new ValueMask(spellings).apply(message)) ? input : undefined;
}

/** The longest piece without values, which fits all failures of a kind. If that is too short, the text's own start. */
function phraseOf(text: string, mask: ValueMask): string {
  const pieces = mask.apply(text).split(REDACTED);
  const longest = pieces.reduce((a, b) => (b.length > a.length ? b : a));
  return (isTelling(longest) ? longest : text).slice(0, PHRASE.longest);
}

function isTelling(phrase: string): boolean {
  return Buffer.byteLength(phrase) >= PHRASE.shortest;
}

function remember(phrases: readonly string[], values: ReadonlySet<string>): void {
  const telling = phrases.filter(isTelling);
  const added = new Set(telling.flatMap((phrase) => [phrase, JSON.stringify(phrase).slice(1, -1)]));
  recentPhrases = [...recentPhrases.filter((phrase) => !added.has(phrase)), ...added].slice(-REMEMBERED.phrases);

  for (const value of values) recentValues.delete(value);
  let characters = 0;
  for (const value of recentValues) characters += value.length;
  for (const oldest of recentValues) {
    if (recentValues.size <= REMEMBERED.values && characters <= REMEMBERED.characters) break;
    recentValues.delete(oldest);
    characters -= oldest.length;
  }
  recentMask = recentMask.changed(recentValues, values);
  for (const value of values) recentValues.add(value);
}

export function hasWithheldValues(): boolean {
  return hasWithheld;
}

function maskForQuote(text: string): ValueMask | undefined {
  return recentPhrases.some((phrase) => phrase.length <= text.length && text.includes(phrase)) ? recentMask : undefined;
}

/** The text without withheld values, if it quotes the statement or the message of a recent failure. */
export function withoutQuotedValues(text: string): string {
  return recentPhrases.length > 0 ? (maskForQuote(text)?.apply(text) ?? text) : text;
}

/** The mask for all that this error holds, if it is a failure with withheld values, or wraps or quotes one. */
export function maskForError(error: unknown): ValueMask | undefined {
  if (!hasWithheld && recentPhrases.length === 0) return undefined;
  const family = new Set([error]);
  let isShown = false;
  for (const member of family) {
    if (typeof member !== 'object' || member === null) continue;
    if (masks.has(member)) return masks.get(member);
    isShown ||= bound.has(member);
    for (const link of LINKS)
      for (const linked of linkedBy(member, link)) if (family.size < MOST_LINKS) family.add(linked);
  }
  return isShown ? undefined : maskForQuote(causeOf(error));
}

/** The same for an object that is no error but holds a failed statement and its values, as `{ ...error }` does. */
export function maskForFields(object: object, names: readonly string[]): ValueMask | undefined {
  if (recentPhrases.length === 0) return undefined;
  for (const name of names) {
    const quotes =
      FIELDS_THAT_QUOTE.has(name) || (name === 'sql' && names.some((other) => FIELDS_BESIDE_SQL.has(other)));
    const mask = quotes ? maskForQuote(textField(object, name)) : undefined;
    if (mask) return mask;
  }
  return undefined;
}

/** Whether a field of such an error is left out whole. */
export function holdsValues(name: string): boolean {
  return FIELDS_WITH_VALUES.has(name);
}

/** Whether a field of such an error stays whole, even if a value happens to be the same. */
export function holdsCode(name: string): boolean {
  return FIELDS_WITH_CODES.has(name);
}

function linkedBy(object: object, name: string): unknown[] {
  try {
    const value: unknown = Reflect.get(object, name);
    return Array.isArray(value) ? value.slice(0, MOST_LINKS) : [value];
  } catch {
    return [];
  }
}

function textField(object: object, name: string): string {
  const [value] = linkedBy(object, name);
  return typeof value === 'string' ? value : '';
}
