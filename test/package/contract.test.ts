import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { errorsOf, parseLines, ROOT, Sandbox, textsOf } from '../support/sandbox.js';

const stored = (name) => join(ROOT, 'test/package/format-1', name);

test('a stored log of format 1 opens whole, in each of its locales', () => {
  const box = new Sandbox();
  const view = (...args) => box.cli('view', stored('orders.jsonl'), '--json', ...args);
  expect(view()).toMatchObject({ status: 0, stdout: readFileSync(stored('orders.jsonl'), 'utf8') });
  expect(['en', 'fr', 'ja'].map((locale) => textsOf(errorsOf(parseLines(view('-l', locale).stdout))).at(-1))).toEqual([
    'Order 4711 names unknown customer C-1O3.',
    'La commande 4711 cite le client inconnu C-1O3.',
    '注文 4711 の顧客 C-1O3 は登録されていません。',
  ]);
});

test('a stored last state opens with its log', () => {
  const { status, stdout } = new Sandbox().cli('view', stored('killed.jsonl'), '--json', '-l', 'fr');
  expect([status, parseLines(stdout).at(-1)]).toMatchObject([
    0,
    {
      kind: 'state',
      msg: 'En attente de la réponse à une instruction SQL.',
      vars: { orderId: 4711 },
      sql: { params: [3, 2] },
      trail: [{ msg: 'Checking order 4711' }],
    },
  ]);
});

test.each([
  ['attached-labels.jsonl', 'customers[i] = {id: "C-0157"'],
  ['attached-upgrade.jsonl', 'Rows of customers that have no value for email: 3.'],
])('the stored log %s of an attached program names its record', (name, cause) => {
  expect(new Sandbox().cli('view', stored(name))).toMatchObject({ status: 0, stdout: expect.stringContaining(cause) });
});

test('a stored properties file and stored catalogs open without a problem', () => {
  const box = new Sandbox();
  expect(['orders.properties', 'messages'].map((name) => box.cli('check', stored(name)).status)).toEqual([0, 0]);
});

test('the package exports exactly what its manual describes', async () => {
  const names = async (entry) => Object.keys(await import(join(ROOT, 'dist', entry))).sort();
  expect(await Promise.all(['index.js', 'sql.js', 'http.js', 'otel.js'].map(names))).toEqual([
    ['TraceLog', 'readLog', 'toCallback', 'toConsole', 'toLogger', 'toMemory', 'toStream', 'toTextFile'],
    ['traceSql'],
    ['traceHttp'],
    ['traceOtel'],
  ]);
  expect(await names('index.js')).toEqual(Object.keys(await import('../../src/index.js')).sort());
});

const SOURCE = join(ROOT, 'src');
/** For each file of the source, those that it imports, also for types. */
const IMPORTS = new Map(
  readdirSync(SOURCE, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => [
      file,
      [...readFileSync(join(SOURCE, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)\.js'/g)].map(([, target]) =>
        join(dirname(file), `${target}.ts`),
      ),
    ]),
);
const importsWhere = (isWrong) =>
  [...IMPORTS].flatMap(([file, targets]) => targets.filter((to) => isWrong(file, to)).map((to) => `${file} → ${to}`));
const LAYERS = [
  ['cli'],
  ['attach'],
  ['locals'],
  ['integrations'],
  ['diagnosis'],
  ['database'],
  ['core.ts'],
  ['index.ts'],
  ['tracing'],
  ['probes', 'destinations'],
  ['views'],
  ['logfile'],
  ['settings', 'catalog'],
  ['properties', 'sql'],
  ['values'],
  ['secrets'],
  ['record'],
  ['runtime'],
];
const folderOf = (path) => path.split('/')[0];
const layerOf = (path) => LAYERS.findIndex((folders) => folders.includes(folderOf(path)));

test('imports point only down the layout', () => {
  expect([...IMPORTS.values()].flat().length).toBeGreaterThan(100);
  expect([...IMPORTS.keys()].filter((file) => layerOf(file) < 0)).toEqual([]);
  expect(importsWhere((file, to) => folderOf(file) !== folderOf(to) && layerOf(to) <= layerOf(file))).toEqual([]);
});

test('no files import each other in a circle, even for types', () => {
  const left = new Set(IMPORTS.keys());
  for (let size = 0; size !== left.size; ) {
    size = left.size;
    for (const file of left) if (!IMPORTS.get(file).some((to) => left.has(to))) left.delete(file);
  }
  expect([...left]).toEqual([]);
});

test('the other entry points take the core from core.ts, and only public types from index.ts', () => {
  const isOutside = (file) => layerOf(file) > 0 && layerOf(file) < layerOf('core.ts');
  // This one has no state, and is also needed in a thread that has no core.
  const isInCore = (file) => layerOf(file) > layerOf('index.ts') && file !== 'runtime/source-map-file.ts';
  expect(importsWhere((file, to) => isOutside(file) && isInCore(to))).toEqual([]);
  const takesValue = (file) =>
    /^import \{[^}]*\} from '[./]+\/index\.js'/m.test(readFileSync(join(SOURCE, file), 'utf8'));
  expect([...IMPORTS.keys()].filter(takesValue)).toEqual([]);
});

test("a driver's adapter knows no listener", () => {
  const isAdapter = (file) => /^integrations\/sql\/(?:drivers|hooking)\//.test(file);
  expect(importsWhere((file, to) => isAdapter(file) && /listeners\/|diagnosis\/|borrowing\//.test(to))).toEqual([]);
});
