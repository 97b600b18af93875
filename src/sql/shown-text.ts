import { LETTERS } from '../record/characters.js';
import { REDACTED } from '../record/cut.js';
import { isClosed, textOf } from './literals.js';
import { type Dialect, isCode, scan, type Token, type TokenKind } from './scanner.js';

const MARK = `'${REDACTED}'`;
const WORD = new RegExp(`[${LETTERS}_][${LETTERS}0-9_]*`, 'g');
/** What takes a password or a key without calling it so. */
const SECRET_WORD =
  /^(?:identified|crypt|(?:aes|des|pgp_sym|pgp_pub)_(?:en|de)crypt(?:_bytea)?|sqlcipher_export|rekey)$/i;
const PRAGMA_KEY = /\bpragma\s+(?:\w+\.)?(?:hex)?key\b/i;
/** From the first quote that is no apostrophe to the last, or to the end if it is alone; else a number. */
const VALUE_IN_COMMENT = /(?:(?<!\w)(?:[ebnx]|u&)?'|"|\$\w{0,63}\$)(?:.*['"$]|.*)|\b\d[\d.]*\d\b/gis;
const BEFORE_NAME = /^(?:\.|into|from|update|join|table|index|view|exists|references|as|set|by|returning)$/i;

/** Whether a statement has a word anywhere that `hides` accepts, or sets a password in SQL's own words. */
export function namesSecret(sql: string, hides: (name: string) => boolean): boolean {
  return (sql.match(WORD)?.some((word) => hides(word) || SECRET_WORD.test(word)) ?? false) || PRAGMA_KEY.test(sql);
}

/** The statement with `'[redacted]'` for each quoted value, and for each number of more than one digit. */
export function withoutLiterals(sql: string, dialect: Dialect): string {
  return replaceLiterals(sql, dialect, () => MARK);
}

/** All that `withoutLiterals` leaves out, as written and as meant: what an error must not quote either. */
export function withheldLiterals(sql: string, dialect: Dialect): string[] {
  const found: string[] = [];
  replaceLiterals(sql, dialect, (source, kind) => {
    found.push(/^(?:[ebnx]|u&)?['"](.*?)['"]?$/is.exec(source)?.[1] ?? source);
    if (kind === 'text') found.push(textOf(source, dialect));
    return '';
  });
  return found;
}

function replaceLiterals(sql: string, dialect: Dialect, replace: (source: string, kind?: TokenKind) => string): string {
  const tokens = scan(sql, dialect);
  const sure = tokens.slice(0, firstInDoubt(tokens, dialect));
  const quotedValues = dialect === 'sqlite' ? doubleQuotedValues(sure.filter(isCode)) : undefined;
  const shown = sure.map((token) => {
    const { kind, source } = token;
    if (kind === 'comment') {
      const end = source.startsWith('/*') && source.endsWith('*/') ? -2 : source.length;
      return source.slice(0, end).replace(VALUE_IN_COMMENT, (value) => replace(value)) + source.slice(end);
    }
    const isValue = kind === 'text' || (kind === 'number' && source.length > 1) || quotedValues?.has(token);
    return isValue ? replace(source, kind) : source;
  });
  const rest = tokens.slice(sure.length);
  if (rest.length === 0) return shown.join('');
  for (const { kind, source } of rest) if (kind === 'text' || kind === 'number') replace(source, kind);
  return shown.join('') + replace(rest.map(({ source }) => source).join(''));
}

/**
 * The token from which on nobody can say what is a value. A server can be set to read `\'` the other way, and a
 * value that was pasted in unescaped, as in `'it's'`, turns the quotes after it inside out.
 */
function firstInDoubt(tokens: readonly Token[], dialect: Dialect): number {
  const isLeftOpen = ({ kind, source }: Token): boolean =>
    (kind === 'text' || kind === 'quotedName') && !isClosed(source, dialect);
  const isBroken = tokens.slice(-1).some(isLeftOpen);
  const index = tokens.findIndex((token, at) => {
    if (token.kind !== 'text') return at === tokens.length - 1 && isBroken;
    const next = tokens[at + 1]?.kind;
    const dependsOnMode = dialect !== 'sqlite' && /^(?:n?'|")/i.test(token.source) && hasEscapedQuote(token.source);
    return isBroken || dependsOnMode || next === 'name' || next === 'number';
  });
  return index < 0 ? tokens.length : index;
}

function hasEscapedQuote(source: string): boolean {
  return source.replaceAll('\\\\', '').includes(`\\${source.startsWith('"') ? '"' : "'"}`);
}

/** SQLite may take `"x"` for a text if no column has that name. These are the ones whose place allows that. */
function doubleQuotedValues(code: readonly Token[]): Set<Token> {
  const sourceAt = (index: number): string => code[index]?.source ?? '';
  const names = new Set<string>();
  let isColumnList = false;
  for (const [index, { source }] of code.entries()) {
    if (source === '(') isColumnList = /^into$/i.test(sourceAt(index - 2));
    else if (source === ')') isColumnList = false;
    const isCompared = sourceAt(index + 1) === '=' && /^[?:@$'\d]/.test(sourceAt(index + 2));
    const isNamed = BEFORE_NAME.test(sourceAt(index - 1)) && !/^distinct$/i.test(sourceAt(index - 2));
    if (isColumnList || isCompared || isNamed || sourceAt(index + 1) === '.') names.add(source);
  }
  return new Set(code.filter(({ source }) => source.startsWith('"') && !names.has(source)));
}

/** The statement for a trace line. Spaces inside values stay, and a comment to the end of its line gets an end. */
export function oneLine(sql: string, dialect: Dialect): string {
  const pieces = scan(sql, dialect).map(({ kind, source }) => {
    if (kind !== 'comment') return kind === 'space' ? ' ' : source;
    const words = source.replace(/\s+/g, ' ');
    if (words.startsWith('/*')) return words;
    return `/* ${words
      .replace(/^(?:--|#)/, '')
      .replace(/\*(?=\/)|\/(?=\*)/g, '$& ')
      .trim()} */`;
  });
  return pieces.join('').trim();
}
