import { describe, expect, test } from 'vitest';
import { CONNECTIONS, diagnosed, failureOf, findingsOf, saidIn } from './diagnosis.js';

const onAnyServer = (text) =>
  text
    .replace(/test_\w{8}/g, 'test')
    .replaceAll('int(11)', 'int')
    .replace(/root@.*\.$/, 'root.');

/**
 * The findings for the last statement, which must fail. Those before it are traced too. With `isScript`, it is sent as a
 * text of several. `listed` has the rows of the query that a finding hands out.
 */
export async function findingsFor(driver, { schema, sql, settings, isScript }) {
  const { db, exec, run, end } = await CONNECTIONS[driver].open();
  try {
    for (const part of [schema].flat()) await exec(part);
    const before = [sql].flat();
    const failing = before.pop();
    const use = async () => {
      for (const statement of before) await run(statement);
      await failureOf(() => (isScript ? exec : run)(failing));
    };
    const records = await diagnosed(db, use, settings);
    const query = findingsOf(records).find(({ id }) => id === 'TLG00187I')?.vars.query;
    if (query && [sql].flat().some((text) => text.startsWith('BEGIN'))) await run('ROLLBACK');
    return { said: saidIn(records).map(onAnyServer), listed: query && (await run(query)) };
  } finally {
    await end();
  }
}

/** A case has the findings as `said`, and as `listed` the ids of the rows, if it gives a query for them. */
export function testCases(driver, cases) {
  describe.skipIf(CONNECTIONS[driver].isMissing)(`on ${driver}`, () => {
    test.each(Object.entries(cases))('%s', async (_, given) => {
      const { said, listed } = await findingsFor(driver, given);
      expect(said.filter((each) => !each.startsWith('This query lists'))).toEqual(given.said);
      expect(listed?.map(({ id }) => id).sort((a, b) => a - b)).toEqual(given.listed);
    });
  });
}
