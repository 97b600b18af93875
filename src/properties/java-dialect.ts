import type { PropertiesSyntax } from './entries.js';

const SEPARATOR = /^((?:[^\\=: \t\f]|\\.){0,10000})[ \t\f]*[=:]?[ \t\f]*/s;
const ESCAPED: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };

/** The syntax of `java.util.Properties`. */
export const JAVA: PropertiesSyntax = {
  trim: (line) => line.replace(/^[ \t\f]+/, ''),
  isComment: (line) => line.startsWith('#') || line.startsWith('!'),
  isHeader: () => false,
  continues: () => true,
  separator: () => SEPARATOR,
};

/** Resolves Java's backslash escapes. Gives nothing for a malformed `\u`, where Java refuses the whole file. */
export function unescapeJava(text: string): string | undefined {
  let malformed = false;
  const result = text.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/gs, (_, hex: string | undefined, other: string) => {
    if (hex !== undefined) return String.fromCharCode(Number.parseInt(hex, 16));
    malformed ||= other === 'u';
    return ESCAPED[other] ?? other;
  });
  return malformed ? undefined : result;
}
