import { ROOT_CONTEXT, type TracerProvider, trace } from '@opentelemetry/api';
import { type LoggerProvider, logs } from '@opentelemetry/api-logs';
import { accessTo, causeOf, commonOptions, isRank, showingFindings, TLG, VERSION } from '../../core.js';
import type { Destination, DestinationOptions, TraceLog } from '../../index.js';
import { contextOf, toOtelRecord } from './log-records.js';
import { Spans } from './spans.js';

const NAME = 'OpenTelemetry';

export interface TraceOtelOptions extends Omit<DestinationOptions, 'name'> {
  /** By default, the one that is registered globally. */
  readonly tracerProvider?: TracerProvider;
  /** By default, the one that is registered globally. */
  readonly loggerProvider?: LoggerProvider;
  /** `false` keeps the values bound to SQL statements out of the export. The log file is not affected. */
  readonly queryParameters?: boolean;
}

/**
 * From now on, turns the log's sections into spans and its records into OpenTelemetry log records,
 * by default in the support locale. The program sets up, flushes and shuts down the SDK.
 * @throws {TypeError} for a bad option, or if the log is already traced.
 */
export function traceOtel(log: TraceLog, options: TraceOtelOptions = {}): void {
  const access = accessTo(log);
  const common = commonOptions(NAME, { severities: options.severities, locale: options.locale ?? 'support' });
  const { queryParameters = true } = options;
  if (typeof queryParameters !== 'boolean') throw new TypeError('The option queryParameters must be true or false.');

  let warned = false;
  const spans = new Spans((options.tracerProvider ?? trace).getTracer('tracelog', VERSION), (error) => {
    if (!warned) access.notify({ id: TLG.destinationFailed, vars: { destination: NAME, cause: causeOf(error) } });
    warned = true;
  });
  if (!access.observe(spans)) throw new TypeError('traceOtel was already called for this log. Call it once.');
  // A destination of its own, because `severities` must not affect the spans.
  log.addDestination({ ...common, severities: 'E', write: (record) => spans.failed(record) });

  const logger = (options.loggerProvider ?? logs).getLogger('tracelog', VERSION);
  const destination: Destination = {
    ...common,
    write(record) {
      // The spans say all that these records do.
      if (isRank(record.kind) || record.kind === 'end') return;
      const { section } = access.here();
      const here = spans.of(section)?.spanContext();
      const flags = here?.traceId === record.trace_id ? here?.traceFlags : undefined;
      // A driver may answer amid other work, whose active span says nothing about this record.
      const active = here && here.spanId === record.span_id ? spans.activeIn(section) : undefined;
      const context = active ? trace.setSpan(ROOT_CONTEXT, active) : contextOf(record, flags);
      logger.emit(toOtelRecord(record, context, queryParameters));
    },
  };
  showingFindings.add(destination);
  log.addDestination(destination);
}
