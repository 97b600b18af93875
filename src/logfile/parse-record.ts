import { isCatalogKey } from '../catalog/catalog.js';
import { parseLocale } from '../properties/locale.js';
import { LIMITS } from '../record/limits.js';
import { isMessageId } from '../record/message-id.js';
import { type Fields, isFields, type LogRecord, type Value } from '../record/record.js';

/** From year 0 to year 9999: what a date can be shown for. */
const [EARLIEST, LATEST] = [-62_167_219_200_000, 253_402_214_400_000];
/** A value at its limit, inside a trail line, with room to spare. */
const DEEPEST = LIMITS.depth * 4;

type Found = Value | undefined;
const isText = (value: Found): boolean => value === undefined || typeof value === 'string';
const isNumber = (value: Found): boolean => value === undefined || typeof value === 'number';
const isObject = (value: Found): boolean => value === undefined || isFields(value);
const isTime = (value: Found): boolean => typeof value === 'number' && value >= EARLIEST && value <= LATEST;
const isLocale = (value: Found): boolean =>
  value === undefined || (typeof value === 'string' && parseLocale(value) === value);
const isListOf = (value: Found, isItem: (item: Found) => boolean): boolean =>
  value === undefined || (Array.isArray(value) && value.every(isItem));
const isTextMap = (value: Found): boolean =>
  value === undefined || (isFields(value) && Object.values(value).every(isText));

/** Reads one line, if it is a record whose known fields all have their types. The views rely on that. */
export function parseRecord(line: string): LogRecord | undefined {
  let parsed: Value;
  try {
    parsed = JSON.parse(line) as Value;
  } catch {
    return undefined;
  }
  if (!isFields(parsed) || typeof parsed.level !== 'number' || typeof parsed.kind !== 'string') return undefined;
  // Only a long line can be nested deeply enough to overflow the stack of whoever walks it.
  if (line.length > 2000 && !isShallow(parsed, DEEPEST)) return undefined;
  const valid =
    isLine(parsed) &&
    isNumber(parsed.task) &&
    isNumber(parsed.failure) &&
    isListOf(parsed.frames, isFrame) &&
    hasValidDetails(parsed) &&
    hasValidContext(parsed) &&
    hasValidRunFields(parsed);
  return valid ? (parsed as unknown as LogRecord) : undefined;
}

/** The fields that records share with trail lines. */
function isLine({ time, section, id, msg, vars, later }: Fields): boolean {
  const hasValidId = id === undefined || (typeof id === 'string' && isMessageId(id));
  return isTime(time) && isText(section) && hasValidId && isListOf(later, isText) && isText(msg) && isObject(vars);
}

function hasValidDetails({ err, sql, probe, trail, texts, of, ms, outcome, exitCode, suppressed }: Fields): boolean {
  if (!isObject(err) || !isObject(sql) || !isObject(probe)) return false;
  if (!isText(of) || !isNumber(ms) || !isText(outcome) || !isNumber(exitCode) || !isNumber(suppressed)) return false;
  if (trail !== undefined && !(Array.isArray(trail) && trail.every((line) => isFields(line) && isLine(line))))
    return false;
  return texts === undefined || (isFields(texts) && Object.values(texts).every(isTextMap));
}

function hasValidContext({ earlier, ended, holders, stack, since }: Fields): boolean {
  if (!isTextMap(earlier) || !(ended === undefined || isPlace(ended))) return false;
  return isListOf(holders, isPlace) && isListOf(stack, isText) && (since === undefined || isTime(since));
}

function isPlace(place: Found): boolean {
  return isFields(place) && isNumber(place.task) && isText(place.section) && isObject(place.vars);
}

function isFrame(frame: Found): boolean {
  if (!isFields(frame) || !isText(frame.function)) return false;
  const { file, line, code, values } = frame;
  if (typeof file !== 'string' || typeof line !== 'number' || typeof code !== 'string') return false;
  return Array.isArray(values) && values.every(isLocalValue);
}

function isLocalValue(local: Found): boolean {
  if (!isFields(local) || local.value === undefined) return false;
  return typeof local.name === 'string' && typeof local.role === 'string' && isNumber(local.of);
}

function hasValidRunFields(record: Fields): boolean {
  if (record.kind !== 'run' && record.settings === undefined && record.locale === undefined) return true;
  const { run, program, host, timeZone, format, pid, part, locale, locales = [], settings, versions } = record;
  return (
    [run, record.start, program, host, timeZone].every(isText) &&
    [format, pid, record.thread, part].every(isNumber) &&
    [settings, versions].every(isTextMap) &&
    isText(record.programVersion) &&
    isListOf(record.command, isText) &&
    Array.isArray(locales) &&
    locales.every(isLocale) &&
    [locale, isFields(settings) ? settings['locale.support'] : undefined].every(isLocale)
  );
}

function isShallow(value: Value, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return levels > 0 && Object.values(value).every((member) => isShallow(member, levels - 1));
}

/** The entries of a `catalog` record that are safe to hand to i18next. */
export function* catalogEntries({ texts }: LogRecord): Generator<[locale: string, key: string, text: string]> {
  for (const [locale, entries] of Object.entries(texts ?? {})) {
    if (!isLocale(locale)) continue;
    for (const [key, text] of Object.entries(entries)) if (isCatalogKey(key)) yield [locale, key, text];
  }
}
