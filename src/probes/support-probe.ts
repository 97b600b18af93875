import { compile } from '../catalog/template.js';
import { type Problem, TLG } from '../record/problem.js';
import type { ProbeSetting } from '../settings/settings.js';
import { commandProbe } from './command-probe.js';
import type { Probe } from './probe-runner.js';
import { type Lookup, type ProbeDatabase, sqlProbe } from './sql-probe.js';

/** What support may run from the properties file. Nothing is allowed by default. */
export interface AllowProbes {
  /** Read-only queries on the traced database. */
  readonly sql?: boolean;
  /** Programs, spelled exactly as the probe must spell them. Support chooses their arguments. */
  readonly commands?: readonly string[];
}

/** Splits at spaces outside quotes and placeholders. Nothing else is special: there is no shell. */
function words(command: string): string[] {
  const found = command.match(/(?:"[^"]*"|'[^']*'|\{\{[^{}]*\}\}|\S)+/g) ?? [];
  return found.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}

/** Why this probe may not run, if it may not. */
export function refusal(
  { name, line, type, text }: ProbeSetting,
  allowed: AllowProbes,
  file: string,
): Problem | undefined {
  if (type === 'sql') return allowed.sql === true ? undefined : { id: TLG.sqlProbeRefused, vars: { file, line, name } };
  const [command = ''] = words(text);
  if (Array.isArray(allowed.commands) && allowed.commands.includes(command)) return undefined;
  return { id: TLG.commandProbeRefused, vars: { file, line, name, command } };
}

export function supportProbe({ type, text }: ProbeSetting, database: ProbeDatabase | undefined, lookup: Lookup): Probe {
  if (type === 'sql') return sqlProbe(database, text, [], lookup);
  const [file = '', ...args] = words(text);
  return (...given) =>
    commandProbe(
      file,
      args.map((word) => argument(word, lookup)),
    )(...given);
}

function argument(word: string, lookup: Lookup): string {
  const pieces = compile(word).map((part) => (typeof part === 'string' ? part : String(lookup(part))));
  const filled = pieces.join('');
  const option = process.platform === 'win32' ? /^[-/]/ : /^-/;
  // In `--id={{id}}` the option is support's own; in `-{{id}}` the value would choose it.
  const isOwnOption = option.test(word) && !/^[-/]+\{\{/.test(word);
  if (filled !== word && option.test(filled) && !isOwnOption) {
    throw new Error(`the value of ${word} would be taken for an option, so the command was not run`);
  }
  return filled;
}
