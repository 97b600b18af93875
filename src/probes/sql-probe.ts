import { types } from 'node:util';
import { compile } from '../catalog/template.js';
import { REDACTED } from '../record/cut.js';
import { causeOf } from '../record/problem.js';
import { setField } from '../record/record.js';
import type { VariablePath } from '../record/variable-path.js';
import { type Findings, PROBE_LIMITS, type Probe, type ProbeControl } from './probe-runner.js';

export interface Rows {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly unknown[])[];
  /** True if the rows were read beside the task's transaction, and lack what that has not committed. */
  readonly committedOnly?: true;
}

/** A database as probes see it. `tracelog/sql` provides one for each driver. */
export interface ProbeDatabase {
  /** The mark for the bound value at this position, counted from 1. */
  parameter(position: number): string;
  /**
   * Runs one statement so that the database itself refuses any write, and leaves the program's transaction
   * as it was. Returns at most `limit` rows.
   */
  read(sql: string, params: readonly unknown[], limit: number, control: ProbeControl): Rows | Promise<Rows>;
  /** Whether the values bound to this statement must stay out of the log. */
  withholds(sql: string): boolean;
}

/** A database asked to read a write as a query reports only a syntax error, which would puzzle its author. */
export function notOneQuery(cause: unknown): Error {
  return new Error(`the database does not accept it as a single read-only query (${causeOf(cause)})`);
}

/** Gives a placeholder's value. Throws if it has none, or none that a probe may have. */
export type Lookup = (variable: VariablePath) => unknown;

/** `given` serves the driver's own marks. Without it, each `{{name}}` becomes a bound value. */
export function sqlProbe(
  database: ProbeDatabase | undefined,
  text: string,
  given: readonly unknown[],
  lookup: Lookup,
): Probe {
  return (control, asks) => {
    asks({ text });
    if (!database)
      throw new Error('no database is traced: the program must call traceSql(log, db) from "tracelog/sql"');
    const params = [...given];
    // People quote a placeholder as they would a text, which would make it no parameter at all.
    const template = compile(text.replace(/'(\{\{[^{}']+\}\})'/g, '$1'));
    const pieces = template.map((part) =>
      typeof part === 'string' ? part : database.parameter(params.push(lookup(part))),
    );
    if (given.length > 0 && params.length > given.length)
      throw new Error('it has both a list of values and {{name}}; use one of the two');
    const sql = pieces.join('').trim().replace(/;$/, '');
    const shown = database.withholds(sql) ? REDACTED : params;
    asks({ text: sql, params: shown });

    const describe = (rows: Rows): Findings => ({ sql, params: shown, ...named(rows) });
    // One row more than is shown tells whether there were more.
    const rows = database.read(sql, params, PROBE_LIMITS.rows + 1, control);
    return types.isPromise(rows) ? rows.then(describe) : describe(rows);
  };
}

/** Rows become objects, so that redaction by name applies to their columns. */
function named({ columns, rows, committedOnly }: Rows): Findings {
  const distinct = columns.map((name, index) => (columns.indexOf(name) === index ? name : `${name}.${index + 1}`));
  const objects = rows.slice(0, PROBE_LIMITS.rows).map((cells) => {
    const row: Record<string, unknown> = {};
    for (const [index, name] of distinct.entries()) setField(row, name, cells[index]);
    return row;
  });
  return { columns: distinct, rows: objects, truncated: rows.length > PROBE_LIMITS.rows || undefined, committedOnly };
}
