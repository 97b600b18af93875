import { fold, nearest } from '../record/name-matching.js';
import { type Problem, TLG } from '../record/problem.js';
import { covers, isDefault, type SectionPath, sectionPath } from './rule.js';
import type { Settings } from './settings.js';

const MOST_REPORTED = 100;

/** The rules and probes that name none of `sections`, each with the nearest real name. `matched` are known to have. */
export function unmatchedLines(
  { rules, probes }: Settings,
  sections: readonly string[],
  file: string,
  matched: ReadonlySet<string> = new Set(),
): Problem[] {
  const paths = rules.length + probes.length > 0 ? sections.map(sectionPath) : [];
  const isUnmatched = ({ pattern }: { pattern: SectionPath }): boolean =>
    !isDefault(pattern) && !matched.has(pattern.join('.')) && !paths.some((path) => covers(pattern, path));
  const lines = [
    ...rules.filter(isUnmatched).map((rule) => ({ ...rule, key: 'trace.' })),
    ...probes.filter(isUnmatched).map((probe) => ({ ...probe, key: `probe.${probe.name}.in = ` })),
  ];
  return lines
    .sort((a, b) => a.line - b.line)
    .slice(0, MOST_REPORTED)
    .map(({ key, section, line }): Problem => {
      // A step named without its task is the commonest slip.
      const meant = sections.find((path) => fold(path).endsWith(`.${fold(section)}`)) ?? nearest(section, sections);
      const vars = { file, line, entry: key + section };
      return meant === undefined
        ? { id: TLG.ruleWithoutSections, vars }
        : { id: TLG.ruleUnmatched, vars: { ...vars, nearest: key + meant } };
    });
}
