import { statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import { describeProblem } from '../../catalog/describe-problem.js';
import { isEmptyPolicy, type PruneStep, prune, type RetentionPolicy, retentionPolicy } from '../../logfile/prune.js';
import { logPaths } from '../../logfile/source.js';
import { FIXED_KEYS } from '../../settings/keys.js';
import { plain } from '../../views/plain-text.js';
import { settingValue } from '../arguments.js';
import { CommandError, EXIT } from '../command-error.js';
import { findProperties, readProperties } from '../properties-file.js';
import { counted, formatSize, printLines, say, showProgress } from '../terminal.js';

interface Options extends RetentionPolicy {
  readonly properties?: string;
  readonly dryRun?: boolean;
}

export function definePrune(program: Command): void {
  program
    .command('prune')
    .description('delete or compress old logs; never one that a run is writing')
    .argument('<directory>', "a program's log directory, or the one above it for all its programs")
    .option(
      '--keep-days <days>',
      'delete logs dated more than this many days before today',
      settingValue(FIXED_KEYS['log.keepDays']),
    )
    .option(
      '--keep-size <size>',
      "delete a program's oldest logs until the rest fit, such as 2GB",
      settingValue(FIXED_KEYS['log.keepSize']),
    )
    .option('--compress', 'gzip the finished logs that are kept')
    .option(
      '--properties <file>',
      'take the limits from this file (default without other limits: ./<program>.properties)',
    )
    .option('-n, --dry-run', 'only say what would be done')
    .addHelpText(
      'after',
      '\nExamples:\n  tracelog prune logs/orders --keep-days 14 --compress --dry-run\n  tracelog prune logs/orders --properties orders.properties',
    )
    .action(run);
}

async function run(directory: string, options: Options): Promise<void> {
  const files = logPaths(directory);
  if (!statSync(directory).isDirectory())
    throw new CommandError(`${directory} is a file. prune takes a program's log directory.`, EXIT.usage);
  const programs = files.length > 0 ? [...new Set(files.map(dirname))] : [directory];
  const jobs = programs.map((path) => ({ path, policy: policyFor(path, options) }));
  if (jobs.every(({ policy }) => isEmptyPolicy(policy))) {
    throw new CommandError(
      'no limit is set. Give --keep-days, --keep-size or --compress, or a properties file that sets one.',
      EXIT.usage,
    );
  }

  const done = { delete: 0, compress: 0 };
  for (const { path, policy } of jobs) {
    for (const step of prune(path, policy, Date.now(), options.dryRun)) {
      if (typeof step === 'number') showProgress('Compressing', step, undefined);
      else if (step && (await tell(step, options.dryRun === true))) done[step.action]++;
    }
  }
  const [deleted, compressed] = [counted(done.delete, 'file'), counted(done.compress, 'file')];
  await printLines([
    options.dryRun
      ? `Dry run: ${deleted} would be deleted, ${compressed} compressed.`
      : `${deleted} deleted, ${compressed} compressed.`,
  ]);
}

async function tell({ action, file, failure }: PruneStep, dryRun: boolean): Promise<boolean> {
  if (failure !== undefined) {
    say(`cannot ${action} ${file.path}: ${failure}`);
    process.exitCode = EXIT.problems;
    return false;
  }
  const verb = dryRun ? `would ${action}` : { delete: 'deleted', compress: 'compressed' }[action];
  await printLines([plain(`${verb} ${file.path} (${formatSize(file.size)})`)]);
  return true;
}

/** Limits on the command line are never widened by a file that nobody named. */
function policyFor(directory: string, options: Options): RetentionPolicy {
  const file = isEmptyPolicy(options)
    ? findProperties(basename(resolve(directory)), options.properties)
    : options.properties;
  if (file === undefined) return options;
  const { settings, problems } = readProperties(file);
  for (const problem of problems) say(describeProblem(problem).text);
  return { ...retentionPolicy(settings.values), ...options };
}
