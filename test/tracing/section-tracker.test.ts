import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { errorsOf, messagesOf, Sandbox } from '../support/sandbox.js';

const outline = (records) => records.filter(({ section }) => section).map(({ kind, section }) => `${kind} ${section}`);

test('without fn a section lasts until the next of its rank or a higher one', async () => {
  const records = await new Sandbox().trace('', (log) => {
    log.newTask('A');
    log.newStep('B');
    log.newAction('C');
    log.newStep('D');
    log.newTask('E');
  });
  expect(outline(records)).toEqual([
    'task A',
    'step A.B',
    'action A.B.C',
    'end A.B.C',
    'end A.B',
    'step A.D',
    'end A.D',
    'end A',
    'task E',
    'end E',
  ]);
});

test('with fn a section returns the result, and the code after it is back outside', async () => {
  const records = await new Sandbox().trace('', async (log) => {
    log.newTask('A');
    expect(log.newStep('B', () => 1)).toBe(1);
    // biome-ignore lint/suspicious/noThenProperty: a lazy query, as query builders make them
    const lazy = { then: (resolve) => resolve(log.logNote('inside') ?? 2) };
    expect(await log.newStep('C', () => lazy)).toBe(2);
    log.logNote('after');
  });
  expect(outline(records)).toEqual([
    'task A',
    'step A.B',
    'end A.B',
    'step A.C',
    'note A.C',
    'end A.C',
    'note A',
    'end A',
  ]);
});

test("200 concurrent tasks never see each other's variables, level, step or trail", async () => {
  const records = await new Sandbox().trace('', (log) => {
    const task = async (n) => {
      log.addVar(`own${n}`, n);
      if (n % 2) log.setTraceLevel(1);
      await sleep((n * 7) % 11);
      log.newStep(`S${n}`);
      log.logTrace('trace {{n}}', { n });
      await sleep((n * 3) % 5);
      log.logError('Failed', { n });
    };
    return Promise.all([...Array(200).keys()].map((n) => log.newTask('T', () => task(n))));
  });
  expect(errorsOf(records)).toHaveLength(200);
  for (const { vars, task, section, trail } of errorsOf(records)) {
    const { n } = vars;
    expect([vars, task, section]).toEqual([{ [`own${n}`]: n, n }, n + 1, `T.S${n}`]);
    expect(trail?.map(({ msg }) => msg)).toEqual(n % 2 ? undefined : [`trace ${n}`]);
  }
});

test('steps side by side in one task keep their own section and level', async () => {
  const records = await new Sandbox().trace('trace.T.Slow = 1', (log) => {
    const step = (name, ms) =>
      log.newStep(name, async () => {
        log.newAction('Wait');
        await sleep(ms);
        log.logTrace(name);
        log.logNote(name);
      });
    return log.newTask('T', () => Promise.all([step('Slow', 20), step('Quick', 1)]));
  });
  expect(
    messagesOf(records)
      .map(({ kind, section, msg }) => `${kind} ${section} ${msg}`)
      .sort(),
  ).toEqual(['note T.Quick.Wait Quick', 'note T.Slow.Wait Slow', 'trace T.Slow.Wait Slow']);
});

test.each([
  ['an Error', Object.freeze(new Error('bad row'))],
  ['a text', 'bad row'],
  ['undefined', undefined],
])('%s that escapes is logged once, where it arose, and rethrown unchanged', async (_, thrown) => {
  const records = await new Sandbox().trace('', async (log) => {
    const failing = log.newTask('A', async () => {
      log.addVar('orderId', 4711);
      await log.newStep('B', async () =>
        log.newAction('C', () => {
          throw thrown;
        }),
      );
    });
    await expect(failing).rejects.toBe(thrown);
  });
  expect(errorsOf(records)).toMatchObject([
    {
      id: 'TLG00030E',
      section: 'A.B.C',
      vars: { orderId: 4711 },
      err: { message: thrown ? 'bad row' : '[undefined]' },
    },
  ]);
  expect(records.filter(({ kind }) => kind === 'end').map(({ outcome }) => outcome)).toEqual([
    'failed',
    'failed',
    'failed',
    'errors',
  ]);
});

test('an error that the program logs and rethrows is not logged again, but one that fails two tasks is', async () => {
  const error = new Error('shared');
  const records = await new Sandbox().trace('', async (log) => {
    const fail = (name, logIt) =>
      log.newTask(name, async () => {
        if (logIt) log.logError('Mine', error);
        throw error;
      });
    await Promise.allSettled([fail('A', true), fail('B', false)]);
  });
  expect(errorsOf(records).map(({ msg }) => msg)).toEqual(['Mine', 'B failed: shared']);
});

test('work that outlives its task keeps its own place and variables', async () => {
  const records = await new Sandbox().trace('', async (log) => {
    let late;
    log.newTask('Parent', () => {
      log.addVar('from', 'parent');
      late = Promise.all([
        sleep(5).then(() => log.logError('step')),
        log.newTask('Child', () => sleep(10).then(() => log.logError('task'))),
      ]);
    });
    log.newTask('Next');
    await late;
  });
  expect(
    errorsOf(records)
      .map(({ section, vars }) => [section, vars])
      .sort(),
  ).toEqual([
    ['Child', undefined],
    ['Parent', { from: 'parent' }],
  ]);
});

test('a stack overflow inside sections reaches the program as its own error, and leaves the log whole', async () => {
  const records = await new Sandbox().trace('trace.* = 1', (log) => {
    const dive = (depth) => {
      log.logTrace('Depth {{depth}}', { depth });
      log.newAction('Dive', () => dive(depth + 1));
    };
    expect(() => log.newTask('T', () => dive(0))).toThrow(RangeError);
    log.logNote('Still here');
  });
  expect(messagesOf(records).at(-1).msg).toBe('Still here');
});

test('an error that was only noted, warned of or suppressed is still logged when it escapes', async () => {
  const records = await new Sandbox().trace('suppress = APP00002E', async (log) => {
    for (const message of ['Retrying', 'APP00001W', 'APP00002E']) {
      const error = new Error(message);
      await log.newTask('T', async () => log.logNote(message, error) ?? Promise.reject(error)).catch(() => {});
    }
  });
  expect(errorsOf(records).map(({ err }) => err.message)).toEqual(['Retrying', 'APP00001W', 'APP00002E']);
});

test.each(['cause', 'parent', 'original', 'driverError'])(
  'an error that only wraps a logged one in its %s is no second error, unless the program logs it',
  async (link) => {
    const records = await new Sandbox().trace('', async (log) => {
      const wrap = (error) => Promise.reject(Object.assign(new Error('Wrapped'), { [link]: error }));
      const step = () => log.newStep('Load', () => Promise.reject(new Error('Root'))).catch(wrap);
      const failed = log.newTask('Import', () => step().catch(wrap));
      log.logError('Mine', await failed.catch((error) => error));
    });
    expect(errorsOf(records).map(({ msg }) => msg)).toEqual(['Import.Load failed: Root', 'Mine']);
  },
);

function* syncRows(log, failAt) {
  for (let line = 1; line <= 3; line++) {
    log.addVar('line', line);
    log.logTrace('Reading {{line}}');
    if (line === failAt) throw new Error('bad row');
    yield line;
  }
}

async function* asyncRows(log, failAt) {
  await sleep(1);
  yield* syncRows(log, failAt);
}

describe.each([
  ['sync', syncRows],
  ['async', asyncRows],
])('a step whose fn is a %s generator', (_, rows) => {
  test('covers the iteration, but not the loop that takes its values', async () => {
    const records = await new Sandbox().trace('trace.T.Read = 1', async (log) => {
      const task = log.newTask('T', async () => {
        for await (const _ of log.newStep('Read', () => rows(log, 2))) log.logNote('Got {{line}}');
      });
      await expect(task).rejects.toThrow('bad row');
    });
    expect(messagesOf(records).map(({ section, msg }) => `${section}: ${msg}`)).toEqual([
      'T.Read: Reading 1',
      'T: Got 1',
      'T.Read: Reading 2',
      'T.Read: T.Read failed: bad row',
    ]);
    expect(records.find(({ of }) => of === 'step').outcome).toBe('failed');
  });

  test('ends when the loop is left', async () => {
    const records = await new Sandbox().trace('', async (log) => {
      for await (const _ of log.newStep('Read', () => rows(log))) break;
      log.logNote('After');
    });
    expect(records.slice(1, -1).map(({ kind, outcome }) => outcome ?? kind)).toEqual(['step', 'ok', 'note']);
  });
});

test("a generator is not blamed for its consumer's error, and is covered by the sections around it too", async () => {
  const records = await new Sandbox().trace('', async (log) => {
    const rows = log.newTask('Source', () => log.newStep('Read', () => asyncRows(log)));
    log.logNote('Before');
    const sink = new Writable({ objectMode: true, write: (_row, _, done) => done(new Error('bad row')) });
    await log.newTask('Sink', () => pipeline(Readable.from(rows), sink)).catch(() => sleep(5));
  });
  expect(errorsOf(records).map(({ section }) => section)).toEqual(['Sink']);
  expect(outline(records).filter((line) => /Source/.test(line))).toEqual([
    'task Source',
    'step Source.Read',
    'end Source.Read',
    'end Source',
  ]);
  expect(records.findIndex(({ kind }) => kind === 'note')).toBeLessThan(
    records.findIndex(({ kind }) => kind === 'end'),
  );
});

test('an error is logged once whether it goes outwards or inwards, but anew for each record that it fails', async () => {
  const records = await new Sandbox().trace('', async (log) => {
    const [outwards, inwards, shared] = ['outwards', 'inwards', 'shared'].map((name) => new Error(name));
    const fail = (error) => () => Promise.reject(error);
    await Promise.allSettled([
      log.newTask('A', () => log.withVars({}, () => log.logError(outwards)) ?? fail(outwards)()),
      log.newTask('B', () => log.logError(inwards) ?? log.newStep('S', fail(inwards))),
      log.newTask('C', async () => {
        for (const n of [1, 2]) await log.withVars({ n }, fail(shared)).catch(() => {});
      }),
    ]);
  });
  expect(errorsOf(records).map(({ err }) => err.message)).toEqual(['outwards', 'inwards', 'shared', 'shared']);
});
