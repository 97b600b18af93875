import { PassThrough } from 'node:stream';
import { ROOT_CONTEXT } from '@opentelemetry/api';
import pino from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Dispatcher } from '../../src/destinations/dispatcher.js';
import { STANDARD_ERROR } from '../../src/destinations/standard-stream.js';
import { toCallback, toConsole, toLogger, toMemory, toStream, toTextFile } from '../../src/index.js';
import { toOtelRecord } from '../../src/integrations/otel/log-records.js';
import { Origin } from '../../src/logfile/origin.js';
import { EXPORT_ALL, error, LABEL, locals } from '../support/locals.js';
import { parseLines, Sandbox } from '../support/sandbox.js';

const LOCALS = locals(1, [LABEL, EXPORT_ALL]);
const TEXT = /^Locals: address = null; customers\[i\] = \{id: "C-0157"/;

function send(destinations, records = [error(1), LOCALS]) {
  const dispatcher = new Dispatcher((problem) => expect.fail(JSON.stringify(problem)));
  const origin = new Origin('app', { time: 0, level: 30, kind: 'run', timeZone: 'UTC' });
  for (const destination of destinations) dispatcher.add(destination);
  for (const record of records) dispatcher.dispatch(record, () => origin);
  return dispatcher.close();
}

test('a text file has the locals of the errors that it takes, and no others', async () => {
  const box = new Sandbox();
  const warning = [error(2, { level: 40 }), locals(2, [EXPORT_ALL])];
  const files = ['E', 'W'].map((severities) => toTextFile(box.path(`${severities}.txt`), { severities }));
  await send(files, [error(1), ...warning, locals(1, [LABEL])]);
  expect(box.read('E.txt')).toMatch(/locals {2}02:00:00.000 ERROR {2}Cannot read.*\n +label .*\n +address = null/);
  expect(box.read('E.txt')).not.toContain('C-0157');
  expect(box.read('W.txt')).toContain('C-0157');
});

test('other destinations get locals if they take both I and the error', async () => {
  const memories = [undefined, 'E', ['I']].map((severities) => toMemory({ severities }));
  const [stream, called] = [new PassThrough(), []];
  await send([...memories, toCallback((record) => called.push(record)), toStream(stream, { format: 'text' })]);
  expect(memories.map((memory) => memory.records().length)).toEqual([2, 1, 0]);
  expect(called[1]).toEqual(LOCALS);
  expect(stream.read().toString()).toContain('i = 156 of 320');
});

test('a logger and OpenTelemetry get the frames, with a text', async () => {
  const stream = new PassThrough();
  await send([toLogger(pino(stream))]);
  const [, line] = parseLines(stream.read().toString());
  expect(line).toMatchObject({ msg: expect.stringMatching(TEXT), failure: 1, frames: [{ line: 41 }, { line: 18 }] });
  expect(toOtelRecord(LOCALS, ROOT_CONTEXT, true)).toMatchObject({
    body: expect.stringMatching(TEXT),
    attributes: { 'tracelog.failure': 1, 'tracelog.locals': LOCALS.frames },
  });
});

test('a console never shows locals', async () => {
  const write = vi.spyOn(STANDARD_ERROR, 'write').mockImplementation(() => {});
  onTestFinished(() => write.mockRestore());
  await send([toConsole()]);
  expect(write.mock.calls).toEqual([[expect.stringContaining('Cannot read')]]);
});
