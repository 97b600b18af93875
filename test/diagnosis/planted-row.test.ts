import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CONNECTIONS, diagnosed, findingsOf } from '../support/diagnosis.js';

const RUNS = Number(process.env.PLANTED_RUNS ?? 40);
const NAMING = ['TLG00100I', 'TLG00101I', 'TLG00102I'];
const GIVING_UP = /^TLG001(?:5\d|6\d)I$/;

/** Each gives a table's key, the key's values in row n, and what a finding calls that row. */
const KEYS = {
  number: { define: 'k int PRIMARY KEY', values: (n) => `${(n * 37) % 1009}`, name: (n) => `k = ${(n * 37) % 1009}` },
  text: { define: 'k varchar(20) PRIMARY KEY', values: (n) => `'é''${n}'`, name: (n) => `k = "é'${n}"` },
  composite: {
    define: 'k int, j varchar(5)',
    key: ', PRIMARY KEY (k, j)',
    values: (n) => `${n % 3}, 'j${n}'`,
    name: (n) => `j = "j${n}"`,
  },
  none: { define: 'k varchar(9)', values: (n) => `'r${n}'`, name: (n) => `k = "r${n}"` },
};

/** `good` and `bad` are the column v, of which `read` makes the value for the column `to`. */
const FAULTS = {
  division: { type: 'int', good: '4', bad: '0', read: (v) => `100 / ${v}`, to: 'needed', raises: ['postgres'] },
  cast: {
    type: 'varchar(9)',
    good: "'4'",
    bad: "'4x'",
    read: (v) => `CAST(${v} AS DECIMAL)`,
    to: 'small',
    raises: ['postgres'],
    not: 'sqlite',
  },
  tooLong: {
    type: 'varchar(9)',
    good: "'ab'",
    bad: "'abcdefg'",
    read: (v) => `upper(${v})`,
    to: 'short',
    not: 'sqlite',
  },
  overflow: { type: 'int', good: '4', bad: '40000', read: (v) => `${v} + 1`, to: 'small', not: 'sqlite' },
  null: { type: 'int', good: '4', bad: 'NULL', read: (v) => `${v} * 2`, to: 'needed' },
  check: { type: 'int', good: '4', bad: '-4', read: (v) => v, to: 'positive' },
  foreignKey: { type: 'int', good: '1', bad: '77', read: (v) => v, to: 'kind' },
};

/** Each gives the statement's FROM, in which `s` has the columns v and live. */
const SOURCES = {
  table: { from: 'source s' },
  join: { from: 'kinds d JOIN source s ON s.kind = d.id' },
  leftJoin: { from: 'source s LEFT JOIN kinds d ON d.id = s.kind + 1' },
  subquery: { from: '(SELECT * FROM source) s' },
  view: { from: 'source_view s' },
  cte: { with: 'WITH picked AS (SELECT x.* FROM source x JOIN kinds y ON y.id = x.kind) ', from: 'picked s' },
};

const VERBS = {
  insert: ({ to }, value, source, where) =>
    `INSERT INTO target (${to}) ${source.with ?? ''}SELECT ${value} FROM ${source.from} WHERE ${where}`,
  union: ({ to, good, read }, value, source, where) =>
    `INSERT INTO target (${to}) ${source.with ?? ''}SELECT ${read(good)} UNION ALL SELECT ${value} FROM ${source.from} WHERE ${where}`,
  update: ({ to }, value, _source, where) => `UPDATE source AS s SET ${to} = ${value} WHERE ${where}`,
  select: (_, value, source, where) =>
    `${source.with ?? ''}SELECT ${value} FROM ${source.from} WHERE ${where} ORDER BY 1`,
  sum: (_, value, source, where) =>
    `${source.with ?? ''}SELECT s.kind, sum(${value}) FROM ${source.from} WHERE ${where} GROUP BY s.kind`,
  delete: (_, value, _source, where) => `DELETE FROM source s WHERE CASE WHEN ${where} THEN ${value} > 0 END`,
};

const among = (object) => fc.constantFrom(...Object.keys(object));
const cases = (dialect) =>
  fc
    .record({
      key: among(KEYS),
      fault: among(FAULTS),
      source: among(SOURCES),
      verb: among(VERBS),
      size: fc.integer({ min: 2, max: 400 }),
      place: fc.nat(),
      // A second bad row, which the statement's WHERE leaves out.
      decoy: fc.option(fc.nat()),
      around: fc.constantFrom('nothing', 'transaction', 'savepoint'),
    })
    .filter(
      ({ fault, verb }) =>
        FAULTS[fault].not !== dialect && (/insert|union|update/.test(verb) || FAULTS[fault].raises?.includes(dialect)),
    );

const TARGETS = `needed int NOT NULL DEFAULT 1, small smallint, short varchar(5), positive int CHECK (positive > 0), kind int`;
const REFERS = 'FOREIGN KEY (kind) REFERENCES kinds (id)';

/** Runs the job, and gives all that the program could see of it. */
async function runJob({ exec, run }, dialect, { key, fault, source, verb, size, place, decoy, around }) {
  const [{ define, values, key: primary = '' }, bad] = [KEYS[key], FAULTS[fault]];
  await exec(`DROP VIEW IF EXISTS source_view; DROP TABLE IF EXISTS source; DROP TABLE IF EXISTS target; DROP TABLE IF EXISTS kinds;
    CREATE TABLE kinds (id int PRIMARY KEY); INSERT INTO kinds VALUES (1), (2);
    CREATE TABLE source (${define}, v ${bad.type}, live int, ${TARGETS}, ${REFERS}${primary});
    CREATE TABLE target (${TARGETS}, ${REFERS}); CREATE VIEW source_view AS SELECT * FROM source`);
  const rows = Array.from({ length: size }, (_, n) => {
    const isDecoy = decoy !== null && n === decoy % size && n !== place % size;
    return `(${values(n)}, ${isDecoy || n === place % size ? bad.bad : bad.good}, ${isDecoy ? 0 : 1}, ${1 + (n % 2)})`;
  });
  const seen = [];
  const attempt = (sql, params) =>
    run(sql, params).then(
      (result) => seen.push(Array.isArray(result) ? JSON.stringify(result) : 'done'),
      ({ code, message }) => seen.push({ code, message }),
    );
  const contents = async () => {
    for (const table of ['source', 'target']) await attempt(`SELECT * FROM ${table} ORDER BY 1, 2`);
  };
  if (around !== 'nothing') await run('BEGIN');
  // Only a MySQL transaction that has its snapshot already is searched on its own connection.
  if (dialect === 'mysql') await run('SELECT * FROM kinds LIMIT 1');
  await run(`INSERT INTO source (${key === 'composite' ? 'k, j' : 'k'}, v, live, kind) VALUES ${rows}`);
  if (around === 'savepoint') await run('SAVEPOINT mine');
  await attempt(
    VERBS[verb](bad, bad.read('s.v'), SOURCES[source], `s.live = ${dialect === 'postgres' ? '$1' : '?'}`),
    [1],
  );
  await contents();
  if (around === 'savepoint') await attempt('ROLLBACK TO SAVEPOINT mine');
  if (around !== 'nothing') await attempt('COMMIT');
  await contents();
  return seen;
}

for (const driver of ['pg', 'mysql2 execute', 'better-sqlite3']) {
  const { dialect, isMissing, open } = CONNECTIONS[driver];
  test.skipIf(isMissing)(
    `on ${driver}, a planted row is named and no other, and the job ends as it would undiagnosed`,
    async ({ annotate }) => {
      const connection = await open();
      const missed = [];
      const property = fc.asyncProperty(cases(dialect), async (job) => {
        const undiagnosed = await runJob(connection, dialect, job);
        // MariaDB lets some bad casts pass.
        fc.pre(undiagnosed[0].message !== undefined);
        const records = await diagnosed(connection.db, async () =>
          expect(await runJob(connection, dialect, job)).toEqual(undiagnosed),
        );
        const findings = findingsOf(records);
        const named = findings.filter(({ id }) => NAMING.includes(id));
        for (const { vars } of named) expect(`${vars.row},`).toContain(`.${KEYS[job.key].name(job.place % job.size)},`);
        if (named.length > 0) return;
        expect(findings.map(({ id }) => id)).toEqual([expect.stringMatching(GIVING_UP)]);
        missed.push(job);
      });
      await fc.assert(property, { numRuns: RUNS, endOnFailure: true }).finally(() => connection.end());
      await annotate(`named: ${RUNS - missed.length} of ${RUNS} ${JSON.stringify(missed)}`);
      expect(missed.length).toBeLessThanOrEqual(RUNS / 10);
    },
  );
}
