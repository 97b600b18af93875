import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { errorsOf, ORDER_CATALOGS, ROOT, Sandbox, textsOf } from '../support/sandbox.js';

const scratch = mkdtempSync(join(tmpdir(), 'tracelog-package-'));
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

function install(name, ...sources) {
  const directory = join(scratch, name);
  mkdirSync(directory);
  run(directory, 'npm', 'init', '--yes');
  run(directory, 'npm', 'install', '--prefer-offline', '--no-audit', ...sources);
  return join(directory, 'node_modules');
}

/** The project's files in a repository of their own: packing builds, and other tests are using this dist/. */
function copyProject() {
  const copy = join(scratch, 'project');
  for (const name of [
    '.build',
    'src',
    'messages',
    'docs',
    'package.json',
    'package-lock.json',
    'tsconfig.json',
    'README.md',
    'LICENSE',
    '.gitignore',
  ]) {
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  }
  run(copy, 'git', 'init');
  run(copy, 'git', 'add', '.');
  run(
    copy,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.invalid',
    '-c',
    'commit.gpgsign=false',
    'commit',
    '-m',
    'Copy',
  );
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  return copy;
}

let project;
let tarball;
let installed;
beforeAll(() => {
  project = copyProject();
  tarball = join(project, run(project, 'npm', 'pack', '--silent').trim().split('\n').at(-1));
  installed = install('packed', tarball, 'typescript@5.9.3');
  symlinkSync(join(ROOT, 'node_modules/@opentelemetry'), join(installed, '@opentelemetry'));
});
afterAll(() => rmSync(scratch, { recursive: true }));

/** A new user's directory, with the package installed. */
function userDirectory(files, modules = installed) {
  const box = new Sandbox(files);
  symlinkSync(modules, box.path('node_modules'));
  return box;
}

function expectToWork(modules) {
  const use =
    "TraceLog.newLog('app', 'logs', { locale: 'ja', properties: 'missing' }).logError('Failed'); console.log(typeof traceSql);";
  const box = userDirectory(
    {
      'esm.mjs': `import { TraceLog } from 'tracelog'; import { traceSql } from 'tracelog/sql'; ${use}`,
      'cjs.cjs': `const { TraceLog } = require('tracelog'); const { traceSql } = require('tracelog/sql'); ${use}`,
    },
    modules,
  );
  for (const script of ['esm.mjs', 'cjs.cjs'])
    expect(box.node([script])).toMatchObject({
      status: 0,
      stdout: 'function\n',
      stderr: expect.stringMatching(/^エラー {2}Failed\n.*\n$/),
    });
  const tracelog = (...args) => run(box.dir, box.path('node_modules/.bin/tracelog'), ...args);
  tracelog('bundle', 'logs/app', '-o', 'ticket.zip');
  expect(tracelog('view', 'ticket.zip', '-l', 'de')).toContain('missing existiert nicht.');
  expect(tracelog('report', 'ticket.zip')).toContain('Wrote report.html');
}

test('installed from a tarball, it works by import, by require and as a command', () => {
  expectToWork(installed);
});

test('import and require lead to one copy: a log of either works with the integrations of the other', () => {
  const box = userDirectory({
    'main.mjs': `import { createRequire } from 'node:module';
      const require = createRequire(import.meta.url);
      for (const entry of ['tracelog', 'tracelog/sql']) {
        const [imported, required] = [await import(entry), require(entry)];
        console.log(Object.keys(required).every((name) => required[name] === imported[name]));
      }
      const log = require('tracelog').TraceLog.newLog('app', 'logs');
      (await import('tracelog/otel')).traceOtel(log);
      require('tracelog/otel').traceOtel(log);`,
  });
  expect(box.node(['main.mjs'], { env: { NODE_OPTIONS: '--no-experimental-require-module' } })).toMatchObject({
    stdout: 'true\ntrue\n',
    stderr: expect.stringContaining('traceOtel was already called for this log.'),
  });
});

test('an error reaches the console in its locale when no more files can be opened', () => {
  const box = userDirectory({
    'main.cjs': `const log = require('tracelog').TraceLog.newLog('app', 'logs', { locale: 'fr' });
      log.newTask('Import', () => { for (;;) require('node:fs').openSync(__filename); });`,
  });
  const { stderr } = spawnSync('sh', ['-c', 'ulimit -n 64 && exec "$0" main.cjs', process.execPath], {
    cwd: box.dir,
    encoding: 'utf8',
  });
  expect(stderr).toMatch(/^ERREUR TLG\w+ {2}Échec de Import.: EMFILE/);
});

// npm installs all the development dependencies to build it, which is slow. .ci/run asks for it once.
test.runIf(process.env.TEST_GIT_INSTALL)('installed from a git URL, it works the same', { timeout: 900_000 }, () => {
  expectToWork(install('cloned', `git+file://${project}`));
});

test('a clone or an install from git compiles nothing', () => {
  const { packages } = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
  const withScripts = Object.keys(packages).filter(
    (path) => packages[path].hasInstallScript && !packages[path].optional,
  );
  // esbuild's script only checks its ready-made binary.
  expect(withScripts).toEqual(['node_modules/esbuild']);
});

test('publint and are-the-types-wrong pass on the packed package', () => {
  const check = (tool, ...args) => spawnSync(join(ROOT, 'node_modules/.bin', tool), args, { encoding: 'utf8' });
  expect(check('publint', 'run', tarball, '--strict')).toMatchObject({ status: 0 });
  expect(check('attw', tarball)).toMatchObject({ status: 0 });
});

test.each(['esm', 'cjs'])(
  "a program bundled into one %s file logs, with TraceLog's own messages and nothing of the command line",
  async (format) => {
    const source = userDirectory({
      'main.js':
        "import { TraceLog } from 'tracelog'; TraceLog.newLog('app', 'logs', { locale: 'fr' }).newTask('Import', () => { throw new Error('boom'); });",
    });
    const box = new Sandbox();
    const outfile = box.path(format === 'esm' ? 'app.mjs' : 'app.cjs');
    const { metafile } = await build({
      entryPoints: [source.path('main.js')],
      bundle: true,
      minify: true,
      platform: 'node',
      format,
      outfile,
      metafile: true,
    });
    box.node([outfile]);
    expect(textsOf(errorsOf(box.records()))[0]).toBe('Échec de Import : boom');
    expect(
      Object.keys(metafile.inputs).filter((input) => !/main\.js$|tracelog\/dist\/(?:core|index)\.c?js$/.test(input)),
    ).toEqual([]);
    expect(readFileSync(outfile, 'utf8')).not.toMatch(/tracelog_probe|Content-Security-Policy|opentelemetry/);
  },
);

test('a program bundled as an ES module finds the OpenTelemetry packages that it left out', async () => {
  const box = userDirectory({
    'main.js': `import { TraceLog } from 'tracelog'; import { traceOtel } from 'tracelog/otel';
      const loggerProvider = { getLogger: () => ({ emit: ({ body }) => console.log(body) }) };
      const log = TraceLog.newLog('app', 'logs');
      traceOtel(log, { loggerProvider });
      log.logNote('Sent');`,
  });
  const options = { bundle: true, platform: 'node', format: 'esm', external: ['@opentelemetry/*'] };
  await build({ ...options, entryPoints: [box.path('main.js')], outfile: box.path('app.mjs') });
  expect(box.node(['app.mjs'])).toMatchObject({ stdout: 'Sent\n', stderr: '' });
});

const PROGRAM = `import { TraceLog, toMemory, readLog, type LogRecord } from 'tracelog';
import { traceSql } from 'tracelog/sql';
interface Order { id: number }
declare const order: Order, text: string, db: { own: 1 };
export async function main(): Promise<LogRecord[]> {
  const memory = toMemory();
  await using log = TraceLog.newLog('app', 'logs', { destinations: [memory] });
  const [sum, later]: [number, Promise<string>] = [log.newTask('A', () => 1), log.newStep('B', async () => 'b')];
  const same: { own: 1 } = traceSql(log, db);
  log.logError('ORD00012E', { customerId: 1, extra: [sum, later, same] }, new Error());
  log.logTrace('Free text {{id}}', order);
  log.logDebug(text, () => ({ lazy: true }));
  try { readLog('logs'); } catch (error) { log.logError('ORD00012E', error); }
  log.logNote('ORD00099E');
  log.logNote('HTTP 404 for ACME');
  log.logNote('ORD0012E');
  return memory.records();
}`;

function compile(box, ...options) {
  const args = ['--strict', '--module', 'nodenext', '--target', 'es2022', ...options];
  return spawnSync(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...args], {
    cwd: box.dir,
    encoding: 'utf8',
  }).stdout;
}

test('a program compiles without generated types, and with them unknown ids are its only errors', () => {
  const box = userDirectory({ ...ORDER_CATALOGS, 'main.mts': PROGRAM });
  expect(compile(box, '--noEmit', 'main.mts')).toBe('');
  expect(box.cli('types', '-o', 'messages.d.ts').status).toBe(0);
  expect(box.read('messages.d.ts')).toContain(
    'ORD00012E: { text: "Order {{orderId}} names unknown customer {{customerId}}."; vars: { orderId?: unknown; customerId?: unknown } };',
  );
  expect(compile(box, '--noEmit', 'main.mts', 'messages.d.ts')).toMatch(
    /^main\.mts\(14,15\): error TS2345: .*ORD00099E is not in the catalog.*\nmain\.mts\(16,15\).*ORD0012E is not.*\n$/,
  );
  expect(box.cli('types', '-o', 'main.mts')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('left as it is'),
  });
});

test.each(['commonjs', 'node16'])('TypeScript 5 compiles a CommonJS program with module %s, and it runs', (module) => {
  const box = userDirectory({
    ...ORDER_CATALOGS,
    'main.ts': `import { TraceLog } from 'tracelog';
      import { traceOtel } from 'tracelog/otel';
      import { traceSql } from 'tracelog/sql';
      const log = TraceLog.newLog('app', 'logs');
      traceOtel(log);
      // @ts-expect-error: the generated types know no such id.
      log.logNote('ORD00099E');
      log.logNote('ORD00010I', { orderId: traceSql.name });`,
  });
  box.cli('types', '-o', 'messages.d.ts');
  const options = ['--strict', '--module', module, '--target', 'es2022', 'main.ts', 'messages.d.ts'];
  expect(box.node(['node_modules/typescript/bin/tsc', ...options])).toMatchObject({ status: 0, stdout: '' });
  box.node(['main.js']);
  expect(textsOf(box.records()).at(-1)).toBe('Checking order traceSql.');
});

test('using and await using close a log', () => {
  const program = `import { TraceLog, readLog } from 'tracelog';
    { using log = TraceLog.newLog('app', 'logs'); log.newTask('A'); }
    { await using log = TraceLog.newLog('app', 'logs'); log.newTask('B'); }
    for await (const record of readLog('logs/app')) if (record.of === 'run') console.log('closed');`;
  const box = userDirectory({ 'main.mts': program });
  expect([compile(box, 'main.mts'), box.node(['main.mjs']).stdout]).toEqual(['', 'closed\nclosed\n']);
});
