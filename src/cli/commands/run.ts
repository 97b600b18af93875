import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { isatty } from 'node:tty';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import spawn from 'cross-spawn';
import { INSTRUCTIONS, type Instructions, newStartId, type ProcessReport } from '../../attach/instructions.js';
import { isSafeDirectoryName } from '../../logfile/file-name.js';
import { causeOf, codeOf } from '../../record/problem.js';
import { attempt } from '../../runtime/attempt.js';
import { START_VARIABLE } from '../../tracing/start.js';
import { CommandError, EXIT } from '../command-error.js';
import { say } from '../terminal.js';

interface Options {
  readonly name?: string;
  readonly logDir?: string;
  readonly properties?: string;
}

const PASSED_ON: readonly NodeJS.Signals[] = ['SIGTERM', 'SIGHUP', 'SIGUSR1', 'SIGUSR2'];
/** A terminal sends these to the program itself. Some programs take a second one for "stop at once". */
const FROM_KEYBOARD: readonly NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
/** What a shell exits with for a command that it cannot find, and for one that it cannot run. */
const [NOT_FOUND, NOT_RUNNABLE] = [127, 126];

export function defineRun(program: Command): void {
  program
    .command('run')
    .description('run a command, with TraceLog attached to the Node programs that it starts')
    .argument('<command...>', 'the command and its arguments')
    .option('--name <name>', "the log's program name (default: the program's package)")
    .option('--log-dir <dir>', "where the program's directory of logs goes (default: the temporary directory)")
    .option('--properties <file>', 'the properties file (default: ./<name>.properties)')
    .passThroughOptions(process.argv[2] === 'run')
    .addHelpText(
      'after',
      '\nExamples:\n  tracelog run -- npm start\n  tracelog run --log-dir logs -- node import.js orders.csv',
    )
    .action(run);
}

async function run([command = '', ...args]: string[], { name, logDir, properties }: Options): Promise<void> {
  if (name !== undefined && !isSafeDirectoryName(name))
    throw new CommandError(`"${name}" cannot name a directory of logs. Use letters, digits, "-" and "_".`, EXIT.usage);
  if (properties !== undefined && !existsSync(properties))
    throw new CommandError(`${properties}: no such file`, EXIT.usage);
  // Without a temporary directory the program still runs, and nothing is said at its end.
  const scratch = attempt(() => mkdtempSync(join(tmpdir(), 'tracelog-run-')));
  const reportTo = scratch && join(scratch, 'reports');
  if (reportTo) writeFileSync(reportTo, '');
  const instructions = {
    name,
    logDir: logDir && resolve(logDir),
    properties: properties && resolve(properties),
    reportTo,
  };
  try {
    const [code, signal] = await runAttached(command, args, instructions);
    if (reportTo)
      tellOutcome(
        command,
        attempt(() => readFileSync(reportTo, 'utf8')),
      );
    process.exitCode = code ?? 128 + constants.signals[signal as NodeJS.Signals];
    // Whoever started this command is to see the end that the program had.
    if (signal) process.once('exit', () => process.kill(process.pid, signal));
  } finally {
    if (scratch) rmSync(scratch, { recursive: true, force: true });
  }
}

async function runAttached(
  command: string,
  args: string[],
  instructions: Instructions,
): Promise<[number | null, NodeJS.Signals | null]> {
  const register = fileURLToPath(new URL('register.cjs', import.meta.url)).replace(/["\\]/g, '\\$&');
  const env = {
    ...process.env,
    NODE_OPTIONS: `--require "${register}" ${process.env.NODE_OPTIONS ?? ''}`.trim(),
    [START_VARIABLE]: newStartId(),
    [INSTRUCTIONS]: JSON.stringify(instructions),
  };
  const child = spawn(command, args, { stdio: 'inherit', env });
  const isAtTerminal = [0, 1, 2].some(isatty);
  const onSignal = (signal: NodeJS.Signals): void => {
    if (!isAtTerminal || !FROM_KEYBOARD.includes(signal)) attempt(() => child.kill(signal));
  };
  const signals = [...PASSED_ON, ...FROM_KEYBOARD].filter((signal) => signal in constants.signals);
  for (const signal of signals) process.on(signal, onSignal);
  try {
    return (await once(child, 'exit')) as [number | null, NodeJS.Signals | null];
  } catch (error) {
    if (codeOf(error) === 'ENOENT') throw new CommandError(`${command}: no such command`, NOT_FOUND);
    throw new CommandError(`${command} cannot be started: ${codeOf(error) ?? causeOf(error)}`, NOT_RUNNABLE);
  } finally {
    for (const signal of signals) process.off(signal, onSignal);
  }
}

function tellOutcome(command: string, lines: string | undefined): void {
  if (lines === '') say(`${command} started no Node program that TraceLog could attach to, so there is no log.`);
  const reports = (lines ?? '').split('\n').map((line) => attempt(() => JSON.parse(line) as ProcessReport));
  const directories = new Set(reports.flatMap((each) => (typeof each === 'object' ? each.errorsIn : [])));
  const quoted = [...directories].map((directory) => (/^[\w./:\\-]+$/.test(directory) ? directory : `"${directory}"`));
  if (quoted.length > 0) say(`errors were logged. Read them with: tracelog view ${quoted.join(' ')} --last -s E`);
}
