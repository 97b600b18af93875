import type { ReadOnlySession } from '../../database/borrowing/read-only-session.js';
import type { Loan } from '../../database/connection.js';
import type { SyncQuery } from '../../database/link.js';
import type { CauseFinder } from '../causes/cause-finder.js';
import { databaseErrorOf } from '../dialects/database-error.js';
import type { Answer, Query } from '../dialects/dialect.js';

/** The server stopped a query: for its time, for a lock, or for want of memory. That says nothing about the rows. */
const STOPPED = /^(?:57014|55P03|53\w{3}|40\w{3}|1969|3024|1205|1213|1317|SQLITE_(?:BUSY|LOCKED|INTERRUPT|NOMEM))$/;

/** Rejects if the connection fails, or the server stops the query. */
async function answerOf({ text, values }: Query, loan: Loan, reading: ReadOnlySession, ms: number): Promise<Answer> {
  if (text === 'SHOW WARNINGS') {
    // SHOW WARNINGS cannot be prepared.
    const [rows] = (await loan.control(text)) as [object[]];
    return { columns: [], rows: rows.map((row) => Object.values(Object.hasOwn(row, '') ? Reflect.get(row, '') : row)) };
  }
  try {
    return await reading.query(text, values, ms);
  } catch (thrown) {
    const error = databaseErrorOf(thrown, loan.dialect);
    // A driver may also refuse a value that it cannot convert, which leaves the connection able to answer.
    if (!error?.code) await loan.state();
    else if (STOPPED.test(error.code)) throw thrown;
    return { error: error ?? { code: '', message: '' } };
  }
}

export async function run(finder: CauseFinder, loan: Loan, reading: ReadOnlySession): Promise<void> {
  try {
    while (finder.query) finder.answer(await answerOf(finder.query, loan, reading, finder.msLeft));
  } catch (error) {
    if (finder.msLeft === 0) finder.runOut();
    else finder.breakOff(error);
  }
}

/** The same for a driver that answers at once. */
export function runNow(finder: CauseFinder, read: SyncQuery): void {
  while (finder.query) {
    let answer: Answer;
    try {
      const { columns, rows } = read(finder.query.text, finder.query.values);
      answer = { columns, rows: [...rows] };
    } catch (error) {
      answer = { error: databaseErrorOf(error, 'sqlite') ?? { code: '', message: '' } };
    }
    finder.answer(answer);
  }
}
