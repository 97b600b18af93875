import { ACTIVE, asEscape } from '../record/characters.js';
import { fold, matchesGlob } from '../record/name-matching.js';
import type { VariablePath } from '../record/variable-path.js';

/** 0: errors and notes. 1: adds trace. 2: adds debug and runs probes. */
export type TraceLevel = 0 | 1 | 2;

/** A section's path, or a pattern for one: folded names, of which a pattern's may hold `*`. */
export type SectionPath = readonly string[];

export interface Condition {
  readonly variable: VariablePath;
  readonly values: ReadonlySet<string>;
}

/** One `trace.<section> = <level>` line. */
export interface Rule {
  /** The section as support typed it. */
  readonly section: string;
  readonly pattern: SectionPath;
  readonly level: TraceLevel;
  readonly when: Condition | undefined;
  readonly line: number;
}

export function sectionPath(section: string): SectionPath {
  return section === '' ? [] : section.split('.').map(fold);
}

/** Whether this is `trace.*`, which also covers what happens outside any task. */
export function isDefault(pattern: SectionPath): boolean {
  return pattern.length === 1 && pattern[0] === '*';
}

/** Whether the pattern names this section or one above it. */
export function covers(pattern: SectionPath, path: SectionPath): boolean {
  if (isDefault(pattern)) return true;
  return pattern.length <= path.length && pattern.every((glob, index) => matchesGlob(glob, path[index] as string));
}

const stars = (rule: Rule): number => rule.section.split('*').length;
const wholeStars = (rule: Rule): number => rule.pattern.filter((name) => name === '*').length;

/** Winners first: the longest path, then the fewest `*`, then the latest line. `Imp*` says more than `*`. */
export function byPrecedence(a: Rule, b: Rule): number {
  return b.pattern.length - a.pattern.length || stars(a) - stars(b) || wholeStars(a) - wholeStars(b) || b.line - a.line;
}

/** The rules that can decide a section's level, winners first: those with `when`, then the first without. */
export function rulesFor(sorted: readonly Rule[], path: SectionPath): Rule[] {
  const covering = sorted.filter((rule) => covers(rule.pattern, path));
  const last = covering.findIndex((rule) => rule.when === undefined);
  return last < 0 ? covering : covering.slice(0, last + 1);
}

/** A rule's value, as it would be typed. */
export function describeRule({ level, when }: Rule): string {
  return when ? `${level} when ${when.variable.name}=${[...when.values].join(',')}` : String(level);
}

const UNSAFE = new RegExp(`[${ACTIVE}<>\\uff1d\\uff1a]`, 'g');

/** The key that names a section in a properties file, with whatever would end it early, or act, escaped. */
export function ruleKey(section: string): string {
  return `trace.${section.replace(/[\\=:]/g, '\\$&').replace(UNSAFE, asEscape)}`;
}
