import { expect, test } from 'vitest';
import { revealedJson } from '../../src/views/invisible.js';
import { error, frame, local, locals, logOf } from '../support/locals.js';

test.each([
  ['P\u0430ris', '"P\\u0430ris"'],
  ['\u039fRD-7', '"\\u039fRD-7"'],
  ['Мо\u0063ква', '"Мо\\u0063ква"'],
])('in the mixed word %s the stray letter is escaped', (value, shown) => {
  expect(revealedJson(value)).toBe(shown);
});

test.each(['Заказ в Москве', 'ΑΘΗΝΑ', 'да\nа\tо', '5 μm, 3 kΩ, TNFα', 'SMS-ка для iPhone'])('%j stays', (value) => {
  expect(revealedJson(value)).toBe(JSON.stringify(value));
});

const shownIn = (command, name, grade) => {
  const values = [local('RATES[grade]', '[undefined]', 'read'), local('grade', grade, 'read')];
  const frames = [frame('pay', values), frame('main', [local('employee', { name }, 'loop')])];
  return logOf(error(1), locals(1, frames)).cli(command, 'logs/app').stdout;
};

test.each(['view', 'summary'])(
  '%s shows the key that found nothing, escaped if it only passes for Latin',
  (command) => {
    expect(shownIn(command, 'Bruno', '\u0412')).toContain('grade = "\\u0412"');
    expect(shownIn(command, 'Борис', '\u0412')).toContain('grade = "\u0412"');
    for (const word of ['Вера', 'МОСКВА']) expect(shownIn(command, 'Bruno', word)).toContain(`grade = "${word}"`);
  },
);
