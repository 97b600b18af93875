import type { Fields, LocalsFrame, Value } from '../../../record/record.js';
import { errorParts, type ShownError, statementOf } from '../../error-parts.js';
import { failedStatement, type StatementParts, wholeStatement } from '../../failed-statement.js';
import { unsaid } from '../../free-text.js';
import type { HttpPart } from '../../http-parts.js';
import { revealQuoted } from '../../invisible.js';
import { type Labels, labelsFor } from '../../labels.js';
import { LOCALS_WIDTH, localParts, shownLocals } from '../../locals.js';
import { Shortener, shortenerFor } from '../../shortener.js';
import { Fold, foldTrail, trailNotes, trailText } from '../../trail-parts.js';
import { type Aside, endedTask, holderAside, variableGroups } from '../../variable-groups.js';
import type { ReportRow, Translations } from '../report-data.js';
import { button, type Child, element, line, lines, revealCodesIn } from './dom.js';
import type { Model } from './model.js';
import { codeBlock, fieldsElement, rowsElement, valueElement } from './values.js';

const OWN_VARIABLES = new Set([
  'errorMessage',
  'failedSection',
  'probeName',
  'waitedSeconds',
  'blockedSeconds',
  'leftOut',
  ...['heapMb', 'heapLimitMb', 'processMb', 'poolInUse', 'poolMax', 'poolWaiting'],
]);

const text = (value: Value | undefined): string => (typeof value === 'string' ? value : (JSON.stringify(value) ?? ''));

function card(title: string, className: string, ...children: Child[]): HTMLElement {
  return element('section', `card ${className}`, element('h3', '', title), ...children);
}

/** What a record holds, shown beneath its row. If that is shortened, a button opens it up. */
export function detailsOf(row: ReportRow, model: Model, showTask: () => void, full = false): HTMLElement {
  const { labels } = model;
  const { task, section } = row;
  const short = shortenerFor(row, labels, full);
  const place = [
    section,
    task !== undefined && `${labels.task} ${task}`,
    model.clock(row.run).longDate(row.time, model.locale),
    row.since !== undefined && `${labels.since} ${model.clock(row.run).moment(row.since, row.time)}`,
  ];
  const texts = model.locales.map((locale) => wording(row, locale, model, short));
  // A trace line is shown whole, but the program did not choose to trace its locals.
  const shortLocals = new Shortener(labels, full);
  const cards = cardsOf(row, model, short, shortLocals);
  const toggle = (): void => {
    const other = detailsOf(row, model, showTask, !full);
    details.replaceWith(other);
    other.querySelector<HTMLElement>('.everything')?.focus({ preventScroll: true });
  };
  const details = element(
    'div',
    `details ${row.severity}`,
    element('div', 'texts', ...texts),
    (full || short.shortened || shortLocals.shortened) &&
      button('link everything', toggle, full ? labels.showLess : labels.showAll),
    element('div', 'cards', ...cards),
    element(
      'div',
      'place',
      line('', place.filter(Boolean).join(' · ')),
      task !== undefined && button('link', showTask, labels.onlyTask),
    ),
  );
  return revealCodesIn(details, model.evidenceOf(row));
}

function cardsOf(row: ReportRow, model: Model, short: Shortener, shortLocals: Shortener): Child[] {
  const { labels } = model;
  const locals = model.localsOf(row);
  const { probe, trail, settings, ended, stack, holders = [] } = row;
  const { cause, wrappers, statement, request, response } = errorParts(row, short, locals.length > 0);
  const diagnosis = model.findingsOf(row);
  const { current, asides } = variableGroups(
    row,
    programVariables(row),
    short,
    model.firstOf(row) ?? { record: row, findings: diagnosis },
  );
  const found = diagnosis.map((finding) =>
    element(
      'li',
      '',
      ...model.locales.map((locale) => element('span', '', lines(model.text(finding, locale), finding.vars))),
    ),
  );
  return [
    found.length > 0 && card(labels.diagnosis, 'diagnosis wide', element('ol', '', ...found)),
    locals.length > 0 && localsCard(locals, shortLocals),
    response && httpCard(labels.response, response, labels),
    ...cause.map((error) => errorCard(error, labels)),
    Object.keys(current).length > 0 && card(labels.variables, 'variables', fieldsElement(current, labels)),
    ...asides.map((aside) => asideCard(aside, labels)),
    statement &&
      card(labels.sql, 'sql', ...statementElements(failedStatement(row, statement, diagnosis, short), labels)),
    stack && card(labels.stack, 'wide', codeBlock(stack.join('\n'))),
    ...holders.map((holder) => asideCard(holderAside(holder, short), labels)),
    request && httpCard(labels.request, request, labels),
    probe && card(labels.probe, 'probe wide', ...findings(probe, labels)),
    ...wrappers.map((error) => errorCard(error, labels)),
    ended && asideCard(endedTask(ended, short), labels),
    trail && card(labels.trail, 'trail wide', trailList(row, model, short)),
    row.command && card(labels.command, 'wide', codeBlock(row.command.join(' '))),
    settings && card(labels.settings, 'wide', fieldsElement(settings, labels)),
  ];
}

/** Those that TraceLog adds to fill its own texts would only repeat them. */
function programVariables({ id, kind, vars = {}, msg = '' }: ReportRow): [string, Value][] {
  if (kind === 'finding') return [];
  const isOwn = ([name, value]: [string, Value]): boolean => OWN_VARIABLES.has(name) && msg.includes(text(value));
  return Object.entries(vars).filter((pair) => !id?.startsWith('TLG') || !isOwn(pair));
}

function wording(row: ReportRow, locale: string, model: Model, short: Shortener): HTMLElement {
  const labels = labelsFor(locale);
  const part = (title: string, translations: Translations | undefined): Child => {
    const found = translations?.[locale];
    return found !== undefined && element('p', '', element('b', '', title), lines(found, row.vars));
  };
  const column = element(
    'div',
    '',
    element('p', 'full', lines(short.text(model.text(row, locale), row.vars?.params), row.vars)),
    part(labels.explanation, row.explanation),
    part(labels.action, (row.id?.startsWith('TLG') && model.causeOf(row)?.action) || row.action),
  );
  column.lang = locale;
  return column;
}

function statementElements({ text, rows }: StatementParts, labels: Labels): Child[] {
  const bound = rows.flatMap(({ note, isDoubtful, values }) => [
    note !== undefined && element('p', isDoubtful ? 'doubtful' : 'quiet', note),
    values !== undefined && fieldsElement({ [labels.values]: values }, labels),
  ]);
  return [codeBlock(text), ...bound];
}

function findings(
  { sql, params, columns, rows, command, stdout, stderr, result, truncated, deferred, committedOnly }: Fields,
  labels: Labels,
): Child[] {
  const hasRows = Array.isArray(columns) && Array.isArray(rows);
  return [
    ...(sql === undefined
      ? []
      : statementElements(wholeStatement(statementOf(sql, params, new Shortener(labels, true))), labels)),
    hasRows && (rows.length > 0 ? rowsElement(columns.map(text), rows, labels) : element('p', 'quiet', labels.noRows)),
    Array.isArray(command) && codeBlock(`$ ${command.map(text).join(' ')}`),
    ...[stdout, stderr].map((output) => Boolean(output) && codeBlock(revealQuoted(text(output)))),
    result !== undefined && valueElement(result, labels),
    Boolean(deferred) && element('p', 'quiet', labels.deferred),
    Boolean(committedOnly) && element('p', 'quiet', labels.committedOnly),
    Boolean(truncated) && element('p', 'quiet', labels.cut),
  ];
}

function localsCard(locals: readonly LocalsFrame[], short: Shortener): HTMLElement {
  const { labels } = short;
  const { frames, marks } = shownLocals(locals, short);
  const elements = frames.map(({ place, code, values }) => {
    const list = element('dl', 'fields frame-values');
    for (const local of values) {
      const [name, text] = localParts(local, short);
      const isLong = short.full && local.of === undefined && text.length > LOCALS_WIDTH;
      const value = isLong ? valueElement(local.value, labels) : line('value', text);
      list.append(element('dt', '', name), element('dd', '', value));
    }
    return element('div', 'frame', element('p', 'source', line('quiet', place), line('', code)), list);
  });
  return card(labels.locals, 'locals wide', ...elements, marks !== '' && line('quiet', marks));
}

function httpCard(title: string, { headline, fields }: HttpPart, labels: Labels): HTMLElement {
  return card(title, 'http', element('b', '', line('', revealQuoted(headline))), fieldsElement(fields, labels));
}

function asideCard({ title, notes, vars }: Aside, labels: Labels): HTMLElement {
  return card(title, 'aside', element('p', '', line('', notes.join(' '))), fieldsElement(vars, labels));
}

function errorCard({ title, headline, details, frames }: ShownError, labels: Labels): HTMLElement {
  if (headline === undefined) return card(title, 'wide', valueElement(details, labels));
  const stack = frames.length > 0 && codeBlock(frames.join('\n'));
  return card(
    title,
    'error',
    element('p', 'headline', lines(headline, { message: headline.slice(headline.indexOf(': ') + 2) })),
    fieldsElement(details as Fields, labels),
    stack,
  );
}

function trailList(row: ReportRow, model: Model, short: Shortener): HTMLElement {
  const { trail = [], run, section } = row;
  const failure = {
    record: row,
    findings: model.findingsOf(row),
    locals: model.localsOf(row),
    first: model.firstOf(row),
  };
  const items = foldTrail(trail, failure, short).map((each) => {
    const time = element('time', '', model.clock(run).time(each.time));
    if (each instanceof Fold) return element('li', '', time, line('quiet', each.mark));
    const notes = trailNotes(each, unsaid(each.vars, each.msg ?? '', each.named), short);
    const elsewhere = each.section !== section && each.section !== undefined && line('quiet', `${each.section}  `);
    const columns = model.locales.map((locale, index) => {
      const said = lines(trailText(each, model.text(each, locale), short), each.vars);
      return element('span', '', index === 0 && elsewhere, said, index === 0 && line('quiet', notes && `  ${notes}`));
    });
    return element('li', '', time, ...columns);
  });
  return element('ol', '', ...items);
}
