import { asText } from '../catalog/template.js';
import type { Entry } from '../logfile/origin.js';
import { PINO_LEVEL, severityOf } from '../record/severity.js';
import { type Block, evidenceBlocks } from './details.js';
import { unsaidReasons } from './error-parts.js';
import { revealQuoted } from './invisible.js';
import { labelsFor } from './labels.js';
import { adviceText, messageText } from './message-text.js';
import { Paint } from './paint.js';
import { messageLines, plain } from './plain-text.js';
import { Shortener, shortenerFor } from './shortener.js';
import { hang } from './value-lines.js';

/** A message as the program's user sees it: what happened, and for a warning or worse, why and what to do. */
export function consoleText(entry: Entry, locale: string, paint: Paint): string {
  const { record, origin } = entry;
  const { err, level, msg = '' } = record;
  const labels = labelsFor(origin.resolve(locale));
  const short = shortenerFor(record, labels);
  const text = short.text(messageText(record, origin, locale), record.vars?.params);
  const headline = messageLines(`${titleOf(entry, locale, paint)}  `, text);
  if (level < PINO_LEVEL.W) return `${headline.join('\n  ')}\n`;

  const reasons = err ? unsaidReasons(err, msg, short) : [];
  const own = asText(err?.message ?? '');
  const causes = new Set([...reasons, !msg.includes(own) && revealQuoted(short.text(own))]);
  const details = [
    ...[...causes].map((cause) => [labels.cause, cause] as const),
    [labels.explanation, adviceText(record, origin, locale, 'explanation')],
    [labels.action, adviceText(record, origin, locale, 'action')],
    [labels.log, level >= PINO_LEVEL.E && origin.name],
  ] as const;
  const blocks = details.flatMap(([label, value]): Block[] => (value ? [[label, messageLines('', value)]] : []));
  return `${[...headline, ...hang(blocks, '  ', (label) => paint.dim(label))].join('\n  ')}\n`;
}

/** Follows the last record of a kind that the console shows. */
export function countingText({ origin }: Entry, locale: string, paint: Paint): string {
  return `  ${paint.dim(labelsFor(origin.resolve(locale)).counting)}\n`;
}

/** Says how many records of one kind the console did not show. */
export function countText(last: Entry, count: number, locale: string, paint: Paint): string {
  const { record, origin } = last;
  const labels = labelsFor(origin.resolve(locale));
  const text = new Shortener(labels).text(messageText(record, origin, locale), undefined, { lines: 2, width: 200 });
  const blocks: Block[] = [
    [labels.last, messageLines('', text)],
    [labels.log, origin.name === '' ? [] : [plain(origin.name)]],
  ];
  const headline = `${titleOf(last, locale, paint)}  ${labels.counted}: ${count.toLocaleString(origin.resolve(locale))}`;
  return `${[headline, ...hang(blocks, '  ', (label) => paint.dim(label))].join('\n  ')}\n`;
}

function titleOf({ record, origin }: Entry, locale: string, paint: Paint): string {
  const { id, msg } = record;
  const severity = severityOf(record);
  const label = labelsFor(origin.resolve(locale))[severity];
  return paint.severity(severity, id === undefined || id === msg ? label : `${label} ${id}`);
}

/** What an error's record holds beyond its text: for when the log file could not take it, and so in full. */
export function evidenceText(entry: Entry): string {
  const { section, vars = {} } = entry.record;
  const style = { locales: ['user'], labels: labelsFor(entry.origin.locale), paint: new Paint(false) };
  const blocks: Block[] = [
    [style.labels.section, section === undefined ? [] : [plain(section)]],
    ...evidenceBlocks(entry, Object.entries(vars), style, new Shortener(style.labels, true)),
  ];
  return hang(blocks, '  ')
    .map((line) => `  ${line}\n`)
    .join('');
}
