import { unsaidReasons } from '../../error-parts.js';
import { tellingLines } from '../../locals.js';
import { differenceOf } from '../../message-kind.js';
import { Shortener } from '../../shortener.js';
import type { ReportRow } from '../report-data.js';
import { type DistinctError, distinctErrors } from './distinct-errors.js';
import { button, element, line, lines, revealCodesIn } from './dom.js';
import type { Model } from './model.js';
import { oneLine } from './record-row.js';

const AT_A_TIME = 100;

interface OverviewActions {
  goTo(index: number): void;
  listOnly(indexes: readonly number[]): void;
}

/** What went wrong: each distinct error with its cause and count, and beneath them the chosen one, unfolded. */
export class ErrorOverview {
  readonly element = element('section', 'wrong');
  readonly #model: Model;
  readonly #detailsOf: (row: ReportRow) => HTMLElement;
  readonly #actions: OverviewActions;
  readonly #errors: readonly DistinctError[];
  readonly #list = element('div', 'kinds');
  readonly #unfolded = element('div');
  #chosen = 0;
  #listed = AT_A_TIME;

  constructor(model: Model, detailsOf: (row: ReportRow) => HTMLElement, actions: OverviewActions) {
    this.#model = model;
    this.#detailsOf = detailsOf;
    this.#actions = actions;
    this.#errors = distinctErrors(model);
    this.element.append(this.#list, this.#unfolded);
  }

  get count(): number {
    return this.#errors.length;
  }

  focus(): void {
    this.#list.querySelector<HTMLElement>('[aria-current="true"]')?.focus();
  }

  move(steps: number): void {
    this.#choose(Math.max(0, Math.min(this.count - 1, this.#chosen + steps)));
  }

  draw(): void {
    const { labels, rows } = this.#model;
    const error = this.#errors[this.#chosen];
    if (!error) return;
    this.#list.replaceChildren(
      ...this.#errors.slice(0, this.#listed).map((each, place) => this.#item(each, place)),
      this.#listed < this.count ? button('link', () => this.#choose(this.#listed), labels.showMore) : '',
    );
    const { shown, occurrences } = error;
    const row = rows[shown] as ReportRow;
    const links = element(
      'div',
      `occurrences ${row.severity}`,
      element('time', '', this.#when(shown)),
      button('link', () => this.#actions.goTo(shown), labels.showInList),
      occurrences.length > 1 && button('link', () => this.#actions.listOnly(occurrences), labels.showEach),
    );
    this.#unfolded.replaceChildren(links, this.#detailsOf(row));
  }

  #choose(place: number): void {
    this.#chosen = place;
    if (place >= this.#listed) this.#listed += AT_A_TIME;
    this.draw();
    this.focus();
  }

  #item({ shown, occurrences }: DistinctError, place: number): HTMLElement {
    const model = this.#model;
    const { labels, locale } = model;
    const row = model.rows[shown] as ReportRow;
    const times = new Set([occurrences[0], occurrences.at(-1)].map((index) => this.#when(index as number)));
    const count = element('span', 'times', `×${occurrences.length.toLocaleString(locale)}`);
    const item = button(
      `distinct ${row.severity}`,
      () => this.#choose(place),
      element('span', '', element('span', 'badge', labels[row.severity]), count),
      element('span', 'text', row.id !== undefined && element('code', '', row.id), oneLine(row, locale, model)),
      element('time', '', [...times].join(' – ')),
      ...[...causesOf(row, model), ...otherOf(row, occurrences, model)].map((cause) => element('span', 'cause', cause)),
    );
    item.setAttribute('aria-current', String(place === this.#chosen));
    return revealCodesIn(item, model.evidenceOf(row));
  }

  #when(index: number): string {
    const { run, time } = this.#model.rows[index] as ReportRow;
    const clock = this.#model.clock(run);
    return `${this.#model.spansDays ? `${clock.date(time).slice(5)} ` : ''}${clock.seconds(time)}`;
  }
}

/** The reasons that the text lacks. Then the first finding that names a cause, or else the most telling locals. */
function causesOf(row: ReportRow, model: Model): HTMLElement[] {
  const { labels, locale } = model;
  const reasons = row.err ? unsaidReasons(row.err, row.msg ?? '', new Shortener(labels)) : [];
  const causes = reasons.length > 0 ? [lines(reasons.join('; '))] : [];
  const finding = model.causeOf(row);
  if (finding) return [...causes, oneLine(finding, locale, model)];
  const locals = tellingLines(model.localsOf(row), labels);
  return locals.length > 0 ? [...causes, line('lines', locals.join('; '))] : causes;
}

/** What one of the other occurrences says instead, so that the example does not pass for all. */
function otherOf(example: ReportRow, occurrences: readonly number[], model: Model): HTMLElement[] {
  const { labels, locale } = model;
  for (const index of occurrences) {
    const row = model.rows[index] as ReportRow;
    const other = differenceOf(row, example, () => model.text(row, locale));
    if (other) return [lines(`${labels.othersDiffer} ${new Shortener(labels).text(other)}`)];
  }
  return [];
}
