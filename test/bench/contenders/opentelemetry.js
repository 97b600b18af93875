// OpenTelemetry's instrumentations of http, Express and pg at their defaults, for service.js.
import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { ExpressInstrumentation } from '@opentelemetry/instrumentation-express';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { PgInstrumentation } from '@opentelemetry/instrumentation-pg';
import { BatchSpanProcessor, NodeTracerProvider } from '@opentelemetry/sdk-trace-node';

const received = { errors: 0, requests: 0, routes: 0, queries: 0 };

function count({ name, kind, status, attributes }) {
  if (kind === SpanKind.SERVER) {
    received.requests++;
    if (status.code === SpanStatusCode.ERROR) received.errors++;
  } else if (attributes['express.type'] === 'request_handler') received.routes++;
  else if (name.startsWith('pg.query')) received.queries++;
}

/** Counts the spans, and drops them without serializing them. */
const exporter = {
  export(spans, done) {
    spans.forEach(count);
    done({ code: 0 });
  },
  async shutdown() {},
};

const provider = new NodeTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] });
provider.register();
for (const Instrumentation of [HttpInstrumentation, ExpressInstrumentation, PgInstrumentation]) new Instrumentation();

globalThis.flushPeer = () => provider.forceFlush().then(() => received);
