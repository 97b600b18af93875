import { AsyncLocalStorage } from 'node:async_hooks';
import { spawn } from 'node:child_process';
import { createSecretKey, subtle } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { Agent, createServer } from 'node:http';
import { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { runInNewContext } from 'node:vm';
import Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/node-postgres';
import knex from 'knex';
import { Kysely, PostgresDialect } from 'kysely';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { Sequelize } from 'sequelize';
import { DataSource } from 'typeorm';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/record/limits.js';
import { Redactor } from '../../src/secrets/redactor.js';
import { Snapshot } from '../../src/values/snapshot.js';
import { Sandbox } from '../support/sandbox.js';

const copy = (value) => new Snapshot(new Redactor()).value(value);

test('live machinery is named and not walked', async () => {
  const child = spawn(process.execPath, ['-e', '']);
  const source = new DataSource({ type: 'postgres', driver: pg });
  const builder = knex({ client: 'pg' });
  const machinery = {
    Socket: new Socket(),
    Agent: new Agent(),
    Server: createServer(),
    PassThrough: new PassThrough(),
    ReadableStream: new ReadableStream(),
    Timeout: setTimeout(() => {}),
    ChildProcess: child,
    AsyncLocalStorage: new AsyncLocalStorage(),
    process,
    BoundPool: new pg.Pool(),
    Client: new pg.Client(),
    PromisePool: mysql.createPool({}),
    Database: new Database(':memory:'),
    NodePgDatabase: drizzle(new pg.Pool()),
    Sequelize: new Sequelize({ dialect: 'postgres', dialectModule: pg }),
    DataSource: source,
    EntityManager: source.manager,
    PostgresQueryRunner: source.createQueryRunner(),
    Client_PG: builder.client,
    Kysely: new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool() }) }),
  };
  expect(Object.values(copy(machinery))).toEqual(Object.keys(machinery).map((name) => `[${name}]`));
  await once(child, 'exit');
});

test("the program's own object keeps its data, whatever it is called or extends", () => {
  class Connection extends EventEmitter {
    from = 'Bern';
    close() {}
  }
  class Request {
    item = 7;
  }
  const connection = new Connection().on('late', () => {});
  expect(copy([connection, new Request(), { headers: ['id'], status: 1 }])).toEqual([
    { from: 'Bern' },
    { item: 7 },
    { headers: ['id'], status: 1 },
  ]);
});

test('a built-in object shows its content, or else its kind', async () => {
  const form = new FormData();
  form.append('password', 'PRIVATE');
  form.append('scan', new File(['abc'], 'a.txt', { type: 'text/plain' }));
  const letters = new Set('ab').values();
  const values = {
    form,
    blob: new Blob(['abc']),
    signal: AbortSignal.abort('late'),
    controller: new AbortController(),
    url: new URL('db://app:PRIVATE@db/a'),
    format: new Intl.NumberFormat('de'),
    locale: new Intl.Locale('de-CH'),
    exception: new DOMException('Too late', 'TimeoutError'),
    decoder: new TextDecoder('utf-16le'),
    event: new Event('close'),
    cryptoKey: await subtle.generateKey({ name: 'AES-GCM', length: 128 }, true, ['encrypt']),
    unread: [letters, (function* () {})(), new WeakMap(), new EventTarget()],
  };
  expect(copy(values)).toMatchObject({
    form: { password: '[redacted]', scan: { name: 'a.txt', size: 3, type: 'text/plain' } },
    blob: { size: 3 },
    signal: { aborted: true, reason: 'late' },
    controller: { signal: { aborted: false } },
    url: 'db://app:[redacted]@db/a',
    format: { locale: 'de' },
    locale: 'de-CH',
    exception: { type: 'TimeoutError', message: 'Too late' },
    decoder: { encoding: 'utf-16le' },
    event: { type: 'close' },
    cryptoKey: { type: 'secret', algorithm: { name: 'AES-GCM' } },
    unread: ['[Set Iterator]', '[Generator]', '[WeakMap]', '[EventTarget]'],
  });
  expect(copy(createSecretKey(Buffer.from('PRIVATE')))).toEqual({ type: 'secret', symmetricKeySize: 7 });
  expect([...letters]).toEqual(['a', 'b']);
});

test('values from another realm are copied like our own', () => {
  const source = `[{}, { a: 1 }, new Map([['b', 2]]), new Date(0), new Uint8Array([72]), new RangeError('far'),
    Object.assign(Object.create(Error.prototype), { message: 'made by hand' })]`;
  const [empty, ...others] = copy(runInNewContext(source));
  expect(empty).toEqual({});
  expect(others).toMatchObject([
    { a: 1 },
    { b: 2 },
    '1970-01-01T00:00:00.000Z',
    { text: 'H' },
    { type: 'RangeError', message: 'far' },
    { type: 'Error', message: 'made by hand' },
  ]);
});

test('a buffer of text is redacted, and cut between characters', () => {
  expect(copy(Buffer.from('token=PRIVATE ok'))).toEqual({ $bytes: 16, text: 'token=[redacted] ok' });
  expect(copy(Buffer.from('€'.repeat(LIMITS.binary))).text).toMatch(/^€+…\[cut: \d+ more bytes\]$/);
});

test.each([
  ['a packet', (text) => Buffer.from(`\0\x01\xff ${text}`, 'latin1')],
  ['UTF-16', (text) => Buffer.from(text, 'utf16le')],
  ['big-endian UTF-16', (text) => Buffer.from(text, 'utf16le').swap16()],
])('the bytes of %s end before a secret', (_, encode) => {
  const shown = Buffer.from(copy(encode('user=ann password=PRIVATE')).hex, 'hex');
  expect(shown.toString('latin1').replaceAll('\0', '')).toMatch(/user=ann password=$/);
});

test('logging an object loads neither the HTTP modules nor fetch', () => {
  const { stdout } = new Sandbox().run(`
    const log = open();
    log.logNote('{{order}}', { order: new (class Order { id = 1; headers = {}; })(), bytes: Buffer.from('a') });
    console.log(log.path.endsWith('.jsonl'), process.moduleLoadList.filter((name) => /undici|http/.test(name)));`);
  expect(stdout).toContain('true []');
});
