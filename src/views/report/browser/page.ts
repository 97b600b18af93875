import type { ReportRow } from '../report-data.js';
import { contentsOf } from './contents.js';
import { detailsOf } from './details.js';
import { button, element, line } from './dom.js';
import { ErrorOverview } from './error-overview.js';
import { lastSeenNotices } from './last-seen.js';
import { type Extent, isErrorRow, type Model } from './model.js';
import { RecordList } from './record-list.js';
import { timelineOf } from './timeline.js';
import { filtersOf, headerOf, type ToolbarActions, titleOf } from './toolbar.js';

const TYPING_PAUSE_MS = 120;

/** Puts the parts together, and redraws those that a change touches. */
export class Page implements ToolbarActions {
  readonly errors: ErrorOverview;
  readonly list: RecordList;
  readonly search = element('input');
  readonly #model: Model;
  readonly #header = element('header');
  readonly #contents = element('nav');
  readonly #timeline = element('div', 'timeline');
  readonly #tabs = element('div', 'tabs');
  readonly #filters = element('div', 'filters');
  readonly #notices = element('div', 'notices');
  readonly #empty = element('div', 'empty');
  readonly #footer = element('footer');
  #showsErrors: boolean;

  constructor(model: Model) {
    this.#model = model;
    const details = (row: ReportRow): HTMLElement =>
      detailsOf(row, model, () => this.#choose({ run: row.run, task: row.task }));
    this.list = new RecordList(model, details);
    this.errors = new ErrorOverview(model, details, {
      goTo: (index) => this.#goTo(index, true),
      listOnly: (indexes) => this.#listOnly(indexes),
    });
    this.#showsErrors = this.errors.count > 0;
    this.search.type = 'search';
    let typing: ReturnType<typeof setTimeout> | undefined;
    this.search.addEventListener('input', () => {
      model.search = this.search.value;
      clearTimeout(typing);
      typing = setTimeout(() => this.filtersChanged(), TYPING_PAUSE_MS);
    });
    this.#footer.setAttribute('role', 'status');
    const toolbar = element('div', 'toolbar', this.#tabs, this.search, this.#filters);
    const views = [this.errors.element, this.#empty, this.list.element];
    const main = element('main', '', this.#notices, this.#timeline, toolbar, ...views);
    document.body.replaceChildren(this.#header, this.#contents, main, this.#footer);
    this.localesChanged();
    this.#timeline.scrollTop = this.#timeline.scrollHeight;
  }

  /** Whether the distinct errors are in sight, in place of the records. */
  get showsErrors(): boolean {
    return this.#showsErrors;
  }

  switchView(): void {
    this.#showsErrors = !this.#showsErrors && this.errors.count > 0;
    this.#draw();
    this.focus();
  }

  focus(): void {
    if (this.#showsErrors) this.errors.focus();
    else this.list.element.focus({ preventScroll: true });
  }

  localesChanged(): void {
    const model = this.#model;
    const { labels, locale, overview } = model;
    document.documentElement.lang = locale;
    document.title = `${titleOf(model)} · TraceLog`;
    this.search.placeholder = labels.search;
    for (const [part, label] of [
      [this.search, labels.search],
      [this.#contents, labels.contents],
      [this.#timeline, labels.timeline],
      [this.errors.element, labels.whatWentWrong],
      [this.list.element, labels.records],
    ] as const) {
      part.setAttribute('aria-label', label);
    }
    const counted = (label: string, count: number): string => `${label}: ${count.toLocaleString(locale)}`;
    const notices = [
      overview.leftOut > 0 &&
        `${labels.tooLarge} ${counted(labels.leftOut, overview.leftOut)} (${counted(labels.warningCount, overview.leftOutWarnings)}).`,
      overview.unreadable > 0 && counted(labels.unreadable, overview.unreadable),
    ];
    this.#notices.replaceChildren(
      ...notices.filter((notice) => notice !== false).map((notice) => element('p', '', notice)),
      ...lastSeenNotices(model, (index) => this.#goTo(index, true)),
    );
    this.#timeline.replaceChildren(...timelineOf(model, (index, open) => this.#goTo(index, open)));
    redraw(this.#header, headerOf(model, this));
    this.errors.draw();
    this.#draw();
  }

  /** Filters choose among the records, so those come into sight. */
  filtersChanged(): void {
    this.#model.filter();
    this.#showsErrors = false;
    this.#draw();
  }

  #draw(): void {
    const model = this.#model;
    const { labels, locale, scope } = model;
    this.errors.element.hidden = !this.#showsErrors;
    this.list.element.hidden = this.#empty.hidden = this.#showsErrors;
    redraw(this.#tabs, this.errors.count > 0 ? [this.#tab(true), this.#tab(false)] : []);
    redraw(
      this.#contents,
      contentsOf(model, (chosen) => this.#choose(chosen)),
    );
    redraw(this.#filters, filtersOf(model, this));
    this.#empty.textContent = model.visible.length === 0 ? labels.noMatch : '';
    const place = scope && [
      `${labels.run} ${model.startOf(scope.run).number}`,
      !scope.wholeStart && model.memberName(scope.run),
      scope.section,
      scope.task !== undefined && `${labels.task} ${scope.task}`,
    ];
    this.#footer.replaceChildren(
      line(
        'shown',
        [`${labels.records}: ${model.visible.length.toLocaleString(locale)}`, ...(place ?? [])]
          .filter(Boolean)
          .join(' · '),
      ),
      model.isFiltered ? button('link', () => this.clear(), labels.clear) : '',
      element('span', 'keys quiet', this.#showsErrors ? labels.errorKeys : labels.keys),
    );
    if (!this.#showsErrors) this.list.refresh();
  }

  #tab(isErrors: boolean): HTMLElement {
    const { labels } = this.#model;
    const isCurrent = isErrors === this.#showsErrors;
    const tab = button('tab', () => isCurrent || this.switchView(), isErrors ? labels.whatWentWrong : labels.records);
    tab.setAttribute('aria-pressed', String(isCurrent));
    return tab;
  }

  /** Goes round at the end. If the filters hide every error, they are cleared. */
  jumpToError(direction: 1 | -1): void {
    const { rows, visible } = this.#model;
    const among = (indexes: Iterable<number>): number[] =>
      [...indexes].filter((index) => isErrorRow(rows[index] as ReportRow));
    const listed = among(visible);
    const errors = listed.length > 0 ? listed : among(rows.keys());
    const { selected } = this.list;
    const target =
      direction > 0
        ? (errors.find((index) => index > selected) ?? errors[0])
        : (errors.findLast((index) => index < selected) ?? errors.at(-1));
    if (target !== undefined) this.#goTo(target, true);
  }

  clear(): void {
    this.#model.clear();
    this.search.value = '';
    this.filtersChanged();
  }

  #goTo(index: number, open: boolean): void {
    if (!this.#model.visible.includes(index)) this.clear();
    if (this.#showsErrors) this.switchView();
    this.list.select(index, open);
    this.focus();
  }

  #listOnly(indexes: readonly number[]): void {
    this.clear();
    this.#model.occurrences = new Set(indexes);
    this.filtersChanged();
    this.focus();
  }

  #choose(scope: Extent | undefined): void {
    this.#model.scope = scope;
    this.filtersChanged();
  }
}

/** Replaces a part's children, and gives the keyboard focus back to the control that had it. */
function redraw(part: HTMLElement, children: readonly HTMLElement[]): void {
  const focused = part.contains(document.activeElement)
    ? (document.activeElement as HTMLElement).dataset.key
    : undefined;
  part.replaceChildren(...children);
  if (focused === undefined) return;
  [...part.querySelectorAll<HTMLElement>('[data-key]')].find(({ dataset }) => dataset.key === focused)?.focus();
}
