import type { Callback } from '../hooking/hooks.js';
import type { StatementReporter } from '../hooking/statement-reporter.js';
import { type Values, withPlainMarks } from './sqlite3-values.js';

/** The callbacks that the driver gets in place of the program's. */
export interface Answer {
  readonly callbacks: Callback[];
  /** Call it once the driver's statement has the call, or without one if that was not seen. */
  queued?(prepared: object | undefined): void;
}

interface Outcome {
  readonly rows: number;
  /** The first rows at least, if the statement can give any. */
  readonly result?: unknown[];
}

const WRITES = /^(?:\s|\/\*[^*]*\*\/|--.*\n)*(?:insert|update|delete|replace)\b/i;
const READS = /^(?:\s|\/\*[^*]*\*\/|--.*\n)*(?:select|with|values)\b/i;
const ROWS_KEPT = 3;

/** Only `run` is told how many rows have changed, and after any other statement it is told an earlier one's. */
function outcomeOf(method: string, text: string, self: unknown, result: unknown): Outcome {
  if (method === 'exec') return { rows: Number.NaN };
  if (method === 'run')
    return { rows: WRITES.test(text) ? Number(Object(self).changes) : READS.test(text) ? Number.NaN : 0 };
  if (method === 'map') return { rows: Object.keys(Object(result)).length, result: [] };
  const rows = method === 'all' ? (result as unknown[]) : result === undefined ? [] : [result];
  return rows.length === 0 && WRITES.test(text) ? { rows: Number.NaN } : { rows: rows.length, result: rows };
}

/** Gives the function that reports how a statement ended, and then lets `deliver` tell the program. */
function ending(
  statement: StatementReporter,
  values: Values | undefined,
): (error: unknown, outcome: Outcome | undefined, deliver: () => void) => void {
  let [rows, tell] = [0, (): void => {}];
  const report = statement.callback(
    () => tell(),
    () => rows,
  );
  return (error, outcome, deliver) => {
    [rows, tell] = [outcome?.rows ?? 0, deliver];
    const maySearch = (error || outcome?.result?.length === 0) && statement.database.wantsDetails;
    if (maySearch) statement.asSent = withPlainMarks(statement.text, values);
    report(error, outcome?.result, []);
  };
}

/** For every method but `each`. `isFurtherRow`: this `get` goes on from an earlier one, and may just be at the end. */
export function answerOnce(
  statement: StatementReporter,
  values: Values | undefined,
  method: string,
  given: Callback,
  isFurtherRow: boolean,
): Answer {
  const end = ending(statement, values);
  const callback: Callback = function (...args) {
    const outcome = args[0] ? undefined : outcomeOf(method, statement.text, this, args[1]);
    end(args[0], isFurtherRow && outcome?.rows === 0 ? { rows: 0 } : outcome, () => given.apply(this, args));
  };
  return { callbacks: [callback] };
}

/**
 * The driver calls `complete` also if the statement fails, before or after it gives the error to `row`. So both wait
 * for a `bind` without values, which does nothing and is answered after them.
 */
export function answerEach(
  statement: StatementReporter,
  values: Values | undefined,
  row: Callback,
  complete: Callback | undefined,
): Answer {
  const end = ending(statement, values);
  const [first, last]: [unknown[], (() => unknown)[]] = [[], []];
  let [rows, awaited] = [0, 2];
  let failure: unknown;
  const arrive = (): void => {
    if (--awaited > 0) return;
    end(failure, { rows, result: first }, () => {
      for (const call of last) call();
    });
  };
  const onRow = statement.inContext(function (...args) {
    if (args[0]) {
      failure = args[0];
      return void last.push(() => row.apply(this, args));
    }
    if (++rows <= ROWS_KEPT) first.push({ ...(args[1] as object) });
    return row.apply(this, args);
  });
  const onComplete: Callback = function (...args) {
    // A text that cannot be prepared is reported to the last callback, and nothing follows.
    if (args[0]) return end(args[0], undefined, () => (complete ?? row).apply(this, args));
    last.push(() => complete?.apply(this, args));
    arrive();
  };
  return {
    callbacks: [onRow, onComplete],
    queued: (prepared) => (prepared ? (prepared as { bind(done: Callback): void }).bind(arrive) : arrive()),
  };
}
