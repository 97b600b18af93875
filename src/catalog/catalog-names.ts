import { languageOf, parseLocale } from '../properties/locale.js';

/** What a file's name, without its extension, says about its texts. */
type CatalogName =
  /** `fr`, `de_CH` */
  | { readonly form: 'locale'; readonly locale: string }
  /** Java's `App_fr` */
  | { readonly form: 'translation'; readonly locale: string; readonly base: string }
  /** Java's `App`, which has the texts for every locale without a file. */
  | { readonly form: 'base' }
  | { readonly form: 'unknown' };

/** Written as only a locale is, so that Intl need not be asked: its first use is slow. */
const PLAINLY_A_LOCALE = /^[a-z]{2}(?:$|-|_[A-Z])/;

let languageNames: Intl.DisplayNames | undefined;

/** The locale of this name, if its language exists: `app_it` and `old` only look like locales. */
export function knownLocale(name: string): string | undefined {
  const locale = name.includes('.') ? undefined : parseLocale(name);
  return locale && (PLAINLY_A_LOCALE.test(name) || isLanguage(locale)) ? locale : undefined;
}

function isLanguage(locale: string): boolean {
  languageNames ??= new Intl.DisplayNames('en', { type: 'language', fallback: 'none' });
  return languageNames.of(languageOf(locale)) !== undefined;
}

/** A JSON file is named after its locale. */
export function jsonName(name: string): CatalogName {
  const locale = name.includes('.') ? undefined : parseLocale(name);
  return locale ? { form: 'locale', locale } : { form: 'unknown' };
}

/**
 * Reads the names of a directory's `.properties` files together, as `app` is a base only beside `app_it`, or where no
 * file is named after a locale. `hasOthers` says that a JSON file or a folder is.
 */
export function propertiesNames(names: readonly string[], hasOthers: boolean): Map<string, CatalogName> {
  const translations = new Map(names.map((name) => [name, knownLocale(name) ? undefined : asTranslation(name)]));
  const bases = new Set([...translations.values()].map((translation) => translation?.base));
  const hasLocales = hasOthers || names.some((name) => !bases.has(name) && knownLocale(name));
  // `App_old` and `App - Copy` are no bases of their own beside `App`.
  const isCopy = (name: string): boolean =>
    names.some((other) => name.startsWith(other) && /^[\s_.-]/.test(name.slice(other.length)));
  const read = (name: string): CatalogName =>
    bases.has(name) || (!hasLocales && !isCopy(name)) ? { form: 'base' } : jsonName(name);
  return new Map(names.map((name) => [name, translations.get(name) ?? read(name)]));
}

function asTranslation(name: string): (CatalogName & { form: 'translation' }) | undefined {
  for (const { index } of name.matchAll(/(?<=.)_(?=[a-z]{2,3}(?:[_-][A-Za-z\d]+){0,2}$)/g)) {
    const locale = parseLocale(name.slice(index + 1));
    if (locale && isLanguage(locale)) return { form: 'translation', locale, base: name.slice(0, index) };
  }
  return undefined;
}
