import type { Page } from './page.js';

export function listenToKeys(page: Page): void {
  const { list, errors, search } = page;
  const anywhere: Readonly<Record<string, () => void>> = {
    e: () => page.switchView(),
    n: () => page.jumpToError(1),
    p: () => page.jumpToError(-1),
    '/': () => search.select(),
    Escape: () => page.clear(),
  };
  const inList: Readonly<Record<string, () => void>> = {
    ArrowDown: () => list.move(1),
    ArrowUp: () => list.move(-1),
    j: () => list.move(1),
    k: () => list.move(-1),
    PageDown: () => list.move(list.pageSize),
    PageUp: () => list.move(-list.pageSize),
    Home: () => list.move(-Infinity),
    End: () => list.move(Infinity),
    Enter: () => list.toggle(),
    ' ': () => list.toggle(),
  };
  const inErrors: Readonly<Record<string, () => void>> = {
    ArrowDown: () => errors.move(1),
    ArrowUp: () => errors.move(-1),
    j: () => errors.move(1),
    k: () => errors.move(-1),
  };
  const toResults = (): void => {
    page.filtersChanged();
    list.element.focus();
    list.move(0);
  };
  const inSearch: Readonly<Record<string, () => void>> = {
    Enter: toResults,
    ArrowDown: toResults,
    Escape: () => page.clear(),
  };

  document.addEventListener('keydown', (event) => {
    const { target, key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || target instanceof HTMLSelectElement)
      return;
    const isInList = target === list.element || target === document.body;
    const inView = page.showsErrors ? inErrors[key] : isInList ? inList[key] : undefined;
    const action = target === search ? inSearch[key] : (anywhere[key] ?? inView);
    if (!action) return;
    event.preventDefault();
    action();
  });
}
