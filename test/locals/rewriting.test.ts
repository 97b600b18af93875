import { execFileSync } from 'node:child_process';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { Sandbox } from '../support/sandbox.js';
import { rewritten, run } from './both-ways.js';

const ATTEMPT = 'function attempt(fn) { try { log(fn()) } catch (error) { log(error) } }';

/** Each program logs what it sees. It may call `attempt`, which logs a function's result or error. */
const PROGRAMS = {
  'functions and variables are hoisted': `attempt(() => { log(early(), late); var late = 1; return late; function early() { return 2 } })`,
  'a function shares its name with a parameter, a variable or another function': `
    attempt(function (f) { log(typeof f, typeof arguments[0]); function f() {} });
    attempt(() => { var f; log(typeof f); function f() {} });
    attempt(() => { function f() { return 1 } { function f() { return 2 } } return f() });
    attempt(function () { function arguments() {} log(typeof arguments) })`,
  'a function in a block is seen outside it in sloppy code': `
    attempt(() => { log(typeof f); { let a = log(1); function f() {} } if (f) function g() {} return f.name + g.name })`,
  'a variable cannot be used early': `
    attempt(() => { log(a); let a = 1 });
    attempt(() => { const a = 1, b = log(c), c = 2 });
    attempt(() => { switch (2) { case 1: let a = log(1); case 2: log(2); log(a.b) } });
    const own = log(own)`,
  'a constant cannot be assigned': `const top = Math.abs(1); attempt(() => { const a = log(1); a = 2 }); top = 2`,
  'each turn of a loop has its own variables': `
    const all = [];
    for (let i = 0; i < 2; i++) { const twice = i * 2; all.push(() => [i, twice]) }
    for (const key in { a: 1, b: 2 }) all.push(() => key);
    log(all.map((each) => each()))`,
  'functions keep their names': `
    const a = () => log(1), b = function () {};
    const c = (() => log(1));
    const d = Math.abs(1) ? () => {} : 0;
    let e = class { static own = log(this.name) };
    attempt(() => { const f = log(1), g = () => {}, { h = class {} } = {}; log(a, b, c, d, e, g, h) })`,
  'a stack trace names the functions in a top-level value as before': `
    const first = (error) => error.stack.split('\\n')[1].replace(/:\\d+\\)?$/, '');
    const chosen = Math.abs(1) ? function () { return new Error() } : 0;
    let table = { size: Math.abs(1), steps: [() => new Error()] };
    const made = new (class { error = new Error(); fail() { return new Error() } })();
    log(first(chosen()), first((0, table.steps[0])()), first(made.fail()))`,
  'a closure in a top-level value sees the variable itself': `
    let counter = Object.freeze({ read: () => counter });
    const { read } = counter; counter = 2; log(read());
    const fixed = Object.freeze({ read: () => fixed, write() { fixed = 1 } });
    log(fixed.read() === fixed); fixed.write()`,
  'labels lead where they did': `
    a: b: for (const i of [1, 2]) { for (;;) { log(i); if (i < 2) continue a; break b } }
    attempt(() => { c: { const d = log(3); break c } e: if (log(4)) ; else break e; f: do { log(5); continue f } while (0) })`,
  'a generator can be ended and thrown into': `
    function* steps() { try { const a = yield log(1); yield a.b } finally { yield log(2) } }
    for (const method of ['return', 'throw', 'next']) {
      const each = steps();
      for (const step of ['next', method, 'next', 'next']) attempt(() => each[step](null));
    }`,
  'an iterator is closed once': `
    const list = { [Symbol.iterator]: () => ({ next: () => ({ value: null }), return() { log('closed'); throw 1 } }) };
    attempt(() => { for (const each of list) each.a })`,
  'direct eval sees and declares variables': `
    attempt(() => { const a = 1; eval('var b = a + 1'); return b });
    attempt(() => { function f() {} eval('var f = 1'); return f });
    attempt(() => { let a = log(1); (() => eval('a = 2'))(); return a.toFixed() });
    eval('var top = 3'); log(top)`,
  'microtasks keep their order': `
    (async () => { for (let tick = 0; tick < 12; tick++) log(await tick) })();
    const fail = async (a) => (await a).b;
    async function pass() { return fail(null) }
    async function* steps() { yield pass() }
    pass().catch(log); fail({ b: 'b' }).then(log);
    (async () => { for await (const each of steps()) log(each) })().catch(log)`,
  'a line without a semicolon ends where it did': `
    let a = { n: 1 }, b = 1
    const c = a.n++
    [b]
    const d = a.n ? 1 : () => {}
    (b)
    attempt(() => { 'use strict'
      if (b) log(1)
      else log(2)
      do log(3); while (0) log(4)
      b
      ++b
      const f = () => a.n++
      (log(5))
      return
      log(6) // no more
    })
    log(a, b, c, d)`,
  'a directive still holds': `attempt(function () { 'other'; 'use strict'; log(this); missing = 1 })`,
  'line numbers stay': `
    const line = () => /:(\\d+):\\d+\\)?$/.exec(new Error().stack.split('\\n')[2])[1];
    const a =
      line();
    attempt((b = line()) => {
      for (const each of [1])
        log(a, b, line());
      const c = line(),
        d = line();
      return [c, d];
    })`,
  'an error stays the same object, with nothing added': `
    const error = new Error('own'), { stack } = error;
    function fail(a) { for (const each of [a]) throw each }
    try { fail(error) } catch (caught) { log(caught === error, Reflect.ownKeys(caught), caught.stack === stack) }`,
  'any value can be thrown': `for (const value of [undefined, null, 0, Symbol('s')]) attempt(() => { throw value })`,
  'no getter or proxy runs for a note': `
    const spy = new Proxy({}, new Proxy({}, { get: (_, trap) => log(trap) }));
    attempt(() => { const a = { get b() { return log('getter') } }; throw [spy, a.b].length })`,
  'a stack overflow stays one': `function deep(a) { const b = a.b; return deep({ b }) + 1 } attempt(() => deep({}))`,
  'a derived constructor fails before super() with its own error': `
    class A extends Object { constructor(a) { log(a.b); super(); log(this.c.d) } }
    class B extends Object { constructor() { log(this.a) } }
    attempt(() => new A(null)); attempt(() => new A({})); attempt(() => new B())`,
  'arguments and parameters stay aliases': `
    (function (a, b) { arguments[0] = 3; b = 4; log(a, arguments[1], arguments.length) })(1, 2);
    (function (a, b = () => a) { var a = 5; log(a, b(), arguments[0]) })(1)`,
  'finally has the last word': `attempt(() => { for (const a of [null]) try { return a.b } finally { continue } return 1 })`,
  'messages that quote code stay': `
    attempt(() => { const a = null, { x } = a });
    attempt(() => { const a = {}, b = 1, [x] = a.list });
    attempt(({ x }) => x.y);
    attempt(() => { const a = {}; for (const each of a.list) log(each) });
    attempt(() => { const a = { b: {} }; a.b.c(() => a.d) });
    attempt(() => { const a = [1]; a.map((each) => each.b).missing() });
    attempt(() => { const a = 1; log(...a) });
    attempt(() => new log.name());
    attempt(() => { let a = log(1); while (a.next()) a = 1 });
    attempt(() => [...(function* (a) { yield* a })(1)]);
    const list = [...Math.missing]`,
  'a file has its own Symbol': `{ log(1) } const Symbol = { for: log }; attempt(() => null.a)`,
  'a file begins with a hashbang': `#!/usr/bin/env node\nlog(1); null.a`,
};

function expectSame(program) {
  const source = `${program}\n${ATTEMPT}`;
  const [plain, code] = [run(source), rewritten(source)];
  expect(code.slice(0, code.indexOf('function attempt'))).toContain('$tl_note(');
  expect(plain.events).not.toEqual([]);
  expect(run(code).events).toEqual(plain.events);
}

function outputOf(files) {
  return execFileSync(process.execPath, [new Sandbox(files).path('main.mjs')], { encoding: 'utf8' });
}

describe('the language is unchanged', () => {
  test.each(Object.entries(PROGRAMS))('%s', (_, program) => expectSame(program));

  test.skipIf(run('{ using a = null }').events.length > 0)('resources are disposed of in the same order', () => {
    expectSame(`
      const resource = (name) => ({ [Symbol.dispose]() { log(name); throw name } });
      attempt(() => { using a = resource('a'), b = resource('b'); for (using c of [resource('c')]) null.d });
      (async () => { await using e = resource('e'); return log('body') })().catch(log);
      Promise.resolve('first').then(log).then(log)`);
  });
});

test.each(['function (rows) { let sum = 0; for (const row of rows) sum += row.n; return sum }', '(rows) => rows[0].n'])(
  'a function that is sent elsewhere as text runs there, and throws its own error: %s',
  (source) => {
    const [text] = run(rewritten(`log(String(${source}))`)).events;
    expect(text).toContain('$tl_note(');
    for (const sent of [new Function(`return ${text}`)(), runInNewContext(`(${text})`)]) {
      expect(sent([{ n: 2 }])).toBe(2);
      expect(() => sent([null])).toThrow("Cannot read properties of null (reading 'n')");
    }
  },
);

test.each([
  ['with (Math) log(PI)', '"with"'],
  ['log($tl_own)', '$tl_'],
  ['log(', 'Unexpected token'],
])('%s is refused with a cause', (source, cause) => {
  expect(() => rewritten(source)).toThrow(cause);
});

describe('a note', () => {
  const notesOf = (source) => run(rewritten(source)).notes;

  test.each([
    'while (row.next) row = row.next',
    'do row = row.next; while (row.next)',
    'for (;; row.next) row = row.next',
  ])('of a loop has the value of the present turn: %s', (loop) => {
    const { variables } = notesOf(
      `(() => { let row = { id: 1, next: { get next() { throw 1 }, id: 2 } }; ${loop} })()`,
    )[1];
    expect(variables.row.id).toBe(2);
  });

  test('is taken before super()', () => {
    const [note] = notesOf('new (class extends Object { constructor(a) { super(a.b); this.c.d } })(null)');
    expect(note).toEqual({ code: 'super(a.b);', variables: { a: null } });
  });

  test('is taken for a top-level value on the line after its name', () => {
    expect(notesOf('const a = null;\nconst b =\n  a.c')).toEqual([{ code: 'const b = a.c', variables: { a: null } }]);
  });
});

test('an object can be collected once its variable is set to null', () => {
  const program = `(async () => {
    let rows = [1];
    const weak = new WeakRef(rows);
    if (rows.length > 0) rows = null;
    await new Promise(setImmediate);
    gc();
    console.log(weak.deref());
  })()`;
  const input = rewritten(program, 'commonjs');
  expect(execFileSync(process.execPath, ['--expose-gc'], { input, encoding: 'utf8' })).toBe('undefined\n');
});

test('an ES module finds the same names in compiled CommonJS', () => {
  const files = {
    'a.cjs': 'exports.a = 1',
    'b.cjs': 'exports.b = 2',
    'c.cjs': 'exports.c = 3',
    'index.cjs': rewritten(
      `function __exportStar(from, to) { Object.assign(to, from) }
      var a_1 = require('./a.cjs');
      Object.defineProperty(exports, 'a', { enumerable: true, get: function () { return a_1.a; } });
      __exportStar(require('./b.cjs'), exports);
      var _c = require('./c.cjs');
      Object.keys(_c).forEach(function (key) {
        if (key === 'default' || key === '__esModule') return;
        Object.defineProperty(exports, key, { enumerable: true, get: function () { return _c[key]; } });
      });`,
      'commonjs',
    ),
    'main.mjs': `import { a, b, c } from './index.cjs'; console.log([a, b, c].join())`,
  };
  expect(outputOf(files)).toBe('1,2,3\n');
});

test('exports stay live, and a circle of imports sees the same', () => {
  const files = {
    'main.mjs': `import { count, add, early } from './a.mjs'; add(); console.log(count, early)`,
    'a.mjs': `import { seen } from './b.mjs'
      export let count = await Math.abs(1)
      export const early = seen.trim()
      export function add() { return (count += Math.abs(1)).toFixed() }`,
    'b.mjs': `import { add } from './a.mjs'; export let seen; try { add() } catch (error) { seen = error.message }`,
  };
  const guarded = Object.fromEntries(Object.entries(files).map(([name, code]) => [name, rewritten(code, 'module')]));
  expect(outputOf(guarded)).toBe(outputOf(files));
});
