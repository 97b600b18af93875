import { type Context, context, ROOT_CONTEXT, TraceFlags, trace } from '@opentelemetry/api';
import { type LogAttributes, type LogRecord as OtelRecord, SeverityNumber } from '@opentelemetry/api-logs';
import { asText, type Fields, localsMessage, severityOf, TLG, type Value } from '../../core.js';
import type { LogRecord } from '../../index.js';
import { stackTraceOf } from './stack-trace.js';

/** TraceLog's trace lines are fewer than its debug lines, so they rank above them, not at OpenTelemetry's TRACE. */
const SEVERITIES = {
  F: [SeverityNumber.FATAL, 'FATAL'],
  E: [SeverityNumber.ERROR, 'ERROR'],
  W: [SeverityNumber.WARN, 'WARN'],
  I: [SeverityNumber.INFO, 'INFO'],
  trace: [SeverityNumber.DEBUG2, 'DEBUG2'],
  debug: [SeverityNumber.DEBUG, 'DEBUG'],
} as const;

/** A record in OpenTelemetry's data model. */
export function toOtelRecord(record: LogRecord, spanContext: Context, queryParameters: boolean): OtelRecord {
  const { time, id, msg, kind, task, section, vars = {}, err, sql, trail, probe } = record;
  const [severityNumber, severityText] = SEVERITIES[severityOf(record)];
  const attributes: Record<string, Value | undefined> = {
    'tracelog.kind': kind,
    'tracelog.id': id,
    'tracelog.task': task,
    'tracelog.section': section,
    'tracelog.failure': record.failure,
    'tracelog.locals': record.frames as Value | undefined,
    'tracelog.trail': trail?.map((line) => line.msg),
    'tracelog.probe': queryParameters ? probe : probe && withoutParams(probe),
    'exception.type': err?.type,
    'exception.message': err?.message,
    'exception.stacktrace': err && (err.stack ?? err.cause ?? err.errors) !== undefined ? stackTraceOf(err) : undefined,
    'db.query.text': sql?.text,
    'db.response.status_code': sql && err?.code,
  };
  // One attribute each, so that a back end can search by them.
  const isStatement = id === TLG.sqlDone || id === TLG.sqlFailedAsExpected;
  for (const [name, value] of Object.entries(isStatement && !queryParameters ? withoutParams(vars) : vars))
    attributes[`tracelog.vars.${name}`] = value;
  const params = queryParameters ? sql?.params : undefined;
  for (const [key, value] of typeof params === 'object' ? Object.entries(params ?? {}) : []) {
    attributes[`db.query.parameter.${key}`] = asText(value);
  }
  const present = Object.fromEntries(
    Object.entries(attributes).filter(([, value]) => value !== undefined),
  ) as LogAttributes;
  return {
    timestamp: new Date(time),
    eventName: id,
    severityNumber,
    severityText,
    body: kind === 'locals' ? localsMessage(record.frames) : msg,
    attributes: present,
    context: spanContext,
  };
}

function withoutParams({ params: _, ...others }: Fields): Fields {
  return others;
}

/** The context of the span whose ids a record carries; outside any section, the active one. */
export function contextOf({ trace_id: traceId, span_id: spanId }: LogRecord, flags: TraceFlags | undefined): Context {
  if (traceId === undefined || spanId === undefined) return context.active();
  return trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: flags ?? TraceFlags.SAMPLED });
}
