import { basename, dirname } from 'node:path';
import { UNDECODABLE } from '../properties/decode.js';
import { type Property, readEntries } from '../properties/entries.js';
import { TYPED, unescapeTyped, unquote, withoutComment } from '../properties/typed-dialect.js';
import { cutText } from '../record/cut.js';
import { fold, nearest } from '../record/name-matching.js';
import { type Problem, TLG } from '../record/problem.js';
import type { Fields } from '../record/record.js';
import { FIXED_KEYS, type Key, nearestKey, PROBE_KEYS, parseKey } from './keys.js';
import { byPrecedence, describeRule, type Rule, sectionPath } from './rule.js';
import { DEFAULT_VALUES, type ProbeSetting, type Settings, type Values } from './settings.js';
import { RULE, type ValueType } from './value-types.js';

/** A file that is no properties file at all must not flood the log. */
const MOST_PROBLEMS = 100;
/** A regular expression, or a value: `/card/i`, `\d{16}`, `.*mail`, `*@example.com`, `4111*`. */
const NOT_A_NAME = /^\/.*\/[a-z]*$|^\^|^\.\*|\.\+|[\\|]|\[\w-\w|\{\d|.@|^\+?\d{4}[\d*-]*$/;

export interface ParsedSettings {
  readonly settings: Settings;
  readonly problems: readonly Problem[];
}

type ProbeDraft = { name: string; line: number } & Partial<Record<keyof typeof PROBE_KEYS, string>>;

export function settingEntries(text: string): Property[] {
  return readEntries(text, TYPED);
}

/** Turns a file's entries into settings. A bad line is reported and skipped. `file` is an absolute path. */
export function parseSettings(entries: readonly Property[], file: string): ParsedSettings {
  const parser = new Parser(file);
  for (const entry of entries) parser.add(entry);
  return parser.finish();
}

class Parser {
  readonly #file: string;
  readonly #values: Values = { ...DEFAULT_VALUES };
  readonly #rules = new Map<string, Rule>();
  readonly #probes = new Map<string, ProbeDraft>();
  readonly #lines = new Map<string, number>();
  readonly #problems: Problem[] = [];
  #unreported = 0;

  constructor(file: string) {
    this.#file = file;
  }

  add(raw: Property): void {
    const entry = { ...raw, key: unquote(unescapeTyped(raw.key).trim()) };
    const key = parseKey(entry.key);
    // The line still applies as far as it can: its other names may be ones to redact.
    if (key && (entry.key + withoutComment(entry.value)).includes(UNDECODABLE))
      this.#warn(TLG.undecodable, entry.line, () => ({}));
    if (!key) this.#unknown(entry);
    else if (key.type === 'rule') this.#addRule(key.section, entry);
    else if (key.type === 'probe') this.#addProbeField(key, entry);
    else this.#addValue(key.name, entry);
  }

  finish(): ParsedSettings {
    const probes = [...this.#probes.values()].flatMap((draft) => this.#finishProbe(draft));
    const problems = this.#problems.sort((a, b) => Number(a.vars.line) - Number(b.vars.line));
    if (this.#unreported > 0) {
      problems.push({ id: TLG.moreProblems, vars: { file: basename(this.#file), more: this.#unreported } });
    }
    return {
      settings: { values: this.#values, rules: [...this.#rules.values()].sort(byPrecedence), probes },
      problems,
    };
  }

  #addValue(name: keyof Values, entry: Property): void {
    const value = this.#parse<unknown>(FIXED_KEYS[name], entry);
    if (value === undefined) return;
    if (name === 'redact' && (value as string[]).some((item) => NOT_A_NAME.test(item)))
      this.#warn(TLG.redactTakesNames, entry.line, () => ({}));
    // A second `redact` line must never bring the first one's names back into the log.
    const adds = name === 'redact' || name === 'suppress';
    if (!adds) this.#claim(name, entry);
    Object.assign(this.#values, { [name]: adds ? [...(this.#values[name] ?? []), ...(value as string[])] : value });
  }

  #addRule(section: string, entry: Property): void {
    const value = this.#parse(RULE, entry);
    if (!value) return;
    const rule: Rule = { section, pattern: sectionPath(section), ...value, line: entry.line };
    const path = `trace.${rule.pattern.join('.')}`;
    // Rules for one section may differ in their `when`; one without replaces all before it.
    const identity = rule.when ? `${path} ${describeRule(rule).slice(2)}` : path;
    this.#claim(identity, entry, rule.when ? identity : `${path} any`);
    this.#lines.set(`${path} any`, entry.line);
    this.#rules.set(identity, rule);
  }

  #addProbeField({ probe, field }: Key & { type: 'probe' }, entry: Property): void {
    const value = this.#parse<string>(PROBE_KEYS[field], entry);
    if (value === undefined) return;
    this.#claim(`probe.${fold(probe)}.${field}`, entry);
    const draft = this.#probes.get(fold(probe)) ?? { name: probe, line: entry.line };
    this.#probes.set(fold(probe), { ...draft, [field]: value });
  }

  #finishProbe({ name, line, in: section, on, sql, command }: ProbeDraft): ProbeSetting[] {
    const text = sql ?? command;
    if (section === undefined || text === undefined || (sql && command)) {
      this.#warn(TLG.probeIncomplete, line, () => ({ name }));
      return [];
    }
    const type = sql ? 'sql' : 'command';
    return [{ name, line, section, pattern: sectionPath(section), on: on === 'enter' ? on : 'error', type, text }];
  }

  #parse<T>(type: ValueType<T>, { key, value, line }: Property): T | undefined {
    const parsed = type.parse(value, dirname(this.#file));
    if (parsed !== undefined) return parsed;
    const meant = /^\D{3,}$/.test(value) ? nearest(value, type.words ?? [], 2) : undefined;
    const advice: Fields = meant ? { nearest: meant } : { expected: type.examples };
    const vars = { entry: key, value: cutText(value, 200), ...advice };
    this.#warn(meant ? TLG.misspelledValue : TLG.badValue, line, () => vars);
    return undefined;
  }

  /** Notes that a line sets `identity`, and warns if an earlier one set `rival`. */
  #claim(identity: string, { key, line }: Property, rival = identity): void {
    const earlier = this.#lines.get(rival);
    // Line 0 is what was kept from before a half-written file.
    if (earlier)
      this.#warn(TLG.duplicateKey, line, () => ({ entry: key, earlier: `${basename(this.#file)}:${earlier}` }));
    this.#lines.set(identity, line);
  }

  #unknown({ key, value, line }: Property): void {
    const entry = cutText(key, 200);
    const isProse = key === '' || (!key.includes('.') && (value === '' || /\s/.test(key + value)));
    // The value is not repeated: a line that strayed here from another file may hold a password.
    if (isProse) this.#warn(TLG.notASetting, line, () => ({ entry }));
    else this.#warn(TLG.unknownKey, line, () => ({ entry, nearest: nearestKey(entry) }));
  }

  #warn(id: Problem['id'], line: number, vars: () => Fields): void {
    if (this.#problems.length >= MOST_PROBLEMS) this.#unreported++;
    else this.#problems.push({ id, vars: { file: basename(this.#file), line, ...vars() } });
  }
}
