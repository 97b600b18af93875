import { asText, type Formatter } from '../../catalog/template.js';
import { REDACTED } from '../../record/cut.js';
import { type Fields, getField, type Value } from '../../record/record.js';
import type { Match } from '../../secrets/known-texts.js';

/** A shorter value counts only as a word of its own. */
const SHORT = 4;
/** A value is found by so much of its start, since the text may have been cut. */
const START = 256;
/** With the separators of any locale. */
const NUMBER = /\p{Nd}+(?:[.,'’:/\u00a0\u202f\u066b\u066c]\p{Nd}+)*/gu;
const NUMERIC = /^[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/;
const DATE = /^\d{4}-\d\d-\d\d/;
const DATE_FORMATS = ['dateStyle: full', 'dateStyle: medium', 'month: long', 'weekday: short'];

/**
 * Where a free text may show the variables that scrubbing has changed, and what is to stand there. The log has neither
 * the text's placeholders nor their formats. So beside a redacted number or date, any number may be that value.
 */
export function filledValues(text: string, before: Fields, after: Fields, format: Formatter): Match<string>[] {
  const matches: Match<string>[] = [];
  const kept = new Set<string>();
  const numbers: (readonly [digits: string, replacement: string])[] = [];

  function find(value: string, found: string): void {
    const start = value.slice(0, START);
    for (let at = start ? text.indexOf(start) : -1; at >= 0; at = text.indexOf(start, at + value.length)) {
      const end = at + value.length;
      const isInWord = /[\p{sc=Latin}\d]/u.test(text.charAt(at - 1) + text.charAt(end));
      if (value.length >= SHORT || !isInWord) matches.push({ start: at, end, found });
    }
  }

  function compare(old: Value, now: Value | undefined): void {
    if (old === null || now === undefined) return;
    const [was, is] = [asText(old), asText(now)];
    if (was !== is) find(was, is);
    if (typeof old === 'object') {
      for (const [name, member] of Object.entries(old))
        compare(member, typeof now === 'object' ? getField(now as Fields, name) : now);
    } else if (was === is) {
      kept.add(was);
    } else if (NUMERIC.test(was) || (DATE.test(was) && is === REDACTED)) {
      // A format may round an amount, but it keeps the digits of a card number or postal code.
      numbers.push([is === REDACTED ? '' : was.replace(/\D/g, '').replace(/^0+/, ''), is]);
      for (const options of DATE.test(was) ? DATE_FORMATS : [])
        for (const [word] of format(old, `datetime(${options})`).matchAll(/[\p{L}\p{M}]{3,}/gu)) find(word, is);
    }
  }

  compare(before, after);
  for (const { 0: number, index } of numbers.length > 0 ? text.matchAll(NUMBER) : []) {
    const shown = number.replace(/\D/g, '');
    const [, found] = numbers.find(([digits]) => shown === '' || shown.startsWith(digits)) ?? [];
    if (found && !kept.has(number)) matches.push({ start: index, end: index + number.length, found });
  }
  return matches;
}
