import { type Property, readEntries } from '../properties/entries.js';
import { JAVA, unescapeJava } from '../properties/java-dialect.js';
import { causeOf, type Problem, TLG } from '../record/problem.js';
import { isFields } from '../record/record.js';

export interface ParsedCatalog {
  readonly entries: Property[];
  readonly problems: Problem[];
}

/** Reads a `.properties` catalog as Java does, except that a malformed escape costs only its own line. */
export function parsePropertiesCatalog(file: string, text: string): ParsedCatalog {
  const parsed: ParsedCatalog = { entries: [], problems: [] };
  for (const entry of readEntries(text, JAVA)) {
    const key = unescapeJava(entry.key);
    const value = unescapeJava(entry.value);
    if (key !== undefined && value !== undefined) parsed.entries.push({ key, value, line: entry.line });
    else parsed.problems.push({ id: TLG.badEscape, vars: { file, line: entry.line } });
  }
  return parsed;
}

/** Reads a flat i18next JSON catalog. */
export function parseJsonCatalog(file: string, text: string): ParsedCatalog {
  const parsed: ParsedCatalog = { entries: [], problems: [] };
  try {
    if (!isFields(JSON.parse(text))) throw new Error('expected one object, { "ABC00001E": "text" }');
  } catch (error) {
    const cause = causeOf(error).replace(/\s+/g, ' ');
    const position = Number(/position (\d+)/.exec(cause)?.[1] ?? 0);
    const line = text.slice(0, position).split(/\r\n|\r|\n/).length;
    return { entries: [], problems: [{ id: TLG.badJson, vars: { file, line, cause } }] };
  }
  for (const { key, value, line } of members(text)) {
    if (value !== undefined) parsed.entries.push({ key, value, line });
    else parsed.problems.push({ id: TLG.notText, vars: { file, line, entry: key } });
  }
  return parsed;
}

/** Walks valid JSON for what `JSON.parse` forgets: line numbers and duplicate keys. */
function* members(json: string): Generator<{ key: string; value: string | undefined; line: number }> {
  let [line, keyLine, depth] = [1, 1, 0];
  let strings: string[] = [];
  for (const [token] of json.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],]|\r\n|\r|\n/g)) {
    if (token === '{' || token === '[') depth++;
    else if (token[0] === '\r' || token === '\n') line++;
    else if (token[0] === '"') {
      if (strings.length === 0) keyLine = line;
      if (depth === 1) strings.push(JSON.parse(token) as string);
    } else {
      const [key, value] = strings;
      if (depth === 1 && key !== undefined) yield { key, value, line: keyLine };
      if (depth === 1) strings = [];
      if (token !== ',') depth--;
    }
  }
}
