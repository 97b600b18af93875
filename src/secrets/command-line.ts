import { REDACTED } from '../record/cut.js';
import type { Value } from '../record/record.js';
import { startsCause } from './failure-words.js';

type Hides = (name: string) => boolean;

/**
 * Options that take a secret only in these programs: `-p` is a port elsewhere. Each pattern matches what comes before
 * the secret, with one space between an option and its value.
 */
const PROGRAMS: readonly (readonly [name: RegExp, beforeSecret: RegExp])[] = [
  [/^curl$/, /^(?:-[a-zA-Z]{0,8}?[uU] ?|--(?:proxy-)?user[ =])[^:]*:|^(?:-b|--oauth2-bearer) /],
  [/^(?:mysql\w*|mariadb[\w-]*|7z[ar]?|(?:un)?rar)$/, /^-p(?=\S)/],
  [/^(?:sshpass|mongo\w*|login)$/, /^-p ?/],
  [/^(?:sqlcmd|osql|isql|bcp|(?:un)?zip|mosquitto_\w+)$/, /^-P ?/],
  [/^(?:redis|valkey)-cli$/, /^-a /],
  [/^ldap\w+$/, /^-w ?/],
  [/^(?:smb\w+|rpcclient)$/, /^(?:-U ?|--user(?:name)?[ =])[^%]*%/],
  [/^(?:sqlplus|sqlldr|expdp|impdp)$/, /^(?:userid=)?["']?\w+\/(?!\w*\.(?:sql|ctl)$)/],
];
const PROGRAM_NAME = /([\w-]+)(?:\.exe)?\\?["']?$/;
const OPTION = /^--?([a-zA-Z][\w.-]{0,63})[ =]/;
const SECRET_OPTION = /^(?:pw|auth|(?:\w+-|store|key)?pass(?:in|out)?)$/i;
const OPTION_WITHOUT_SECRET = /^(?:no|ask|skip)-|-(?:stdin|file)$/;
const SECRET_VARIABLE = /^(?:[A-Z_]{1,32}_(?:PASS|AUTH)|SSHPASS)=/;
/** What follows an option that is only being talked about: "the --token option", "--token <value>". */
const PROSE = /^(?:--|<\w+>|(?:option|flag|argument|or|and)[.,]?$)/;
const LONGEST_START = 512;

/** A word without the quotes and commas around it, as when a list of arguments is written as JSON; or a line break. */
const WORD = /\n|(?:[^\s"',[\\]|[,[\\](?![\s"'\\]))(?:(?!\\?["'],)\S)*/g;
const QUOTES_AT_END = /\\?["']$/;
/** The rest of a shell word, across its quoted parts. */
const SHELL_WORD = /(?:\\"(?:(?!\\")[^\n])*\\"|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\\.|(?!["'][,\]}])\S)+/y;

/** A text without one of these holds no command line with a secret. */
export const COMMAND_SUSPECT = String.raw`\B-[a-z]|pass=|_auth=|sqlplus|sqlldr|(?:ex|im)pdp`;
const IS_SUSPECT = new RegExp(COMMAND_SUSPECT, 'i');

/** Reads the words of a command in turn. */
class Command {
  readonly #hides: Hides;
  #beforeSecret: RegExp | undefined;
  #option = '';

  constructor(hides: Hides) {
    this.#hides = hides;
  }

  /** Where a secret starts in the next word, or -1. */
  next(given: string): number {
    const word = given.slice(0, LONGEST_START);
    const option = this.#option;
    this.#option = '';
    if (option !== '' && !PROSE.test(word)) {
      const start = this.#secretStart(`${option} ${word}`) - option.length - 1;
      if (start >= 0) return start;
    }
    const start = this.#secretStart(word);
    if (start >= 0 && start < word.length) return start;
    if (word.startsWith('-')) this.#option = word;
    else {
      const name = PROGRAM_NAME.exec(word.slice(-32))?.[1] ?? '';
      this.#beforeSecret = PROGRAMS.find(([program]) => program.test(name))?.[1] ?? this.#beforeSecret;
    }
    return -1;
  }

  #secretStart(words: string): number {
    const [option, name = ''] = OPTION.exec(words) ?? [];
    if (option && (this.#hides(name) || SECRET_OPTION.test(name)) && !OPTION_WITHOUT_SECRET.test(name))
      return option.length;
    return (this.#beforeSecret?.exec(words) ?? SECRET_VARIABLE.exec(words))?.[0].length ?? -1;
  }
}

/** Replaces the secrets in a list of arguments, in place. `program` is for a list that does not start with it. */
export function redactArguments(list: Value[], hides: Hides, program = ''): void {
  const command = new Command(hides);
  command.next(program);
  for (const [index, item] of list.entries()) {
    const word = typeof item === 'object' ? '' : String(item);
    const start = command.next(word);
    if (start >= 0) list[index] = word.slice(0, start) + REDACTED;
  }
}

/** Replaces the secrets of any command line in a text. */
export function withoutOptionSecrets(text: string, hides: Hides): string {
  if (!IS_SUSPECT.test(text)) return text;
  let command = new Command(hides);
  let result = '';
  let copied = 0;
  WORD.lastIndex = 0;
  for (let word = WORD.exec(text); word; word = WORD.exec(text)) {
    if (word[0] === '\n') {
      if (text[word.index - 1] !== '\\') command = new Command(hides);
      continue;
    }
    const offset = command.next(word[0].replace(QUOTES_AT_END, ''));
    const start = word.index + offset;
    if (offset < 0 || text.startsWith(REDACTED, start)) continue;
    // As in "--token is required".
    if (text[start - 1] === ' ' && startsCause(text, start)) continue;
    result += text.slice(copied, start) + REDACTED;
    copied = secretEnd(text, word.index, start);
    WORD.lastIndex = copied;
  }
  return result + text.slice(copied);
}

/** A secret in quotes ends before the closing one, or else with its line. Any other ends with its word. */
function secretEnd(text: string, wordStart: number, start: number): number {
  const rest = text.slice(start);
  const quote = /\\?["']$/.exec(text.slice(Math.max(0, wordStart - 2), wordStart))?.[0];
  if (quote === undefined) {
    SHELL_WORD.lastIndex = 0;
    return start + (SHELL_WORD.exec(rest)?.[0].length ?? 1);
  }
  const closing = new RegExp(String.raw`(?<!\\)${quote.replace('\\', '\\\\')}(?![^\s,\]})])|\n|$`);
  return start + Math.max(1, rest.search(closing));
}
