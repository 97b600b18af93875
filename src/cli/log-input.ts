import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Catalog } from '../catalog/catalog.js';
import { loadCatalogs } from '../catalog/catalog-directory.js';
import { describeProblem } from '../catalog/describe-problem.js';
import { isSameLanguage } from '../catalog/fallback.js';
import type { Origin } from '../logfile/origin.js';
import { type Batches, type ReadOptions, readMerged } from '../logfile/reader.js';
import { fileSources, type LogSource, UnreadableLogError } from '../logfile/source.js';
import { bundleSources, isZip } from './bundle-reader.js';
import { CommandError, EXIT } from './command-error.js';
import { clearProgress, say, showProgress } from './terminal.js';
import { expandWildcards } from './wildcards.js';

const MOST_PROBLEMS_SHOWN = 20;

/** Loads `--messages`, saying what is wrong with it. */
export function suppliedCatalog(directory: string): Catalog {
  const { catalog, problems } = loadCatalogs(directory);
  for (const problem of problems.slice(0, MOST_PROBLEMS_SHOWN)) say(describeProblem(problem).text);
  if (catalog.ids().length === 0)
    throw new CommandError(`${directory} holds no messages. A catalog is a file such as fr.properties or fr.json.`);
  return catalog;
}

/**
 * One command's reading of its log arguments. What is wrong with them is said as it is found, and sets the exit code.
 */
export class LogInput {
  readonly options: ReadOptions;
  readonly messages: Catalog | undefined;
  problems = 0;
  readonly #missingLocales = new Set<string>();

  constructor(messages?: string) {
    this.messages = messages === undefined ? undefined : suppliedCatalog(messages);
    this.options = {
      messages: this.messages,
      withLastState: true,
      onProblem: ({ file, line, cause }) => this.#complain(`${file}:${line}: ${cause}`),
      onUnreadable: (error) => this.#complain(error.message),
    };
  }

  async sources(given: readonly string[]): Promise<LogSource[]> {
    const args = expandWildcards(given);
    // Most often it is a stray word, such as an option's second value, and what followed would be the wrong answer.
    const missing = args.find((arg) => arg !== '-' && !existsSync(arg));
    if (missing !== undefined) throw new CommandError(`${missing}: no such file or directory`);
    const sources = new Map<string, LogSource>();
    for (const arg of args) {
      try {
        // A directory and one of its files, given together, must not show that file twice.
        for (const source of await sourcesOf(arg)) sources.set(resolve(source.name), source);
      } catch (error) {
        if (!(error instanceof UnreadableLogError)) throw error;
        this.#complain(error.message);
      }
    }
    return [...sources.values()];
  }

  /**
   * The records of all sources in time order. It says once if the log lacks one of `locales`.
   * @throws {CommandError} if there was nothing to read.
   */
  async *read(sources: readonly LogSource[], locales: readonly string[] = []): Batches {
    const total = sources.every(({ size }) => size !== undefined)
      ? sources.reduce((sum, { size = 0 }) => sum + size, 0)
      : undefined;
    let done = 0;
    const watched = sources.map((source) => ({
      ...source,
      async *open() {
        for await (const chunk of source.open()) {
          done += chunk.length;
          showProgress('Reading', done, total);
          yield chunk;
        }
      },
    }));
    let isEmpty = true;
    for await (const batch of this.checkLocales(readMerged(watched, this.options), locales)) {
      isEmpty = false;
      yield batch;
    }
    clearProgress();
    if (this.problems > MOST_PROBLEMS_SHOWN)
      say(`${this.problems} lines or files could not be read; the first ${MOST_PROBLEMS_SHOWN} are listed.`);
    if (isEmpty) throw new CommandError('');
  }

  async *checkLocales(batches: Batches, locales: readonly string[]): Batches {
    let checked: Origin | undefined;
    for await (const batch of batches) {
      for (const { origin } of batch) {
        if (origin !== checked) for (const locale of locales) this.#checkLocale(origin, locale);
        checked = origin;
      }
      yield batch;
    }
  }

  #checkLocale(origin: Origin, asked: string): void {
    const locale = origin.resolve(asked);
    const available = [...new Set([...origin.locales, ...(this.messages?.locales() ?? [])])];
    if (this.#missingLocales.has(locale) || available.some((other) => isSameLanguage(other, locale))) return;
    this.#missingLocales.add(locale);
    say(
      `the log has no texts in "${locale}". It has: ${available.join(', ')}. A translation can be supplied with --messages DIR.`,
    );
  }

  #complain(text: string): void {
    process.exitCode = EXIT.problems;
    if (++this.problems <= MOST_PROBLEMS_SHOWN) say(text);
  }
}

async function sourcesOf(arg: string): Promise<LogSource[]> {
  if (arg === '-') return [{ name: '(standard input)', open: () => process.stdin }];
  return isZip(arg) ? bundleSources(arg) : fileSources(arg);
}
