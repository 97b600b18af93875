import { types } from 'node:util';
import { LIMITS } from '../record/limits.js';
import { attempt } from '../runtime/attempt.js';

/** No text that is shown reaches further into a value than this. */
const LONGEST = 2 * LIMITS.text;
const DEEPEST = 8;
/** What one quoting or another writes differently. */
const ESCAPED = /['"\\\p{Cc}]/u;
const SHORTEST_PIECE = 4;

/** The texts by which a statement's values may appear in an error: plain, escaped, and the members of a structure. */
export function spellingsOf(values: readonly unknown[]): Set<string> {
  const spellings = new Set<string>();
  const seen = new Set<object>();

  const addText = (whole: string, depth: number): void => {
    const text = whole.slice(0, LONGEST);
    spellings.add(text).add(text.trim());
    if (!ESCAPED.test(text)) return;
    const inJson = JSON.stringify(text).slice(1, -1);
    spellings.add(inJson).add(inJson.replaceAll("'", "\\'")).add(text.replaceAll("'", "''"));
    const structure: object | undefined = /^\s*[[{]/.test(text) ? attempt(() => JSON.parse(text)) : undefined;
    if (structure) addMembers(structure, depth);
    // However else it is escaped, the pieces between the escapes stay as they are.
    else for (const piece of text.split(ESCAPED)) if (piece.length >= SHORTEST_PIECE) spellings.add(piece);
  };

  const addMembers = (structure: object, depth: number): void => {
    if (depth < DEEPEST) for (const member of Object.values(structure)) add(member, depth + 1);
  };

  const add = (value: unknown, depth: number): void => {
    if (['string', 'number', 'bigint'].includes(typeof value)) addText(String(value), depth);
    if (typeof value !== 'object' || value === null || seen.has(value)) return;
    seen.add(value);
    try {
      if (ArrayBuffer.isView(value)) for (const text of bytesAsTexts(value)) spellings.add(text);
      else if (types.isDate(value)) for (const text of dateAsTexts(value)) spellings.add(text);
      else {
        addMembers(value, depth);
        if (depth === 0) addText(JSON.stringify(value), DEEPEST);
      }
    } catch {
      // A value that cannot be read or serialized was not sent in that form either.
    }
  };

  for (const value of values) add(value, 0);
  spellings.delete('');
  return spellings;
}

function bytesAsTexts(view: ArrayBufferView): string[] {
  const bytes = Buffer.from(view.buffer, view.byteOffset, Math.min(view.byteLength, LONGEST));
  const hex = bytes.toString('hex');
  // The last is how JSON writes a Buffer, and how a plain Uint8Array turns into text.
  return [bytes.toString(), hex, hex.toUpperCase(), bytes.toString('base64'), bytes.join()];
}

function dateAsTexts(date: Date): string[] {
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  const inSql = [date, local].map((time) => time.toISOString().slice(0, -1).replace('T', ' '));
  return [date.toISOString(), String(date), ...inSql];
}
