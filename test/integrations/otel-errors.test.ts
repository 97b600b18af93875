import { InMemoryLogRecordExporter, LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { traceOtel } from '../../src/integrations/otel/index.js';
import { traceSql } from '../../src/integrations/sql/index.js';
import { errorsOf, ORDER_CATALOGS, Sandbox } from '../support/sandbox.js';

async function exported(settings, options, use) {
  const [spans, exporter] = [new InMemorySpanExporter(), new InMemoryLogRecordExporter()];
  const tracerProvider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] });
  const loggerProvider = new LoggerProvider({ processors: [new SimpleLogRecordProcessor({ exporter })] });
  const work = (log) => {
    traceOtel(log, { tracerProvider, loggerProvider, ...options });
    return use(log);
  };
  const records = await new Sandbox(ORDER_CATALOGS).trace(settings, work, { allowProbes: { sql: true } });
  await Promise.all([tracerProvider.forceFlush(), loggerProvider.forceFlush()]);
  const logs = exporter.getFinishedLogRecords().map(({ attributes }) => attributes);
  return { records, logs, spans: spans.getFinishedSpans() };
}

function insertTwice(log) {
  const db = traceSql(log, new Database(':memory:').exec('CREATE TABLE cards (number text UNIQUE)'));
  const insert = () => db.prepare('INSERT INTO cards VALUES (?)').run('4711-0815');
  insert();
  expect(insert).toThrow('UNIQUE');
  return db;
}

test("an error's causes follow its stack, redacted", async () => {
  const refused = new AggregateError([new RangeError('at redis://:SECRET@cache')], '', { cause: 'no route' });
  const { logs } = await exported('', {}, (log) => log.logError('Failed', new Error('outer', { cause: refused })));
  expect(logs[0]['exception.stacktrace'].split('\n').filter((line) => !/^\s+at /.test(line))).toEqual([
    'Error: outer',
    expect.stringContaining('Caused by: AggregateError'),
    'Caused by: RangeError: at redis://:[redacted]@cache',
    'Caused by: no route',
  ]);
});

test('both errors of a SuppressedError follow its stack', async () => {
  const both = { name: 'SuppressedError', error: new Error('not closed'), suppressed: new Error('disk full') };
  const { logs } = await exported('', {}, (log) => log.logError('Failed', Object.assign(new Error(), both)));
  expect(logs[0]['exception.stacktrace'].match(/(?<=Caused by: Error: ).*/g)).toEqual(['disk full', 'not closed']);
});

test('a failed span says what failed, also when no error is exported as a log record', async () => {
  const { spans } = await exported('', { severities: 'F' }, (log) => {
    expect(() => log.newTask('Thrown', () => log.newStep('Parse', () => new Array(-1)))).toThrow();
    log.newTask('Logged', () => log.logError('ORD00012E', { orderId: 1, customerId: 2 }));
    log.newTask('Statement', () => insertTwice(log));
    log.newTask('Fine', () => {});
  });
  expect(spans.map(({ name, status, attributes }) => [name, attributes['error.type'], status.message])).toEqual([
    ['Thrown.Parse', 'RangeError', 'Invalid array length'],
    ['Thrown', 'RangeError', 'Invalid array length'],
    ['Logged', 'ORD00012E', 'Order 1 names unknown customer 2.'],
    ['Statement', 'SQLITE_CONSTRAINT_UNIQUE', 'UNIQUE constraint failed: cards.number'],
    ['Fine', undefined, undefined],
  ]);
});

test.each([
  [undefined, ['TLG00050I', 'TLG00051E', 'probe']],
  [false, []],
])('with queryParameters %s, bound values are exported in %j, and the log file keeps them', async (option, kinds) => {
  const settings = 'trace.* = 2\nprobe.p.in = Import\nprobe.p.on = error\nprobe.p.sql = SELECT length({{card}}) AS n';
  const { logs, records } = await exported(settings, { queryParameters: option }, (log) =>
    log.newTask('Import', () => {
      log.addVar('card', '4711-0815');
      insertTwice(log);
    }),
  );
  const holding = logs.filter(({ 'tracelog.vars.card': _, ...others }) => JSON.stringify(others).includes('4711-0815'));
  expect(holding.map((attributes) => attributes['tracelog.id'] ?? attributes['tracelog.kind'])).toEqual(kinds);
  expect([logs.length, errorsOf(records)[0].sql.params]).toEqual([3, ['4711-0815']]);
});

test('queryParameters must be true or false', () => {
  expect(() => traceOtel(new Sandbox().open(), { queryParameters: 'false' })).toThrow('must be true or false');
});

test("an error carries the program's own span that was active, and else its section's", async () => {
  const exporter = new InMemoryLogRecordExporter();
  const tracerProvider = new NodeTracerProvider();
  tracerProvider.register();
  const loggerProvider = new LoggerProvider({ processors: [new SimpleLogRecordProcessor({ exporter })] });
  const expected = [];
  const records = await new Sandbox().trace('', (log) => {
    traceOtel(log, { tracerProvider, loggerProvider });
    const inSpan = (options, fn) => tracerProvider.getTracer('shop').startActiveSpan('own', options, fn);
    const fail = (span) => expected.push(span.spanContext().spanId) && log.logError('In a span');
    log.newTask('Consume', () => {
      inSpan({ root: true }, fail);
      inSpan({}, fail);
      inSpan({}, () => {
        log.newStep('Open');
        log.logError('In a step');
      });
    });
  });
  await loggerProvider.forceFlush();
  expect(exporter.getFinishedLogRecords().map(({ spanContext }) => spanContext.spanId)).toEqual([
    ...expected,
    errorsOf(records).at(-1).span_id,
  ]);
});
