import { COLORS, type Color } from '../record/color.js';
import type { Severity } from '../record/severity.js';

type SeverityColors = Readonly<Partial<Record<Severity, Color>>>;

const DEFAULT_COLORS = { F: 'magenta', E: 'red', W: 'yellow', I: 'green', trace: 'cyan', debug: 'blue' } as const;

/** Colours text, or leaves it as it is. */
export class Paint {
  readonly #enabled: boolean;
  readonly #colors: SeverityColors;

  constructor(enabled: boolean, colors: SeverityColors = {}) {
    this.#enabled = enabled;
    this.#colors = colors;
  }

  severity(severity: Severity, text: string): string {
    return this.#wrap(COLORS[this.#colors[severity] ?? DEFAULT_COLORS[severity]], text);
  }

  bold(text: string): string {
    return this.#wrap('1', text);
  }

  dim(text: string): string {
    return this.#wrap('2', text);
  }

  #wrap(code: string, text: string): string {
    return this.#enabled && code !== '' && text !== '' ? `\u001b[${code}m${text}\u001b[0m` : text;
  }
}

/** Colour is for terminals, unless `NO_COLOR` or `FORCE_COLOR` says otherwise. */
export function wantsColor(isTerminal: boolean): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR ? FORCE_COLOR !== '0' && FORCE_COLOR !== 'false' : isTerminal && TERM !== 'dumb';
}
