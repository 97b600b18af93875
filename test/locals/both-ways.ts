import { createContext, runInContext } from 'node:vm';
import { rewrite } from '../../src/locals/rewriting/rewrite.js';
import { NOTE_TAKER } from '../../src/locals/table.js';

export const rewritten = (source, form = 'script') =>
  rewrite({ file: '/app/program.js', source, written: source, forms: [form], map: undefined, movesMap: false }).code;

function shown(value) {
  if (typeof value === 'function') return `function ${value.name}`;
  if (value === null || typeof value !== 'object') return String(value);
  return 'stack' in value ? `${value.name}: ${value.message}` : JSON.stringify(value);
}

/**
 * Runs a script and its microtasks in a new context. `events` has what it passed to `log`, and what it threw.
 * `notes` has the statement and the variables of each call of the note taker.
 */
export function run(code, globals = {}) {
  const [events, notes] = [[], []];
  function note(_key, table, [error, seen, guard, statement, ...values]) {
    if (error === seen) return;
    const { names, statements } = JSON.parse(table.split('\n')[guard]);
    const variables = Object.fromEntries(names.map((name, slot) => [name, values[slot]]));
    notes.push({ code: statements[statement].code, variables });
  }
  const log = (...values) => void events.push(values.map(shown).join(' '));
  const process = { [Symbol.for(NOTE_TAKER)]: note };
  const context = createContext({ log, process, ...globals }, { microtaskMode: 'afterEvaluate' });
  try {
    runInContext(code, context, { filename: 'program.js', displayErrors: false });
  } catch (error) {
    log('uncaught', error);
    // The microtasks of a script that has thrown wait for the next one.
    runInContext('', context);
  }
  return { events, notes };
}
