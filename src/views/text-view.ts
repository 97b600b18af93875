import type { Entry, Origin } from '../logfile/origin.js';
import { isRank, LINE_DETAILS, type LogRecord, outcomeOf, RANKS, type Value } from '../record/record.js';
import { PINO_LEVEL, severityOf } from '../record/severity.js';
import { clip } from './brief-value.js';
import { type Block, evidenceBlocks, explanationBlocks, findingsBlock, localsBlock, type Style } from './details.js';
import { type Diagnosed, failureOf } from './findings.js';
import { unsaid } from './free-text.js';
import { labelsFor, outcomeLabel, stateLabel } from './labels.js';
import { revealLookAlikeCodes } from './look-alikes.js';
import { messageText } from './message-text.js';
import type { Paint } from './paint.js';
import { messageLines, plain } from './plain-text.js';
import { RecentMap } from './recent-map.js';
import { isSerious, isStatementLine, Shortener, shortenerFor } from './shortener.js';
import { processName } from './starts.js';
import { hang, inlineValue } from './value-lines.js';
import { formatDuration, WallClock } from './wall-clock.js';

interface TextOptions {
  /** The first gives the labels and dates; the others are shown beneath each message. */
  readonly locales: readonly string[];
  readonly paint: Paint;
  /** Adds the explanation and action of each F, E and W, and of the program's own I messages. */
  readonly explain?: boolean;
  /** Leaves nothing out of warnings, errors and statements. */
  readonly full?: boolean;
}

const MARGIN = ' '.repeat('00:00:00.000 '.length);
const MESSAGE_KINDS = new Set(['state', 'message', 'note', 'trace', 'debug', 'probe', 'finding', 'locals']);
/** How many errors are remembered for locals that are shown apart from them, and how much of each one's text. */
const REMEMBERED = { errors: 1000, width: 70 } as const;

/** The line that introduces a run, in every view. */
export function runHeading(origin: Origin, locale: string, time = origin.run.time): string {
  const { program, run, start, part = 1, timeZone, host } = origin.run;
  const labels = labelsFor(locale);
  const facts = [
    [program ?? origin.name, origin.run.programVersion].filter(Boolean).join(' '),
    WallClock.of(timeZone).longDate(time, locale) + (timeZone ? ` (${timeZone})` : ''),
    run &&
      `${labels.run} ${run}${start ? ` ${labels.ofStart} ${start}` : ''}${part > 1 ? `, ${labels.part} ${part}` : ''}`,
    host && `${host}, ${processName(origin.run, labels)}`,
  ];
  return plain(facts.filter(Boolean).join(' · '));
}

/** Says that this was the last record of a run which has no end. */
export function stoppedLine({ record, origin }: Entry, locale: string, paint: Paint): string {
  const labels = labelsFor(origin.resolve(locale));
  const clock = WallClock.of(origin.run.timeZone);
  const place = [`${clock.date(record.time)} ${clock.time(record.time)}`, record.section].filter(Boolean).join(', ');
  const name = origin.run.start ? `${origin.runId} (${processName(origin.run, labels)})` : origin.runId;
  return `${paint.severity('W', plain(`■ ${labels.run} ${name} · ${record.live ? labels.running : labels.stopped}: ${place}`))}\n`;
}

/**
 * Records as text for a person. It remembers what it showed last, to say where a record belongs only when that changes.
 */
export class TextView {
  readonly #options: TextOptions;
  readonly #errors = new RecentMap<string, string>(REMEMBERED.errors);
  #origin: Origin | undefined;
  #style!: Style;
  #clock!: WallClock;
  #locale = '';
  #day = 0;
  #task: number | undefined;
  #section: string | undefined;
  #indent = '';

  constructor(options: TextOptions) {
    this.#options = options;
  }

  /** Whether a record is one that `render` gives lines for. */
  static shows({ record }: Entry): boolean {
    return MESSAGE_KINDS.has(record.kind) || isShown(record);
  }

  /** Whole lines; none for a record that is not for reading. */
  render(entry: Diagnosed): string {
    const { record, origin } = entry;
    const isMessage = MESSAGE_KINDS.has(record.kind);
    if (!isMessage && !isShown(record)) return '';
    const heading = origin === this.#origin && this.#clock.day(record.time) === this.#day ? '' : this.#heading(entry);
    if (isMessage || record.kind === 'locals') {
      const whereabouts = this.#whereabouts(record);
      const text = record.kind === 'locals' ? this.#localsApart(entry) : this.#message(entry);
      return heading + whereabouts + revealLookAlikeCodes(text, [record, entry.findings, entry.locals]);
    }
    if (record.kind === 'run') return heading + this.#settings(record);
    return heading + (record.kind === 'end' ? this.#end(record) : this.#start(record));
  }

  #heading({ record, origin }: Entry): string {
    const { locales, paint } = this.#options;
    const before = this.#origin;
    const dayBefore = this.#day;
    this.#origin = origin;
    this.#locale = origin.resolve(locales[0] as string);
    this.#style = { locales, paint, labels: labelsFor(this.#locale) };
    this.#clock = WallClock.of(origin.run.timeZone);
    this.#day = this.#clock.day(record.time);
    if (before?.runId === origin.runId && dayBefore === this.#day && record.kind !== 'run') return '';
    this.#enter(undefined, undefined);
    return `${before ? '\n' : ''}${paint.bold(`━━ ${runHeading(origin, this.#locale, record.time)}`)}\n`;
  }

  #settings({ settings = {}, command }: LogRecord): string {
    const { labels, paint } = this.#style;
    const lines: string[] = [];
    for (const [key, value] of Object.entries(settings)) {
      const item = plain(`${key} = ${value}`);
      const last = lines.at(-1);
      if (last !== undefined && last.length + item.length < 90) lines[lines.length - 1] = `${last} · ${item}`;
      else lines.push(item);
    }
    const started: Block[] = command ? [[labels.command, [plain(command.join(' '))]]] : [];
    return hang([...started, [labels.settings, lines]], '  ')
      .map((line) => `   ${paint.dim(line)}\n`)
      .join('');
  }

  #enter(task: number | undefined, section: string | undefined): void {
    this.#task = task;
    this.#section = section;
    this.#indent = '  '.repeat(section === undefined ? 0 : Math.min(section.split('.').length, RANKS.length));
  }

  /** Says where a record belongs when the lines above do not: tasks run side by side, and filters hide their starts. */
  #whereabouts({ task, section }: LogRecord): string {
    if (task === this.#task && section === this.#section) return '';
    this.#enter(task, section);
    if (section === undefined) return '';
    return `${MARGIN}${this.#indent.slice(2)}${this.#style.paint.dim(`… ${plain(section)}${numbered(task)}`)}\n`;
  }

  #start({ time, kind, task, section = '', msg = section }: LogRecord): string {
    const parent = section.slice(0, Math.max(0, section.length - msg.length - 1));
    const followsOn = kind !== 'task' && task === this.#task && `${this.#section}.`.startsWith(`${parent}.`);
    this.#enter(task, section);
    const name = followsOn ? plain(msg) : plain(section) + numbered(task);
    return `${this.#time(time)}${this.#indent.slice(2)}${this.#style.paint.bold(`▸ ${name}`)}\n`;
  }

  #end(record: LogRecord): string {
    const { time, of, task, section = '', ms = 0, exitCode, suppressed } = record;
    const outcome = outcomeOf(record);
    const { labels, paint } = this.#style;
    if (of === 'file') return `${this.#time(time)}${paint.dim(`… ${labels.continued}`)}\n`;
    const facts = [
      paint.severity(outcome === 'ok' ? 'I' : 'E', plain(outcomeLabel(outcome, labels))),
      formatDuration(ms, this.#locale),
      exitCode && `${labels.exitCode} ${exitCode}`,
      suppressed && `${labels.suppressed}: ${suppressed}`,
    ];
    this.#enter(task, section);
    const title =
      of === 'run' ? `■ ${labels.runEnded}` : `${this.#indent.slice(2)}◂ ${plain(section)}${numbered(task)}`;
    this.#enter(undefined, undefined);
    return `${this.#time(time)}${title}  ${facts.filter(Boolean).join(', ')}\n`;
  }

  /** Locals whose error has been printed already, as in a text file or with `--follow`. Their first line names it. */
  #localsApart(entry: Entry): string {
    const { time, frames = [] } = entry.record;
    const { labels, paint } = this.#style;
    const short = new Shortener(labels, this.#options.full);
    const error = this.#errors.get(failureOf(entry) ?? '');
    const lines = [
      `${this.#time(time)}${this.#indent}${paint.severity('I', labels.localsRecord)}${error ? paint.dim(`  ${error}`) : ''}`,
      ...localsBlock(frames, this.#style, short)[1],
    ];
    if (short.shortened) lines.push(paint.dim(labels.shortened));
    return `${lines.join(`\n${MARGIN}${this.#indent}  `)}\n`;
  }

  #message(entry: Diagnosed): string {
    const { record, origin, locals = [] } = entry;
    const { locales, labels, paint } = this.#style;
    const { id, vars, kind, msg = '' } = record;
    const locale = locales[0] as string;
    const severity = severityOf(record);
    const serious = isSerious(record);
    const short = shortenerFor(record, labels, this.#options.full);
    const text = short.text(messageText(record, origin, locale), vars?.params);
    const title =
      !serious && ['note', 'probe', 'finding'].includes(kind) ? (kind as 'note' | 'probe' | 'finding') : severity;
    const label =
      kind === 'state' ? paint.severity('W', stateLabel(record, labels)) : paint.severity(severity, labels[title]);
    const lead = `${this.#time(record.time)}${this.#indent}${label}${id === undefined || id === text ? '' : ` ${id}`}  `;
    const lines = messageLines(lead, text, record.level >= PINO_LEVEL.E ? (line) => paint.bold(line) : undefined);
    const failure = kind === 'finding' ? undefined : failureOf(entry);
    if (failure !== undefined)
      this.#errors.set(
        failure,
        `${this.#clock.time(record.time)} ${labels[title]}  ${clip(plain(text), REMEMBERED.width)}`,
      );
    // A trace line is shown whole, but the program did not choose to trace its locals.
    const shortLocals = locals.length === 0 ? short : new Shortener(labels, this.#options.full);

    // An error shows every variable; other records only those that their text does not.
    const named = id === undefined ? undefined : origin.translator(locale).placeholders(id);
    const listed: [string, Value][] = [];
    for (const [name, value] of serious ? ownVariables(record, named) : unsaid(vars, msg, named)) {
      if (hasKeys(record) && !LINE_DETAILS.includes(name) && !this.#options.full) continue;
      const inline = serious ? undefined : inlineValue(short.variable(record, name, value));
      if (inline === undefined) listed.push([name, value]);
      else lines[0] += paint.dim(`  ${plain(name)}=${inline}`);
    }
    const isBare = !serious && listed.length === 0 && !record.err && !record.sql && !record.trail && !record.probe;
    if (!isBare || locals.length > 0 || (id !== undefined && (locales.length > 1 || this.#options.explain))) {
      const explained =
        this.#options.explain && (serious || !isRoutine(record)) ? explanationBlocks(entry, this.#style) : [];
      const evidence = evidenceBlocks(entry, listed, this.#style, short);
      const blocks = [
        findingsBlock(entry, this.#style, this.#options.explain),
        localsBlock(locals, this.#style, shortLocals),
        ...explained,
        ...evidence,
      ].filter(([, each]) => each.length > 0);
      const below = [...this.#translations(entry, text, short), ...hang(blocks, '  ', (name) => paint.dim(name))];
      for (const line of below) lines.push(line);
    }
    // A traced statement has its marks, and stays one line.
    if ((short.shortened && !isStatementLine(record)) || (locals.length > 0 && shortLocals.shortened))
      lines.push(paint.dim(labels.shortened));
    return `${lines.length === 1 ? lines[0] : lines.join(`\n${MARGIN}${this.#indent}  `)}\n`;
  }

  #translations({ record, origin }: Entry, first: string, short: Shortener): string[] {
    return this.#style.locales.slice(1).flatMap((locale) => {
      const text = short.text(messageText(record, origin, locale), record.vars?.params);
      return text === first ? [] : messageLines(`${this.#style.paint.dim(`[${origin.resolve(locale)}]`)} `, text);
    });
  }

  #time(time: number): string {
    return `${this.#style.paint.dim(this.#clock.time(time))} `;
  }
}

/** The end of a step or action is worth a line only when an error ended it. */
function isShown({ kind, of, outcome }: LogRecord): boolean {
  if (kind === 'end') return of === 'task' || of === 'run' || of === 'file' || outcome === 'failed';
  return kind === 'run' || isRank(kind);
}

/** Explaining every traced statement would bury the errors. */
function isRoutine({ id, level, kind }: LogRecord): boolean {
  return kind !== 'finding' && level < PINO_LEVEL.W && id?.startsWith('TLG') === true;
}

/** Whether it has its record's variables only to be found by them. */
function hasKeys({ id, kind }: LogRecord): boolean {
  return kind === 'probe' || (kind === 'trace' && id?.startsWith('TLG') === true);
}

function numbered(task: number | undefined): string {
  return task === undefined ? '' : ` #${task}`;
}

/** The program's variables: those that TraceLog adds to fill its own texts would only repeat them. */
function ownVariables({ id, vars = {} }: LogRecord, named: readonly { name: string }[] | undefined): [string, Value][] {
  return id?.startsWith('TLG') ? unsaid(vars, '', named) : Object.entries(vars);
}
