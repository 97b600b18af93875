import { Catalog, layered, type TextSource } from '../catalog/catalog.js';
import { OWN_TEXTS } from '../catalog/own-messages.js';
import { Translator } from '../catalog/translator.js';
import type { LogRecord, TrailLine } from '../record/record.js';

/** What a record needs beside itself to be understood: its run, its texts, and the locale that it was written in. */
export class Origin {
  /** The file that the record was read from. */
  readonly name: string;
  readonly run: LogRecord;
  readonly locale: string;
  readonly texts: TextSource;
  readonly #supplied: TextSource | undefined;
  readonly #translators = new Map<string, Translator>();

  /** `supplied` holds texts translated after the log was written; they win over the log's own. */
  constructor(name: string, run: LogRecord, texts: TextSource = new Catalog(), supplied?: TextSource) {
    this.name = name;
    this.run = run;
    this.locale = run.locale ?? 'en';
    this.texts = supplied ? layered(texts, supplied) : texts;
    this.#supplied = supplied;
  }

  /** Tells one run from another. */
  get runId(): string {
    return this.run.run ?? this.name;
  }

  /** The same for all processes and threads of one start. */
  get startId(): string {
    return this.run.start ?? this.runId;
  }

  /** The locales that the run's messages can be read in. A program without catalogs has only TraceLog's own. */
  get locales(): readonly string[] {
    return this.run.locales?.length ? this.run.locales : Object.keys(OWN_TEXTS);
  }

  /** Takes `user` and `support` for the locales that the run's settings give them. */
  resolve(locale: string): string {
    if (locale === 'user') return this.locale;
    return locale === 'support' ? (this.run.settings?.['locale.support'] ?? 'en') : locale;
  }

  translator(locale: string): Translator {
    let translator = this.#translators.get(locale);
    if (!translator) {
      translator = new Translator(this.texts, this.resolve(locale), this.run.timeZone);
      this.#translators.set(locale, translator);
    }
    return translator;
  }

  /** In its own locale a record keeps its `msg`, even where this machine would format a number differently. */
  text(line: LogRecord | TrailLine, locale: string): string | undefined {
    if (line.id === undefined) return line.msg;
    const translator = this.translator(locale);
    if (translator.locale === this.locale && !this.#supplied) return line.msg;
    return translator.text(line.id, line.vars) ?? line.msg;
  }

  /** A copy of the record with its texts in this locale. */
  localize(record: LogRecord, locale: string): LogRecord {
    const copy = { ...record };
    if (record.msg !== undefined) copy.msg = this.text(record, locale);
    if (record.trail) copy.trail = record.trail.map((line) => ({ ...line, msg: this.text(line, locale) ?? '' }));
    if (record.locale !== undefined) copy.locale = this.resolve(locale);
    return copy;
  }
}

/** A record as it was read. */
export interface Entry {
  readonly record: LogRecord;
  readonly origin: Origin;
}
