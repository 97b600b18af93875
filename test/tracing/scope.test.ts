import { EventEmitter } from 'node:events';
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { errorsOf, messagesOf, Sandbox, textsOf } from '../support/sandbox.js';

const trace = (use, settings = '') => new Sandbox().trace(settings, use);
const trailOf = ({ trail = [] }) => trail.map(({ msg }) => msg);

describe('withVars', () => {
  test('gives the result, writes no line, and its variables end with it', async () => {
    const records = await trace(async (log) => {
      log.newTask('Import');
      log.addVar('file', 'a.csv');
      log.addVar('orderId', 0);
      const inside = () => log.addVar('total', 5) ?? log.logError('Inside') ?? 7;
      expect(log.withVars({ orderId: 1 }, inside)).toBe(7);
      expect(await log.withVars({ orderId: 2 }, async () => log.newStep('Load', inside))).toBe(7);
      log.logError('After');
    });
    expect(errorsOf(records).map(({ vars }) => vars)).toEqual([
      { file: 'a.csv', orderId: 1, total: 5 },
      { file: 'a.csv', orderId: 2, total: 5 },
      { file: 'a.csv', orderId: 0 },
    ]);
    expect(records.map(({ kind }) => kind).join(' ')).toBe('run task message step message end message end end');
  });

  test('an error that escapes is logged once, with the lines of that call alone', async () => {
    const error = new Error('no total');
    const records = await trace(async (log) => {
      const load = async (orderId) => {
        log.logTrace('Start {{orderId}}');
        await sleep(5 - orderId);
        log.logTrace('Priced {{orderId}}');
        if (orderId === 1) throw error;
      };
      const all = () => Promise.all([1, 2, 3].map((orderId) => log.withVars({ orderId }, () => load(orderId))));
      await expect(log.newTask('Import', all)).rejects.toBe(error);
    });
    expect(errorsOf(records)).toMatchObject([{ id: 'TLG00030E', section: 'Import', vars: { orderId: 1 } }]);
    expect(trailOf(errorsOf(records)[0])).toEqual(['Start 1', 'Priced 1']);
  });

  test('when sees its variables, and those of the calls around it', async () => {
    const records = await trace((log) => {
      for (const file of ['a', 'b'])
        log.withVars({ file }, () => [1, 2].map((n) => log.withVars({ n }, () => log.logTrace('{{file}}{{n}}'))));
    }, 'trace.* = 1 when file=b');
    expect(textsOf(records)).toEqual(['b1', 'b2']);
  });

  test('outside any section its failure is named after the program', async () => {
    const records = await trace((log) => log.withVars({}, () => Promise.reject(new Error('no'))).catch(() => {}));
    expect(textsOf(records)).toEqual(['app failed: no']);
  });

  test('it and bind say what they need', () => {
    const log = new Sandbox().open();
    expect(() => log.withVars({ orderId: 1 })).toThrow('withVars needs a function');
    expect(() => log.bind()).toThrow('bind needs a function');
  });
});

describe('steps with an fn', () => {
  test("see their own values and lines, never a sibling's, however they interleave", async () => {
    const plans = fc.array(fc.array(fc.nat(3), { minLength: 3, maxLength: 3 }), { minLength: 2, maxLength: 6 });
    const pause = async (turns) => {
      for (let turn = 0; turn < turns; turn++) await null;
    };
    const samples = fc.sample(plans, 100);
    const records = await trace(async (log) => {
      const load = async (pauses, n) => {
        await pause(pauses[0]);
        log.addVar('n', n);
        log.addVar(`only${n}`, true);
        await pause(pauses[1]);
        log.logDebug('Line {{n}}');
        await pause(pauses[2]);
        log.logError('Failed', { expected: n });
      };
      for (const plan of samples)
        await log.newTask('T', () => Promise.all(plan.map((pauses, n) => log.newStep('S', () => load(pauses, n)))));
    });
    expect(errorsOf(records)).toHaveLength(samples.flat().length);
    for (const error of errorsOf(records)) {
      const n = error.vars.expected;
      expect([error.vars, trailOf(error)]).toEqual([{ n, [`only${n}`]: true, expected: n }, [`Line ${n}`]]);
    }
  });

  test('keep the value that the loop had set when they started, also for when', async () => {
    const records = await trace((log) => {
      const start = (orderId) => {
        log.addVar('orderId', orderId);
        return log.newStep('Load', () => sleep(1).then(() => log.logTrace('{{orderId}}')));
      };
      return log.newTask('Import', () => Promise.all([1, 2, 3].map(start)));
    }, 'trace.Import.Load = 1 when orderId=1');
    expect(textsOf(records)).toEqual(['1']);
  });

  test('leave their variables and lines to later steps, also from a late callback', async () => {
    const records = await trace((log) =>
      log.newTask('Import', async () => {
        log.logTrace('Task');
        log.newStep('Read', () => {
          log.newAction('Open', () => log.addVar('file', 'a.csv') ?? log.logTrace('Opened'));
          setTimeout(() => log.addVar('size', 5));
        });
        await sleep(10);
        log.newStep('Load', () => log.logTrace('Loading') ?? log.logError('Failed') ?? log.logError('Again'));
      }),
    );
    expect(errorsOf(records)[0].vars).toEqual({ file: 'a.csv', size: 5 });
    expect(errorsOf(records).map(trailOf)).toEqual([['Task', 'Opened', 'Loading'], []]);
  });
});

test.each([
  ['with', (log, name, body) => log.newStep(name, body)],
  ['without', (log, name, body) => log.newStep(name) ?? body()],
])('an error says which variables are left over from an earlier step %s an fn', async (_, step) => {
  const box = new Sandbox();
  const records = await box.trace('', (log) => {
    log.newTask('Bill');
    log.addVar('month', 3);
    step(log, 'Rate', () => ['contract', 'customer', 'line'].map((name) => log.addVar(name, 'old')));
    step(log, 'Post', () => log.addVar('customer', 'new') ?? log.logError('Failed', { line: 1 }));
  });
  expect(errorsOf(records)[0].vars).toEqual({ month: 3, contract: 'old', customer: 'new', line: 1 });
  expect(errorsOf(records)[0].earlier).toEqual({ contract: 'Bill.Rate' });
  expect(box.cli('view', 'logs/app', '-s', 'E').stdout).toMatch(/line += 1\n.*Bill\.Rate[\s\S]*contract/);
});

describe('an error sets apart', () => {
  const marks = (records) => errorsOf(records).map(({ vars, earlier }) => [vars, Object.keys(earlier ?? {})]);
  const into = (write) => new Writable({ objectMode: true, write: (row, _, done) => void write(row, done) });

  test("what a stream's row inherits from the one before", async () => {
    const records = await trace((log) => {
      const load = async (id, done) => {
        if (id === 1) log.addVar('coupon', 'SUMMER');
        await sleep(1);
        if (id === 3) log.logError('Failed');
        done();
      };
      const sink = into((id, done) => log.withVars({ id, currency: 'EUR' }, () => load(id, done)));
      return log.newTask('Import', () => log.addVar('file', 'a.csv') ?? pipeline(Readable.from([1, 2, 3]), sink));
    });
    expect(marks(records)).toEqual([[{ file: 'a.csv', id: 3, currency: 'EUR', coupon: 'SUMMER' }, ['coupon']]]);
  });

  test('nothing of a withVars call around it that is still running', async () => {
    const records = await trace((log) =>
      log.withVars({ orderId: 1 }, async () => {
        log.addVar('customer', 'C-1');
        await log.withVars({ line: 2 }, () => sleep(1).then(() => log.newStep('S', () => log.logError('Failed'))));
      }),
    );
    expect(marks(records)).toEqual([[{ orderId: 1, customer: 'C-1', line: 2 }, []]]);
  });

  test('the variables of a generator, which a stream reads ahead', async () => {
    const records = await trace((log) =>
      log.newTask('Import', () => {
        const rows = log.newStep('Read', function* () {
          for (let line = 1; line <= 9; line++) yield log.addVar('line', line) ?? line;
        });
        const write = (line, done) => sleep(5).then(() => (line === 2 && log.logError('Failed')) || done());
        return pipeline(Readable.from(rows), into(write));
      }),
    );
    expect(errorsOf(records)).toMatchObject([{ vars: { line: 9 }, earlier: { line: 'Import.Read' } }]);
  });

  test.each([
    ['task', (log, fn) => log.newTask('Order', () => log.addVar('orderId', 1) ?? fn()), {}],
    ['step', (log, fn) => log.newStep('Order', () => log.addVar('orderId', 1) ?? fn()), { file: 'a.csv' }],
    ['withVars call', (log, fn) => log.withVars({ orderId: 1 }, fn), { file: 'a.csv' }],
  ])(
    'those of a fulfilled %s in its timer, but not those of work that goes on or is bound',
    async (_, work, ofTask) => {
      const records = await trace((log) =>
        log.newTask('Import', async () => {
          log.addVar('file', 'a.csv');
          let late;
          await work(log, async () => {
            const bound = log.bind(() => log.logError('Bound'));
            late = sleep(1).then(() => {
              bound();
              log.logError('Timer');
              log.newStep('Beat', () => log.addVar('beat', 1) ?? log.logError('Step'));
            });
          });
          await late;
        }),
      );
      const vars = { ...ofTask, orderId: 1 };
      expect(marks(records)).toEqual([
        [vars, []],
        [vars, ['orderId']],
        [{ ...vars, beat: 1 }, ['orderId']],
      ]);
    },
  );

  test('nothing in the callbacks of an fn that gave no promise, as in a middleware', async () => {
    const records = await trace(async (log) => {
      const handler = () => log.logError('No') ?? log.withVars({ order: 2 }, () => log.logError('No'));
      await new Promise((resolve) => log.withVars({ request: 1 }, () => setTimeout(() => resolve(handler()))));
    });
    expect(marks(records)).toEqual([
      [{ request: 1 }, []],
      [{ request: 1, order: 2 }, []],
    ]);
  });

  test('nothing in the second failure of a Promise.all', async () => {
    const records = await trace(async (log) => {
      let lines;
      const load = (line) => log.withVars({ line }, () => sleep(line * 5).then(() => JSON.parse('')));
      const order = () => {
        lines = [1, 2].map(load);
        return Promise.all(lines);
      };
      await log.withVars({ order: 7 }, order).catch(() => Promise.allSettled(lines));
    });
    expect(marks(records)).toMatchObject([1, 2].map((line) => [{ order: 7, line }, []]));
  });
});

test('a record that a queue starts from the one before fails once, not again in its task', async () => {
  const records = await trace((log) => {
    const second = () => log.withVars({ id: 2 }, () => Promise.reject(new Error('no')));
    const run = () =>
      new Promise((resolve) => log.withVars({ id: 1 }, async () => setTimeout(() => resolve(second()))));
    return log.newTask('Import', run).catch(() => {});
  });
  expect(errorsOf(records).map(({ vars }) => vars.id)).toEqual([2]);
});

test('printing a promise or timer shows no variable', async () => {
  await trace((log) => {
    const made = log.withVars({ password: 'hunter2' }, () => [Promise.resolve(), setTimeout(() => {})]);
    expect(inspect(made, { depth: null })).not.toContain('hunter2');
  });
});

describe('bind', () => {
  test.each([
    ['only thrown', (_log, fail) => fail()],
    ['logged inside', (log, fail) => log.newStep('Save', fail)],
  ])("an error that is %s names the function's record once, and not its caller's", async (_, job) => {
    const records = await trace((log) => {
      const fail = () => log.logTrace('Saving {{orderId}}') ?? JSON.parse('');
      const queued = log.withVars({ orderId: 1 }, () => log.bind(() => job(log, fail)));
      expect(() => log.newTask('Flush', () => log.withVars({ orderId: 3 }, queued))).toThrow(SyntaxError);
    });
    expect(errorsOf(records)).toMatchObject([{ vars: { orderId: 1 }, trail: [{ msg: 'Saving 1' }] }]);
  });

  test.each([
    ['outside any task', (_log, bind) => bind()],
    ['in another task', (log, bind) => log.newTask('Start', bind)],
    ['in the same task', (log, bind) => log.newTask('Import') ?? bind()],
  ])('the error of a listener that was bound %s names the record that emitted', async (_, within) => {
    const records = await trace((log) => {
      const listener = within(log, () => log.bind(() => JSON.parse('')));
      expect(() => log.withVars({ orderId: 3 }, listener)).toThrow(SyntaxError);
    });
    expect(errorsOf(records)).toMatchObject([{ vars: { orderId: 3 } }]);
  });

  test("each record that shares a bound function's promise has its own error", async () => {
    const records = await trace((log) => {
      let rates;
      const load = async (id) => {
        rates ??= log.bind(() => sleep(1).then(() => JSON.parse('')))();
        await (id === 1 ? rates.finally(() => {}) : rates);
      };
      return Promise.allSettled([1, 2, 3].map((id) => log.withVars({ id }, () => load(id))));
    });
    expect(
      errorsOf(records)
        .map(({ vars }) => vars.id)
        .sort(),
    ).toEqual([1, 2, 3]);
  });

  test('a listener logs where it was bound, whoever emits', async () => {
    const bus = new EventEmitter();
    const records = await trace((log) => {
      log.newTask('Wait');
      for (const orderId of [1, 2]) {
        log.addVar('orderId', orderId);
        bus.on(
          'cancel',
          log.bind(() => log.logError('Order {{orderId}} of {{user}}')),
        );
      }
      log.addVar('user', 'ann');
      log.newTask('Other', () => log.addVar('orderId', 9) ?? bus.emit('cancel'));
    });
    expect(messagesOf(records).map(({ section, msg }) => `${section}: ${msg}`)).toEqual([
      'Wait: Order 1 of ann',
      'Wait: Order 2 of ann',
    ]);
  });

  test('a listener sees the latest value of a variable that another one sets', async () => {
    const records = await trace((log) => {
      const [set, show] = [log.bind((row) => log.addVar('row', row)), log.bind(() => log.logError('Row {{row}}'))];
      for (const row of [1, 2]) set(row) ?? show();
    });
    expect(textsOf(records)).toEqual(['Row 1', 'Row 2']);
  });

  test('it passes this, arguments, results and errors through, and logs nothing itself', async () => {
    const error = new Error('mine');
    const records = await trace(async (log) => {
      const echo = log.bind(function (a, b) {
        return [this, a, b];
      });
      expect([echo.length, echo.call(error, 1, 2)]).toEqual([2, [error, 1, 2]]);
      await expect(log.bind(() => Promise.reject(error))()).rejects.toBe(error);
      expect(
        log.bind(() => {
          throw error;
        }),
      ).toThrow(error);
    });
    expect(messagesOf(records)).toEqual([]);
  });

  test('what a bound function adds stays with its task, and a step that it starts ends with it', async () => {
    const records = await trace((log) => {
      log.newTask('Import');
      log.bind(() => log.newStep('Parse') ?? log.addVar('size', 5) ?? log.logTrace('Parsed'))();
      log.logError('Failed');
    });
    expect(errorsOf(records)).toMatchObject([{ section: 'Import', vars: { size: 5 }, trail: [{ msg: 'Parsed' }] }]);
    expect(records.filter(({ of }) => of === 'step')).toHaveLength(1);
  });
});

test("a log knows nothing of the sections of another, nor of a closed one's", async () => {
  const [first, second, third] = [new Sandbox(), new Sandbox(), new Sandbox()];
  const [a, b] = [first.open(), second.open()];
  await a.newTask('A', () =>
    b.newTask('B', async () => {
      for (const log of [a, b]) log.logNote('Here');
      await a.close();
      await third.trace('', (log) => log.withVars({}, () => {}) ?? log.logNote('Here'));
    }),
  );
  expect([first, second, third].map((box) => messagesOf(box.records())[0].section)).toEqual(['A', 'B', undefined]);
});
