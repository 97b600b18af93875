import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { Unchanged } from '../support/attached.js';
import { errorsOf, ROOT, Sandbox } from '../support/sandbox.js';

const TRACELOG = JSON.stringify(join(ROOT, 'dist/index.cjs'));
const TOTAL = `export function total(order: { lines?: number[] }) {
  const lines = order.lines;
  if (process.argv[9]) return 0;
  return lines!.length;
}`;
const WITH_LOG = `import { TraceLog } from ${TRACELOG};
import { total } from './total.js';
const log = TraceLog.newLog('app', 'logs');
log.newTask('Import', async () => log.withVars({ id: 7 }, () => total({}))).catch(() => {});`;
const WITHOUT_LOG = `import { total } from './total.js';
for (const order of [{ lines: [] }, {}]) total(order);`;
const AT_TOTAL = 'src/total.ts:4:17';

/** Bundles `src/main.ts`, and gives the bundle's path. */
function bundle(box, main, { outfile = 'dist/main.cjs', ...options } = {}) {
  box.write('src/total.ts', TOTAL);
  const entryPoints = [box.write('src/main.ts', main)];
  const format = outfile.endsWith('.mjs') ? 'esm' : 'cjs';
  const defaults = { bundle: true, minify: true, sourcemap: true, platform: 'node', format };
  buildSync({ entryPoints, outfile: box.path(outfile), ...defaults, ...options });
  return box.path(outfile);
}

/** The places of the frames that `view` shows. */
function shownPlaces(box) {
  const { stdout } = box.cli('view', 'logs/app');
  const places = [...stdout.matchAll(/ at (?:.* \()?(\S+:\d+:\d+)\)?$/gm)];
  return places.map(([, place]) => place.replace('file://', '').replace(`${box.dir}/`, ''));
}

describe('the log has the original places', () => {
  test.each([
    ['beside the program', {}],
    ['inside it', { sourcemap: 'inline' }],
    ['beside an ES module in a folder with a space and brackets', { outfile: 'my (old) dist/main.mjs' }],
  ])('by a source map %s', (_, options) => {
    const box = new Sandbox();
    box.node([bundle(box, WITH_LOG, options)]);
    expect(shownPlaces(box)).toEqual([AT_TOTAL, 'src/main.ts:4:65', 'src/main.ts:4:39']);
  });

  test.each([
    ['dist/main.cjs', true, []],
    ['dist/main.mjs', true, []],
    ['dist/main.mjs', 'inline', []],
    ['dist/main.cjs', true, ['--enable-source-maps']],
  ])('in %s (map: %s, flags: %j) that is rewritten for locals, also from the cache', (outfile, sourcemap, flags) => {
    const box = new Unchanged({});
    const file = bundle(box, WITHOUT_LOG, { outfile, sourcemap });
    for (const _ of ['rewritten', 'cached']) {
      fs.rmSync(box.path('logs'), { recursive: true, force: true });
      box.attached(...flags, file);
      expect(box.locals()).toHaveLength(1);
      expect(shownPlaces(box)).toEqual([AT_TOTAL, 'src/main.ts:2:42']);
    }
  });

  test('where a program that has TraceLog bundled in is rewritten by another copy', () => {
    const box = new Unchanged({});
    box.attached(bundle(box, WITH_LOG));
    expect(shownPlaces(box).slice(0, 2)).toEqual([AT_TOTAL, 'src/main.ts:4:65']);
  });

  test("for a cause, while the program's own stack and a stack in a message stay as they are", () => {
    const box = new Sandbox();
    const main = `import { TraceLog } from ${TRACELOG}; import { total } from './total.js';
      try { total({}); } catch (cause) {
        TraceLog.newLog('app', 'logs').logError('Failed', new Error(cause.stack, { cause }));
        console.log(cause.stack);
      }`;
    const own = box.node([bundle(box, main)]).stdout.trim();
    const [{ err }] = errorsOf(box.records());
    expect(own).not.toContain('.ts:');
    expect(err.cause.stack).toContain(AT_TOTAL);
    expect(err.stack.split(own)[1]).toMatch(/^\n +at .*src\/main\.ts:3:/);
  });

  test('for a statement that fails, without the frames of the bundled driver', () => {
    const box = new Sandbox({
      'node_modules/orm/index.js': "exports.save = (db) => { db.exec('INSERT INTO none VALUES (1)'); };",
    });
    const driver = join(ROOT, 'node_modules/better-sqlite3');
    const main = `const db = new (require(${JSON.stringify(driver)}))(':memory:');
      const log = require(${TRACELOG}).TraceLog.newLog('app', 'logs');
      require(${JSON.stringify(join(ROOT, 'dist/sql.cjs'))}).traceSql(log, db);
      try { require('orm').save(db); } catch {}`;
    box.node([bundle(box, main, { external: [driver] })]);
    expect(shownPlaces(box)).toEqual(['src/main.ts:4:28']);
  });
});

describe('the log has the places of the file that ran', () => {
  const ran = expect.stringMatching(/^dist\/main\.cjs:\d+:\d+$/);

  test.each([
    ['missing', (map) => fs.rmSync(map)],
    ['cut short', (map) => fs.truncateSync(map, 1000)],
    ['of another form', (map) => fs.writeFileSync(map, '{ "version": 3, "sections": [] }')],
    ['a pipe', (map) => [fs.rmSync(map), execFileSync('mkfifo', [map])]],
  ])('if its map is %s', (_, damage) => {
    const box = new Sandbox();
    const file = bundle(box, WITH_LOG);
    damage(`${file}.map`);
    expect(box.node([file]).status).toBe(0);
    expect(shownPlaces(box)).toEqual([ran, ran, ran]);
  });

  test('if its map has been replaced since the start', () => {
    const box = new Sandbox();
    const upgrade = "require('fs').appendFileSync(__filename + '.map', ' ');";
    box.node([bundle(box, `${upgrade}${WITH_LOG}`)]);
    expect(shownPlaces(box)).toEqual([ran, ran, ran]);
  });

  test('if only another thread knows how it was rewritten', () => {
    const box = new Unchanged({ 'start.cjs': "new (require('node:worker_threads').Worker)('./dist/main.cjs');" });
    bundle(box, WITHOUT_LOG);
    box.attached('start.cjs');
    const first = errorsOf(box.records()).map(({ err }) => /\w+\/\w+\.\w+(?=:\d)/.exec(err.stack)[0]);
    expect(first.sort()).toEqual(['dist/main.cjs', 'src/total.ts']);
  });
});

test("in a bundle without a map, TraceLog's own frames are hidden, and marked in full", () => {
  const box = new Sandbox();
  const file = bundle(box, WITH_LOG, { minify: false, sourcemap: false });
  box.node([file]);
  const lines = fs.readFileSync(file, 'utf8').split('\n');
  expect(shownPlaces(box).map((place) => lines[place.split(':')[1] - 1].trim().slice(0, 12))).toEqual([
    'return lines',
    'log.newTask(',
    'log.newTask(',
  ]);
  expect(box.cli('view', 'logs/app', '--full').stdout).toMatch(/at \[TraceLog\] \w+\.withVars \(.*main\.cjs:\d+:\d+\)/);
});

describe('a program that is installed under node_modules', () => {
  const FILES = {
    'node_modules/driver/index.js': 'exports.query = () => { JSON.parse(""); };',
    'node_modules/@shop/import/node_modules/orm/index.js': "exports.find = () => { require('driver').query(); };",
    'node_modules/@shop/import/load.js': "exports.load = () => { require('orm').find(); };",
    'node_modules/@shop/import/main.js': `const log = require(${TRACELOG}).TraceLog.newLog('app', 'logs');
      try { require('./load.js').load(); } catch (error) { log.logError('Failed', error); }`,
  };
  const OWN = ['@shop/import/load.js:1:39', '@shop/import/main.js:2:34'];

  test('shows all its frames and none of its dependencies, when started through a link', () => {
    const box = new Sandbox(FILES);
    fs.symlinkSync(box.path('node_modules/@shop/import/main.js'), box.path('import'));
    box.node(['import']);
    expect(shownPlaces(box)).toEqual(OWN);
  });

  test('is known by its dependency on TraceLog, when another file starts it', () => {
    const box = new Sandbox({
      ...FILES,
      'node_modules/@shop/import/package.json': '{ "main": "main.js", "dependencies": { "tracelog": "*" } }',
      'start.js': "require('@shop/import');",
    });
    box.node(['start.js']);
    expect(shownPlaces(box).slice(0, 2)).toEqual(OWN);
  });

  test('has its source map used', () => {
    const box = new Sandbox();
    const file = bundle(box, WITH_LOG);
    for (const folder of ['src', 'dist'])
      fs.cpSync(box.path(folder), box.path(`node_modules/tool/${folder}`), { recursive: true });
    box.node([file.replace('dist', 'node_modules/tool/dist')]);
    expect(shownPlaces(box)).toEqual([`tool/${AT_TOTAL}`, 'tool/src/main.ts:4:65', 'tool/src/main.ts:4:39']);
  });

  test('is not the tool that runs code from outside', () => {
    const box = new Sandbox({
      'node_modules/runner/cli.js': "require('../../job.js').run();",
      'job.js': `exports.run = () => require(${TRACELOG}).TraceLog.newLog('app', 'logs').logError(new Error('Failed'));`,
    });
    box.node(['node_modules/runner/cli.js']);
    expect(shownPlaces(box)).toEqual([expect.stringMatching(/^job\.js:1:/)]);
  });
});
