import { expect, test } from 'vitest';
import { errorsOf, Sandbox, textsOf } from '../support/sandbox.js';

const EMAIL = 'mira.okonde@example.org';
const REDACT = 'redact = email, *card*, address';

test.each([
  ['a variable', { email: EMAIL }, `550 <${EMAIL}> refused`, '550 <[redacted]> refused'],
  ['a field', { to: [{ email: EMAIL }] }, `No ${EMAIL.toUpperCase()}.`, 'No [redacted].'],
  ['a value in a URL', { email: EMAIL }, `GET /?q=${encodeURIComponent(EMAIL)}`, 'GET /?q=[redacted]'],
  ['a number', { cardNumber: 41111111 }, 'Declined 41111111, not 411111112', 'Declined [redacted], not 411111112'],
  ['an item of a list', { address: ['Graz', 'Ring 12'] }, 'No Ring 12', 'No [redacted]'],
  ["a header's token", { authorization: 'Bearer abc.def' }, 'Bad abc.def', 'Bad [redacted]'],
  ['a long value', { privateKey: 'k'.repeat(5000).replace(/.{50}/g, '$& ') }, undefined, 'Bad [redacted]'],
])('%s that is redacted is not readable in the error beside it', async (_, vars, message, expected) => {
  const records = await new Sandbox().trace(REDACT, (log) =>
    log.withVars(vars, () => Promise.reject(new Error(message ?? `Bad ${vars.privateKey}`))).catch(() => {}),
  );
  const [{ msg, vars: logged, err }] = errorsOf(records);
  expect([err.message, err.stack.split('\n')[0], logged.errorMessage]).toEqual([
    expected,
    `Error: ${expected}`,
    expected,
  ]);
  expect(msg).toContain(expected);
});

test("nor in the trail, in a Map's keys, or in a trace line's text and other values", async () => {
  const records = await new Sandbox().trace(`${REDACT}\ntrace.On = 1`, (log) => {
    log.logTrace(`Looking up ${EMAIL}`);
    log.logError('Failed', { email: EMAIL, seen: new Map([[EMAIL, 1]]) });
    log.newTask('On');
    for (let time = 0; time < 3; time++) {
      log.logTrace(`Sent to ${EMAIL}`, { email: EMAIL });
      log.logTrace('Sent {{line}}', { email: EMAIL, line: `To: ${EMAIL}` });
      log.logTrace('Sent {{line}}', { email: EMAIL, line: 'nothing' });
    }
  });
  expect(JSON.stringify(records)).not.toContain('okonde');
  expect(textsOf(records).slice(-3)).toEqual(['Sent to [redacted]', 'Sent To: [redacted]', 'Sent nothing']);
});

test('short values and stack frames stay, and the getters of a redacted value are not called', async () => {
  let calls = 0;
  const secret = Object.defineProperty([], 0, { get: () => ++calls });
  const error = Object.assign(new Error('Row 123'), { stack: 'Error: Row 123\n    at /postgres/a.js:1:1' });
  const vars = { password: 'postgres', token: 123, secret, row: 123 };
  const [logged] = errorsOf(await new Sandbox().trace('', (log) => log.logError('Failed', vars, error)));
  expect([logged.err.stack, logged.vars.row, calls]).toEqual([error.stack, 123, 0]);
});

test("an error's locals do not bring the value back", () => {
  const box = new Sandbox({
    'package.json': '{"name":"app"}',
    'app.properties': REDACT,
    'app.cjs': `function send(to) { throw Object.assign(new Error('No ' + to), { email: to }); }
      send(['mira', 'okonde'].join('.') + '@example.org');`,
  });
  box.cli('run', '--log-dir', 'logs', process.execPath, 'app.cjs');
  const { frames } = box.records().find(({ kind }) => kind === 'locals');
  expect(frames[0].values).toMatchObject([{ name: 'to', value: '[redacted]' }]);
  expect(JSON.stringify(box.records())).not.toContain(EMAIL);
});

test("a redacted object's fields stay readable elsewhere, since one may be the record's key", async () => {
  const vars = { userId: 'U-1001', token: { sub: 'U-1001' }, credentials: [{ user: 'orders' }] };
  const error = new Error('relation "orders" does not exist');
  const [logged] = errorsOf(
    await new Sandbox().trace('', (log) => log.logError('No plan for {{userId}}', vars, error)),
  );
  expect([logged.msg, logged.err.message]).toEqual(['No plan for U-1001', error.message]);
  expect(logged.vars).toMatchObject({ userId: 'U-1001', token: '[redacted]', credentials: '[redacted]' });
});

test("a probe's record has no copy of what is redacted in its result or its scope", async () => {
  const vars = { password: 'hunter2', token: 'j'.repeat(300), url: '/?p=hunter2' };
  const records = await new Sandbox().trace('trace.* = 2', (log) =>
    log.withVars(vars, () =>
      log.debugCode('look', () => ({ secret: 'abcdef', copies: ['abcdef', vars.password, vars.token], id: 'U-1001' })),
    ),
  );
  expect(records.find(({ kind }) => kind === 'probe')).toMatchObject({
    vars: { url: '/?p=[redacted]' },
    probe: { result: { copies: Array(3).fill('[redacted]'), id: 'U-1001' } },
  });
});
