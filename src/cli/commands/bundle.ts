import { createReadStream, readFileSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { Readable } from 'node:stream';
import type { Command } from 'commander';
import { parseFileName, statePathOf } from '../../logfile/file-name.js';
import type { Origin } from '../../logfile/origin.js';
import { firstEntry } from '../../logfile/reader.js';
import { fileSources, type LogSource, worthReading } from '../../logfile/source.js';
import { causeOf, codeOf } from '../../record/problem.js';
import { NO_FILE, redactedFile } from '../../settings/redacted-file.js';
import { wholeNumber } from '../../settings/value-types.js';
import type { TimeBound } from '../../views/filter.js';
import { plain, plainJson } from '../../views/plain-text.js';
import { table } from '../../views/table.js';
import { WallClock } from '../../views/wall-clock.js';
import { moment, settingValue } from '../arguments.js';
import { isZip, SETTINGS_MEMBER } from '../bundle-reader.js';
import { type Member, writeBundle } from '../bundle-writer.js';
import { CommandError, EXIT } from '../command-error.js';
import { machineFacts } from '../machine-facts.js';
import { writeOutputFile } from '../output-file.js';
import { findProperties, readProperties } from '../properties-file.js';
import { Replacer } from '../scrubbing/replacer.js';
import { type Contents, scrubbed } from '../scrubbing/scrubbed-contents.js';
import { readStandIns, writeStandIns } from '../scrubbing/table-file.js';
import { counted, formatSize, printLines, say } from '../terminal.js';
import { expandWildcards } from '../wildcards.js';

const DEFAULT_DAYS = 7;

interface Options {
  readonly output?: string;
  readonly days?: number;
  readonly since?: TimeBound;
  readonly until?: TimeBound;
  readonly properties?: string;
  readonly scrub?: boolean;
}

interface Log {
  readonly path: string;
  readonly size: number;
  readonly date: string;
  readonly origin: Origin;
  readonly state: LogSource | undefined;
}

export function defineBundle(program: Command): void {
  program
    .command('bundle')
    .description('pack logs, redacted settings and facts about this machine into one zip for support')
    .argument('<log...>', "log files or a program's directory")
    .option('-o, --output <file>', 'the zip to write (default: <program>-<latest day>.zip)')
    .option(
      '--days <count>',
      `the latest days that have logs (default: ${DEFAULT_DAYS})`,
      settingValue(wholeNumber(1, 100_000, '1, 7, 30')),
    )
    .option('--since <date>', 'from this day on', moment('start'))
    .option('--until <date>', 'up to and including this day', moment('end'))
    .option('--properties <file>', 'the properties file (default: the one that the program would read here)')
    .option('--scrub', 'replace personal data with stand-ins, and keep their table beside the zip')
    .addHelpText(
      'after',
      '\nExamples:\n  tracelog bundle logs/orders -o ticket.zip\n  tracelog bundle logs/orders --scrub\n  tracelog bundle logs/orders --since 2026-03-01 --until 2026-03-02',
    )
    .action(bundle);
}

async function bundle(args: string[], options: Options): Promise<void> {
  const logs = chooseDays(await findLogs(args), options);
  const latest = logs.at(-1);
  if (!latest) throw new CommandError('there are no logs of those days, so nothing was packed.');
  const program = basename(latest.origin.run.program ?? 'logs');
  const properties = findProperties(program, options.properties);
  const settings = settingsOf(properties, latest.origin);
  const names = new Set<string>();
  let contents: Contents = {
    logs: [],
    texts: [
      [SETTINGS_MEMBER, settings.text],
      ['machine.json', `${plainJson(machineFacts(dirname(latest.path)), 2)}\n`],
    ],
  };
  for (const log of logs) contents.logs.push(...(await membersOf(log, names)));

  const output = options.output ?? `${program}-${latest.date}.zip`;
  const tablePath = `${output.replace(/\.zip$/i, '')}.stand-ins.txt`;
  const standIns = options.scrub ? await readStandIns(tablePath) : undefined;
  // Whatever a log's settings were at its start, the line may have been missing for a part of it.
  if (standIns || settings.redact.length > 0)
    contents = await scrubbed(contents, new Replacer(settings.redact, standIns, program));
  const members = [...contents.logs, ...contents.texts.map(([name, text]) => textMember(name, text))];
  const size = await writeOutputFile(output, 'bundle', async (write) => {
    await writeBundle(members, write);
    // Before the zip appears: without the table, nobody could look its stand-ins up.
    if (standIns) await writeStandIns(tablePath, standIns);
  });
  await printLines([
    ...table(
      ['Packed', 'Size'],
      members.map((member) => [plain(member.name), formatSize(member.size)]),
    ),
    '',
    ...(standIns ? [...table(['Replaced', 'Different values'], standIns.counts()), ''] : []),
    ...[
      `Wrote ${output} (${formatSize(size)}) with ${counted(logs.length, 'log')}. It holds no environment variables.`,
      ...(properties === undefined
        ? [
            `Found no ${program}.properties here, so the settings are the latest log's. If there is a file, name it with --properties.`,
          ]
        : []),
      ...(settings.redact.length > 0 ? [`Applied to all of it: redact = ${settings.redact.join(', ')}`] : []),
      ...(standIns
        ? [
            `Keep ${tablePath}, and do not send it: it says what each stand-in stands for.`,
            'Ids, amounts, dates and host names stay. To take a field out, add its name to "redact" in the properties file.',
            'TraceLog cannot promise to have found all personal data, such as a name that only a sentence has.',
            `Read the logs first with: tracelog view ${output}`,
          ]
        : [
            `The logs hold the program's data, apart from redacted names. Read them first with: tracelog view ${output}`,
            'To replace personal data with stand-ins, add --scrub.',
          ]),
    ].map((line) => plain(line)),
  ]);
}

async function findLogs(args: readonly string[]): Promise<Log[]> {
  const logs = new Map<string, Log>();
  for (const source of worthReading(expandWildcards(args).flatMap(fileSources))) {
    if (isZip(source.name))
      throw new CommandError(
        `${source.name} is a bundle already. Name a log directory, and the zip with -o.`,
        EXIT.usage,
      );
    const first = source.size ? await firstEntry(source) : undefined;
    if (!first) {
      say(`${source.name}: not a TraceLog log that this version reads, so it is not packed.`);
      process.exitCode = EXIT.problems;
      continue;
    }
    const { origin, record } = first;
    const date = parseFileName(basename(source.name))?.date ?? WallClock.of(origin.run.timeZone).date(record.time);
    logs.set(resolve(source.name), {
      path: source.name,
      size: source.size ?? 0,
      date,
      origin,
      state: source.lastState?.(),
    });
  }
  return [...logs.values()].sort((a, b) => a.origin.run.time - b.origin.run.time);
}

async function membersOf({ path, size, origin, state }: Log, names: Set<string>): Promise<Member[]> {
  const name = unused(`logs/${basename(dirname(resolve(path)))}`, basename(path), names);
  // Only what is there now: a live run may go on writing.
  const log = { name, size, open: () => createReadStream(path, { end: size - 1 }) };
  if (!state) return [log];
  try {
    // At once: a live run replaces it.
    const bytes = readFileSync(state.name);
    const first = await firstEntry({ name: state.name, open: () => Readable.from([bytes]) });
    if (first?.origin.runId === origin.runId) return [log, textMember(statePathOf(name) as string, bytes)];
    say(`${state.name}: not the last state of this run, so it is not packed.`);
  } catch (error) {
    // The run has ended this very moment.
    if (codeOf(error) === 'ENOENT') return [log];
    say(`${state.name}: ${causeOf(error)}. It is not packed.`);
  }
  process.exitCode = EXIT.problems;
  return [log];
}

function chooseDays(logs: readonly Log[], { days, since, until }: Options): Log[] {
  const dayOf = ({ time, onWall }: TimeBound): string => WallClock.of(onWall ? 'UTC' : undefined).date(time);
  const within = logs.filter(({ date }) => (!since || date >= dayOf(since)) && (!until || date <= dayOf(until)));
  const dates = [...new Set(within.map(({ date }) => date))].sort();
  const chosen = since && days === undefined ? dates : dates.slice(-(days ?? DEFAULT_DAYS));
  if (days === undefined && chosen.length < dates.length)
    say(`packing the latest ${DEFAULT_DAYS} of ${dates.length} days. Use --days for more.`);
  return within.filter(({ date }) => chosen.includes(date));
}

/** Two hosts' logs have the same names, and both must arrive. */
function unused(directory: string, file: string, names: Set<string>): string {
  const logName = /\.jsonl(?:\.gz)?$/i.test(file) ? file : `${file}.jsonl`;
  let name = `${directory}/${logName}`;
  for (let copy = 2; names.has(name); copy++) name = `${directory}-${copy}/${logName}`;
  names.add(name);
  return name;
}

/** The settings to pack, and the names that they claim are redacted. */
function settingsOf(file: string | undefined, { run }: Origin): { text: string; redact: readonly string[] } {
  if (file !== undefined) {
    const { entries, settings } = readProperties(file);
    return { text: redactedFile(entries, settings), redact: settings.values.redact ?? [] };
  }
  const lines = Object.entries(run.settings ?? {}).map(([key, value]) => `${plain(`${key} = ${value}`)}\n`);
  const redact = run.settings?.redact?.split(', ').filter((name) => name !== 'off') ?? [];
  return { text: `${NO_FILE}\n${lines.join('')}`, redact };
}

function textMember(name: string, text: string | Buffer): Member {
  const bytes = Buffer.from(text);
  return { name, size: bytes.length, open: () => [bytes] };
}
