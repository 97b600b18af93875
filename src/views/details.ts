import { asText } from '../catalog/template.js';
import type { Entry } from '../logfile/origin.js';
import {
  type Fields,
  getField,
  isFields,
  type LocalsFrame,
  type LocalValue,
  type TrailLine,
  type Value,
} from '../record/record.js';
import { errorParts, type ShownError, statementOf } from './error-parts.js';
import { type BoundRow, failedStatement, type StatementParts, wholeStatement } from './failed-statement.js';
import type { Diagnosed } from './findings.js';
import { unsaid } from './free-text.js';
import type { HttpPart } from './http-parts.js';
import { revealQuoted } from './invisible.js';
import type { Labels } from './labels.js';
import { LOCALS_WIDTH, localParts, shownLocals } from './locals.js';
import { adviceText, messageText } from './message-text.js';
import type { Paint } from './paint.js';
import { gutter, messageLines, plain, plainLines, widthOf } from './plain-text.js';
import { Shortener } from './shortener.js';
import { Fold, foldTrail, trailNotes, trailText } from './trail-parts.js';
import { fieldLines, hang, rowLines, valueLines } from './value-lines.js';
import { type Aside, endedTask, holderAside, variableGroups } from './variable-groups.js';
import { WallClock } from './wall-clock.js';

/** A title and its lines. */
export type Block = readonly [title: string, lines: readonly string[]];

export interface Style {
  readonly locales: readonly string[];
  readonly labels: Labels;
  readonly paint: Paint;
}

export function explanationBlocks({ record, origin }: Entry, { locales, labels }: Style): Block[] {
  return (['explanation', 'action'] as const).map((part) => {
    const texts = new Set(locales.map((locale) => adviceText(record, origin, locale, part)));
    return [labels[part], [...texts].flatMap((text) => (text === undefined ? [] : messageLines('', text)))];
  });
}

/** An error's findings in each locale. With `explain`, also what to do about the first. */
export function findingsBlock(
  { findings = [], origin }: Diagnosed,
  { locales, labels, paint }: Style,
  explain = false,
): Block {
  const lines = findings.flatMap((finding, index) => {
    const [text = '', ...others] = new Set(locales.map((locale) => messageText(finding, origin, locale)));
    return [
      ...messageLines('', text, index === 0 ? (line) => paint.bold(line) : undefined),
      ...others.flatMap((other) => messageLines('  ', other)),
    ];
  });
  const action = explain && findings[0] ? adviceText(findings[0], origin, locales[0] as string, 'action') : undefined;
  return [labels.diagnosis, [...lines, ...(action === undefined ? [] : messageLines('', action))]];
}

export function localsBlock(locals: readonly LocalsFrame[], { labels, paint }: Style, short: Shortener): Block {
  const { frames, marks } = shownLocals(locals, short);
  const lines = frames.flatMap(({ place, code, values }) => [
    code === '' ? paint.dim(place) : `${paint.dim(place)}   ${code}`,
    ...values.flatMap((local) => localLines(local, short)).map((line) => `  ${line}`),
  ]);
  return [labels.locals, marks === '' ? lines : [...lines, paint.dim(marks)]];
}

/** In full, a value that is too long for a line is laid out as a variable is. */
function localLines(local: LocalValue, short: Shortener): string[] {
  const [name, text] = localParts(local, short);
  const isLong = short.full && local.of === undefined && widthOf(text) > LOCALS_WIDTH;
  return hang([[name, isLong ? valueLines(local.value, short.labels) : [text]]], ' = ');
}

/** What a record holds beyond its text, the cause first. `variables` are those to be listed. */
export function evidenceBlocks(
  entry: Diagnosed,
  variables: readonly [string, Value][],
  style: Style,
  short: Shortener,
): Block[] {
  const { record, origin, findings = [] } = entry;
  const { labels } = style;
  const { since, stack = [], holders = [] } = record;
  const clock = WallClock.of(origin.run.timeZone);
  const { cause, wrappers, statement, request, response } = errorParts(record, short, Boolean(entry.locals?.length));
  const { current, asides } = variableGroups(record, variables, short, entry.first ?? { record, findings });
  return [
    [labels.since, since === undefined ? [] : [clock.moment(since, record.time)]],
    httpBlock(labels.response, response, labels),
    ...cause.map((error) => errorBlock(error, style)),
    [labels.variables, fieldLines(current, labels)],
    ...asides.map((aside) => asideBlock(aside, style)),
    ...(statement ? sqlBlocks(failedStatement(record, statement, findings, short), style) : []),
    [labels.stack, stack.map(plain)],
    ...holders.map((holder) => asideBlock(holderAside(holder, short), style)),
    httpBlock(labels.request, request, labels),
    ...(record.probe ? probeBlocks(record.probe, style) : []),
    ...wrappers.map((error) => errorBlock(error, style)),
    ...(record.ended ? [asideBlock(endedTask(record.ended, short), style)] : []),
    ...(record.trail ? [trailBlock(record.trail, entry, style, short)] : []),
  ];
}

function sqlBlocks({ text, rows }: StatementParts, { labels, paint }: Style): Block[] {
  const noteLines = ({ note, isDoubtful }: BoundRow): string[] =>
    note === undefined ? [] : [isDoubtful ? paint.severity('W', note) : paint.dim(note)];
  const lines = rows.flatMap((row) => [
    ...noteLines(row),
    ...(row.values === undefined ? [] : valueLines(row.values, labels)),
  ]);
  const hasValues = rows.some(({ values }) => values !== undefined);
  return [
    [labels.sql, [...quotedLines(text), ...(hasValues ? [] : lines)]],
    [labels.values, hasValues ? lines : []],
  ];
}

function httpBlock(title: string, part: HttpPart | undefined, labels: Labels): Block {
  return [title, part ? [plain(revealQuoted(part.headline)), ...fieldLines(part.fields, labels)] : []];
}

function errorBlock({ title, headline, details, frames }: ShownError, { labels, paint }: Style): Block {
  if (headline === undefined) return [title, valueLines(details, labels)];
  // In full, a stack also has its lines that are no frames.
  const stack = frames.map((line) => paint.dim(line.startsWith('at ') ? line : `│ ${line}`));
  return [title, [...messageLines('', headline), ...fieldLines(details as Fields, labels), ...stack]];
}

function asideBlock({ title, notes, vars }: Aside, { labels, paint }: Style): Block {
  return [title, [...notes.map((note) => paint.severity('W', plain(note))), ...fieldLines(vars, labels)]];
}

function trailBlock(trail: readonly TrailLine[], entry: Diagnosed, style: Style, short: Shortener): Block {
  const { record, origin, findings = [], locals = [] } = entry;
  const { locales, labels, paint } = style;
  const locale = locales[0] as string;
  const clock = WallClock.of(origin.run.timeZone);
  const lines = foldTrail(trail, { record, findings, locals, first: entry.first }, short).flatMap((line) => {
    const time = clock.time(line.time);
    if (line instanceof Fold) return paint.dim(`${time} ${line.mark}`);
    const section = line.section === record.section || !line.section ? '' : `[${plain(line.section)}] `;
    const named = line.id === undefined ? undefined : origin.translator(locale).placeholders(line.id);
    const notes = trailNotes(line, unsaid(line.vars, line.msg ?? '', named), short);
    const text = trailText(line, messageText(line, origin, locale), short);
    const [first, ...further] = messageLines(`${paint.dim(time)} ${paint.dim(section)}`, text);
    const indent = ' '.repeat(time.length + 1);
    return [first + paint.dim(notes && `  ${plain(notes)}`), ...further.map((each) => indent + each)];
  });
  return [labels.trail, lines];
}

function probeBlocks(probe: Fields, style: Style): Block[] {
  const { labels } = style;
  const { sql, params, columns, rows, command, exitCode, stdout, stderr, result, truncated } = probe;
  const blocks: Block[] =
    sql === undefined ? [] : sqlBlocks(wholeStatement(statementOf(sql, params, new Shortener(labels, true))), style);
  if (Array.isArray(columns) && Array.isArray(rows)) {
    const cells = rows.map((row) =>
      isFields(row) ? columns.map((name) => getField(row, asText(name)) ?? null) : [row],
    );
    blocks.push([labels.rows, rows.length === 0 ? [labels.noRows] : rowLines(columns, cells)]);
  }
  if (Array.isArray(command)) {
    const ending = exitCode === undefined ? '' : `  (${labels.exitCode} ${asText(exitCode)})`;
    blocks.push([labels.command, [plain(command.map(asText).join(' ') + ending)]]);
  }
  if (stdout) blocks.push([labels.output, quotedLines(revealQuoted(asText(stdout)))]);
  if (stderr) blocks.push([labels.errorOutput, quotedLines(revealQuoted(asText(stderr)))]);
  if (result !== undefined) blocks.push([labels.result, valueLines(result, labels)]);
  if (truncated) blocks.push(['', [`… ${labels.cut}`]]);
  if (probe.deferred) blocks.push(['', [labels.deferred]]);
  if (probe.committedOnly) blocks.push(['', [labels.committedOnly]]);
  return blocks;
}

function quotedLines(text: string): string[] {
  const lines = plainLines(text);
  return lines.length > 1 ? gutter(lines) : lines;
}
