import { existsSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { isSafeDirectoryName } from '../../logfile/file-name.js';
import { isLogName } from '../../logfile/source.js';
import { codeOf } from '../../record/problem.js';
import { carriedOver } from '../../settings/redacted-file.js';
import { starterFile } from '../../settings/starter-file.js';
import { plain } from '../../views/plain-text.js';
import { sectionNames } from '../../views/toc.js';
import { bundleSettings } from '../bundle-reader.js';
import { CommandError } from '../command-error.js';
import { STAND_IN } from '../scrubbing/stand-ins.js';
import { counted, printLines } from '../terminal.js';
import { readToc } from './toc.js';

export function defineInit(program: Command): void {
  program
    .command('init')
    .description('write a commented properties file; it never overwrites')
    .argument('[log-or-program]', "a log to take the program's name and sections from, or just the program's name")
    .option('-o, --output <file>', 'the file to write (default: <program>.properties)')
    .addHelpText('after', '\nExamples:\n  tracelog init ticket.zip\n  tracelog init orders')
    .action(init);
}

async function init(given: string | undefined, { output }: { output?: string }): Promise<void> {
  const arg = given ?? 'WCA';
  const isFileName = /\.properties$/i.test(arg);
  const isLog =
    given !== undefined &&
    !isFileName &&
    (arg === '-' || existsSync(arg) || isLogName(arg) || /\.zip$/i.test(arg) || !isSafeDirectoryName(arg));
  const runs = isLog ? await readToc([arg]) : [];
  const named = isLog ? runs.at(-1)?.origin.run.program : arg;
  // The name comes from a file that someone else wrote, and must not choose a directory.
  const file = output ?? (isFileName ? arg : `${isSafeDirectoryName(named) ? named : 'WCA'}.properties`);
  const sections = sectionNames(runs);
  const customers = isLog ? await bundleSettings(arg) : undefined;
  try {
    writeFileSync(
      file,
      starterFile(sections, customers === undefined ? [] : carriedOver(customers, STAND_IN).map(plain)),
      {
        flag: 'wx',
      },
    );
  } catch (error) {
    throw codeOf(error) === 'EEXIST'
      ? new CommandError(`${file} exists already, and is left as it is. Give another name with -o.`)
      : error;
  }
  const contents = isLog
    ? ` with ${counted(sections.length, 'section')}${customers ? " and the bundle's settings" : ''}`
    : '';
  await printLines([plain(`Wrote ${file}${contents}. Edit it, then run: tracelog check ${file}`)]);
}
