import { expect, test } from 'vitest';
import { isMysql8 } from '../../support/databases.js';
import { CONNECTIONS, diagnosed, saidIn } from '../../support/diagnosis.js';

const EXACT = isMysql8 ? 'utf8mb4_0900_bin' : 'utf8mb4_nopad_bin';
const STORED = [
  'Zürich',
  'INV-2041 ',
  'Paris\u200b',
  'ＡＢＣ１',
  '東京都港区',
  '100%_sure',
  'S-10',
  'S-11',
  'S-12',
  'S-13',
];
const NEAR_MISSES = [
  ['Zurich', '"Zürich" differs in one character that looks alike: it has ü (U+00FC) for u (U+0075).'],
  ['Zu\u0308rich', '"Zürich" differs only in letter case, spaces, accents or characters that look alike.'],
  ['INV-2041', '"INV-2041 " differs only in spaces.'],
  ['Paris', '"Paris\\u200b" differs only in invisible characters: U+200B.'],
  ['ABC1', '"ＡＢＣ１" differs only in letter case, spaces, accents or characters that look alike.'],
  ['東京都湊区', '"東京都港区" differs by one typo.'],
  ['100%_sur', '"100%_sure" differs by one typo.'],
  // Among serial numbers, a neighbour means nothing.
  ['S-14', undefined],
  ['Lisbon', undefined],
];

test.each(['pg', 'mysql2 execute', 'better-sqlite3'].filter((name) => !CONNECTIONS[name].isMissing))(
  'on %s, a stored value is shown if it is easily taken for the wanted one',
  async (driver) => {
    const { db, exec, run, end } = await CONNECTIONS[driver].open();
    const mark = driver === 'pg' ? '$1' : '?';
    await exec(`CREATE TABLE places (name varchar(20) ${driver.startsWith('mysql') ? `COLLATE ${EXACT}` : ''})`);
    for (const name of STORED) await run(`INSERT INTO places VALUES (${mark})`, [name]);
    const found = [];
    for (const [wanted] of NEAR_MISSES) {
      const use = (log) =>
        run(`SELECT * FROM places WHERE name = ${mark}`, [wanted]).then(() => log.logError('Unknown.'));
      found.push([wanted, saidIn(await diagnosed(db, use))[2]]);
    }
    await end();
    expect(found).toEqual(NEAR_MISSES);
  },
);
