// Tests of the installed package on Windows, with Node's own runner. `.ci/wine` copies this file beside the package.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';

assert.equal(process.platform, 'win32');
const CLI = join(import.meta.dirname, 'node_modules/tracelog/dist/cli.js');
const PREAMBLE = `const fs = require('node:fs'); const { TraceLog } = require('tracelog');
  const open = (options) => TraceLog.newLog('app', 'logs', options);`;
const PATIENCE = { timeout: 120_000 };

/** A directory with a program in it. Its name has a space and an accent, as a user's often does. */
function newProgram(settings, body) {
  const cwd = fs.mkdtempSync(join(import.meta.dirname, 'Zoë Smith '));
  const path = (...names) => join(cwd, ...names);
  const configure = (text) => fs.writeFileSync(path('app.properties'), `\ufeff${text.replaceAll('\n', '\r\n')}\r\n`);
  configure(settings);
  fs.writeFileSync(path('app.cjs'), `${PREAMBLE} (async () => { ${body} })();`);
  const options = { cwd, encoding: 'utf8', ...PATIENCE };
  const files = () => fs.readdirSync(path('logs/app')).sort();
  const logs = () => files().filter((name) => name.endsWith('.jsonl'));
  const text = () =>
    logs()
      .map((name) => fs.readFileSync(path('logs/app', name), 'utf8'))
      .join('');
  return {
    path,
    configure,
    files,
    text,
    records: () =>
      text()
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    run: (...args) => spawnSync(process.execPath, ['app.cjs', ...args], options),
    start: () => spawn(process.execPath, ['app.cjs'], { cwd, ...PATIENCE }),
    /** Runs `tracelog` through cmd.exe. It must succeed. */
    tracelog(line) {
      const { status, stdout, stderr } = spawnSync(`"${process.execPath}" "${CLI}" ${line}`, {
        ...options,
        shell: true,
      });
      assert.equal(status, 0, `tracelog ${line}: ${stderr}`);
      return stdout;
    },
  };
}

const FAILING = `const log = open({ locale: 'fr' });
  try { log.newTask('Import', () => log.withVars({ orderId: 4711 }, () => { throw new Error('No 顧客'); })); } catch {}`;

test('an error reaches the console and the log, which import and require both write', () => {
  const program = newProgram(
    '',
    `${FAILING} (await import('tracelog')).TraceLog.newLog('app', 'logs').logNote('Too');`,
  );
  assert.match(program.run().stderr, /Échec de Import.: No 顧客/);
  const records = program.records();
  assert.equal(records.find(({ level }) => level === 50).vars.orderId, 4711);
  assert.deepEqual(
    records.filter(({ kind }) => kind === 'run').map(({ versions }) => versions.platform),
    ['win32-x64', 'win32-x64'],
  );
});

test('the default directory is in C:\\temp, and log.dir takes a path with backslashes', () => {
  const body = "const log = TraceLog.newLog('app'); console.log(fs.existsSync(log.path) && log.path);";
  const program = newProgram('', body);
  assert.match(program.run().stdout, /^C:\\temp\\app\\\d{4}-\d\d-\d\d_\d{3}\.jsonl\n$/);
  program.configure('log.dir = C:\\temp\\new logs');
  assert.match(program.run().stdout, /^C:\\temp\\new logs\\app\\/);
});

test('a new file starts at the size limit and at midnight, and no line is lost', () => {
  const program = newProgram(
    'trace.* = 1\nlog.maxFileSize = 8KB',
    `let now = Date.parse('2026-03-01T23:59'); Date.now = () => now; const log = open();
    for (let line = 0; line < 300; line++) log.logTrace('Line {{line}}', { line });
    now += 120000; log.logNote('Morning'); await log.close();`,
  );
  program.run();
  assert.equal(program.files().at(2), '2026-03-01_003.jsonl');
  assert.equal(program.files().at(-1), '2026-03-02_001.jsonl');
  assert.equal(program.records().filter(({ kind }) => kind === 'trace').length, 300);
});

test('a partial line is taken back when a write fails halfway', () => {
  const program = newProgram(
    'console = off',
    `const log = open(); const { writeSync } = fs; let calls = 0;
    fs.writeSync = (fd, bytes, offset) => { if (calls++ > 0) throw new Error('disk full'); return writeSync(fd, bytes, offset, 9); };
    log.logNote('Torn'); fs.writeSync = writeSync; log.logError('Whole');`,
  );
  program.run();
  const texts = program.records().flatMap(({ msg }) => msg ?? []);
  assert.deepEqual(texts, ['Logging has resumed. Records dropped: 1 (disk full).', 'Whole']);
});

test('a running program follows an edit of its properties file', async () => {
  const program = newProgram(
    '',
    `const log = open(); console.log('open');
    while (!log.isTraceOn()) await new Promise((done) => setTimeout(done, 50));
    log.logTrace('Now traced');`,
  );
  const child = program.start();
  await once(child.stdout, 'data');
  program.configure('trace.* = 1');
  await once(child, 'exit');
  assert.match(program.text(), /trace\.\*: 0 → 1.*Now traced/s);
});

test('a command probe runs with its values, and one that hangs ends with the program', () => {
  const probe = (name, code) =>
    `probe.${name}.in = Import.${name}\nprobe.${name}.on = enter\nprobe.${name}.command = node.exe -e "${code}" {{orderId}}`;
  const program = newProgram(
    [
      'trace.* = 2',
      probe('Echo', 'console.log(process.argv[1])'),
      probe('Hang', "fs.writeFileSync('pid', String(process.pid)), setInterval(Date, 1000)"),
    ].join('\n'),
    `process.env.PATH += ';' + require('node:path').dirname(process.execPath);
    const log = open({ allowProbes: { commands: ['node.exe'] } });
    log.newTask('Import'); log.addVar('orderId', 'A 4711');
    log.newStep('Echo');
    const until = async (isDone) => { while (!isDone()) await new Promise((done) => setTimeout(done, 50)); };
    await until(() => /"kind":"probe"|TLG0006/.test(fs.readFileSync(log.path, 'utf8')));
    log.newStep('Hang');
    await until(() => fs.existsSync('pid') && fs.statSync('pid').size > 0); process.exit();`,
  );
  assert.equal(program.run().status, 0);
  assert.equal(program.records().find(({ kind }) => kind === 'probe')?.probe.stdout, 'A 4711\n', program.text());
  assert.throws(() => process.kill(Number(fs.readFileSync(program.path('pid'), 'utf8')), 0), { code: 'ESRCH' });
});

test('old logs are deleted or compressed, and a live one is spared', async () => {
  const program = newProgram(
    '',
    `const now = Date.now() - (process.argv[2] ?? 0) * 86400000; Date.now = () => now;
    const log = open(process.argv[2] ? {} : { properties: 'live.properties' }); log.logNote('Noted');
    if (process.argv[2]) await log.close(); else { console.log('open'); process.stdin.resume(); }`,
  );
  // With the same settings, the live run would prune too, and could be caught halfway.
  fs.writeFileSync(program.path('live.properties'), '');
  for (const days of ['30', '3']) program.run(days);
  const live = program.start();
  await once(live.stdout, 'data');
  program.configure('log.keepDays = 14\nlog.compress = true');
  program.run('0');
  const endings = () => program.files().flatMap((name) => /_\d+\.jsonl(?:\.gz)?$/.exec(name) ?? []);
  assert.deepEqual(endings(), ['_001.jsonl.gz', '_001.jsonl', '_002.jsonl']);
  program.tracelog('prune logs\\app --keep-size 1KB');
  assert.deepEqual(endings(), ['_001.jsonl']);
  live.stdin.end();
  await once(live, 'exit');
});

test('a killed run leaves its last state, which was replaced as it went on, and a run that ends leaves none', async () => {
  const program = newProgram(
    '',
    `const log = open(); log.newTask('Import');
    const saved = () => { try { return fs.readFileSync(log.path.replace(/jsonl$/, 'state'), 'utf8'); } catch { return ''; } };
    for (const orderId of [4710, 4711]) {
      log.addVar('orderId', orderId);
      while (!saved().includes('"orderId":' + orderId)) await new Promise((done) => setTimeout(done, 50));
    }
    console.log('saved'); process.stdin.resume();`,
  );
  const child = program.start();
  await once(child.stdout, 'data');
  child.kill();
  await once(child, 'exit');
  assert.match(program.tracelog('view logs\\app\\*.jsonl'), /orderId = 4711/);
  assert.equal(program.run().stdout, 'saved\n');
  assert.deepEqual(
    program.files().map((name) => name.slice('2026-03-01'.length)),
    ['_001.jsonl', '_001.state', '_002.jsonl'],
  );
});

test('every command works from cmd.exe, with backslashes and wildcards', () => {
  const program = newProgram('log.keepDays = 14', FAILING);
  program.run();
  fs.mkdirSync(program.path('messages/en'), { recursive: true });
  fs.writeFileSync(program.path('messages/en/translation.json'), '{"ORD00001E": "Text"}');
  for (const [line, printed] of [
    ['view logs\\app\\*.JSONL -l en', /Import failed: No 顧客/],
    ['toc logs\\*', /Import/],
    ['summary logs\\app', /TLG00030E/],
    ['explain TLG00030E logs\\app', /Send the log to support/],
    ['bundle logs\\*\\*.jsonl -o ticket.zip', /logs\/app\/.*with 1 log/s],
    ['report ticket.zip', /Wrote report\.html/],
    ['init ticket.zip -o next.properties', /with 1 section and the bundle's settings/],
    ['check next.properties ticket.zip', /log\.keepDays = 14.*no problems/s],
    ['check messages\\en\\translation.json', /1 message in en/],
    ['types messages -o messages.d.ts', /messages\.d\.ts/],
  ])
    assert.match(program.tracelog(line), printed);
});

test('tracelog run attaches through a .cmd file to CommonJS and ES modules, and passes the exit code on', () => {
  const program = newProgram('', '');
  const failing = "try { JSON.parse('{'); } catch (error) { console.error(error); process.exitCode = 3; }";
  fs.writeFileSync(program.path('package.json'), '{ "name": "app" }');
  for (const name of ['first.cjs', 'second.mjs']) fs.writeFileSync(program.path(name), failing);
  fs.writeFileSync(
    program.path('start job.cmd'),
    `@"${process.execPath}" first.cjs\r\n@"${process.execPath}" second.mjs\r\n@exit /b 3\r\n`,
  );
  const output = fs.openSync(program.path('output'), 'w');
  const { status } = spawnSync(process.execPath, [CLI, 'run', '--log-dir', 'logs', '--', 'start job'], {
    cwd: program.path(),
    stdio: ['ignore', output, output],
    ...PATIENCE,
  });
  const said = fs.readFileSync(program.path('output'), 'utf8');
  assert.equal(status, 3, said);
  assert.match(said, /errors were logged.*Zoë Smith.*logs\\app" --last/);
  assert.equal(program.tracelog('view logs\\app --last -s E').match(/TLG00200E/g).length, 2);
});
