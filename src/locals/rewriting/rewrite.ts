import { compileFunction } from 'node:vm';
import { type Program, parse } from 'acorn';
import type { FoundMap } from '../../runtime/source-map-file.js';
import type { Moves } from '../moved-columns.js';
import { trailer } from './inserted-code.js';
import { type Move, Original } from './original.js';
import { PREFIX } from './plan.js';
import { describeGuard } from './slots.js';
import { Walk } from './walk.js';

export interface Rewriting {
  readonly file: string;
  /** The JavaScript that is to run, and the text that its author wrote, which differ where types were blanked out. */
  readonly source: string;
  readonly written: string;
  /** The forms that it may have, the likeliest first. */
  readonly forms: readonly ('commonjs' | 'module' | 'script')[];
  readonly map: FoundMap | undefined;
  /** Whether the program's own stack traces go by the map, which then has to follow the rewrite. */
  readonly movesMap: boolean;
}

export interface Rewritten {
  readonly code: string;
  /** Empty for a file without a map. */
  readonly moves: Moves;
}

/**
 * Makes each scope of a file note its variables while an error passes through it.
 * @throws if the file cannot be parsed, or cannot be rewritten safely.
 */
export function rewrite({ file, source, written, forms, map, movesMap }: Rewriting): Rewritten {
  if (source.includes(PREFIX)) throw new Error(`it has names that begin with ${PREFIX}`);
  const [program, form] = parseAsAny(source, forms);
  const original = new Original(written, map);
  const ownDepth = file.split('node_modules').length;
  const walk = new Walk(source, (position) => original.isForeign(position, ownDepth));
  walk.program(program);

  const table = [JSON.stringify(file)];
  for (const guard of walk.guards.filter(({ unit, sites }) => unit.isRewritten && sites.length > 0))
    guard.number = table.push(JSON.stringify(describeGuard(guard, original))) - 1;
  if (table.length === 1) return { code: source, moves: '' };

  let [code, copied] = ['', 0];
  const moves: Move[] = [];
  for (const { at, until = at, text } of walk.edits.sort((a, b) => a.at - b.at)) {
    const inserted = text();
    code += source.slice(copied, at) + inserted;
    copied = until;
    if (inserted !== '') moves.push([until, inserted.length - (until - at)]);
  }
  code += source.slice(copied);
  // A fault of the rewrite must not become the program's syntax error. V8 checks far faster, but takes no module.
  if (form === 'module') parseAsAny(code + trailer(''), [form]);
  else compileFunction(code + trailer(''));
  code += trailer(table.join('\n')) + (movesMap ? original.movedMap(moves) : '');
  return { code, moves: map ? original.movesByLine(moves) : '' };
}

function parseAsAny(
  source: string,
  [form = 'module', ...others]: Rewriting['forms'],
): [Program, Rewriting['forms'][number]] {
  try {
    return [parse(source, { ecmaVersion: 'latest', sourceType: form, preserveParens: true }), form];
  } catch (error) {
    if (others.length === 0) throw error;
    return parseAsAny(source, others);
  }
}
