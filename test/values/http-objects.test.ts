import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { text } from 'node:stream/consumers';
import axios from 'axios';
import { expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../src/record/limits.js';
import { Redactor } from '../../src/secrets/redactor.js';
import { Snapshot } from '../../src/values/snapshot.js';
import { leaksOf } from '../secrets/leaks.js';
import { errorsOf, Sandbox } from '../support/sandbox.js';

const SECRET = 'plum-Kettle-88';
const HIDDEN = '[redacted]';
const copy = (value) => new Snapshot(new Redactor()).value(value);

async function serve(answer) {
  const server = createServer(answer).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

function refuse(_, response) {
  response.statusCode = 422;
  response.setHeader('set-cookie', [`a=${SECRET}`, `b=${SECRET}`]).end(`{"why":"VAT unknown","token":"${SECRET}"}`);
}

test.each(['http', 'fetch'])("axios's error over %s has the request once, and the server's answer", async (adapter) => {
  const origin = await serve(refuse);
  const client = axios.create({ adapter, baseURL: origin, proxy: false, auth: { username: 'mira', password: SECRET } });
  const call = () => client.post('/orders', { id: 7, password: SECRET }, { params: { page: 2, api_key: SECRET } });
  const records = await new Sandbox().trace('', (log) => log.newTask('Sync', call).catch(() => {}));
  const [{ err }] = errorsOf(records);
  const url = `${origin}/orders?page=2&api_key=${HIDDEN}`;
  const headers = expect.any(Object);
  const answer = { why: 'VAT unknown', token: HIDDEN };
  expect([err.config, err.request, err.response]).toEqual([
    undefined,
    { method: 'POST', url, headers, body: `{"id":7,"password":"${HIDDEN}"}` },
    { status: 422, statusText: 'Unprocessable Entity', url, headers, body: answer },
  ]);
  expect(leaksOf(SECRET, records)).toEqual([]);
});

test('a call that gets no answer still shows its request and its cause', async () => {
  const origin = await serve((request) => request.destroy());
  const error = await axios.get(origin.replace('//', `//mira:${SECRET}@`), { proxy: false }).catch((thrown) => thrown);
  expect(copy(error)).toMatchObject({ code: 'ECONNRESET', request: { method: 'GET' } });
  expect(leaksOf(SECRET, copy([error, error.request, error.toJSON()]))).toEqual([]);
});

test('only the start of a long body is kept, and a streamed one is left to the program', async () => {
  const origin = await serve((_, response) => response.end('x'.repeat(50_000)));
  expect(copy(await axios.get(origin, { proxy: false })).body.length).toBeLessThan(LIMITS.body + 50);
  const streamed = await axios.get(origin, { proxy: false, responseType: 'stream' });
  expect(copy(streamed).status).toBe(200);
  expect(await text(streamed.data)).toHaveLength(50_000);
});

test("Node's requests and responses are described on both sides, and stay unread", async () => {
  let served;
  const origin = await serve((request, response) => {
    // As Express does.
    Object.setPrototypeOf(request, Object.create(Object.getPrototypeOf(request)));
    request.body = { id: 7, password: SECRET };
    refuse(request, response);
    served = copy([request, response]);
  });
  const options = { auth: `mira:${SECRET}` };
  const request = get(`${origin}/a?token=${SECRET}`, options);
  const [response] = await once(request, 'response');
  const path = `/a?token=${HIDDEN}`;
  const sent = { method: 'GET', headers: expect.objectContaining({ authorization: HIDDEN }) };
  const headers = expect.objectContaining({ 'set-cookie': HIDDEN });
  const answered = { status: 422, statusText: 'Unprocessable Entity', headers };
  expect([...served, ...copy([request, response, options])]).toEqual([
    { ...sent, url: path, body: { id: 7, password: HIDDEN } },
    { ...answered, url: path },
    { ...sent, url: origin + path },
    { ...answered, url: origin + path },
    { auth: HIDDEN },
  ]);
  expect(await text(response)).toContain('VAT unknown');
});

test("fetch's request and response are described, and stay unread", async () => {
  const url = `${await serve(refuse)}/a`;
  const request = new Request(url, { method: 'PUT', headers: { 'x-api-key': SECRET }, body: 'a' });
  expect(copy(request)).toMatchObject({ method: 'PUT', url, headers: { 'x-api-key': HIDDEN } });
  const response = await fetch(request);
  expect(copy(response)).toMatchObject({ status: 422, url, headers: { 'set-cookie': HIDDEN } });
  expect(await response.text()).toContain('VAT unknown');
});
