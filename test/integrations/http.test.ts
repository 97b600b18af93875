import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { traceHttp } from '../../src/integrations/http/index.js';
import { Unchanged } from '../support/attached.js';
import { errorsOf, messagesOf, ROOT, Sandbox, textsOf } from '../support/sandbox.js';

/** Serves `handler` under a traced log, calls `use` with the server's address, and gives the records. */
function served(handler, use, settings = '') {
  return new Sandbox().trace(settings, async (log) => {
    traceHttp(log);
    traceHttp(log);
    const server = http.createServer((request, response) => handler(log, request, response)).listen(0, '127.0.0.1');
    onTestFinished(() => server.close().closeAllConnections());
    await once(server, 'listening');
    await use(`http://127.0.0.1:${server.address().port}`, log);
    await sleep(20);
  });
}
const text = async (...request) => (await fetch(...request)).text();

test('each request has its own variables and trail, also in the events of its body and on a shared connection', async () => {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 3 });
  const post = (url, body) =>
    new Promise((resolve) =>
      http.request(url, { method: 'POST', agent }, (answer) => answer.resume().on('end', resolve)).end(body),
    );
  const records = await served(
    (log, request, response) => {
      request.on('data', (body) => log.addVar('order', Number(body)));
      request.on('end', async () => {
        const n = Number(request.url.slice(1));
        if (n % 2) log.addVar('odd', n);
        log.logTrace('Checking {{order}}');
        await sleep(n % 4);
        log.logError('Refused');
        response.end();
      });
    },
    (url) => Promise.all(Array.from({ length: 20 }, (_, n) => post(`${url}/${n}`, String(n)))),
  );
  agent.destroy();
  const seen = errorsOf(records).map(({ vars, trail }) => [vars, trail.map(({ msg }) => msg)]);
  expect(seen.sort(([a], [b]) => a.order - b.order)).toEqual(
    Array.from({ length: 20 }, (_, n) => [
      { method: 'POST', path: `/${n}`, order: n, ...(n % 2 && { odd: n }) },
      [`Checking ${n}`],
    ]),
  );
});

test('a healthy request writes nothing at level 0, and a line where a rule picks its path', async () => {
  const use = async (url) => [await text(`${url}/a`), await text(`${url}/b?key=hunter2`)];
  const answer = (_, __, response) => response.writeHead(404).end();
  expect(messagesOf(await served(answer, use))).toEqual([]);
  expect(textsOf(await served(answer, use, 'trace.* = 1 when path=/b'))).toEqual([
    expect.stringMatching(/^Answered GET \/b with 404 in [\d.]+ ms$/),
  ]);
});

test('a 5xx is one error, whether or not the handler has logged one', async () => {
  const records = await served(
    (log, request, response) => {
      if (request.url === '/logged') log.logError('No stock', new Error('Sold out'));
      response.writeHead(503).end();
    },
    async (url) => [await text(`${url}/quiet?sig=hunter2`), await text(`${url}/logged`)],
  );
  expect(messagesOf(records).map(({ level, msg }) => [level, msg])).toEqual([
    [50, 'GET /quiet failed with status 503.'],
    [50, 'No stock'],
    [30, 'GET /logged got status 503 after the error above.'],
  ]);
});

test('outgoing calls are in the trail of the work that made them, with status and time', async () => {
  const records = await served(
    (_, request, response) => (request.url === '/cut' ? request.destroy() : response.writeHead(418).end()),
    (url, log) =>
      Promise.all(
        ['A', 'B'].map((name) =>
          log.newTask(name, async () => {
            await text(`${url}/${name}?sig=hunter2`);
            await once(http.get(`${url}/${name}`), 'response');
            await text(`${url}/cut`).catch(() => {});
            await once(http.get(`${url}/cut`), 'error');
            log.logError('Failed');
          }),
        ),
      ),
  );
  for (const { section, trail } of errorsOf(records)) {
    expect(trail.map(({ msg }) => msg.replace(/http:\/\/[\d.:]+|[\d.]+ ms/g, ''))).toEqual([
      `HTTP GET /${section}: 418 in `,
      `HTTP GET /${section}: 418 in `,
      'HTTP GET /cut failed after : UND_ERR_SOCKET',
      'HTTP GET /cut failed after : ECONNRESET',
    ]);
  }
});

const express = (name, handler = '') => `const app = (await import('${name}')).default();
  app.get('/orders/:id', (request, response) => response.send(find(request.params.id))); ${handler}
  const server = app.listen(0, '127.0.0.1');`;
const FRAMEWORKS = {
  'Express 5': express('express'),
  'Express 4': express('express4'),
  'Express with an error handler': express(
    'express',
    'app.use((error, _, response, next) => response.sendStatus(error.status ?? 500));',
  ),
  Fastify: `const app = (await import('fastify')).default({ logger: true });
    app.get('/orders/:id', async (request) => find(request.params.id));
    await app.listen({ port: 0, host: '127.0.0.1' });
    const { server } = app;`,
  Koa: `const app = new (await import('koa')).default();
    const server = app.use(async (context) => { context.body = find(context.path.split('/')[2]); }).listen(0, '127.0.0.1');`,
  Nest: `const { Controller, Get, Module, Param } = await import('@nestjs/common');
    class Orders { one(id) { return find(id); } }
    Param('id')(Orders.prototype, 'one', 0);
    Get(':id')(Orders.prototype, 'one', Object.getOwnPropertyDescriptor(Orders.prototype, 'one'));
    Controller('orders')(Orders);
    class Shop {}
    Module({ controllers: [Orders] })(Shop);
    const server = await (await (await import('@nestjs/core')).NestFactory.create(Shop)).listen(0, '127.0.0.1');`,
};

describe.each(Object.entries(FRAMEWORKS))('under %s', (_, setUp) => {
  const main = `function find(id) { if (id === '13') throw new RangeError('Order 13 is broken'); return 'fine'; }
    ${setUp}
    if (!server.listening) await new Promise((resolve) => server.once('listening', resolve));
    const statuses = [];
    for (const path of ['orders/13', 'orders/12', 'orders/13']) statuses.push((await fetch('http://127.0.0.1:' + server.address().port + '/' + path)).status);
    process.stdout.write('statuses ' + statuses + '\\n');
    server.close();
    server.closeAllConnections();`;
  const library = `import { TraceLog } from '${ROOT}dist/index.js'; import { traceHttp } from '${ROOT}dist/http.js';
    traceHttp(TraceLog.newLog('app', 'logs'));`;

  test.each(['attached', 'by traceHttp'])('%s, a 5xx is one error, with what the framework caught', (how) => {
    const box = new Unchanged({ 'main.mjs': how === 'attached' ? main : library + main });
    expect((how === 'attached' ? box.attached('main.mjs') : box.node(['main.mjs'])).stdout).toContain(
      'statuses 500,200,500',
    );
    const error = {
      vars: { method: 'GET', path: '/orders/13' },
      err: { type: 'RangeError', message: 'Order 13 is broken' },
    };
    expect(errorsOf(box.records())).toMatchObject([error, error]);
  });
});
