import { statSync } from 'node:fs';
import { basename, dirname, join, parse, resolve } from 'node:path';
import type { Command } from 'commander';
import { isCatalogKey } from '../../catalog/catalog.js';
import { compareLocales } from '../../catalog/catalog-check.js';
import { loadCatalogs, readCatalog } from '../../catalog/catalog-directory.js';
import { knownLocale } from '../../catalog/catalog-names.js';
import { describeProblem } from '../../catalog/describe-problem.js';
import { parseLocale } from '../../properties/locale.js';
import { type Problem, TLG } from '../../record/problem.js';
import { describeSettings } from '../../settings/describe-settings.js';
import { probeNotes } from '../../settings/probe-notes.js';
import { unmatchedLines } from '../../settings/unmatched.js';
import { levelTable } from '../../views/level-table.js';
import { plain } from '../../views/plain-text.js';
import { sectionNames } from '../../views/toc.js';
import { CommandError, EXIT } from '../command-error.js';
import { readProperties } from '../properties-file.js';
import { counted, paint, printLines } from '../terminal.js';
import { readToc } from './toc.js';

export function defineCheck(program: Command): void {
  program
    .command('check')
    .description('validate a properties file or a catalog directory')
    .argument('<path>', 'a properties file, a catalog directory, or one catalog in it')
    .argument('[log...]', 'for a properties file: logs whose sections are checked against its rules')
    .addHelpText(
      'after',
      '\nExamples:\n  tracelog check orders.properties\n  tracelog check orders.properties ticket.zip\n  tracelog check messages',
    )
    .action(async (path: string, logs: string[]) => {
      if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) await checkCatalogs(path);
      else if (isCatalogFile(path)) await checkCatalogs(join(path, isInLocaleFolder(path) ? '../..' : '..'), path);
      else await checkProperties(path, logs);
    });
}

/** A catalog may have any name that a properties file may, so its content decides. */
function isCatalogFile(path: string): boolean {
  if (!/\.(?:json|properties)$/i.test(path) || !statSync(path, { throwIfNoEntry: false })) return false;
  if (/\.json$/i.test(path) && parseLocale(parse(path).name) !== undefined) return true;
  return readCatalog(path, 'en', true).entries.some(({ key }) => isCatalogKey(key)) || isInLocaleFolder(path);
}

function isInLocaleFolder(path: string): boolean {
  const isI18next = /\.json$/i.test(path) && parseLocale(parse(path).name) === undefined;
  return isI18next && knownLocale(basename(dirname(resolve(path)))) !== undefined;
}

async function checkCatalogs(directory: string, only?: string): Promise<void> {
  const loaded = loadCatalogs(directory);
  const all = [...loaded.problems, ...compareLocales(loaded)];
  if (loaded.locales.size + all.length === 0) {
    throw new CommandError(`${directory} holds no catalogs. A catalog is a file such as fr.properties or fr.json.`);
  }
  const problems = all.filter(({ vars }) => only === undefined || resolve(String(vars.file)) === resolve(only));
  const contents = `${counted(loaded.catalog.ids().length, 'message')} in ${[...loaded.locales.keys()].join(', ') || 'no locale'}`;
  await report(only ?? directory, problems, [contents]);
}

async function checkProperties(file: string, logs: readonly string[]): Promise<void> {
  const { settings, problems: found } = readProperties(file);
  const sections = logs.length > 0 ? sectionNames(await readToc(logs)) : undefined;
  const problems = [...found, ...(sections ? unmatchedLines(settings, sections, basename(file)) : [])];
  if (/\.txt$/i.test(file))
    problems.unshift({ id: TLG.savedAsText, vars: { found: file, file: file.slice(0, -'.txt'.length) } });
  const others = Object.entries(describeSettings(settings)).filter(([key]) => !key.startsWith('trace.'));
  const notes = settings.probes.flatMap((probe) => probeNotes(probe, settings.rules));
  const note =
    settings.probes.length > 0 ? ['', 'A probe runs only if the program allows it.', ...notes.map(plain)] : [];
  await report(file, problems, [
    ...levelTable(settings.rules, sections),
    '',
    ...others.map(([key, value]) => plain(`${key} = ${value}`)),
    ...note,
  ]);
}

async function report(path: string, problems: readonly Problem[], facts: readonly string[]): Promise<void> {
  const listed = problems.flatMap((problem) => {
    const { text, action = '' } = describeProblem(problem);
    return [paint.severity('W', plain(text)), `  ${plain(action)} ${paint.dim(`(${problem.id})`)}`];
  });
  const verdict = problems.length === 0 ? 'no problems' : counted(problems.length, 'problem');
  if (problems.length > 0) process.exitCode = EXIT.problems;
  await printLines([
    ...listed,
    ...(listed.length > 0 ? [''] : []),
    ...facts,
    '',
    paint.bold(`${plain(path)}: ${verdict}`),
  ]);
}
