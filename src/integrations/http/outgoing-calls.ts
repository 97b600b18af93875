import type { ClientRequest } from 'node:http';
import { causeOf, codeOf, type LogAccess, type Site, TLG } from '../../core.js';
import { msSince, type Subscribers, withoutQuery } from './channels.js';

interface FetchRequest {
  readonly method: string;
  readonly origin: unknown;
  readonly path: string;
}

interface Call {
  readonly site: Site;
  readonly call: string;
  readonly started: number;
}

/** Puts each call by `http`, `https` or `fetch` into the trail of the work that made it. */
export function outgoingCalls(log: LogAccess): Subscribers {
  const calls = new WeakMap<object, Call>();

  function begin(request: object, method: string, url: string): void {
    if (!calls.has(request))
      calls.set(request, { site: log.here(), call: `${method} ${withoutQuery(url)}`, started: performance.now() });
  }

  function end(request: object, id: string, outcome: object): void {
    const known = calls.get(request);
    if (!known) return;
    calls.delete(request);
    const vars = { call: known.call, ...outcome, ms: msSince(known.started) };
    known.site.trace(id, { vars: () => vars });
  }

  function beginHttp({ request }: { request: ClientRequest }): void {
    const { method, protocol, host, path } = request;
    begin(request, method, `${protocol}//${request.getHeader('host') ?? host}${path}`);
  }

  const fail = (request: object, error: unknown): void =>
    end(request, TLG.callFailed, { cause: codeOf(error) ?? causeOf(error) });

  return {
    // Node 20 has only the second, which comes when the request has been handed to its socket.
    'http.client.request.created': beginHttp,
    'http.client.request.start': beginHttp,
    'http.client.response.finish': ({ request, response }: { request: object; response: { statusCode: number } }) =>
      end(request, TLG.callAnswered, { status: response.statusCode }),
    'http.client.request.error'({ request, error }: { request: ClientRequest; error: unknown }) {
      if (!request.socket?.bytesRead) beginHttp({ request });
      fail(request, error);
    },
    'undici:request:create': ({ request }: { request: FetchRequest }) =>
      begin(request, request.method, `${request.origin}${request.path}`),
    'undici:request:headers': ({ request, response }: { request: object; response: { statusCode: number } }) =>
      end(request, TLG.callAnswered, { status: response.statusCode }),
    'undici:request:error': ({ request, error }: { request: object; error: unknown }) => fail(request, error),
  };
}
