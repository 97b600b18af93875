import { types } from 'node:util';
import { fold } from '../record/name-matching.js';
import { type Problem, TLG } from '../record/problem.js';
import { BoundedCache } from '../runtime/bounded-cache.js';
import {
  type Condition,
  covers,
  isDefault,
  type Rule,
  rulesFor,
  sectionPath,
  type TraceLevel,
} from '../settings/rule.js';
import { DEFAULT_SETTINGS, type Settings } from '../settings/settings.js';
import { unmatchedLines } from '../settings/unmatched.js';
import type { Section } from './section.js';
import type { Variables } from './variables.js';

/** Section names kept to suggest from, and patterns kept as having matched. */
const MOST_REMEMBERED = 2000;

const isPlainDefault = (rule: Rule): boolean => isDefault(rule.pattern) && !rule.when;

/** Decides the level in force in a section. */
export class Steering {
  private settings: Settings = DEFAULT_SETTINGS;
  private version = 0;
  private byPath = new BoundedCache<readonly Rule[]>(() => []);
  private fileDefault: TraceLevel = 0;
  private defaultLevel: TraceLevel = 0;
  private readonly conditions = new Conditions();
  private readonly seen = new Set<string>();
  private readonly matched = new Set<string>();

  apply(settings: Settings): void {
    this.settings = settings;
    this.version++;
    const rules = settings.rules.filter((rule) => !isPlainDefault(rule));
    this.byPath = new BoundedCache((path) => this.learn(path, rules));
    // The program's own default stands until support changes theirs.
    const fileDefault = settings.rules.find(isPlainDefault)?.level ?? 0;
    if (fileDefault !== this.fileDefault) this.defaultLevel = fileDefault;
    this.fileDefault = fileDefault;
  }

  levelOf({ section, variables }: { readonly section: Section; readonly variables: Variables }): TraceLevel {
    const { task } = section;
    if (task.level !== undefined) return task.level;
    if (section.rulesVersion !== this.version) this.enter(section);
    const { rules } = section;
    for (let index = 0; index < rules.length; index++) {
      const rule = rules[index] as Rule;
      if (rule.when === undefined || this.conditions.holds(rule.when, variables)) return rule.level;
    }
    return this.defaultLevel;
  }

  setLevel(section: Section, level: TraceLevel): void {
    if (section.task.number === undefined) this.defaultLevel = level;
    else section.task.level = level;
  }

  enter(section: Section): void {
    section.rules = this.byPath.get(section.path);
    section.rulesVersion = this.version;
  }

  /** The rules and probes that had no effect in this run. */
  unmatched(file: string): Problem[] {
    return [
      ...unmatchedLines(this.settings, [...this.seen], file, this.matched),
      ...this.conditions.neverApplied(this.settings.rules, file),
    ];
  }

  private learn(section: string, rules: readonly Rule[]): readonly Rule[] {
    const { probes } = this.settings;
    if (section !== '' && this.seen.size < MOST_REMEMBERED) this.seen.add(section);
    if (rules.length + probes.length === 0) return rules;
    const path = sectionPath(section);
    for (const { pattern } of [...rules, ...probes]) {
      if (covers(pattern, path) && this.matched.size < MOST_REMEMBERED) this.matched.add(pattern.join('.'));
    }
    return rulesFor(rules, path);
  }
}

interface History {
  held: boolean;
  hadValue: boolean;
  /** The most variables that a task had while it lacked the one tested. */
  others: readonly string[];
}

/** Tests the `when` of rules, and remembers enough to say why one never applied. */
class Conditions {
  private readonly histories = new WeakMap<Condition, History>();

  holds(condition: Condition, variables: Variables): boolean {
    let history = this.histories.get(condition);
    if (!history) {
      history = { held: false, hadValue: false, others: [] };
      this.histories.set(condition, history);
    }
    const text = textOf(valueFor(condition, variables));
    if (text === undefined) {
      if (variables.size > history.others.length) history.others = variables.names.slice(0, variables.size);
      return false;
    }
    const holds = condition.values.has(text);
    history.hadValue = true;
    history.held ||= holds;
    return holds;
  }

  /** The rules that were tested since the file was last read, and never applied. */
  neverApplied(rules: readonly Rule[], file: string): Problem[] {
    return rules.flatMap(({ when, section, line }): Problem[] => {
      const history = when && this.histories.get(when);
      if (!when || !history || history.held) return [];
      const vars = { file, line, entry: `trace.${section}`, variable: when.variable.name };
      if (history.hadValue) return [{ id: TLG.whenNeverTrue, vars }];
      return [{ id: TLG.whenWithoutVariable, vars: { ...vars, variables: history.others.join(', ') || '–' } }];
    });
  }
}

function valueFor({ variable }: Condition, variables: Variables): unknown {
  const value = variables.at(variable);
  if (value !== undefined) return value;
  // Support may spell the variable as freely as a section.
  const root = variables.names.find((name) => fold(name) === fold(variable.root));
  if (root === undefined) return undefined;
  return variables.at({ ...variable, name: variable.fields.length > 0 ? variable.name : root, root });
}

function textOf(value: unknown): string | undefined {
  if (value === undefined) return undefined;
  try {
    if (typeof value === 'string') return value.normalize();
    return types.isDate(value) ? value.toISOString() : String(value);
  } catch {
    return undefined;
  }
}
