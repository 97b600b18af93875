import { type Dialect, isCode, scan } from '../core.js';

/**
 * Where a connection stands, going by the statements that it ran. `fresh`: a transaction has been begun or announced
 * and has run no query, so one of ours would fix its snapshot or use up its `SET TRANSACTION`. `locked`: MySQL's
 * `LOCK TABLES`, which a transaction of ours would undo.
 */
export type Phase = 'none' | 'fresh' | 'open' | 'aborted' | 'locked';

/** Any other text is a single ordinary statement, and need not be scanned. */
const MAY_CONTROL =
  /^\s*(?:--|#|\/\*|(?:begin|start|commit|rollback|end|abort|prepare|set|show|lock|unlock)\b)|;\s*\S/i;

let lastOrdinary = '';

export function phaseAfter(before: Phase, sql: string, dialect: Dialect, failed: boolean): Phase {
  let phase = before;
  if (sql === lastOrdinary || !MAY_CONTROL.test(sql)) {
    lastOrdinary = sql;
    if (phase === 'fresh') phase = 'open';
  } else for (const start of statementStarts(sql, dialect)) phase = afterStatement(phase, start, dialect);
  return failed && dialect === 'postgres' && phase !== 'none' ? 'aborted' : phase;
}

function afterStatement(phase: Phase, start: string, dialect: Dialect): Phase {
  if (/^(?:begin(?! not atomic)|start transaction)\b/.test(start)) return 'fresh';
  if (/^rollback (?:\w+ )?to\b/.test(start)) return 'open';
  if (/^(?:commit|rollback|end|abort|prepare transaction)\b/.test(start))
    return / and chain/.test(start) ? 'fresh' : phase === 'locked' ? phase : 'none';
  if (dialect === 'mysql' && /^(?:un)?lock table/.test(start)) return start.startsWith('un') ? 'none' : 'locked';
  if (dialect === 'mysql' && /^set transaction\b/.test(start)) return 'fresh';
  return phase === 'fresh' && !/^(?:set|show|lock)\b/.test(start) ? 'open' : phase;
}

/** The first four tokens of each statement, in lower case. */
export function statementStarts(sql: string, dialect: Dialect): string[] {
  const statements: string[][] = [[]];
  for (const { source } of scan(sql, dialect).filter(isCode)) {
    const tokens = statements.at(-1) as string[];
    if (source === ';') statements.push([]);
    else if (tokens.length < 4) tokens.push(source);
  }
  return statements.filter((tokens) => tokens.length > 0).map((tokens) => tokens.join(' ').toLowerCase());
}
