import { SEVERITIES } from '../../../record/severity.js';
import { button, element, labelled, line } from './dom.js';
import type { Model } from './model.js';

export interface ToolbarActions {
  filtersChanged(): void;
  localesChanged(): void;
  jumpToError(direction: 1 | -1): void;
}

function localeSelect(model: Model, position: 0 | 1, actions: ToolbarActions): HTMLElement {
  const select = element('select');
  select.dataset.key = select.name = position === 0 ? 'locale' : 'beside';
  if (position === 1) select.append(new Option('–', ''));
  for (const locale of model.overview.locales)
    select.append(new Option(new Intl.DisplayNames(locale, { type: 'language' }).of(locale) ?? locale, locale));
  select.value = model.locales[position] ?? '';
  select.addEventListener('change', () => {
    const locales = [model.locale, model.locales[1] ?? ''].with(position, select.value);
    model.locales = [...new Set(locales)].filter((locale) => locale !== '');
    actions.localesChanged();
  });
  return element(
    'label',
    '',
    element('span', 'quiet', position === 0 ? model.labels.language : model.labels.beside),
    select,
  );
}

function toggleTheme(): void {
  const root = document.documentElement;
  const isDark =
    (root.dataset.theme ?? (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light')) === 'dark';
  root.dataset.theme = isDark ? 'light' : 'dark';
}

export function titleOf({ overview }: Model): string {
  return [...new Set(overview.runs.map(({ program }) => program))].join(', ');
}

export function headerOf(model: Model, actions: ToolbarActions): HTMLElement[] {
  const { labels, overview, locale } = model;
  const dates = overview.runs.map((run, index) => model.clock(index).date(run.start));
  const total = (count: 'errors' | 'warnings'): string =>
    overview.runs.reduce((sum, run) => sum + run[count], 0).toLocaleString(locale);
  const facts = [
    [...new Set([dates[0], dates.at(-1)])].join(' – '),
    `${labels.runs}: ${model.starts.length}`,
    `${labels.errorCount}: ${total('errors')}`,
    `${labels.warningCount}: ${total('warnings')}`,
  ];
  return [
    element('span', 'brand', 'TraceLog'),
    element('h1', '', line('', titleOf(model))),
    element('span', 'facts quiet', facts.join(' · ')),
    localeSelect(model, 0, actions),
    localeSelect(model, 1, actions),
    labelled(button('theme', toggleTheme, '◐'), labels.theme),
  ];
}

export function filtersOf(model: Model, actions: ToolbarActions): HTMLElement[] {
  const { labels, locale, chosen, counts } = model;
  const chips = SEVERITIES.filter((severity) => counts.has(severity) || chosen.has(severity)).map((severity) => {
    const toggle = (): void => {
      if (!chosen.delete(severity)) chosen.add(severity);
      actions.filtersChanged();
    };
    const chip = button(
      `chip ${severity}`,
      toggle,
      labels[severity],
      element('span', 'quiet', (counts.get(severity) ?? 0).toLocaleString(locale)),
    );
    chip.setAttribute('aria-pressed', String(chosen.has(severity)));
    chip.dataset.key = severity;
    return chip;
  });
  const group = element('div', 'chips', ...chips);
  group.setAttribute('role', 'group');
  group.setAttribute('aria-label', labels.severity);
  const previous = labelled(
    button('previous', () => actions.jumpToError(-1), '↑'),
    labels.previousError,
  );
  const next = button('next primary', () => actions.jumpToError(1), `${labels.nextError} ↓`);
  previous.disabled = next.disabled = model.overview.runs.every(({ errors }) => errors === 0);
  return [group, previous, next];
}
