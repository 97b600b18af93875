import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { CauseFinder } from '../../../src/diagnosis/causes/cause-finder.js';
import { FINDING } from '../../../src/diagnosis/finding.js';

const db = new Database(':memory:');
db.exec("CREATE TABLE customers (id text PRIMARY KEY); INSERT INTO customers VALUES ('C-103')");

/** The findings on an empty query, for each number of queries after which the time could run out. */
function endingsWith(lost) {
  const subject = { dialect: 'sqlite', text: 'SELECT * FROM customers WHERE id = ?', values: ['C-1O3'] };
  const privacy = { showsValues: true, hides: () => false };
  const endings = [];
  for (let isWhole = false; !isWhole; ) {
    const diagnosis = new CauseFinder(subject, { privacy, timeMs: 60_000, startedAt: performance.now(), lost });
    for (let sent = 0; sent < endings.length; sent++) {
      const statement = db.prepare(diagnosis.query.text).raw();
      const columns = statement.columns().map(({ name }) => name);
      diagnosis.answer({ columns, rows: statement.all(diagnosis.query.values) });
    }
    isWhole = !diagnosis.query;
    diagnosis.runOut();
    endings.push(diagnosis.findings.map(({ id }) => id));
  }
  return endings;
}

test('a search that runs out of time keeps what it has found', () => {
  expect(endingsWith(new Set())).toContainEqual([FINDING.emptyByCondition, FINDING.missing, FINDING.outOfTime]);
});

test('rows that the query did not see get no blame, wherever the time runs out', () => {
  const endings = endingsWith(new Set(['customers']));
  expect(endings.at(-1)).toEqual([FINDING.emptyButLost]);
  expect(new Set(endings.flat())).toEqual(new Set([FINDING.outOfTime, FINDING.emptyButLost]));
});
