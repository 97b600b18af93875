import fc from 'fast-check';
import { expect, test } from 'vitest';
import { literalsOf } from '../../src/sql/literals.js';
import { isCode, scan } from '../../src/sql/scanner.js';
import { connect, INSTALLED, selects } from './statements.js';

const codeOf = (sql, dialect) => scan(sql, dialect).filter(isCode);

test.each(INSTALLED)('the literals found in a statement are those that %s reads', async (dialect) => {
  const run = await connect(dialect);
  await fc.assert(
    fc.asyncProperty(selects(dialect), async (sql) => {
      expect(literalsOf(sql, dialect)).toEqual(await run(sql));
    }),
  );
});

test.each(INSTALLED)('a statement means the same to %s with only its tokens of code', async (dialect) => {
  const run = await connect(dialect);
  await fc.assert(
    fc.asyncProperty(selects(dialect), async (sql) => {
      const code = codeOf(sql, dialect).map(({ source }) => source);
      expect(await run(code.join(' '))).toEqual(await run(sql));
    }),
  );
});

test.each(['postgres', 'mysql', 'sqlite'])('any text is taken apart as %s without loss', (dialect) => {
  const unit = fc.constantFrom(...'\'"`$\\-/*#!\n eEuU&x1.[]?:é');
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 30 }), (sql) => {
      const sources = scan(sql, dialect).map(({ source }) => source);
      expect([sources.join(''), sources.includes('')]).toEqual([sql, false]);
      expect(() => literalsOf(sql, dialect)).not.toThrow();
    }),
  );
});

test.each([
  ['postgres', '$1::int+1.5e3', 'parameter symbol symbol name symbol number'],
  ['postgres', "0b101 0o17 1_000 x'1f'", 'number number number text'],
  ['mysql', '1--1', 'number symbol symbol number'],
  ['mysql', '0b101 0x1F 1e3 1e 2fa ?', 'number number number name name parameter'],
  ['sqlite', "?1 :a @b $c #d x'1f'", 'parameter parameter parameter parameter parameter text'],
])('in %s, %s is %s', (dialect, sql, kinds) => {
  expect(codeOf(sql, dialect).map(({ kind }) => kind)).toEqual(kinds.split(' '));
});

test('a value of many megabytes is one token', () => {
  const value = "it''s ".repeat(1e6);
  expect(literalsOf(`SELECT '${value}'${' \n'.repeat(5e6)}`, 'postgres')).toEqual([value.replaceAll("''", "'")]);
});
