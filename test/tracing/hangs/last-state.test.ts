import { mkdirSync, rmdirSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FOR_EVER, HANGING, startUntilSaved, stateName, stateOf, workOf } from '../../support/hangs.js';
import { errorsOf, ORDER_CATALOGS, Sandbox, SETTABLE_CLOCK } from '../../support/sandbox.js';

const DIE = "process.kill(process.pid, 'SIGKILL');";
/** Source for a child with a settable clock: a second passes, and the program makes a call. */
const SECOND = 'now += 1000; log.isTraceOn();';

function killedAfter(body, settings = '') {
  const box = new Sandbox({ 'app.properties': `console = off\n${settings}` });
  const { signal, stderr, stdout } = box.run(`${SETTABLE_CLOCK} const log = open(); ${body} ${DIE}`);
  expect([signal, stderr]).toEqual(['SIGKILL', '']);
  return Object.assign(box, { stdout });
}

test.each(['SIGKILL', 'SIGTERM'])('a run that awaits for ever and gets %s leaves where it was', async (signal) => {
  const box = new Sandbox(ORDER_CATALOGS);
  const { kill } = await startUntilSaved(box, HANGING, '4711');
  expect(await kill(signal)).toEqual({ code: null, signal });
  expect(stateOf(box)).toMatchObject([
    { vars: { heapMb: expect.any(Number), heapLimitMb: expect.any(Number), processMb: expect.any(Number) } },
    { task: 1, section: 'Import.Load', vars: { orderId: 4711 }, trail: [{ msg: 'Checking order 4711.' }] },
  ]);
  expect(statSync(box.path(`logs/app/${stateName(box)}`)).mode & 0o777).toBe(0o600);
});

test.each([
  ['addVar', "log.addVar('row', row);"],
  ['withVars', 'log.withVars({ row }, () => {});'],
  ['logTrace', "log.logTrace('Row {{row}}', { row });"],
])('in a synchronous loop that calls only %s, the state is at most a second old, and says so', (_, call) => {
  const box = killedAfter(`log.newTask('Import'); for (let row = 0; row < 10000; row++) { now++; ${call} }`);
  const [head] = stateOf(box);
  expect(head.id).toBe('TLG00082I');
  expect(head.time - box.records()[0].time).toBeGreaterThanOrEqual(9000);
  expect(workOf(box)[0].section).toBe('Import');
});

test('a slow program that spins after a call has the state of that very call', async () => {
  const box = new Sandbox();
  const { child, output, ended } = box.start([
    box.script(`${SETTABLE_CLOCK} const log = open(); log.newTask('Import');
      for (let orderId = 4700; ; orderId++) {
        now += 100;
        log.addVar('orderId', orderId);
        log.logTrace('Parsing {{orderId}}');
        if (orderId === 4711) { fs.writeSync(1, 'go'); for (;;); }
      }`),
  ]);
  await expect.poll(() => output.stdout).toBe('go');
  child.kill('SIGTERM');
  await ended;
  const [head, work] = stateOf(box);
  expect([head.id, work.vars, work.trail.at(-1).msg]).toEqual(['TLG00081I', { orderId: 4711 }, 'Parsing 4711']);
  expect(box.cli('view', 'logs/app').stdout.match(/orderId = \d+/g)).toEqual(['orderId = 4711']);
});

test('a slow program that turns fast no longer claims to have the state of its last call', () => {
  const box = killedAfter(
    `log.addVar('row', 0); ${SECOND} for (let row = 0; row < 1000; row++) log.addVar('row', row);`,
  );
  expect(stateOf(box)[0].id).toBe('TLG00082I');
});

test('a fast program that comes to wait has the state of its last call, and then writes no more', async () => {
  const box = new Sandbox();
  const { output } = await startUntilSaved(
    box,
    `${SETTABLE_CLOCK} const log = open(); for (let row = 0; row <= 1000; row++) log.addVar('row', row);
    setInterval(() => { now += 1000; fs.writeSync(1, '.'); }, 300);`,
    'TLG00081I',
  );
  const [before, seconds] = [stateOf(box), output.stdout.length];
  expect(before[1].vars).toEqual({ row: 1000 });
  await expect.poll(() => output.stdout.length).toBeGreaterThan(seconds + 3);
  expect(stateOf(box)).toEqual(before);
});

test('a short run writes no state', () => {
  const box = killedAfter("log.newTask('Import'); log.addVar('row', 1); now += 500; log.logTrace('Line');");
  expect(box.files()).toHaveLength(1);
});

test.each([
  ['close()', 'await log.close(); now += 1000; log.addVar("row", 2);'],
  ['its last line', ''],
  ['process.exit()', "process.on('exit', () => { now += 1000; log.addVar('row', 2); }); process.exit(2);"],
  ['a crash', "throw new Error('boom');"],
])('a run that ends by %s removes its state', (_, ending) => {
  const box = new Sandbox();
  const { stdout } = box.run(
    `${SETTABLE_CLOCK} const log = open(); log.addVar('row', 1); ${SECOND} fs.writeSync(1, fs.readdirSync('logs/app').join()); ${ending}`,
  );
  expect([stdout.includes('.state'), stateName(box)]).toEqual([true, undefined]);
});

test.each([0, 1, 2])('a program that has closed descriptor %i runs on, and its state has its size', (descriptor) => {
  const box = killedAfter(`const kept = Buffer.alloc(200 * 1024 * 1024, 1); fs.closeSync(${descriptor}); ${SECOND}`);
  const { processMb } = stateOf(box)[0].vars;
  expect([processMb > 200, processMb < 1000]).toEqual([true, true]);
});

test('the state of a busy program has ten lines of its trail, and that of one which has come to rest fifty', () => {
  const busy = `log.newTask('Import'); for (let row = 0; row < 100; row++) log.logTrace('Row {{row}}', { row }); ${SECOND}`;
  const lengths = [busy, `${busy} ${SECOND}`].map((body) => workOf(killedAfter(body))[0].trail.length);
  expect(lengths).toEqual([10, 50]);
});

test('a run that runs out of memory leaves its record, and that the heap was near its limit', () => {
  const box = new Sandbox();
  // Its clock makes the calls that fill the heap take the same time on any machine.
  const { signal } = box.run(
    `${SETTABLE_CLOCK} const log = open(); const kept = []; log.newTask('Import');
    for (let row = 0; ; row++) { if (row % 50 === 0) now++; log.addVar('row', row); kept.push(Array(100).fill(row)); }`,
    { flags: ['--max-old-space-size=64'] },
  );
  expect(signal).toBe('SIGABRT');
  expect(workOf(box)[0].vars.row).toBeGreaterThan(40_000);
  for (const command of ['view', 'toc', 'summary'])
    expect(box.cli(command, 'logs/app').stdout).toMatch(/The heap was near its limit: \d+ of 64 MB/);
});

test('records and steps side by side each have their own variables and trail, and finished ones are gone', () => {
  const box = killedAfter(`const hang = (text) => { log.logTrace(text); return new Promise(() => {}); };
    log.newTask('Import', () => {
      log.addVar('file', 'a.csv');
      for (const id of [1, 2]) log.withVars({ id }, () => hang('Record {{id}}'));
      log.withVars({ id: 3 }, () => log.logTrace('Done'));
      for (const name of ['Left', 'Right']) log.newStep(name, () => { log.addVar('side', name); return hang('At {{side}}'); });
      return new Promise(() => {});
    });
    ${SECOND}`);
  expect(workOf(box).map(({ section, vars, trail }) => [section, vars, trail.map(({ msg }) => msg)])).toEqual([
    ['Import', { file: 'a.csv', id: 1 }, ['Record 1']],
    ['Import', { file: 'a.csv', id: 2 }, ['Record 2']],
    ['Import.Left', { file: 'a.csv', side: 'Left' }, ['At Left']],
    ['Import.Right', { file: 'a.csv', side: 'Right' }, ['At Right']],
  ]);
});

test('a task that hangs beside a step of its own is shown too', () => {
  const box = killedAfter(`log.newTask('Import', () => {
      log.newStep('Heartbeat', () => new Promise(() => {}));
      log.addVar('orderId', 4711);
      return new Promise(() => {});
    }); ${SECOND}`);
  expect(workOf(box)).toMatchObject([{ section: 'Import', vars: { orderId: 4711 } }, { section: 'Import.Heartbeat' }]);
});

const THOUSANDS = `const ends = [];
  for (let id = 0; id < 5000; id++)
    log.newTask('Order', async () => { log.addVar('id', id); await null; await log.newStep('Load', () => new Promise((end) => ends.push(end))); });
  await new Promise(setImmediate); ${SECOND}`;

test('of thousands of open tasks the state has the oldest, each at its step, and counts the rest', () => {
  const box = killedAfter(THOUSANDS);
  const work = workOf(box);
  expect(work.map(({ section, vars }) => [section, vars.id])).toEqual(work.map((_, id) => ['Order.Load', id]));
  expect(work).toHaveLength(30);
  expect(stateOf(box).at(-1).vars.leftOut).toBeGreaterThan(4900);
  expect(statSync(box.path(`logs/app/${stateName(box)}`)).size).toBeLessThan(50_000);
});

test('when all but one of thousands of tasks have ended, the state has that one', () => {
  const box = killedAfter(`${THOUSANDS} for (const [id, end] of ends.entries()) if (id !== 4711) end();
    await new Promise(setImmediate); ${SECOND}`);
  expect(workOf(box)).toMatchObject([{ section: 'Order.Load', vars: { id: 4711 } }]);
});

test('work whose promise is lost is let go, except the oldest', () => {
  const box = new Sandbox();
  const { stdout } = box.run(
    `${SETTABLE_CLOCK} const log = open(); const held = [];
    for (let id = 0; id < 1000; id++) { const order = { id }; held.push(new WeakRef(order)); log.withVars({ order }, () => new Promise(() => {})); }
    ${SECOND} await new Promise(setImmediate); gc();
    console.log(JSON.stringify([held[0].deref(), held.filter((each) => each.deref()).length]));`,
    { flags: ['--expose-gc'] },
  );
  const [oldest, count] = JSON.parse(stdout);
  expect(oldest).toEqual({ id: 0 });
  expect(count).toBeLessThan(110);
});

test('runaway recursion through withVars neither aborts the process nor stays in the state', () => {
  const box = killedAfter(`const walk = () => { now += 5; log.withVars({ text: 'a=b' }, walk); };
    try { walk(); } catch {}
    now += 1000; log.addVar('after', 1); ${SECOND}`);
  expect(workOf(box).map(({ vars }) => vars)).toEqual([{ after: 1 }]);
});

test('huge variables and trails give a small state', () => {
  const box = killedAfter(
    `const text = 'x'.repeat(1e6), rows = Array(1e5).fill({ text });
    for (let id = 0; id < 100; id++) log.withVars({ text, rows, id }, () => {
      for (let line = 0; line < 60; line++) log.logTrace('Line {{text}}', { text });
      return new Promise(() => {});
    }); ${SECOND}`,
    'trail.size = 10000',
  );
  expect(workOf(box)[0].vars.id).toBe(0);
  expect(statSync(box.path(`logs/app/${stateName(box)}`)).size).toBeLessThan(250_000);
});

test("the state is redacted, and calls none of the program's getters, toJSON or proxies", () => {
  const box = killedAfter(
    `let armed = false; const ran = () => armed && fs.writeSync(1, 'ran');
    class Model { id = 7; get total() { ran(); } }
    const vars = {
      password: 'hunter2', url: 'postgres://app:hunter2@db', account: { iban: 'hunter2' }, model: new Model(),
      plain: { get total() { ran(); } }, money: { hidden: 'hunter2', toJSON: ran }, proxy: new Proxy({}, new Proxy({}, { get() { ran(); } })),
    };
    log.newTask('Import');
    log.withVars(vars, () => { log.logTrace('Token: {{proxy}} {{model}}', vars); return new Promise(() => {}); });
    armed = true; ${SECOND}`,
    'redact = iban',
  );
  expect([box.stdout, box.read(`logs/app/${stateName(box)}`).includes('hunter2')]).toEqual(['', false]);
  expect(workOf(box).at(-1).vars).toMatchObject({
    password: '[redacted]',
    account: { iban: '[redacted]' },
    model: { id: 7 },
    plain: { total: '[getter]' },
    money: '[Object]',
    proxy: '[Proxy]',
  });
});

test('saving the state leaves the trail whole for a later error', () => {
  const box = killedAfter(
    `log.logTrace('Order {{order}}', { order: { id: 1, token: 't' } }); ${SECOND} log.logError('Failed');`,
  );
  expect(errorsOf(box.records())[0].trail).toMatchObject([{ vars: { order: { id: 1, token: '[redacted]' } } }]);
});

test('the state moves with the run to its next file', () => {
  const box = killedAfter(
    `log.addVar('row', 1); ${SECOND} for (let i = 0; i < 3; i++) log.logNote('x'.repeat(3000)); now += 100; log.isTraceOn();`,
    'log.maxFileSize = 5KB',
  );
  expect(box.files().map((name) => name.slice(11))).toEqual(['001.jsonl', '002.jsonl', '003.jsonl', '003.state']);
});

test('a state that cannot be written does not disturb the program, and is written once it can be', async () => {
  const box = new Sandbox();
  const { child, output } = box.start([
    box.script(`const log = open(); fs.writeSync(1, log.path + '\\n');
      process.stdin.once('data', () => { log.addVar('orderId', 4711); setTimeout(() => fs.writeSync(1, 'waited'), 1500); });
      ${FOR_EVER};`),
  ]);
  await expect.poll(() => output.stdout).toContain('\n');
  const obstacle = output.stdout.trim().replace('.jsonl', '.state');
  mkdirSync(obstacle);
  child.stdin.write('go');
  await expect.poll(() => output.stdout).toContain('waited');
  rmdirSync(obstacle);
  await expect.poll(() => workOf(box)[0]?.vars).toEqual({ orderId: 4711 });
  expect(output.stderr).toBe('');
});

test('a reader always finds a whole state, while it is being saved without a pause and after any kill', async () => {
  for (let kills = 0; kills < 5; kills++) {
    const box = new Sandbox();
    const { kill } = await startUntilSaved(
      box,
      `${SETTABLE_CLOCK} now = new Date().setHours(0, 0, 0, 0); const log = open(); log.addVar('text', 'x'.repeat(5000));
      for (let row = 0; ; row++) { if (row % 40 === 0) now += 900; log.addVar('row', row); }`,
      'row',
    );
    for (let read = 0; read < 100; read++) expect(workOf(box)).toHaveLength(1);
    await kill();
    expect(box.cli('view', 'logs/app').stdout.match(/row += \d+/g)).toHaveLength(1);
    expect(statSync(box.path(`logs/app/${stateName(box)}`)).size).toBeLessThan(100_000);
  }
});
