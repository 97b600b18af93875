import type { ReportRow } from '../report-data.js';
import { contentsOf } from './contents.js';
import { detailsOf } from './details.js';
import { button, element, line } from './dom.js';
import { lastSeenNotices } from './last-seen.js';
import { type Extent, isErrorRow, type Model } from './model.js';
import { RecordList } from './record-list.js';
import { timelineOf } from './timeline.js';
import { filtersOf, headerOf, type ToolbarActions, titleOf } from './toolbar.js';

const TYPING_PAUSE_MS = 120;

/** Puts the parts together, and redraws those that a change touches. */
export class Page implements ToolbarActions {
  readonly list: RecordList;
  readonly search = element('input');
  readonly #model: Model;
  readonly #header = element('header');
  readonly #contents = element('nav');
  readonly #timeline = element('div', 'timeline');
  readonly #filters = element('div', 'filters');
  readonly #notices = element('div', 'notices');
  readonly #empty = element('div', 'empty');
  readonly #footer = element('footer');

  constructor(model: Model) {
    this.#model = model;
    this.list = new RecordList(model, (row) =>
      detailsOf(row, model, () => this.#choose({ run: row.run, task: row.task })),
    );
    this.search.type = 'search';
    let typing: ReturnType<typeof setTimeout> | undefined;
    this.search.addEventListener('input', () => {
      model.search = this.search.value;
      clearTimeout(typing);
      typing = setTimeout(() => this.filtersChanged(), TYPING_PAUSE_MS);
    });
    this.#footer.setAttribute('role', 'status');
    const toolbar = element('div', 'toolbar', this.search, this.#filters);
    const main = element('main', '', this.#notices, this.#timeline, toolbar, this.#empty, this.list.element);
    document.body.replaceChildren(this.#header, this.#contents, main, this.#footer);
    this.localesChanged();
    this.#timeline.scrollTop = this.#timeline.scrollHeight;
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
    this.filtersChanged();
  }

  filtersChanged(): void {
    const model = this.#model;
    const { labels, locale, scope } = model;
    model.filter();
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
      element('span', 'keys quiet', labels.keys),
    );
    this.list.refresh();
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
    this.list.select(index, open);
    this.list.element.focus({ preventScroll: true });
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
