import type { Fault, Querying } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import type { Inquiry } from '../rows/inquiry.js';
import { is, nameLength } from '../syntax/clauses.js';
import { type Sql, write } from '../syntax/fragment.js';

/** MySQL's SIGNAL, and SQLite's RAISE, for which the sqlite3 driver has no code of its own. */
const RAISED_BY_CODE = /^1644$|_TRIGGER$|^SQLITE_CONSTRAINT$/;

/** Where no search can find the row, tells the trigger, the procedure or the line of a COPY. False if it knows none. */
export function* tellRaiser(inquiry: Inquiry, statement: Sql, { kind }: Fault): Querying<boolean> {
  const { code = '', message = '', context = '' } = inquiry.error ?? {};
  const { raisers } = inquiry.dialect.schema;
  // A quote may be written in several ways, so a message that has one could be found in the wrong source.
  const rows =
    raisers && kind === 'raised' && RAISED_BY_CODE.test(code) && /^[^'"\\]+$/.test(message)
      ? yield* inquiry.read(raisers(message))
      : undefined;
  // The other lines quote statements. After a colon stands the data of a COPY, which the error itself has if it may.
  const lines = is(statement[0], 'CALL', 'DO', 'COPY') ? context.split('\n') : [];
  const places = lines.filter((line) => /^COPY |PL\/pgSQL/.test(line)).map((line) => line.replace(/\s?:.*/, ''));
  if (places.length === 0 && is(statement[0], 'CALL'))
    places.push(write(statement.slice(0, nameLength(statement, 1) + 1)).trim());
  const place = (rows?.length === 1 ? [String(rows[0]?.[0])] : places.slice(0, 3)).join(' ← ');
  if (place !== '') inquiry.found(FINDING.raisedBy, { place });
  return place !== '';
}
