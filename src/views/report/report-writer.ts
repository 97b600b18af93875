import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import type { Entry, Origin } from '../../logfile/origin.js';
import type { LogRecord, TrailLine } from '../../record/record.js';
import { PINO_LEVEL, severityOf } from '../../record/severity.js';
import { adviceText, messageText } from '../message-text.js';
import { Toc } from '../toc.js';
import type { Overview, ReportRow, Translations } from './report-data.js';
import { Sampler } from './sampler.js';

const BLOCK_CHARACTERS = 1024 * 1024;

interface Assets {
  readonly script: string;
  readonly style: string;
}

/**
 * Streams the log browser out as one HTML page. The log's content is in it only as base64 of gzipped JSON,
 * which keeps the file small and cannot be taken for markup.
 */
export class ReportWriter {
  readonly #write: (html: string) => void;
  readonly #assets: Assets;
  readonly #asked: readonly string[];
  readonly #locales: Set<string>;
  readonly #toc = new Toc();
  readonly #runs = new Map<string, number>();
  readonly #sampler = new Sampler({
    keep: (entry) => this.#addRow(this.#row(entry)),
    gap: ({ record, origin }, leftOut) =>
      this.#addRow({
        time: record.time,
        level: PINO_LEVEL.I,
        kind: 'gap',
        severity: 'I',
        run: this.#runOf(origin),
        leftOut,
      }),
  });
  #origin: Origin | undefined;
  #block: string[] = [];
  #blockSize = 0;

  constructor(write: (html: string) => void, assets: Assets, asked: readonly string[], supplied: readonly string[]) {
    this.#write = write;
    this.#assets = assets;
    this.#asked = asked;
    this.#locales = new Set(supplied);
    write(head(assets));
  }

  add(entry: Entry): void {
    const { origin, record } = entry;
    if (origin !== this.#origin) {
      this.#origin = origin;
      this.#runOf(origin);
      for (const locale of [...origin.locales, 'user', 'support', ...this.#asked])
        this.#locales.add(origin.resolve(locale));
    }
    this.#toc.add(entry);
    if (record.kind !== 'catalog' && record.of !== 'file') this.#sampler.add(entry);
  }

  finish(unreadable: number): { kept: number; leftOut: number } {
    this.#sampler.finish();
    this.#writeBlock();
    const { kept, leftOut, leftOutWarnings } = this.#sampler;
    const runs = this.#toc.finish().map(({ origin: { run, name }, files: _files, lastSeen: _lastSeen, ...toc }) => ({
      ...toc,
      program: run.program ?? name,
      host: run.host,
      pid: run.pid,
      thread: run.thread,
      timeZone: run.timeZone,
    }));
    const shown = this.#asked.slice(0, 2).map((locale) => this.#origin?.resolve(locale) ?? 'en');
    const overview: Overview = {
      runs,
      locales: [...new Set([...this.#locales, ...shown])].sort(),
      shown,
      leftOut,
      leftOutWarnings,
      unreadable,
    };
    this.#write(
      `${dataElement('overview', JSON.stringify(overview))}<script>${this.#assets.script}</script>\n</body>\n</html>\n`,
    );
    return { kept, leftOut };
  }

  #row({ record, origin }: Entry): ReportRow {
    const { id, trail, level } = record;
    const translated = (line: LogRecord | TrailLine): Translations | undefined =>
      line.id === undefined ? undefined : this.#inEachLocale((locale) => messageText(line, origin, locale));
    const part = (name: 'explanation' | 'action'): Translations | undefined =>
      id === undefined || level < PINO_LEVEL.I
        ? undefined
        : this.#inEachLocale((locale) => adviceText(record, origin, locale, name));
    return {
      ...record,
      run: this.#runOf(origin),
      severity: severityOf(record),
      translations: translated(record),
      explanation: part('explanation'),
      action: part('action'),
      trail: trail?.map((line) => ({
        ...line,
        translations: translated(line),
        named:
          line.id === undefined
            ? undefined
            : origin
                .translator('user')
                .placeholders(line.id)
                .map(({ name }) => ({ name })),
      })),
    };
  }

  #inEachLocale(textIn: (locale: string) => string | undefined): Translations | undefined {
    const pairs = [...this.#locales].map((locale) => [locale, textIn(locale)]).filter(([, text]) => text !== undefined);
    return pairs.length > 0 ? Object.fromEntries(pairs) : undefined;
  }

  #runOf({ runId }: Origin): number {
    if (!this.#runs.has(runId)) this.#runs.set(runId, this.#runs.size);
    return this.#runs.get(runId) as number;
  }

  #addRow(row: ReportRow): number {
    const json = JSON.stringify(row);
    this.#block.push(json);
    this.#blockSize += json.length;
    if (this.#blockSize >= BLOCK_CHARACTERS) this.#writeBlock();
    return json.length;
  }

  #writeBlock(): void {
    this.#write(dataElement('rows', `[${this.#block.join(',')}]`));
    this.#block = [];
    this.#blockSize = 0;
  }
}

function dataElement(name: string, json: string): string {
  return `<script type="application/gzip" data-${name}>${gzipSync(json).toString('base64')}</script>\n`;
}

function head({ script, style }: Assets): string {
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  // The page can run only its own script, and can reach no network.
  const policy = `default-src 'none'; script-src ${hash(script)}; style-src ${hash(style)}; img-src data:`;
  return `<!doctype html>
<!-- A TraceLog report -->
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>TraceLog</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<p class="loading">Loading the log… This page needs JavaScript, and a browser from mid-2024 or later.</p>
`;
}
