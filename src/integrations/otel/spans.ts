import { context, isSpanContextValid, type Span, SpanStatusCode, type Tracer, trace } from '@opentelemetry/api';
import { asText, type Section, type SectionObserver } from '../../core.js';
import type { LogRecord } from '../../index.js';

/** The conventions' `error.type` for an error of no known kind. */
const OTHER = '_OTHER';

/** Gives each section a span. */
export class Spans implements SectionObserver {
  readonly #tracer: Tracer;
  readonly #warn: (error: unknown) => void;
  /** With each span, the one that was active when it started. */
  readonly #spans = new WeakMap<Section, { span: Span; around: Span | undefined }>();
  /** By span id, which is how a record names its section. */
  readonly #open = new Map<string | undefined, Section>();
  readonly #failures = new WeakMap<Section, { type: string; message: string | undefined }>();

  constructor(tracer: Tracer, warn: (error: unknown) => void) {
    this.#tracer = tracer;
    this.#warn = warn;
  }

  of(section: Section | undefined): Span | undefined {
    return section && this.#spans.get(section)?.span;
  }

  started(section: Section): void {
    try {
      const around = trace.getActiveSpan();
      const parent = this.activeIn(section.parent);
      const attributes = {
        'tracelog.section': section.path,
        'tracelog.kind': section.rank,
        'tracelog.task': section.task.number,
      };
      const under = parent ? trace.setSpan(context.active(), parent) : context.active();
      const span = this.#tracer.startSpan(section.path, { attributes }, under);
      this.#spans.set(section, { span, around });
      const ids = span.spanContext();
      if (!isSpanContextValid(ids)) return;
      Object.assign(section.place, { trace_id: ids.traceId, span_id: ids.spanId });
      this.#open.set(ids.spanId, section);
    } catch (error) {
      this.#warn(error);
    }
  }

  /** The latest error in a section describes its span, and those of the sections around it. */
  failed({ span_id: spanId, id, msg, err, sql }: LogRecord): void {
    const type = asText((sql && err?.code) ?? err?.type ?? id ?? OTHER);
    const failure = { type, message: err?.message ? asText(err.message) : msg };
    for (let section = this.#open.get(spanId); section; section = section.parent) this.#failures.set(section, failure);
  }

  ended(section: Section): void {
    this.#open.delete(section.place.span_id);
    try {
      const span = this.of(section);
      span?.setAttribute('tracelog.outcome', section.outcome);
      if (section.outcome !== 'ok') {
        const failure = this.#failures.get(section);
        span?.setAttribute('error.type', failure?.type ?? OTHER);
        span?.setStatus({ code: SpanStatusCode.ERROR, message: failure?.message });
      }
      span?.end();
    } catch (error) {
      this.#warn(error);
    }
  }

  within<T>(section: Section, fn: () => T): T {
    const span = this.of(section);
    return span ? context.with(trace.setSpan(context.active(), span), fn) : fn();
  }

  /**
   * The span that code in this section runs in: one that the program has made active since, or else the section's.
   * A section without an `fn` cannot make its span active, so that must be found through the section.
   */
  activeIn(section: Section | undefined): Span | undefined {
    const active = trace.getActiveSpan();
    let isProgramsOwn = active !== undefined;
    for (let above = section; above; above = above.parent) {
      const known = this.#spans.get(above);
      if (known && (known.span === active || known.around === active)) isProgramsOwn = false;
    }
    return isProgramsOwn ? active : (this.of(section) ?? active);
  }
}
