import { expect, test } from 'vitest';
import { errorsOf, Sandbox, textsOf } from '../support/sandbox.js';

const QUIET = { 'app.properties': 'console = off' };
const PREPARE = "log.addVar('orderId', 4711); log.logTrace('Before');";
/** Stands in for a log, to show what Node does without one. */
const NO_LOG = 'new Proxy({}, { get: () => (_, fn) => fn?.call?.() })';

test.each([
  ['an exception', `log.newTask('Import'); ${PREPARE} throw new Error('boom');`],
  ['a rejection', `log.newTask('Import'); ${PREPARE} Promise.reject(new Error('boom'));`],
  [
    'an exception in a timer of a task',
    `log.newTask('Import', () => new Promise(() => { ${PREPARE} setTimeout(() => { throw new Error('boom'); }); }));`,
  ],
  [
    'a stray rejection in a task',
    `log.newTask('Import', () => new Promise(() => { ${PREPARE} Promise.reject(new Error('boom')); }));`,
  ],
  [
    'an error that escapes a task',
    `log.newTask('Import', async () => { ${PREPARE} await null; throw new Error('boom'); });`,
  ],
])("%s is an F with its stack, variables and trail, and Node's output and exit code stay", (_, body) => {
  const box = new Sandbox(QUIET);
  const [traced, bare] = ['open()', NO_LOG].map((log) => box.run(`const log = ${log};\n${body}`));
  // Node quotes the line that threw last, which for an error that a section has rethrown is not the program's.
  const start = (stderr) => (body.includes('await null; throw') ? stderr.indexOf('Error: boom') : 0);
  const output = ({ status, stderr }) => [status, stderr.slice(start(stderr)).replace(/script-\d|^ +at .*\n/gm, '')];
  expect(output(traced)).toEqual(output(bare));
  expect(traced.status).toBe(1);
  expect(errorsOf(box.records()).at(-1)).toMatchObject({
    level: 60,
    section: 'Import',
    vars: { orderId: 4711 },
    err: { stack: expect.stringContaining('Error: boom') },
    trail: [{ msg: 'Before' }],
  });
});

test.each([
  ['uncaughtException', "setTimeout(() => { throw new Error('boom'); });"],
  ['uncaughtException', "Promise.reject(new Error('boom'));"],
  ['unhandledRejection', "Promise.reject(new Error('boom'));"],
])('where the program listens for %s and lives on, it is one E', (event, fail) => {
  const box = new Sandbox(QUIET);
  const { status, stdout } = box.run(
    `const log = open(); process.once('${event}', () => console.log('handled')); ${PREPARE} ${fail}`,
  );
  expect([status, stdout]).toEqual([0, 'handled\n']);
  expect(errorsOf(box.records())).toMatchObject([{ level: 50, vars: { orderId: 4711 }, trail: [{ msg: 'Before' }] }]);
});

test.each([
  ['warn', 0],
  ['none', 0],
  ['warn-with-error-code', 1],
])("under --unhandled-rejections=%s a rejection is an E, and Node's output and exit code stay", (mode, code) => {
  const box = new Sandbox(QUIET);
  const body = `log.newTask('Import', () => new Promise(() => { ${PREPARE} Promise.reject(new Error('boom')); }));`;
  const [traced, bare] = ['open()', NO_LOG]
    .map((log) => box.run(`const log = ${log};\n${body}`, { flags: [`--unhandled-rejections=${mode}`] }))
    .map(({ status, stderr }) => [status, stderr.replace(/node:\d+|^ +at .*\n/gm, '')]);
  expect([traced, traced[0]]).toEqual([bare, code]);
  expect(errorsOf(box.records())).toMatchObject([
    { id: 'TLG00080E', section: 'Import', vars: { orderId: 4711 }, trail: [{ msg: 'Before' }] },
  ]);
  expect(box.records().at(-1)).toMatchObject({ of: 'run', outcome: code ? 'failed' : 'errors', exitCode: code });
});

test.each(['throw', 'warn'])('a rejected plain object is logged with its fields, in the mode %s', (mode) => {
  const box = new Sandbox(QUIET);
  box.run("open(); Promise.reject({ status: 503, token: 'hunter2' });", { flags: [`--unhandled-rejections=${mode}`] });
  expect(errorsOf(box.records())).toMatchObject([
    { msg: expect.stringContaining('{"status":503,"token":"[redacted]"}'), err: { type: 'Object', status: 503 } },
  ]);
});

test.each(['throw', 'strict'])('in the mode %s, a rejection that is raised and handled is logged once', (mode) => {
  const box = new Sandbox(QUIET);
  box.run("open(); process.on('uncaughtException', () => {}); Promise.reject(new Error('boom'));", {
    flags: [`--unhandled-rejections=${mode}`],
  });
  expect(errorsOf(box.records())).toMatchObject([{ id: 'TLG00032E' }]);
});

test('closing the last log leaves process.emit as it was', () => {
  const box = new Sandbox(QUIET);
  const { stdout } = box.run('const { emit } = process; await open().close(); console.log(emit === process.emit);');
  expect(stdout).toBe('true\n');
});

test('once the program stops listening for rejections, they end it again', () => {
  const box = new Sandbox(QUIET);
  const { status } = box.run(
    "const mine = () => {}; process.on('unhandledRejection', mine); open(); process.off('unhandledRejection', mine); Promise.reject(1);",
  );
  expect([status, errorsOf(box.records())[0].level]).toEqual([1, 60]);
});

test.each([
  ['a normal end', '', 0],
  ['process.exit()', 'process.exit(3);', 3],
])("%s loses nothing, not even the lines of the program's own exit handlers", (_, ending, code) => {
  const box = new Sandbox({ 'app.properties': 'trace.* = 1' });
  const { status } =
    box.run(`const log = open(); process.on('beforeExit', () => log.logTrace('Line')); process.on('exit', () => log.logTrace('Last'));
    for (let i = 0; i < 5000; i++) log.logTrace('Line'); ${ending}`);
  expect([status, textsOf(box.records()).length, textsOf(box.records()).at(-1)]).toEqual([
    code,
    ending ? 5001 : 5002,
    'Last',
  ]);
  expect(box.records().find(({ of }) => of === 'run').exitCode).toBe(code);
});

test.each(['SIGTERM', 'SIGINT'])('%s ends an idle process as ever, with nothing unwritten', async (signal) => {
  const box = new Sandbox({ 'app.properties': 'trace.* = 1' });
  const { child, output, ended } = box.start([
    box.script("open().logTrace('Buffered'); setInterval(() => console.log('idle'), 10);"),
  ]);
  await expect.poll(() => output.stdout).toContain('idle');
  child.kill(signal);
  expect([await ended, textsOf(box.records())]).toEqual([{ code: null, signal }, ['Buffered']]);
});

test.each([
  ['closed', 'fs.closeSync(2);', () => {}],
  ['a pipe that nobody reads any more', '', (child) => child.stderr.destroy()],
  ['a pipe that is full', '', (child) => child.stderr.pause()],
])('with standard error %s the program runs on', async (_, prepare, spoil) => {
  const box = new Sandbox();
  const { child, output } = box.start([
    box.script(
      `const log = open(); ${prepare} for (let i = 0; i < 500; i++) log.logError('x'.repeat(2000)); await log.close(); console.log('ran on');`,
    ),
  ]);
  spoil(child);
  await expect.poll(() => output.stdout).toBe('ran on\n');
  child.stderr.destroy();
  expect(errorsOf(box.records())).toHaveLength(500);
});

test.each([
  ['at the top level', (body) => body],
  ['in main()', (body) => `(async () => { ${body} })();`],
])('a crash that passes through close() %s is still an F, and the run has failed', (_, wrap) => {
  const box = new Sandbox(QUIET);
  const { status } = box.run(
    wrap(
      `const log = open(); try { log.newTask('Import'); ${PREPARE} throw new Error('boom'); } finally { await log.close(); }`,
    ),
  );
  expect([status, errorsOf(box.records())]).toMatchObject([
    1,
    [{ level: 60, section: 'Import', vars: { orderId: 4711 }, trail: [{ msg: 'Before' }] }],
  ]);
  expect(JSON.parse(box.cli('toc', 'logs/app', '--format', 'json').stdout).runs).toMatchObject([{ outcome: 'failed' }]);
});

test('logging with the stack nearly used up does not abort the process', () => {
  const box = new Sandbox(QUIET);
  const { status, stdout } = box.run(`const log = open(); log.logError('Earlier', new Error('x'));
    function walk() { try { walk(); } catch (error) { log.logError('Walk failed: password=x', error); throw error; } }
    try { walk(); } catch { console.log('caught'); }`);
  expect([status, stdout, errorsOf(box.records()).at(-1).err.type]).toEqual([0, 'caught\n', 'RangeError']);
});

const THROW = "() => { throw new Error('boom'); }";

test.each([
  ['a timer', `log.newTask('Import', () => { ${PREPARE} setTimeout(${THROW}); });`],
  ['a promise', `log.newTask('Import', async () => { ${PREPARE} await null; Promise.reject(new Error('boom')); });`],
  ['a bound timer', `log.newTask('Import'); ${PREPARE} setTimeout(log.bind(${THROW})); log.newTask('Next');`],
  [
    'a connection',
    `const net = await import('node:net');
    const server = net.createServer().listen(0, '127.0.0.1');
    const accepted = new Promise((resolve) => server.on('connection', resolve));
    await new Promise((resolve) => server.on('listening', resolve));
    log.newTask('Import');
    log.withVars({ orderId: 4711 }, () => { net.connect(server.address().port, '127.0.0.1').on('data', ${THROW}); });
    await log.withVars({ orderId: 4712 }, async () => (await accepted).write('x'));`,
  ],
])('a crash from %s does not blame the finished work that made it', (_, body) => {
  const box = new Sandbox(QUIET);
  const { status } = box.run(`const log = open(); ${body}`);
  const [crash] = errorsOf(box.records());
  expect([status, crash.task, crash.section, crash.vars]).toEqual([1, undefined, undefined, { errorMessage: 'boom' }]);
  expect(crash).toMatchObject({ level: 60, ended: { task: 1, section: 'Import', vars: { orderId: 4711 } } });
  expect(box.records().filter(({ outcome }) => outcome === 'failed')).toMatchObject([{ of: 'run' }]);
  expect(box.cli('view', 'logs/app').stdout).toMatch(/had (already )?ended/);
});

test.each(['', 'async'])(
  'a crash in a bound %s listener belongs to the work that bound it, not to the emitter',
  (kind) => {
    const box = new Sandbox(QUIET);
    box.run(`const log = open(); let listener;
    log.newTask('Wait', () => new Promise(() => { ${PREPARE} listener = log.bind(${kind} ${THROW}); }));
    log.newTask('Other'); log.addVar('orderId', 2); listener();`);
    expect(errorsOf(box.records())).toMatchObject([{ level: 60, section: 'Wait', vars: { orderId: 4711 } }]);
  },
);

test('a crash in a step that the timer of a finished task starts says that the task had ended', () => {
  const box = new Sandbox(QUIET);
  box.run(`const log = open();
    log.newTask('Import', async () => { ${PREPARE} setTimeout(() => log.newStep('Beat', ${THROW})); });`);
  expect(errorsOf(box.records())).toMatchObject([
    { level: 50, section: 'Import.Beat', earlier: { orderId: 'Import' } },
    { level: 60, ended: { task: 1, vars: { orderId: 4711 } } },
  ]);
});

test('a crash names the record that died of a shared error, not one that handled it', () => {
  const box = new Sandbox(QUIET);
  box.run(`const log = open(); const rates = Promise.reject(new Error('boom'));
    await log.withVars({ orderId: 1 }, () => rates.catch((error) => log.logError('Using the default', error)));
    await log.withVars({ orderId: 3 }, () => rates);`);
  expect(errorsOf(box.records()).map(({ level, vars }) => `${level} ${vars.orderId}`)).toEqual([
    '50 1',
    '50 3',
    '60 3',
  ]);
});

test('a crash that wraps a logged error has the variables of the record that failed', () => {
  const box = new Sandbox(QUIET);
  box.run(`const log = open(); log.newTask('Import');
    try { log.withVars({ orderId: 4711 }, ${THROW}); } catch (cause) { throw new Error('Gave up', { cause }); }`);
  expect(errorsOf(box.records()).map(({ level, vars }) => [level, vars.orderId])).toEqual([
    [50, 4711],
    [60, 4711],
  ]);
});
