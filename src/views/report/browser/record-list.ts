import type { ReportRow } from '../report-data.js';
import { element } from './dom.js';
import type { Model } from './model.js';
import { rowOf } from './record-row.js';

/** The style sheet gives rows the same height. */
const ROW_HEIGHT = 28;
const SPARE_ROWS = 10;

/** The scrolling list. Only the rows in sight exist as elements, so its speed does not depend on the log's size. */
export class RecordList {
  readonly element = element('div', 'list');
  /** The place in `model.rows` of the record that the keyboard is on. */
  selected = -1;
  readonly #model: Model;
  readonly #detailsOf: (row: ReportRow) => HTMLElement;
  readonly #rows = element('div', 'rows');
  /** Lives outside `#rows`, so that scrolling keeps its focus and its selected text. */
  readonly #details = element('div', 'opened');
  readonly #space = element('div', 'space', this.#rows, this.#details);
  #opened = -1;

  constructor(model: Model, detailsOf: (row: ReportRow) => HTMLElement) {
    this.#model = model;
    this.#detailsOf = detailsOf;
    this.element.append(this.#space);
    this.element.tabIndex = 0;
    this.#rows.setAttribute('role', 'list');
    this.element.addEventListener('scroll', () => this.#draw());
    const observer = new ResizeObserver(() => this.#draw());
    observer.observe(this.element);
    observer.observe(this.#details);
  }

  /** After a change of filters or locale. The selected record stays in sight if it is still listed. */
  refresh(): void {
    if (this.#positionOf(this.#opened) < 0) this.#opened = -1;
    this.#fillDetails();
    this.#draw();
    if (this.#positionOf(this.selected) < 0) this.element.scrollTop = 0;
    else this.#reveal(false);
  }

  move(steps: number): void {
    const { visible } = this.#model;
    const from = this.#positionOf(this.selected);
    const target = from < 0 && Number.isFinite(steps) ? this.#positionAt(this.element.scrollTop) : from + steps;
    this.select(visible[Math.max(0, Math.min(visible.length - 1, target))] ?? -1, false);
  }

  get pageSize(): number {
    return Math.floor(this.element.clientHeight / ROW_HEIGHT) - 1;
  }

  select(index: number, open: boolean): void {
    this.selected = index;
    if (open) {
      this.#opened = index;
      this.#fillDetails();
    }
    this.#draw();
    this.#reveal(open);
  }

  toggle(index = this.selected): void {
    const before = this.#topOf(this.#positionOf(index)) - this.element.scrollTop;
    this.selected = index;
    this.#opened = this.#opened === index ? -1 : index;
    this.#fillDetails();
    this.#draw();
    // Closing a record further up must not move this one from under the pointer.
    this.element.scrollTop = this.#topOf(this.#positionOf(index)) - before;
    this.#reveal(false);
  }

  #fillDetails(): void {
    const row = this.#model.rows[this.#opened];
    this.#details.replaceChildren(...(row ? [this.#detailsOf(row)] : []));
  }

  #reveal(atTop: boolean): void {
    const position = this.#positionOf(this.selected);
    if (position < 0) return;
    const list = this.element;
    const top = this.#topOf(position);
    const bottom = top + ROW_HEIGHT + (this.selected === this.#opened ? this.#details.offsetHeight : 0);
    if (atTop) list.scrollTop = top - 2 * ROW_HEIGHT;
    else list.scrollTop = Math.min(top, Math.max(list.scrollTop, bottom - list.clientHeight));
    this.#draw();
  }

  #draw(): void {
    const { rows, visible } = this.#model;
    const { scrollTop, clientHeight } = this.element;
    const first = Math.max(0, this.#positionAt(scrollTop) - SPARE_ROWS);
    const shown = visible.slice(first, this.#positionAt(scrollTop + clientHeight) + SPARE_ROWS);
    this.#space.style.height = `${this.#topOf(visible.length)}px`;
    this.#details.style.top = `${(this.#positionOf(this.#opened) + 1) * ROW_HEIGHT}px`;
    const tops = shown.map((_, offset) => this.#topOf(first + offset));
    this.#rows.replaceChildren(
      ...shown.map((index, offset) =>
        this.#place(rowOf(rows[index] as ReportRow, this.#model), index, tops[offset] ?? 0),
      ),
    );
  }

  #place(row: HTMLElement, index: number, top: number): HTMLElement {
    row.style.top = `${top}px`;
    row.setAttribute('role', 'listitem');
    row.setAttribute('aria-current', String(index === this.selected));
    row.classList.toggle('open', index === this.#opened);
    row.addEventListener('click', () => this.toggle(index));
    return row;
  }

  #topOf(position: number): number {
    const isBelowOpened = this.#opened >= 0 && position > this.#positionOf(this.#opened);
    return position * ROW_HEIGHT + (isBelowOpened ? this.#details.offsetHeight : 0);
  }

  #positionAt(y: number): number {
    const opened = this.#positionOf(this.#opened);
    const position = Math.floor(y / ROW_HEIGHT);
    if (opened < 0 || position <= opened) return position;
    return Math.max(opened, Math.floor((y - this.#details.offsetHeight) / ROW_HEIGHT));
  }

  /** A record's place among the listed ones, or -1. */
  #positionOf(index: number): number {
    const { visible } = this.#model;
    let [low, high] = [0, visible.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((visible[middle] as number) < index) low = middle + 1;
      else high = middle;
    }
    return visible[low] === index ? low : -1;
  }
}
