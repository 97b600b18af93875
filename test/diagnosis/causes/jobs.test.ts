import { expect } from 'vitest';
import { testCases } from '../../support/finding-cases.js';

const PARTS = `CREATE TABLE parts (id int PRIMARY KEY, n int, parent int);
  INSERT INTO parts VALUES (1, 2, NULL), (2, 5, 1), (3, 0, 2), (4, 1, 1), (5, 0, 99)`;
const on = (sql, ...more) => ({ schema: [PARTS, ...more], sql });
const SHARES = `WITH RECURSIVE t AS (SELECT id, 100 AS share FROM parts WHERE parent IS NULL
  UNION ALL SELECT p.id, t.share / p.n FROM t JOIN parts p ON p.parent = t.id)`;
const TOTALS = 'CREATE TABLE totals (id int PRIMARY KEY, n int); INSERT INTO totals VALUES (1, 0)';

testCases('pg', {
  'a step of a recursion': {
    ...on(`${SHARES} SELECT * FROM t`),
    said: [
      'Row t.id = 2, t.share = 20, parts.id = 3 makes this statement fail: t.share = 20, p.n = 0 in `t.share / p.n`.',
    ],
  },
  'a recursion under a join': {
    ...on(`${SHARES} INSERT INTO totals SELECT t.id + 1, share FROM t JOIN parts USING (id)`, TOTALS),
    said: [
      'Row t.id = 2, t.share = 20, parts.id = 3 makes this statement fail: t.share = 20, p.n = 0 in `t.share / p.n`.',
    ],
  },
  'the start of a recursion': {
    ...on(`${SHARES.replace('100 AS', '100 / (n - 2) AS')} SELECT * FROM t`),
    said: ['Row parts.id = 1 makes this statement fail: n = 2 in `100 / (n - 2)`.'],
  },
  'REFRESH MATERIALIZED VIEW': {
    ...on(
      'REFRESH MATERIALIZED VIEW shares',
      'CREATE MATERIALIZED VIEW shares AS SELECT id, 10 / n FROM parts WHERE id < 5 WITH NO DATA',
    ),
    said: [
      expect.stringMatching(/^Row parts.id = 3 makes this statement fail: (parts\.)?n = 0 in `10 \/ (parts\.)?n`\.$/),
    ],
  },
  'a MERGE that meets a row twice': {
    ...on('MERGE INTO totals t USING parts p ON p.parent = t.id WHEN MATCHED THEN UPDATE SET n = p.n', TOTALS),
    said: ['The MERGE meets one row twice: (totals.id = 1, parts.id = 2) and (totals.id = 1, parts.id = 4).'],
  },
  'a trigger': {
    ...on(
      'UPDATE parts SET n = n - 1',
      `CREATE FUNCTION no_debt() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN IF NEW.n < 0 THEN RAISE 'Too few'; END IF; RETURN NEW; END$$;
     CREATE TRIGGER no_debt BEFORE UPDATE ON parts FOR EACH ROW EXECUTE FUNCTION no_debt()`,
    ),
    said: [
      'The search found no row. The error came from inside a trigger or function: PL/pgSQL function no_debt() line 1 at RAISE',
    ],
  },
  'a procedure': {
    ...on('CALL share()', 'CREATE PROCEDURE share() LANGUAGE plpgsql AS $$BEGIN\n UPDATE parts SET n = 10 / n; END$$'),
    said: ['The error came from: PL/pgSQL function share() line 2 at SQL statement'],
  },
  COPY: {
    ...on("COPY parts FROM PROGRAM 'printf ''7,1,1\\n8,many,1\\n''' (FORMAT csv)"),
    said: ['The error came from: COPY parts, line 2, column n'],
  },
  'the one of several statements that writes rows': {
    ...on('SET work_mem = 4096; UPDATE parts SET n = 10 / n WHERE id < 5'),
    isScript: true,
    said: [
      'Statement 2 of 2 failed: `UPDATE parts SET n = 10 / n WHERE id < 5`',
      'Row parts.id = 3 makes this statement fail: n = 0 in `10 / n`.',
    ],
  },
  'one of several that each could fail': {
    ...on('UPDATE parts SET n = 1 WHERE id = 3; UPDATE parts SET n = 10 / n'),
    isScript: true,
    said: ["The error does not tell which of the text's 2 statements failed. It may be number 1, 2."],
  },
});

testCases('mysql2 query', {
  'a step of a recursion': {
    ...on(`INSERT INTO totals ${SHARES} SELECT id + 1, share FROM t`, TOTALS),
    said: ['The search could confirm no row as the cause.'],
  },
  'a trigger': {
    ...on(
      'UPDATE parts SET n = n - 1',
      "CREATE TRIGGER no_debt BEFORE UPDATE ON parts FOR EACH ROW IF NEW.n < 0 THEN SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'Too few'; END IF",
    ),
    said: ['The error came from: no_debt'],
  },
  'a procedure': {
    ...on('CALL share()', 'CREATE PROCEDURE share() UPDATE parts SET n = 10 / n'),
    said: ['The error came from: CALL share'],
  },
});

for (const driver of ['better-sqlite3', 'sqlite3'])
  testCases(driver, {
    'a trigger': {
      ...on(
        'UPDATE parts SET n = n - 1',
        "CREATE TRIGGER no_debt BEFORE UPDATE ON parts WHEN NEW.n < 0 BEGIN SELECT RAISE(ABORT, 'Too few'); END",
      ),
      said: ['The error came from: no_debt'],
    },
  });
