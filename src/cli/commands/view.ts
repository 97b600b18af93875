import type { Command } from 'commander';
import { follow } from '../../logfile/follow.js';
import type { Entry } from '../../logfile/origin.js';
import type { Batches } from '../../logfile/reader.js';
import type { Severity } from '../../record/severity.js';
import { type Criteria, createFilter } from '../../views/filter.js';
import { type Diagnosed, FindingGatherer } from '../../views/findings.js';
import { plainJson } from '../../views/plain-text.js';
import { RepeatedErrors } from '../../views/repeated-errors.js';
import { stoppedLine, TextView } from '../../views/text-view.js';
import { list, localesOption, messagesOption, severities, where } from '../arguments.js';
import { isZip } from '../bundle-reader.js';
import { CommandError, EXIT } from '../command-error.js';
import { LogInput } from '../log-input.js';
import { type Selection, type SelectionOptions, select, selectedSources, withSelection } from '../selection.js';
import { paint, print, say } from '../terminal.js';

interface Options extends SelectionOptions, Pick<Criteria, 'where' | 'text'> {
  readonly locale?: string[];
  readonly messages?: string;
  readonly severity?: Severity[];
  readonly id?: string[];
  readonly section?: string[];
  readonly task?: string[];
  readonly explain?: boolean;
  readonly full?: boolean;
  readonly json?: boolean;
  readonly follow?: boolean;
}

const EXAMPLES = `
Examples:
  tracelog view logs/orders --last                    the latest run
  tracelog view ticket.zip -s E --explain -l fr,en    errors, explained, in two languages
  tracelog view ticket.zip --where orderId=4711       everything about one order
  tracelog view logs/orders --last 20 --follow        the last 20 records, then each new one
  tracelog view ticket.zip --json | jq .msg           for other tools`;

export function defineView(program: Command): void {
  withSelection(
    program.command('view'),
    'only the latest run; with 20, the last 20 records; with 2h, the last two hours',
  )
    .description('print records')
    .addOption(localesOption())
    .addOption(messagesOption())
    .option('-s, --severity <severity>', 'W for warnings and worse; F,W or =W for exactly those', severities)
    .option('--id <ids>', 'message ids; * stands for any characters', list)
    .option('--section <sections>', 'sections and all below them, written as in a rule', list)
    .option('--task <tasks>', 'tasks, by number or name', list)
    .option(
      '-w, --where <name=value>',
      'records with this variable, and their SQL and probes; repeat it to require several',
      where,
    )
    .option('-t, --text <text>', 'records that hold this text anywhere, in any letter case')
    .option('-x, --explain', "add each message's explanation and action")
    .option('--full', 'shorten nothing: every stack frame, field, row and trail line')
    .option('--json', 'one JSON record a line; with --locale, msg is in that locale')
    .option('-f, --follow', 'keep printing, across midnight and new runs')
    .addHelpText('after', EXAMPLES)
    .action(view);
}

async function view(args: string[], options: Options): Promise<void> {
  const selection = select(args, options);
  const locales = options.locale ?? ['support'];
  const render = options.json ? jsonRenderer(options) : textRenderer(locales, options);
  const { severity, id, section, task, where, text } = options;
  const filter = createFilter(
    {
      ...selection,
      severities: severity,
      keepsState: !options.json,
      ids: id,
      sections: section,
      tasks: task,
      where,
      text,
    },
    locales,
  );
  const input = new LogInput(options.messages);
  const checked = options.json && !options.locale ? [] : locales;

  let shown = 0;
  let lastRecords = selection.lastRecords;
  const unfinished = new Map<string, Entry | undefined>();
  let held: Entry[] = [];
  const gatherer = new FindingGatherer();
  const repeats = new RepeatedErrors();
  // Before the filter, which may let only the repeat through.
  const withFirst = (entry: Entry): Diagnosed => {
    const first = repeats.firstOf(entry.record, entry.origin.runId);
    return first ? { ...entry, first } : entry;
  };
  const show = (entries: readonly Entry[], isLast = options.follow === true): Promise<void> => {
    let output = '';
    for (const entry of options.json ? entries : [...gatherer.add(entries), ...(isLast ? gatherer.finish() : [])])
      output += render(entry);
    shown += output.length;
    return print(output);
  };
  for await (const batch of await batchesOf(input, selection, checked, options.follow === true)) {
    if (!filter) noteEndings(batch, unfinished);
    const linked = batch.map(withFirst);
    const passed = filter ? filter(linked) : linked;
    if (lastRecords === undefined) await show(passed);
    else if (batch.length > 0) held = latest(held, options.json ? passed : passed.filter(TextView.shows), lastRecords);
    else {
      // An empty batch says that --follow has caught up.
      await show(held.splice(0).slice(-lastRecords));
      lastRecords = undefined;
    }
  }
  await show(lastOf(held, lastRecords ?? 0), true);
  if (options.json) return;
  for (const last of unfinished.values()) if (last) await print(stoppedLine(last, locales[0] as string, paint));
  if (shown > 0) return;
  const hints = [
    selection.latestRun && ' in the latest run',
    '.',
    (section || task) && ' "tracelog toc" lists the sections.',
  ];
  say(`no record matches${hints.filter(Boolean).join('')}`);
}

/** Keeps each run's latest record until the run is seen to end, or to go on in another file. */
function noteEndings(batch: readonly Entry[], unfinished: Map<string, Entry | undefined>): void {
  for (const [index, entry] of batch.entries()) {
    const { record, origin } = entry;
    const isEnd = record.of === 'run' || record.of === 'file';
    if (record.kind === 'state') noteState(entry, unfinished);
    if (record.kind === 'state' || (!isEnd && record.kind !== 'run' && batch[index + 1]?.origin === origin)) continue;
    // Lines from exit handlers follow a run's end, and lines picked out by grep have no run to end.
    if (record.kind === 'run' || unfinished.get(origin.runId)) unfinished.set(origin.runId, isEnd ? undefined : entry);
  }
}

/** A last state may be older than the log's last record. If it is newer, it has said where the run was. */
function noteState({ record: { time, live }, origin }: Entry, unfinished: Map<string, Entry | undefined>): void {
  const last = unfinished.get(origin.runId);
  if (!last) return;
  const later = time > last.record.time ? { time, section: undefined } : {};
  unfinished.set(origin.runId, { ...last, record: { ...last.record, ...later, live } });
}

/** Trimmed only now and then, so that keeping many records costs no copy for each batch. */
function latest(held: Entry[], added: readonly Entry[], count: number): Entry[] {
  for (const entry of added) held.push(entry);
  return held.length > count * 2 ? lastOf(held, count) : held;
}

/** A last state and locals come with the records before them, and do not count. */
function lastOf(entries: readonly Entry[], count: number): Entry[] {
  let start = entries.length;
  for (let left = count; start > 0 && left > 0; ) {
    const kind = entries[--start]?.record.kind;
    if (kind !== 'state' && kind !== 'locals') left--;
  }
  return entries.slice(start);
}

async function batchesOf(
  input: LogInput,
  selection: Selection,
  locales: readonly string[],
  follows: boolean,
): Promise<Batches> {
  const { args } = selection;
  if (!follows || args.includes('-')) return input.read(await selectedSources(input, selection), locales);
  if (args.some(isZip))
    throw new CommandError(
      "a bundle does not grow. Use --follow with a log file or a program's directory.",
      EXIT.usage,
    );
  const paths = selection.latestRun ? (await selectedSources(input, selection)).map(({ name }) => name) : args;
  if (paths.length === 0) throw new CommandError('');
  return input.checkLocales(follow(paths, input.options), locales);
}

function textRenderer(locales: readonly string[], { explain, full }: Options): (entry: Entry) => string {
  const view = new TextView({ locales, paint, explain, full });
  return (entry) => view.render(entry);
}

function jsonRenderer({ locale: [locale, ...others] = [], explain }: Options): (entry: Entry) => string {
  return ({ record, origin }) => {
    const shown = locale === undefined ? record : origin.localize(record, locale);
    if (record.id === undefined || record.msg === undefined || (others.length === 0 && !explain))
      return `${plainJson(shown)}\n`;
    const { id, vars } = record;
    const part = (name: 'explanation' | 'action'): string | undefined =>
      explain ? origin.translator(locale ?? 'user').text(id, vars, name) : undefined;
    const translations =
      others.length === 0
        ? undefined
        : Object.fromEntries(others.map((other) => [origin.resolve(other), origin.text(record, other)]));
    return `${plainJson({ ...shown, translations, explanation: part('explanation'), action: part('action') })}\n`;
  };
}
