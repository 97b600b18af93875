import { propertiesReader } from 'properties-reader';

/** One `key = value` of a file, with the number of the line where it starts. */
export interface Property {
  readonly key: string;
  readonly value: string;
  readonly line: number;
}

/** What differs between Java's syntax for catalogs and the forgiving one for settings. */
export interface PropertiesSyntax {
  /** Removes what does not count around a line. */
  trim(line: string): string;
  isComment(line: string): boolean;
  isHeader(line: string): boolean;
  /** Whether the backslash at the end of this line joins it to the next. */
  continues(line: string): boolean;
  /** The start of a line up to where its value begins: the key (first group) and the separator. */
  separator(line: string): RegExp;
}

/** Characters that properties-reader would trim, stop at or take for a comment. */
const FRAGILE = /[%#=[\s]/g;
const shield = (text: string): string => text.replace(FRAGILE, (character) => `%${character.charCodeAt(0)};`);
const unshield = (text: string): string => text.replace(/%(\d+);/g, (_, code) => String.fromCharCode(Number(code)));

/**
 * Reads text into entries, backslashes still in place. properties-reader knows only `key=value` and `[header]`
 * lines, so each logical line is first put in that form. Its number rides on the key, which also keeps duplicates.
 */
export function readEntries(text: string, dialect: PropertiesSyntax): Property[] {
  const plain: string[] = [];
  for (const [line, content] of logicalLines(text, dialect)) {
    if (dialect.isHeader(content)) {
      plain.push(`[${shield(content.slice(1, content.indexOf(']')).trim()) || ' '}]`);
    } else {
      const [start = content, key = content] = dialect.separator(content).exec(content) ?? [];
      plain.push(`${shield(key)}:${line}=${shield(content.slice(start.length))}`);
    }
  }
  const reader = propertiesReader().read(plain.join('\n'));
  return Array.from(reader.entries(), ([numbered, value]) => {
    const colon = numbered.lastIndexOf(':');
    // An empty header, which ends the one before it, was written as a single space.
    const key = unshield(numbered.slice(numbered.startsWith(' .') ? 2 : 0, colon));
    return { key, value: unshield(String(value)), line: Number(numbered.slice(colon + 1)) };
  });
}

function* logicalLines(text: string, dialect: PropertiesSyntax): Generator<[number, string]> {
  let pieces: string[] = [];
  let start = 0;
  for (const [index, physical] of text.split(/\r\n|\r|\n/).entries()) {
    const line = dialect.trim(physical);
    if (pieces.length === 0) {
      if (line === '' || dialect.isComment(line)) continue;
      start = index + 1;
    }
    if (endsInBackslash(line) && dialect.continues((pieces[0] ?? '') + line)) {
      if (line.length > 1) pieces.push(line.slice(0, -1));
    } else {
      yield [start, pieces.join('') + line];
      pieces = [];
    }
  }
  if (pieces.length > 0) yield [start, pieces.join('')];
}

/** Two backslashes stand for one, so only an odd number continues a line. */
function endsInBackslash(line: string): boolean {
  let count = 0;
  while (line[line.length - 1 - count] === '\\') count++;
  return count % 2 === 1;
}
