import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { attached, attempt, errorMessageOf, type LogAccess, type OpenRecord, TLG } from '../../core.js';
import { msSince, type Subscribers, withoutQuery } from './channels.js';
import { caughtErrors, hookFrameworks } from './frameworks.js';

type Emit = (this: unknown, event: unknown, ...args: unknown[]) => boolean;

interface Arrival {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly server: EventEmitter;
}

/** Runs all that a server does for a request as one record, and logs how it was answered. */
export function incomingRequests(log: LogAccess, isUnasked: () => boolean): Subscribers {
  const servers = new WeakSet<object>();
  /** Node publishes a request just before its server emits it. */
  let arriving: { readonly request: object; readonly record: OpenRecord } | undefined;

  function hookServer(server: EventEmitter): void {
    servers.add(server);
    hookFrameworks(server);
    wrapEmit(server, (emit, _, request) => {
      if (!arriving || arriving.request !== request) return emit();
      const { record } = arriving;
      arriving = undefined;
      return record.run(emit);
    });
  }

  function logAnswer(
    record: OpenRecord,
    request: IncomingMessage,
    response: ServerResponse,
    given: object,
    started: number,
  ): void {
    const { statusCode: status, writableEnded, headersSent } = response;
    const site = record.site();
    const unexplained = status >= 500 && !record.hasError() && site.record;
    const caught = caughtErrors.get(request) ?? (unexplained ? attached.current?.caughtIn(unexplained) : undefined);
    // A framework breaks the connection for an error that comes after the headers have gone.
    const hasFailed = status >= 500 || (caught !== undefined && headersSent && !writableEnded);
    if (!hasFailed) {
      if (site.level() > 0) site.trace(TLG.requestDone, { vars: () => ({ ...given, status, ms: msSince(started) }) });
      return;
    }
    const details = { vars: { ...given, status }, isUnasked: isUnasked() };
    if (caught ? log.hasLogged(caught.error) : record.hasError()) site.log(TLG.requestFailedAsLogged, details);
    else if (!caught) site.log(TLG.requestFailed, details);
    else {
      const vars = { ...details.vars, errorMessage: errorMessageOf(caught.error) };
      const id = caughtErrors.has(request) ? TLG.requestFailedWithError : TLG.requestFailedAfterError;
      site.log(id, { ...details, vars, thrown: caught });
    }
  }

  return {
    'http.server.request.start'({ request, response, server }: Arrival) {
      if (!servers.has(server)) hookServer(server);
      const vars = { method: request.method, path: withoutQuery(request.url) };
      const [record, started] = [log.beginRecord(vars), performance.now()];
      let isOver = false;
      arriving = { request, record };
      // The socket raises their events, in a context that all requests on it share.
      wrapEmit(request, (emit) => record.run(emit));
      wrapEmit(response, (emit, event) => {
        if (isOver || (event !== 'finish' && event !== 'close')) return record.run(emit);
        isOver = true;
        try {
          return record.run(emit);
        } finally {
          attempt(() => logAnswer(record, request, response, vars, started));
          record.end();
        }
      });
    },
  };
}

function wrapEmit(emitter: object, around: (emit: () => boolean, event: unknown, first: unknown) => boolean): void {
  const own = Object.hasOwn(emitter, 'emit') ? (Reflect.get(emitter, 'emit') as Emit) : undefined;
  const value: Emit = function emit(...args) {
    // Looked up each time: Express changes a request's prototype, and other tracers patch that of a server.
    const original = own ?? (Object.getPrototypeOf(emitter).emit as Emit);
    return around(() => original.apply(this, args), args[0], args[1]);
  };
  Object.defineProperty(emitter, 'emit', { value, writable: true, configurable: true });
}
