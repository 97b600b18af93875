import { parse } from 'node:path';
import { UNDECODABLE } from '../properties/decode.js';
import type { Property } from '../properties/entries.js';
import { codePageOf } from '../properties/locale.js';
import { readTextFile } from '../properties/text-file.js';
import { LIMITS } from '../record/limits.js';
import { causeOf, codeOf, type Problem, TLG } from '../record/problem.js';
import { Catalog, isCatalogKey } from './catalog.js';
import { type ParsedCatalog, parseJsonCatalog, parsePropertiesCatalog } from './catalog-file.js';
import { type CatalogPlace, findCatalogs } from './catalog-layout.js';
import { ROOT_LOCALE } from './fallback.js';

export interface CatalogEntry extends Property {
  readonly file: string;
}

export interface LoadedCatalog {
  readonly catalog: Catalog;
  /** Each locale's entries by key, with where they stand, and the file that a missing one belongs in. */
  readonly locales: Map<string, { readonly file: string; readonly entries: Map<string, CatalogEntry> }>;
  readonly problems: Problem[];
}

/** In a shared file, a key that begins like this was meant for an id. The others are none of TraceLog's business. */
const LIKE_AN_ID = /^[a-z]{2,4}\d{3,}[a-z]?(?:$|[._])/i;

/** Loads every catalog in a directory. What is wrong is reported, the rest kept. */
export function loadCatalogs(directory: string): LoadedCatalog {
  const loaded: LoadedCatalog = { catalog: new Catalog(), locales: new Map(), problems: [] };
  try {
    const places = findCatalogs(directory, loaded.problems);
    for (const place of places) if (place.locale) loadFile(place, place.locale, loaded);
    const baseLocale = loaded.locales.has('en') ? ROOT_LOCALE : 'en';
    for (const place of places) if (!place.locale) loadFile(place, baseLocale, loaded);
  } catch (error) {
    const id = codeOf(error) === 'ENOENT' ? TLG.fileMissing : TLG.fileUnreadable;
    loaded.problems.push({ id, vars: { file: directory, cause: causeOf(error) } });
  }
  return loaded;
}

/** One file's entries and problems. */
export function readCatalog(file: string, locale: string, isShared: boolean): ParsedCatalog {
  const text = readTextFile(file, LIMITS.catalogFile, codePageOf(locale));
  if (typeof text !== 'string') return { entries: [], problems: [text] };
  const { entries, problems } = (/\.json$/i.test(file) ? parseJsonCatalog : parsePropertiesCatalog)(file, text);
  if (!isShared) return { entries, problems };
  return {
    entries: entries.filter(({ key }) => LIKE_AN_ID.test(key)),
    problems: problems.filter(({ id, vars }) => id !== TLG.notText || LIKE_AN_ID.test(String(vars.entry))),
  };
}

function loadFile(
  { file, isShared }: CatalogPlace,
  locale: string,
  { catalog, locales, problems }: LoadedCatalog,
): void {
  const parsed = readCatalog(file, locale, isShared);
  for (const problem of parsed.problems) problems.push(problem);
  const known = locales.get(locale) ?? { file, entries: new Map<string, CatalogEntry>() };
  // A shared file without ids is about something else. An empty `App_en` says that the base file is in English.
  if (parsed.entries.length > 0 || (parsed.problems.length === 0 && !isShared)) locales.set(locale, known);
  for (const entry of parsed.entries) {
    const { key, line } = entry;
    if (!isCatalogKey(key)) {
      problems.push({ id: TLG.malformedId, vars: { file, line, entry: key } });
      continue;
    }
    if (entry.value.includes(UNDECODABLE)) problems.push({ id: TLG.undecodable, vars: { file, line } });
    const earlier = known.entries.get(key);
    if (earlier) {
      const place = `${parse(earlier.file).base}:${earlier.line}`;
      problems.push({ id: TLG.duplicateKey, vars: { file, line, entry: key, earlier: place } });
    }
    known.entries.set(key, { ...entry, file });
    catalog.add(locale, key, entry.value);
  }
}
