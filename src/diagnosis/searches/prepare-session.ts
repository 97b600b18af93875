import type { Enclosure } from '../../database/borrowing/read-only-session.js';
import type { Loan } from '../../database/connection.js';
import type { RestorePoint } from '../transactions/transaction.js';

/** Any error would do. This one explains itself in the server's log. */
export const ABORT_AGAIN = "SELECT 'TraceLog has been in this failed transaction, and aborts it again'::integer";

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
