import { cutText, UNDEFINED } from '../record/cut.js';
import { LIMITS } from '../record/limits.js';
import type { Fields, Value } from '../record/record.js';
import { parsePath, type VariablePath, valueAt } from '../record/variable-path.js';

export interface Placeholder extends VariablePath {
  /** `currency(EUR)` in `{{total, currency(EUR)}}`. */
  readonly format: string | undefined;
  /** With its braces: what stays visible when it has no value. */
  readonly source: string;
}

/** A text taken apart once, so that filling it needs no parsing and a value is never expanded again. */
export type Template = readonly (string | Placeholder)[];

export type Formatter = (value: Value, format: string) => string;

// The dash is i18next's mark for "do not escape"; nothing is escaped here anyway.
const PLACEHOLDER = /\{\{-?([^{},]{1,256})(?:,([^{}]{0,256}))?\}\}/g;

export function compile(text: string): Template {
  const parts: (string | Placeholder)[] = [];
  let copied = 0;
  for (const found of text.includes('{{') ? text.matchAll(PLACEHOLDER) : []) {
    const [source, name = '', format] = found;
    if (found.index > copied) parts.push(text.slice(copied, found.index));
    parts.push({ ...parsePath(name.trim()), format: format?.trim() || undefined, source });
    copied = found.index + source.length;
  }
  if (copied < text.length) parts.push(text.slice(copied));
  return parts;
}

export function placeholdersOf(template: Template): Placeholder[] {
  return template.filter((part) => typeof part !== 'string');
}

/** How a value reads inside a text. */
export function asText(value: Value): string {
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

/** Fills a template from a record's `vars`. The writer and every reader use this, so they agree exactly. */
export function fill(template: Template, vars: Fields | undefined, formatter: Formatter): string {
  let text = '';
  for (const part of template) {
    if (text.length > LIMITS.text) break;
    if (typeof part === 'string') {
      text += part;
      continue;
    }
    const value = valueAt(vars, part) as Value | undefined;
    if (value === undefined || value === UNDEFINED) text += part.source;
    else text += part.format === undefined ? asText(value) : formatter(value, part.format);
  }
  return cutText(text, LIMITS.text);
}
