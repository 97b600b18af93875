import { UNDEFINED } from '../record/cut.js';
import { isFields, type Value } from '../record/record.js';
import { revealedJson } from './invisible.js';
import { widthOf } from './plain-text.js';

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
/** What stands in a log for a long list, Map or Set. */
const LENGTH_ONLY = /^\[(?:list|Map|Set) of \d+\]$/;
const NARROWEST = 12;

/** Whether a value is missing, invalid or has nothing in it, which is what most often makes a record a bad one. */
export function isEmpty(value: Value): boolean {
  if (typeof value === 'object') return value === null || Object.keys(value).length === 0;
  return (
    value === UNDEFINED ||
    value === 'NaN' ||
    value === 'Invalid Date' ||
    (typeof value === 'string' && value.trim() === '')
  );
}

/** A whole value on one line, as source code would have it: `{id: "C-0157", address: null}`. */
export function literal(value: Value): string {
  if (value === UNDEFINED) return 'undefined';
  if (typeof value === 'string' && LENGTH_ONLY.test(value)) return value;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (!isFields(value)) return revealedJson(value);
  const fields = Object.entries(value).map(([name, field]) => `${keyOf(name)}: ${literal(field)}`);
  return `{${fields.join(', ')}}`;
}

/**
 * A `literal` of about `width` columns at most, with `…` for what is left out. An object keeps its `leading` fields,
 * which identify it, and then its empty ones before any others.
 */
export function briefValue(value: Value, width: number, leading = 2): string {
  const whole = literal(value);
  if (widthOf(whole) <= Math.max(width, NARROWEST)) return whole;
  if (typeof value === 'string') return whole.startsWith('"') ? `${clip(whole.slice(0, -1), width - 1)}"` : whole;
  if (typeof value !== 'object' || value === null) return whole;

  const isList = Array.isArray(value);
  const entries = Object.entries(value);
  const members = entries.map(([name, member], index) => {
    const key = isList ? '' : `${clip(keyOf(name), 30)}: `;
    const room = isList || entries.length === 1 ? width - widthOf(key) - 5 : width / 2 - 4;
    const rank = isList || index < leading ? 0 : isEmpty(member) ? 1 : hasEmpty(member) ? 2 : 3;
    return { rank, text: key + briefValue(member, Math.max(room, NARROWEST), 0) };
  });
  const kept = new Set<object>();
  let left = width - '{…}'.length;
  const needed = Math.min(width / 3, widthOf(members.find(({ rank }) => rank === 1)?.text ?? ''));
  for (const member of members.toSorted((a, b) => a.rank - b.rank)) {
    const cost = widthOf(member.text) + ', '.length;
    // Long leading fields must not take the place of the first empty one.
    const reserved = member.rank === 0 && kept.size > 0 ? needed + ', '.length : 0;
    if (cost + reserved <= left || (kept.size === 0 && leading > 0)) {
      kept.add(member);
      left -= cost;
    } else if (isList) break;
  }
  const texts = members.filter((member) => kept.has(member)).map(({ text }) => text);
  const inside = [...texts, ...(kept.size < members.length ? ['…'] : [])].join(', ');
  return isList ? `[${inside}]` : `{${inside}}`;
}

/** The start of a text, in `width` columns with the `…` that ends it. */
export function clip(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let start = '';
  for (const character of text) {
    if (widthOf(start + character) > width - 1) break;
    start += character;
  }
  return `${start}…`;
}

function hasEmpty(value: Value): boolean {
  return isFields(value) && Object.values(value).some(isEmpty);
}

function keyOf(name: string): string {
  return IDENTIFIER.test(name) ? name : revealedJson(name);
}
