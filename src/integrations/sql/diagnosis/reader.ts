import type { Diagnosis } from '../../../diagnosis/diagnosis.js';
import type { Answer, Query } from '../../../diagnosis/dialects/dialect.js';
import type { RestorePoint } from '../../../diagnosis/transactions/transaction.js';
import type { Rows } from '../../../probes/sql-probe.js';
import type { Loan } from '../connection.js';
import type { Enclosure, Reading } from '../reading.js';
import { databaseErrorOf } from './database-error.js';

/** Any error would do. This one explains itself in the server's log. */
export const ABORT_AGAIN = "SELECT 'TraceLog has been in this failed transaction, and aborts it again'::integer";
/** The server stopped a query: for its time, for a lock, or for want of memory. That says nothing about the rows. */
const STOPPED = /^(?:57014|55P03|53\w{3}|40\w{3}|1969|3024|1205|1213|1317)$/;

/** Makes a failed PostgreSQL transaction run queries again, with the settings that it had. */
export async function restore(loan: Loan, { savepoint, settings }: RestorePoint): Promise<Enclosure> {
  // However the search ends, the program must find its transaction aborted, and unable to commit.
  loan.undo.unshift(ABORT_AGAIN);
  await loan.control(
    savepoint === undefined
      ? 'ROLLBACK AND CHAIN; SET TRANSACTION ISOLATION LEVEL READ COMMITTED'
      : `ROLLBACK TO SAVEPOINT "${savepoint.replaceAll('"', '""')}"`,
  );
  if (settings.length > 0) await loan.control('SET LOCAL client_min_messages = error');
  for (const { text, values } of settings) await loan.query(text, values);
  return savepoint === undefined ? 'restarted' : 'open';
}

const MYSQL_SETTINGS = ['sql_mode', 'time_zone', 'lc_messages', 'lc_time_names', 'collation_connection'];
const MYSQL_IDENTITY = `SELECT CONCAT_WS(' ', CURRENT_USER(), @@hostname, @@port /*M! , CURRENT_ROLE() */ /*!80000 , CURRENT_ROLE() */),
  DATABASE(), ${MYSQL_SETTINGS.map((name) => `@@${name}`).join(', ')}`;

/** Gives a new MySQL connection the database and the settings of the program's. False if it has other rights. */
export async function imitate(program: Loan, twin: Loan): Promise<boolean> {
  const [[[identity, database, ...values] = []], [[own] = []]] = await Promise.all([
    program.query(MYSQL_IDENTITY, []).then(({ rows }) => rows),
    twin.query(MYSQL_IDENTITY, []).then(({ rows }) => rows),
  ]);
  if (String(identity) !== String(own)) return false;
  if (database !== null) await twin.control(`USE \`${String(database).replaceAll('`', '``')}\``);
  await twin.query(`SET autocommit = 1, ${MYSQL_SETTINGS.map((name) => `${name} = ?`).join(', ')}`, values.map(String));
  return true;
}

/** Rejects if the connection fails, or the server stops the query. */
async function answerOf({ text, values }: Query, loan: Loan, reading: Reading, ms: number): Promise<Answer> {
  if (text === 'SHOW WARNINGS') {
    // It cannot be prepared.
    const [rows] = (await loan.control(text)) as [object[]];
    return { columns: [], rows: rows.map((row) => Object.values(Object.hasOwn(row, '') ? Reflect.get(row, '') : row)) };
  }
  try {
    return await reading.query(text, values, ms);
  } catch (thrown) {
    const error = databaseErrorOf(thrown, loan.dialect);
    // A driver may also refuse a value that it cannot convert, which leaves the connection able to answer.
    if (!error) await loan.state();
    else if (STOPPED.test(error.code)) throw thrown;
    return { error: error ?? { code: '', message: '' } };
  }
}

export async function run(diagnosis: Diagnosis, loan: Loan, reading: Reading): Promise<void> {
  try {
    while (diagnosis.query) diagnosis.answer(await answerOf(diagnosis.query, loan, reading, diagnosis.msLeft));
  } catch (error) {
    if (diagnosis.msLeft === 0) diagnosis.runOut();
    else diagnosis.breakOff(error);
  }
}

/** The same for a driver that answers at once. */
export function runNow(diagnosis: Diagnosis, read: (sql: string, values: readonly unknown[]) => Rows): void {
  while (diagnosis.query) {
    let answer: Answer;
    try {
      answer = read(diagnosis.query.text, diagnosis.query.values);
    } catch (error) {
      answer = { error: databaseErrorOf(error, 'sqlite') ?? { code: '', message: '' } };
    }
    diagnosis.answer(answer);
  }
}
