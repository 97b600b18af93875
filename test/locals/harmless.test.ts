import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { attachedTo, Unchanged } from '../support/attached.js';
import { errorsOf, withId } from '../support/sandbox.js';

test('no getter, proxy or toJSON runs, and nothing is added to the error', () => {
  const box = attachedTo(`const ran = [], spy = (name) => () => void ran.push(name);
    const traps = new Proxy({}, { get: (_, name) => (...args) => (ran.push(name), Reflect[name](...args)) });
    function work(proxy, getter, json, child, list) { if (!proxy) return [proxy.a, getter.a, child.a, list[0].a]; throw error; }
    const error = new Error('Failed'), keys = Reflect.ownKeys(error).join();
    try {
      work(new Proxy({}, traps), { get a() { ran.push('get'); }, get PATH() { ran.push('get'); } },
        { id: 1, toJSON: spy('toJSON'), toString: spy('toString'), [Symbol.for('nodejs.util.inspect.custom')]: spy('inspect') },
        Object.create(new Proxy({}, traps)), [new Proxy({}, traps)]);
    } catch (caught) {
      console.error(caught);
      console.log(JSON.stringify([ran, caught === error, Reflect.ownKeys(error).join() === keys]));
    }`);
  expect(JSON.parse(box.result.stdout)).toEqual([[], true, true]);
  expect(box.locals()[0][0].values).toMatchObject({ getter: { a: '[getter]' }, json: { id: 1 } });
});

test.each(['', 'console.error(error.message)'])(
  'nothing keeps the objects of the program alive after: %s',
  (handling) => {
    const box = new Unchanged({
      'main.cjs': `const refs = [];
      function work(row) { refs.push(new WeakRef(row)); throw Object.assign(new Error('Refused row'), { row }); }
      (() => { for (let id = 0; id < 300; id++) try { work({ id }); } catch (error) { if (id === 0) { ${handling} } } })();
      setTimeout(() => { gc(); console.log(refs.filter((each) => each.deref()).length); }, 20);`,
    });
    expect(box.attached('--expose-gc', 'main.cjs').stdout).toBe('0\n');
  },
);

test('a stack overflow stays one, and has few frames', () => {
  const box = attachedTo('function deep(n) { return deep(n + 1) + 1; } deep(0);');
  expect(errorsOf(box.records())).toMatchObject([{ err: { type: 'RangeError' } }]);
  expect(box.locals().flat().length).toBeLessThan(50);
});

test.each(['main.cjs', 'main.mjs'])('%s with a syntax error fails as it does by itself', (file) => {
  const box = new Unchanged({ [file]: 'const a = ;' });
  expect(box.attached(file).stderr).toContain(box.node([file]).stderr.split('\n    at ')[0]);
});

test('a file that cannot be rewritten safely runs as it is, with one note', () => {
  const box = attachedTo('with ({ a: 1 }) console.log(a);');
  expect(box.result).toMatchObject({ stdout: '1\n', stderr: '' });
  expect(withId(box.records(), 'TLG00221I')).toMatchObject([{ msg: expect.stringMatching(/main\.cjs.*"with"/) }]);
});

test("a redacted local is not readable in its error's message, but the words of a parser's token are", () => {
  const box = new Unchanged({
    'app.properties': 'redact = email',
    'main.cjs': `function send(customer, token) { throw new Error('550 <' + customer.email + '> refused in ' + token.kind); }
      try { send({ id: 7, email: ['ann', 'example.test'].join('@') }, { kind: 'header' }); } catch (e) { console.error(e.message); }`,
  });
  box.attached('main.cjs');
  expect(errorsOf(box.records())[0].err.message).toBe('550 <[redacted]> refused in header');
  expect(JSON.stringify(box.records())).not.toContain('ann@');
});

test('secrets stay out', () => {
  const box = attachedTo(
    `function connect(account, settings, copy, url, env, fromEnv, header) {
      const { apiKey: renamed } = settings;
      const pin = settings.secret;
      return account.none.login('sk-live-0123456789abcdef', { password: 'hunter5' });
    }
    const account = { id: 7, password: 'hunter1', card: 'hunter7' };
    connect(account, { apiKey: 'hunter2', secret: 987654 }, account.password, 'https://example.test/?x=hunter1',
      { ...process.env }, process.env.SOME_SETTING, 'Authorization: Bearer hunter6');`,
    'redact = card',
    { env: { SOME_SETTING: 'hunter3-hunter4' } },
  );
  expect(box.locals()[0][0].values).toMatchObject({ account: { id: 7 }, copy: '[redacted]' });
  expect(JSON.stringify(box.locals())).not.toMatch(/hunter|987654|sk-live/);
});

test('so do their copies in other forms', () => {
  const box = attachedTo(
    `function check(given) { throw new Error('Refused'); }
    function send(map, fromMap, token, quoting, password, encoded, secret, decoded, env, command) {
      return { password: check(/* it's this */ 'hunter5') };
    }
    const token = 'hunter2'.repeat(400);
    send(new Map([['password', 'hunter1']]), 'hunter1', token, 'got ' + token, 'hunter3 &', 'hunter3%20%26',
      Buffer.from('hunter4'), 'hunter4', { ...process.env, PATH: '/bin' }, 'curl ' + process.env.HOOK);`,
    '',
    { env: { HOOK: 'https://example.test/hunter6', A: 'hunter7' } },
  );
  expect(box.locals()[0][1].values.command).toBe('curl [redacted]');
  expect(JSON.stringify(box.locals())).not.toContain('hunter');
});

test('a long chain of errors, each in the place of another, and a banner after a source map, do no harm', () => {
  const box = attachedTo(`let work = Promise.reject(new Error('First'));
    for (let step = 0; step < 20000; step++) work = (async (last) => { try { await last; } catch { throw new Error('Next'); } })(work);
    //# source${'Mapping'}URL=none.map
    ${'/'.repeat(80)}
    work.catch(() => setTimeout(() => console.log('done'), 10));`);
  expect(box.result).toMatchObject({ stdout: 'done\n', status: 0 });
});

test('a value that is withheld from a statement is withheld from the locals', () => {
  const box = attachedTo(`const db = new (require('better-sqlite3'))();
    db.exec('CREATE TABLE users (id int NOT NULL, password text)');
    function add(id, given) { db.prepare('INSERT INTO users (id, password) VALUES (?, ?)').run(id, given); }
    add(null, 'hunter2');`);
  expect(box.locals()[0][0].values).toMatchObject({ id: null, given: '[redacted]' });
  expect(JSON.stringify(box.records())).not.toContain('hunter2');
});

describe('the cache', () => {
  const SOURCE = "function work(id) { console.log('own'); throw new Error(); } work(1);";
  function cached() {
    const box = attachedTo(SOURCE);
    const directory = `tracelog-cache-${process.getuid()}`;
    const entry = box.path(`${directory}/${box.files(directory)[0]}`);
    const again = () => {
      fs.rmSync(box.path('logs'), { recursive: true });
      return [box.attached('main.cjs').stdout, box.locals()[0][0].values.id];
    };
    return { box, directory: box.path(directory), entry, again };
  }

  test('is private, and is used until the content changes', () => {
    const { box, directory, entry, again } = cached();
    const { ino, mode } = fs.statSync(entry);
    expect([fs.statSync(directory).mode & 0o777, mode & 0o777]).toEqual([0o700, 0o600]);
    expect([again(), fs.statSync(entry).ino]).toEqual([['own\n', 1], ino]);
    box.write('main.cjs', SOURCE.replace('(1)', '(2)'));
    expect(again()).toEqual(['own\n', 2]);
  });

  test.each([
    ['cut short', ({ entry }) => fs.truncateSync(entry, 100)],
    ['changed', ({ entry }) => fs.writeFileSync(entry, fs.readFileSync(entry, 'utf8').replace("'own'", "'not'"))],
    ['a file', ({ directory }) => [fs.rmSync(directory, { recursive: true }), fs.writeFileSync(directory, '')]],
  ])('changes nothing if it is %s', (_, damage) => {
    const cache = cached();
    damage(cache);
    expect(cache.again()).toEqual(['own\n', 1]);
  });

  test('is not used if others can write to it', () => {
    const { directory, entry, again } = cached();
    fs.rmSync(entry);
    fs.chmodSync(directory, 0o777);
    expect([again(), fs.readdirSync(directory)]).toEqual([['own\n', 1], []]);
  });
});
