import { createInstance, type i18n } from 'i18next';
import { cutText } from '../record/cut.js';
import { LIMITS } from '../record/limits.js';
import { type Fields, getField, type Texts, type Value } from '../record/record.js';
import { BoundedCache } from '../runtime/bounded-cache.js';
import type { TextSource } from './catalog.js';
import { fallbackOrder } from './fallback.js';
import { asText, compile, type Formatter, fill, type Placeholder, placeholdersOf, type Template } from './template.js';

type Part = 'explanation' | 'action';

const NAMESPACE = 'translation';
const COUNT: Placeholder = { name: 'count', root: 'count', fields: [], format: undefined, source: '{{count}}' };
const NUMERIC = /^-?\d+(?:\.\d+)?$/;

/**
 * Puts message ids into one locale. i18next chooses the plural form and formats numbers and dates.
 * It never sees the variables, so none can act as one of its options.
 */
export class Translator {
  readonly locale: string;
  readonly #source: TextSource;
  readonly #timeZone: string | undefined;
  #instance: i18n | undefined;
  readonly #ids = new BoundedCache((id) => this.#register(id));
  /** By key, or by key and count: `t()` costs more than writing several records. */
  readonly #templates = new BoundedCache((request) => this.#resolve(request));

  /** Dates are shown in `timeZone`, by default this machine's. */
  constructor(source: TextSource, locale: string, timeZone?: string) {
    this.#source = source;
    this.locale = locale;
    this.#timeZone = timeZone;
  }

  /** The message's text, or nothing if no locale has it. */
  text(id: string, vars: Fields | undefined, part?: Part): string | undefined {
    const key = part ? `${id}.${part}` : id;
    const count = this.#ids.get(id).hasPlurals ? getField(vars, 'count') : undefined;
    // A BigInt is logged as digits, and PostgreSQL's count(*) arrives so.
    const counted = typeof count === 'number' || (typeof count === 'string' && NUMERIC.test(count));
    const template = this.#templates.get(counted ? `${key} ${count}` : key);
    return template ? fill(template, vars, this.format) : undefined;
  }

  /** The message's template, unless it depends on a count. An unknown id stands for itself. */
  plainTemplate(id: string): Template | undefined {
    return this.#ids.get(id).hasPlurals ? undefined : this.#templates.get(id) || [id];
  }

  /** The variables that the message names in any locale: a record needs them all to be read in each. */
  placeholders(id: string): readonly Placeholder[] {
    return this.#ids.get(id).placeholders;
  }

  /** All the message's texts, in every locale. */
  templates(id: string): Template[] {
    return Object.values(this.#source.texts(id) ?? {}).flatMap((texts) => Object.values(texts).map(compile));
  }

  readonly format: Formatter = (value, format) => {
    const input = formatInput(value, format);
    if (input === undefined) return asText(value);
    const zone = this.#timeZone && input instanceof Date && !/timeZone\s*:/.test(format) ? this.#timeZone : undefined;
    // A date without a time is midnight in UTC, and must not slip to the day before.
    const timeZone = typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value) ? 'UTC' : zone;
    const formatter = this.#i18next().services.formatter;
    const result: unknown = formatter?.format(input, format, this.locale, timeZone ? { timeZone } : {});
    return typeof result === 'string' ? result : asText(value);
  };

  #register(id: string): { hasPlurals: boolean; placeholders: Placeholder[] } {
    const named = new Map<string, Placeholder>();
    let hasPlurals = false;
    const locales = Object.entries(this.#source.texts(id) ?? {});
    for (const [, texts] of locales) {
      for (const [key, text] of Object.entries(texts)) {
        hasPlurals ||= key.includes('_');
        for (const placeholder of placeholdersOf(compile(text))) named.set(placeholder.name, placeholder);
      }
    }
    if (hasPlurals) {
      named.set(COUNT.name, COUNT);
      for (const [locale, texts] of locales) this.#i18next().addResources(locale, NAMESPACE, withDefaultForms(texts));
    }
    return { hasPlurals, placeholders: [...named.values()] };
  }

  #resolve(request: string): Template | null {
    const [key = '', count] = request.split(' ');
    const id = key.split('.', 1)[0] as string;
    const texts = this.#source.texts(id) ?? {};
    const lngs = fallbackOrder(this.locale, Object.keys(texts));
    const options = { lngs, skipInterpolation: true, ...(count === undefined ? {} : { count: Number(count) }) };
    const text = this.#ids.get(id).hasPlurals
      ? this.#i18next().t(key, options)
      : lngs.map((locale) => texts[locale]?.[key]).find(Boolean);
    return text === undefined || text === key ? null : compile(cutText(text, LIMITS.text));
  }

  #i18next(): i18n {
    this.#instance ??= newI18next(this.locale);
    return this.#instance;
  }
}

/** Lets `_other` serve where a form is missing: else a French million, which is `_many`, would turn English. */
function withDefaultForms(texts: Texts[string]): Texts[string] {
  const others = Object.entries(texts).filter(([key]) => key.endsWith('_other'));
  return { ...Object.fromEntries(others.map(([key, text]) => [key.replace('_other', ''), text])), ...texts };
}

/** Turns a logged value back into what a format takes; nothing if it does not suit, as with `[redacted]`. */
function formatInput(value: Value, format: string): unknown {
  if (/^list/i.test(format)) return Array.isArray(value) ? value.map(asText) : undefined;
  if (/^datetime/i.test(format)) {
    const isDate = typeof value === 'number' || (typeof value === 'string' && /^\d{4}-\d\d-\d\d/.test(value));
    return isDate ? new Date(value) : undefined;
  }
  return typeof value === 'number' || (typeof value === 'string' && NUMERIC.test(value)) ? value : undefined;
}

/** An i18next instance without texts, for flat keys and unescaped values. */
function newI18next(locale: string): i18n {
  const instance = createInstance();
  void instance.init({
    lng: locale,
    fallbackLng: false,
    resources: {},
    keySeparator: false,
    nsSeparator: false,
    returnEmptyString: false,
    interpolation: { escapeValue: false },
  });
  return instance;
}
