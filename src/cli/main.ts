#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { UnreadableLogError } from '../logfile/source.js';
import { causeOf, codeOf } from '../record/problem.js';
import { VERSION } from '../runtime/version.js';
import { CommandError, EXIT } from './command-error.js';
import { defineBundle } from './commands/bundle.js';
import { defineCheck } from './commands/check.js';
import { defineExplain } from './commands/explain.js';
import { defineInit } from './commands/init.js';
import { definePrune } from './commands/prune.js';
import { defineReport } from './commands/report.js';
import { defineRun } from './commands/run.js';
import { defineSummary } from './commands/summary.js';
import { defineToc } from './commands/toc.js';
import { defineTypes } from './commands/types.js';
import { defineView } from './commands/view.js';
import { say } from './terminal.js';

const EXAMPLES = `
Examples:
  tracelog run -- npm start                    log a program that has no TraceLog in it
  tracelog summary ticket.zip                  what went wrong, day by day
  tracelog view logs/orders --last -s E        the latest run's errors
  tracelog view ticket.zip --locale fr,en      in the user's language and yours
  tracelog report ticket.zip -o ticket.html    the same in a browser
  tracelog check orders.properties             before you send it to a customer

Exit codes: 0 fine, 1 problems found or input unreadable, 2 wrong usage.`;

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') say(`cannot write the output: ${causeOf(error)}`);
  process.exit(codeOf(error) === 'EPIPE' ? EXIT.fine : EXIT.problems);
});
process.stderr.on('error', () => {});

const program = new Command('tracelog')
  .description('Reads, explains and sends TraceLog logs.')
  .version(VERSION)
  .addHelpText('after', EXAMPLES)
  .showHelpAfterError('Add --help to see the options and examples.')
  // The options after the command of `run` are that command's own.
  .enablePositionalOptions(process.argv[2] === 'run')
  .exitOverride();
for (const define of [
  defineRun,
  defineView,
  defineToc,
  defineSummary,
  defineExplain,
  defineReport,
  defineBundle,
  defineInit,
  defineCheck,
  definePrune,
  defineTypes,
]) {
  define(program);
}

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.fine : EXIT.usage;
  } else if (error instanceof CommandError || error instanceof UnreadableLogError || codeOf(error) !== undefined) {
    // A failure without a message has been explained already.
    if ((error as Error).message !== '') say(causeOf(error));
    process.exitCode = error instanceof CommandError ? error.exitCode : EXIT.problems;
  } else {
    throw error;
  }
}
