import { EventEmitter, errorMonitor } from 'node:events';
import { codeOf } from '../../../core.js';
import type { Method } from '../hooking/hooks.js';
import type { StatementReporter } from '../hooking/statement-reporter.js';
import type { PendingQuery } from './postgres-js-query.js';

/** How a query has ended. `left`: by the program's own doing. */
type Outcome = 'done' | 'failed' | 'left';

/** Calls `ended` once, in the statement's context, before the program hears of the outcome. */
export function followAnswer(
  query: PendingQuery,
  statement: StatementReporter,
  ended: (outcome: Outcome, result: unknown) => void,
): void {
  let isAnswered = false;
  const answer = statement.inContext((outcome, result) => {
    if (isAnswered) return;
    isAnswered = true;
    ended(outcome as Outcome, result);
  });
  before(query, 'resolve', (result) => {
    if (!query.streaming || !(result instanceof EventEmitter)) return void answer('done', result);
    // A COPY gives its stream as soon as it has begun. Version 4 tells the outcome to that alone, and without a count.
    statement.streams();
    for (const event of ['finish', 'end']) result.once(event, () => answer('done', { count: Number.NaN }));
    result.once(errorMonitor, (error) => {
      // A pipeline also destroys it with the errors of its other streams.
      const isDrivers = 'severity' in Object(error) || codeOf(error)?.startsWith('CONNECTION_');
      answer(isDrivers ? 'failed' : 'left', error);
    });
    result.once('close', () => answer('left'));
  });
  before(query, 'reject', (error) => {
    // The function that takes the rows is the program's code, and what it throws is no failure of the statement.
    const isPrograms = (query.cursorFn || query.forEachFn) && codeOf(error) === undefined;
    answer(isPrograms ? 'left' : 'failed', error);
  });
}

export function isConnectionLoss(error: unknown): boolean {
  return /^(?:CONNECTION_|ECONN|EPIPE|57P)/.test(codeOf(error) ?? '');
}

export function countRows(result: unknown): number {
  const { count, length } = Object(result) as { count?: number | null; length?: number };
  return count ?? length ?? 0;
}

/** Version 3 replaces these methods while a cursor is read, so the listener stays in front of whichever is there. */
function before(query: PendingQuery, name: string, listener: (value: unknown) => void): void {
  let method = Reflect.get(query, name) as Method;
  const wrapper = (value: unknown): unknown => {
    listener(value);
    return method.call(query, value);
  };
  const set = (replacement: Method): void => {
    method = replacement;
  };
  Object.defineProperty(query, name, { get: () => wrapper, set, configurable: true });
}
