import { REDACTED } from '../record/cut.js';
import { getField, setField } from '../record/record.js';
import { Redactor } from '../secrets/redactor.js';
import { FIXED_KEYS } from './keys.js';
import { describeRule, isDefault } from './rule.js';
import type { Settings, Values } from './settings.js';
import type { ValueType } from './value-types.js';

export type SettingsText = Record<string, string>;

/** The settings as keys and values that a person can read, redacted. */
export function describeSettings({ values, rules, probes }: Settings): SettingsText {
  const redactor = new Redactor(values.redact);
  const described: SettingsText = {};
  if (!rules.some((rule) => isDefault(rule.pattern) && !rule.when)) described['trace.*'] = '0';
  for (const rule of [...rules].sort((a, b) => a.line - b.line)) {
    const { when } = rule;
    const hidden = when && redactor.hides(when.variable.name);
    const text = describeRule(hidden ? { ...rule, when: { ...when, values: new Set([REDACTED]) } } : rule);
    const earlier = getField(described, `trace.${rule.section}`);
    described[`trace.${rule.section}`] = earlier ? `${earlier}; ${text}` : text;
  }
  for (const [key, value] of Object.entries(values)) described[key] = redactor.scrub(describeSetting(key, value));
  for (const { name, section, on, type, text } of probes) {
    const fields = { in: section, on, [type]: redactor.scrub(text) };
    for (const [field, value] of Object.entries(fields)) setField(described, `probe.${name}.${field}`, value);
  }
  for (const key of ['sql.slow', 'watchdog'] as const) described[key] = values[key] ? `${values[key] / 1000}s` : 'off';
  return described;
}

function describeSetting(key: string, value: unknown): string {
  const type: ValueType<unknown> = FIXED_KEYS[key as keyof Values];
  return type.describe?.(value) ?? describeValue(value);
}

function describeValue(value: unknown): string {
  if (Array.isArray(value)) return value.join(', ') || 'off';
  if (typeof value !== 'object' || value === null) return String(value);
  return describeValue(Object.entries(value).map((pair) => pair.join(': ')));
}

/** What differs, as `key: before → after`. */
export function describeChanges(before: SettingsText, after: SettingsText): string[] {
  return [...new Set([...Object.keys(before), ...Object.keys(after)])]
    .filter((key) => before[key] !== after[key])
    .map((key) => `${key}: ${before[key] ?? '–'} → ${after[key] ?? '–'}`);
}
