import type { Fields } from '../../../record/record.js';
import { revealLookAlikeCodes } from '../../look-alikes.js';
import { plain, plainLines } from '../../plain-text.js';
import { isolateRuns, type Piece, sentenceOf } from './direction.js';

export type Child = Node | string | undefined | false;

/** The only way that the page makes elements. A string becomes a text node, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className !== '') made.className = className;
  made.append(...children.filter((child) => child !== undefined && child !== false));
  return made;
}

/** One line of text from the log, with its control characters made visible. */
export function line(className: string, text: string): HTMLElement {
  return element('span', className, ...isolateRuns(plain(text)).map(nodeOf));
}

/** A message that may have several lines, in its own direction. `vars` are the values that were filled into it. */
export function lines(text: string, vars?: Fields): HTMLElement {
  const { direction, pieces } = sentenceOf(plainLines(text).join('\n'), vars);
  const made = element('span', 'lines', ...pieces.map(nodeOf));
  made.dir = direction;
  return made;
}

/** Lines of code or data, which run from left to right whatever their values are. */
export function codeLines(className: string, text: readonly string[]): HTMLElement {
  return element('pre', className, ...isolateRuns(text.join('\n')).map(nodeOf));
}

/** Escapes the look-alike codes in the texts of an element that shows `record`. */
export function revealCodesIn(shown: HTMLElement, record: unknown): HTMLElement {
  const texts = document.createTreeWalker(shown, NodeFilter.SHOW_TEXT);
  for (let node = texts.nextNode(); node; node = texts.nextNode())
    node.nodeValue = revealLookAlikeCodes(node.nodeValue ?? '', record);
  return shown;
}

function nodeOf(piece: Piece): Child {
  if (typeof piece === 'string') return piece;
  const made = element('bdi', '', ...piece.pieces.map(nodeOf));
  made.dir = piece.direction;
  return made;
}

export function button(className: string, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const made = element('button', className, ...children);
  made.type = 'button';
  made.addEventListener('click', onClick);
  return made;
}

export function labelled<T extends HTMLElement>(target: T, label: string): T {
  target.title = label;
  target.setAttribute('aria-label', label);
  return target;
}
