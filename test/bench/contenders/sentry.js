// Sentry's SDK at its defaults, for service.js. `?tracing` in this module's URL turns on spans for every request.
import * as Sentry from '@sentry/node';

const received = { errors: 0, requests: 0, routes: 0, queries: 0 };

function count([{ type }, payload]) {
  if (type === 'event' && payload.request.url.endsWith('/orders/none')) received.errors++;
  if (type !== 'span') return;
  for (const { name, is_segment, attributes } of payload.items) {
    if (is_segment && name === 'GET /orders/:id') received.requests++;
    else if (attributes['express.type']?.value === 'request_handler') received.routes++;
    else if (name.startsWith('SELECT')) received.queries++;
  }
}

/** Counts what is in each envelope, and drops it without serializing it. */
const transport = () => ({
  async send([, items]) {
    items.forEach(count);
    return { statusCode: 200 };
  },
  flush: async () => true,
});

const isTracing = import.meta.url.endsWith('?tracing');
Sentry.init({ dsn: 'http://key@127.0.0.1/1', transport, ...(isTracing && { tracesSampleRate: 1 }) });

globalThis.flushPeer = () => Sentry.flush().then(() => received);
