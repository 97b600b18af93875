import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { attachedTo, Unchanged } from '../support/attached.js';
import { lacks, newDatabase } from '../support/databases.js';
import { errorsOf, withId } from '../support/sandbox.js';

const TYPED = `function label(address/*: { city: string } */)/*: string */ {
  return address.city.toUpperCase();
}
async function exportAll(customers/*: { address: { city: string } }[] */) {
  for (let i = 0; i < customers.length; i++) {
    await label(customers[i].address);
  }
}
exportAll(Array.from({ length: 320 }, (_, n) => ({ name: 'Dune', address: n === 156 ? null : { city: 'Rome' }, id: n + 1 })));
`;
const TYPESCRIPT = TYPED.replace(/\/\*(:.*?) \*\//g, '$1');
const framesIn = (file) => [
  { function: 'label', file, line: 2, code: 'return address.city.toUpperCase();', values: { address: null } },
  { function: 'exportAll', file, line: 6, values: { 'customers[i]': { id: 157, address: null }, i: 156 } },
];

describe('an error has the record that the code was working on', () => {
  test.each(['main.cjs', 'main.mjs'])('in %s', (file) => {
    const box = new Unchanged({ [file]: TYPED });
    expect(box.attached(file).status).toBe(1);
    expect(box.locals()).toMatchObject([framesIn(file)]);
    expect(box.cli('view', 'logs/app').stdout).toMatch(
      /customers\[i\] = \{id: 157, name: "Dune", address: null\}\s+i = 156 of 320/,
    );
  });

  test('but no object that has only methods', () => {
    const box = new Unchanged({
      'main.cjs': '((store, row) => store.save(row.id.x))({ save() {} }, { name: "Dune" });',
    });
    box.attached('main.cjs');
    expect(Object.keys(box.locals()[0][0].values)).toEqual(['row.id', 'row']);
  });

  test.each([
    ['main.cts', ['--import', 'tsx']],
    ['main.mts', ['--import', 'tsx']],
    ['main.mts', ['node_modules/tsx/dist/cli.mjs']],
    ...(process.features.typescript
      ? [
          ['main.cts', []],
          ['main.mts', []],
          ['main.ts', []],
        ]
      : []),
  ])('in %s, run by node %j', (file, flags) => {
    const box = new Unchanged({ [file]: TYPESCRIPT });
    expect(box.attached(...flags, file).stderr).toContain(`${file}:2:`);
    expect(box.locals()).toMatchObject([framesIn(file)]);
  });

  test.each(['cjs', 'esm'])('in a minified %s bundle, by the names of its source map', (format) => {
    const box = new Unchanged({ 'src/export.ts': TYPESCRIPT });
    const outfile = box.path(format === 'esm' ? 'dist/main.mjs' : 'dist/main.cjs');
    buildSync({
      entryPoints: [box.path('src/export.ts')],
      outfile,
      format,
      bundle: true,
      minify: true,
      sourcemap: true,
    });
    expect(box.attached('--enable-source-maps', outfile).stderr).toContain('export.ts:2:18');
    expect(box.locals()).toMatchObject([framesIn('src/export.ts')]);
  });

  test('in a program that is installed under node_modules, but not in its dependencies', () => {
    const box = new Unchanged({
      'lib/node_modules/tool/package.json': '{ "name": "app" }',
      'lib/node_modules/tool/main.js': "for (const id of [1, 2]) require('helper')(id);",
      'lib/node_modules/tool/node_modules/helper/index.js':
        'module.exports = (given) => { if (given > 1) throw new Error(); };',
    });
    box.attached('lib/node_modules/tool/main.js');
    expect(box.locals()).toMatchObject([[{ file: 'main.js', values: { id: 2 } }]]);
  });
});

test.each([
  ['', ['b.cjs', 'a.cjs', 'main.cjs']],
  ['locals.exclude = a.cjs', ['b.cjs', 'main.cjs']],
  ['locals.include = lib/*.cjs', ['b.cjs', 'a.cjs']],
  ['attach = sql, http, console', []],
])('with the settings "%s", the frames are those of %j', (settings, files) => {
  const box = new Unchanged({
    'app.properties': settings,
    'main.cjs': "require('./lib/a.cjs');",
    'lib/a.cjs': "require('./b.cjs');",
    'lib/b.cjs': 'throw new Error();',
  });
  box.attached('main.cjs');
  expect(
    box
      .locals()
      .flat()
      .map(({ file }) => file.replace('lib/', '')),
  ).toEqual(files);
});

test.skipIf(lacks('postgres'))('a failed statement gains the locals of the code that awaited it', async () => {
  const options = await newDatabase('postgres');
  const box = attachedTo(`const db = new (require('pg').Pool)(${JSON.stringify(options)});
    async function main() {
      for (const part of [{ id: 'P1', n: '1' }, { id: 'P2', n: 'many' }]) await db.query('SELECT $1::int', [part.n]);
    }
    main().catch(() => db.end());`);
  expect(errorsOf(box.records())).toHaveLength(1);
  expect(box.locals()).toMatchObject([[{ function: 'main', values: { part: { id: 'P2' } } }]]);
});

test('values are as they were when the error passed', () => {
  const box = attachedTo(`const row = { id: 1, state: 'new' };
    try { (() => row.none.field)(); } catch (error) { row.state = 'failed'; setTimeout(() => console.error(error), 5); }`);
  expect(box.locals()[0][0].values.row).toEqual({ id: 1, state: 'new' });
});

test('a loop that has finished names no record, and a variable without a value yet is left out', () => {
  const box = attachedTo(`function main() {
      for (const row of [{ id: 'innocent' }]) { const copy = row; String(copy); }
      for (var i = 0, rows = ['other']; i < rows.length; i++) String(rows[i]);
      const total = null;
      const early = total.sum + late;
      let late = 1;
    }
    main();`);
  const [[{ values }]] = box.locals();
  expect(values.total).toBe(null);
  expect(JSON.stringify(values)).not.toMatch(/innocent|late|early|rows\[i\]/);
});

test('a callback has its element, and each error its own record', () => {
  const box = attachedTo(`const check = async (order) => { await null; order.lines.length; };
    for (const order of [{ id: 1 }, { id: 2, lines: [] }, { id: 3 }]) check(order).catch(console.error);`);
  expect(box.locals().map(([{ values }]) => values.order)).toEqual([{ id: 1 }, { id: 3 }]);
});

test('one error object that is thrown for two records names the later one', () => {
  const box = attachedTo(`const refused = new Error('Refused');
    function check(id) { throw refused; }
    for (const id of [1, 2]) try { check(id); } catch (error) { if (id === 2) console.error(error); }`);
  expect(box.locals()[0][0].values).toEqual({ id: 2 });
});

test('a bad record among many that are refused in silence is still named', () => {
  const box = attachedTo(`function check(row) { throw new Error('Refused'); }
    for (let id = 0; id < 5000; id++) try { check({ id }); } catch (error) { if (id === 4000) console.error(error); }`);
  expect(box.locals()[0][1].values.id).toBe(4000);
});

describe('an error that the program catches', () => {
  const caught = (handling, settings = '') =>
    attachedTo(
      `function parse(row) { return row.price.amount; }
      function load(row) { try { parse(row); } catch (error) { ${handling} } }
      for (let id = 1; id <= 20; id++) load({ id, price: id < 7 ? {} : null });`,
      settings,
    );

  test.each([
    ['console.error(error); process.exit()', 'TLG00200E'],
    ["console.log('Failed: ' + error.message); process.exit()", 'TLG00200E'],
    ['process.stderr.write(error.stack); process.exit()', 'TLG00200E'],
    ["require('pino')().error({ reason: error.message }); process.exit()", 'TLG00200E'],
    ["throw new Error('Import failed')", 'TLG00031F'],
    ["throw new Error('Import failed', { cause: error })", 'TLG00031F'],
    ['process.exit(2)', 'TLG00208E'],
  ])('is logged once with its record after: %s', (handling, id) => {
    const box = caught(handling);
    const errors = errorsOf(box.records());
    expect(errors).toMatchObject([{ id }]);
    expect((errors[0].err.cause ?? errors[0].err).type).toBe('TypeError');
    expect(box.locals()[0][0]).toMatchObject({ function: 'parse', values: { row: { id: 7 } } });
  });

  test('is logged with the 5xx of its own request', () => {
    const box = attachedTo(`const server = require('node:http').createServer(async (request, response) => {
        const order = { id: request.url };
        try { order.lines.length; } catch { response.statusCode = order.id === '/1' ? 500 : 404; }
        setTimeout(() => response.end(), order.id === '/1' ? 100 : 0);
      });
      server.listen(0, '127.0.0.1', async () => {
        await Promise.all([1, 2].map((id) => fetch('http://127.0.0.1:' + server.address().port + '/' + id)));
        process.exit();
      });`);
    expect(errorsOf(box.records())).toMatchObject([{ id: 'TLG00216E', err: { type: 'TypeError' } }]);
    expect(box.locals()).toMatchObject([[{ values: { order: { id: '/1' } } }]]);
  });

  test('stays out of the log at level 0 if it is handled in silence', () => {
    expect(
      caught('')
        .records()
        .map(({ kind }) => kind),
    ).toEqual(['run', 'end']);
  });

  test('is in the log from level 1, a few times for each place', () => {
    const box = caught('', 'trace.* = 1');
    expect(errorsOf(box.records())).toEqual([]);
    expect(withId(box.records(), 'TLG00220I')).toHaveLength(3);
    expect(box.locals().map(([{ values }]) => values.row.id)).toEqual([7, 8, 9]);
  });

  test('is still an error at level 1 if the program reports it later', () => {
    const box = caught('if (row.id === 7) setTimeout(() => console.log(error), 20)', 'trace.* = 1');
    const [{ failure }] = errorsOf(box.records());
    expect(box.records().find((each) => each.kind === 'locals' && each.failure === failure)).toBeDefined();
  });
});

describe('of errors with one message', () => {
  const printing = (code) =>
    attachedTo(`function find(id) { throw new Error('not found'); }
      const errors = ['first', 'second'].map((id) => { try { find(id); } catch (error) { return error; } });
      ${code}`);

  test('only the one that is printed is logged', () => {
    expect(printing('console.error(errors[0])').locals()).toMatchObject([[{ values: { id: 'first' } }, {}]]);
  });

  test('the log does not claim to know which a text meant', () => {
    const errors = errorsOf(printing("console.log('Failed: ' + errors[0].message)").records());
    expect(errors).toMatchObject([{ id: 'TLG00209E', vars: { errorsWithThisMessage: 2 } }]);
  });

  test('none is logged for a sentence that has the same words', () => {
    expect(errorsOf(printing("console.log('Done: 10 imported, 0 not found')").records())).toEqual([]);
  });
});
