import { expect, test } from 'vitest';
import { Unchanged } from '../support/attached.js';
import { errorsOf, messagesOf } from '../support/sandbox.js';

function logOf(source, settings = '') {
  const box = new Unchanged({ 'main.cjs': source, 'app.properties': settings });
  const { stdout, status } = box.attached('main.cjs');
  expect(status).toBe(0);
  return { records: box.records(), stdout };
}
const ERROR = "const error = new Error('No such order', { cause: new RangeError('Bad id') });";
const PINO = "const logger = require('pino')();";
const WINSTON =
  "const winston = require('winston'), logger = winston.createLogger({ transports: [new winston.transports.Console()] });";

test.each([
  ['', 'console.log(error)'],
  ['', "console.error('Failed:', error); console.warn(error)"],
  ['', 'console.dir({ error })'],
  [PINO, 'logger.error(error)'],
  [PINO, "logger.child({ job: 1 }).fatal({ err: error }, 'Failed'); console.error(error)"],
  [WINSTON, 'logger.error(error)'],
  [WINSTON, "logger.error('Failed', error)"],
  [WINSTON, "logger.log('error', 'Failed', { error })"],
  [WINSTON, 'logger.child({ job: 1 }).error(error)'],
])('an error is logged once, with its cause: %#', (setUp, call) => {
  expect(errorsOf(logOf(`${setUp} ${ERROR} ${call};`).records)).toMatchObject([
    { id: 'TLG00200E', err: { message: 'No such order', cause: { type: 'RangeError' } } },
  ]);
});

test.each([PINO, WINSTON])('an error that a logger gets below its level "error" is a warning: %#', (setUp) => {
  expect(messagesOf(logOf(`${setUp} ${ERROR} logger.warn(error);`).records)).toMatchObject([{ id: 'TLG00201W' }]);
});

test('secrets stay out of a format and from behind a label, and so do the fields that a logger hides', () => {
  const { records } =
    logOf(`${ERROR} console.log('user %s password %s', 'ann', 'hunter2'); console.log('API key for ann:', 'hunter2');
    require('pino')({ redact: ['pin'] }).error({ err: error, pin: 'hunter2' }, 'Failed');`);
  expect(JSON.stringify(records)).not.toContain('hunter2');
  expect(errorsOf(records)[0].trail[0].msg).toBe('console.log: user ann password [redacted]');
});

test('what the program says beside an error is kept, also if the error is in the log already', () => {
  const { records } = logOf(`${ERROR} console.error('Order %d failed:', 4711, error, { token: 'hunter2', line: 7 });
    console.error('Giving up on orders.csv', new Error('Import failed', { cause: error }));`);
  expect(messagesOf(records)).toMatchObject([
    { vars: { reportedAs: 'Order 4711 failed:', reportedWith: { token: '[redacted]', line: 7 } } },
    { level: 30, msg: 'The program reported an earlier error with the words: Giving up on orders.csv' },
  ]);
});

test('other output and warnings go into the trail as they were, without secrets', () => {
  const { records } = logOf(`${ERROR} const order = { id: 1, password: 'hunter2' };
    console.log('\\x1b[32mReading\\x1b[0m', order); order.id = 2;
    console.info('token', 'hunter2 and more'); console.warn('Using postgres://app:hunter2@db/shop');
    process.emitWarning('Old option', 'DeprecationWarning');
    setTimeout(() => console.error(error), 10);`);
  expect(JSON.stringify(records)).not.toContain('hunter2');
  const [{ trail }] = errorsOf(records);
  expect(trail.map(({ msg }) => msg).slice(0, 4)).toEqual([
    'console.log: Reading …',
    'console.info: token [redacted]',
    'console.warn: Using postgres://app:[redacted]@db/shop',
    'DeprecationWarning: Old option',
  ]);
  expect([trail.length, trail[0].vars.values]).toEqual([4, { id: 1, password: '[redacted]' }]);
});

test('printing runs no getter, proxy or toJSON that it would not run without TraceLog', () => {
  const { stdout } = logOf(
    `let calls = 0; const count = () => void calls++;
    console.debug({ get error() { return count(); }, toJSON: count }, new Proxy({}, { getPrototypeOf: () => count() ?? null }));
    const before = calls; process.stdout.write('calls ' + before + '\\n');`,
    'trace.* = 1',
  );
  expect(stdout).toMatch(/calls 0\n$/);
});
