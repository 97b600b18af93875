import type { EventEmitter } from 'node:events';
import { resolve } from 'node:path';
import { attempt } from '../../core.js';
import type { Subscribers } from './channels.js';

// Finds out which error a web framework has caught for a request. No framework is loaded that the program has not.

type Method = (this: unknown, ...args: unknown[]) => unknown;
type Loose = Readonly<Record<string, unknown>> | undefined;

/** By Node's own request object. Boxed, because anything can be thrown. */
export const caughtErrors = new WeakMap<object, { readonly error: unknown }>();
const hooked = new WeakSet<object>();

/** The first error counts: what an error handler throws follows from it. */
function note(request: unknown, error: unknown): void {
  const raw = attempt(() => (request as Loose)?.raw ?? request);
  if (typeof raw === 'object' && raw !== null && !caughtErrors.has(raw)) caughtErrors.set(raw, { error });
}

/** Puts `before` in front of a class's method, for good. It may change the arguments, and must not throw. */
function precede(prototype: unknown, name: string, before: (args: unknown[]) => void): void {
  const original = (prototype as Loose)?.[name] as Method | undefined;
  if (typeof original !== 'function' || hooked.has(original)) return;
  const value: Method = function (...args) {
    before(args);
    return original.apply(this, args);
  };
  hooked.add(value);
  Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
}

/** Express gives every error to the `next` of the layer where it arose. Version 4 has the names with an underscore. */
function hookExpress(layer: unknown): void {
  for (const name of ['handleRequest', 'handle_request']) {
    precede(layer, name, (args) => {
      const [request, , next] = args;
      args[2] = (error: unknown): unknown => {
        if (error && error !== 'route' && error !== 'router') note(request, error);
        return (next as Method)(error);
      };
    });
  }
  for (const name of ['handleError', 'handle_error']) precede(layer, name, ([error, request]) => note(request, error));
}

const hookKoa = (application: unknown): void =>
  precede(application, 'emit', ([event, error, context]) => event === 'error' && note((context as Loose)?.req, error));

const hookNest = (handler: unknown): void =>
  precede(handler, 'next', ([error, host]) =>
    note(
      attempt(() => (host as { getArgs(): unknown[] }).getArgs()[0]),
      error,
    ),
  );

/** Call it at a server's first request, when the program has loaded its framework. */
export function hookFrameworks(server: EventEmitter): void {
  const { createRequire } = process.getBuiltinModule('node:module');
  const requireBeside = createRequire(resolve(process.argv[1] ?? 'index.js'));
  const prototypeOf = (exported: unknown): unknown => (exported as Loose)?.prototype;
  for (const [file, module] of Object.entries(requireBeside.cache)) {
    const path = file.replaceAll('\\', '/');
    if (/\/node_modules\/(?:router\/lib|[^/]+\/lib\/router)\/layer\.js$/.test(path))
      hookExpress(prototypeOf(module?.exports));
    else if (path.endsWith('/koa/lib/application.js')) hookKoa(prototypeOf(module?.exports));
    else if (path.endsWith('/iterare/lib/index.js')) {
      // Nest 12 is an ES module, and shows in this list only by its dependency.
      const find = (from: NodeJS.Require): unknown =>
        from('@nestjs/core/exceptions/exceptions-handler.js').ExceptionsHandler;
      hookNest(prototypeOf(attempt(() => find(createRequire(file))) ?? attempt(() => find(requireBeside))));
    }
  }
  // In a bundled program, Express can still be reached through the app.
  for (const app of server.listeners('request')) {
    const router = attempt(() => (Reflect.get(app, '_router') ?? Reflect.get(app, 'router')) as { stack?: unknown[] });
    if (router?.stack?.[0]) hookExpress(Object.getPrototypeOf(router.stack[0]));
  }
}

type OnError = (request: unknown, reply: unknown, error: unknown, done: () => void) => void;

export const FASTIFY: Subscribers = {
  // An app that is made from now on also tells of the errors of its hooks.
  'fastify.initialization'({ fastify }: { fastify: { addHook(name: string, hook: OnError): void } }) {
    fastify.addHook('onError', (request, _, error, done) => {
      note(request, error);
      done();
    });
  },
  'tracing:fastify.request.handler:error': ({ request, error }: { request: unknown; error: unknown }) =>
    note(request, error),
};
