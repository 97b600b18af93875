import Database from 'better-sqlite3';
import { diagnosed, failureOf } from './diagnosis.js';
import { Sandbox } from './sandbox.js';

/** A loop over contracts leaves `name` at the last one. Then a statement fails on K5203, and the program logs that. */
export async function staleKeyLog(name = 'contractId', ids = ['K5203', 'K5320']) {
  const box = new Sandbox();
  const db = new Database().exec(`CREATE TABLE contracts (id text PRIMARY KEY, amount int CHECK (amount >= 0));
    INSERT INTO contracts VALUES ('K5203', 1), ('K5320', 50)`);
  const work = async (log) => {
    log.newTask('Billing');
    for (const id of ids) log.addVar(name, id);
    log.logError('Discount failed', await failureOf(() => db.exec('UPDATE contracts SET amount = amount - 10')));
  };
  await diagnosed(db, work, '', {}, box);
  return box;
}
