import type { PropertiesSyntax } from './entries.js';
import { unescapeJava } from './java-dialect.js';

const INVISIBLE = /[\u200b-\u200f\u2060\ufeff]/g;
/** A key may hold spaces (`trace.Load Orders = 1`), so a space separates only where `=` and `:` do not. */
// U+FF1D and U+FF1A are the full-width `=` and `:`.
const BY_SIGN = /^((?:[^\\=:\uff1d\uff1a]|\\.){0,1000}?)\s{0,100}[=:\uff1d\uff1a]\s*/s;
const BY_SPACE = /^(\S*)\s*/;
const SIGN_IS_IN_VALUE = /^(?:[^\s=:]+\s+[^\s=:]+\s+when\s|(?:[^\s=:]*\.)?(?:dir|file|sql|command)\s+[^\s=:])/i;
const PATH_SETTING = /^(?:(?:log|text)[.\s_-]*)?(?:dir|file)\s*[=:\s]\s*[^\s\\=:]|^log\.dir\s*=\s*\\\\/i;
/** Straight quotes, or the curly ones and guillemets that a mail program puts in their place. */
const QUOTED =
  /^(?:"([^"]*)"|'([^']*)'|[\u201c\u201e\u00ab]([^\u201c\u201d\u00bb]*)[\u201d\u201c\u00bb]|[\u2018\u201a]([^\u2018\u2019]*)[\u2019\u2018])$/;

/** Settings as people type, paste and save them: Java's syntax, INI's, and what mail programs add. */
export const TYPED: PropertiesSyntax = {
  trim: (line) => line.replace(INVISIBLE, '').replaceAll('\u001a', '').trim(),
  isComment: (line) => /^(?:[#!;]|\/\/)/.test(line),
  isHeader: (line) => /^\[[^\]=]*\]\s*(?:[#;].*)?$/.test(line),
  // `log.dir = C:\temp\` ends a path; it must not swallow the next line.
  continues: (line) => !PATH_SETTING.test(line),
  separator: (line) => (BY_SIGN.test(line) && !SIGN_IS_IN_VALUE.test(line) ? BY_SIGN : BY_SPACE),
};

/** Resolves the escapes that a Java tool writes, and leaves any other backslash alone. */
export function unescapeTyped(text: string): string {
  return text.replace(/\\u[0-9a-fA-F]{4}|\\[\\=: #!]/g, (found) => unescapeJava(found) ?? found);
}

/** `C:\temp\new` and `\\server\share` stand as typed; a path whose backslashes are all escapes is Java's. */
export function unescapePath(text: string): string {
  const isEscaped = !text.replace(/\\u[0-9a-fA-F]{4}|\\[\\=: #!]/g, '').includes('\\');
  const looksTyped = /^(?:[A-Za-z]:\\[^\\]|\\\\[^\\]+$)/.test(text);
  return isEscaped && !looksTyped ? unescapeTyped(text) : text;
}

export function unquote(text: string): string {
  return QUOTED.exec(text)?.slice(1).join('') ?? text;
}

/** Drops a comment that follows a value, unless it stands inside quotes. */
export function withoutComment(text: string): string {
  for (const found of text.matchAll(/"[^"]*"|(?<=^|\s)(?:[#;!]|\/\/)|(?<=^\w{1,20})[#;]/g)) {
    if (!found[0].startsWith('"')) return text.slice(0, found.index).trim();
  }
  return text;
}

/** Splits at commas and semicolons outside quotes. */
export function splitList(text: string): string[] {
  const items = text.match(/(?:"[^"]*"|[^,;])+/g) ?? [];
  return items.filter((item) => item.trim() !== '').map((item) => unquote(item.trim()));
}
