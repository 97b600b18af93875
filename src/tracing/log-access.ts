import { attempt } from '../runtime/attempt.js';
import type { TraceLevel } from '../settings/rule.js';
import type { LogAccess } from './integration.js';
import type { Details } from './message.js';
import type { Parts } from './parts.js';
import type { Scope } from './scope.js';
import type { Site } from './site.js';
import type { LineValues } from './trail.js';

export class ScopeSite implements Site {
  readonly scope: Scope;
  readonly section: Site['section'];
  readonly record: Site['record'];
  readonly variables: Site['variables'];

  constructor(
    private readonly parts: Parts,
    current: Scope,
  ) {
    this.scope = current.unchanging();
    ({ section: this.section, record: this.record, variables: this.variables } = this.scope);
  }

  level(): TraceLevel {
    return this.parts.steering.levelOf(this.scope);
  }

  trace(id: string, values: LineValues): void {
    this.parts.lines.log(this.scope, 1, id, undefined, values);
  }

  log(id: string, details: Details): void {
    attempt(() => this.parts.messages.log(this.scope, id, details));
  }
}

/** `undoings` are called as the log closes. */
export function accessFor(parts: Parts, undoings: Set<() => void>, discard: () => void): LogAccess {
  const { run, sections, messages, probing, hangs, findings } = parts;
  return {
    get values() {
      return run.settings.values;
    },
    get redactor() {
      return run.wording.redactor;
    },
    get isClosed() {
      return run.isClosed;
    },
    get allowsSqlProbes() {
      return run.options.allowProbes?.sql === true;
    },
    here: () => new ScopeSite(parts, sections.scope),
    beginRecord(vars) {
      const { run, scope, hasError, end } = sections.beginRecord(vars);
      return { run, site: () => new ScopeSite(parts, scope()), hasError, end };
    },
    hasLogged: (error) => messages.hasLogged(error),
    discard,
    listen(listener) {
      findings.listener = listener;
    },
    watch(watcher) {
      findings.watcher = watcher;
    },
    waits: hangs.waits,
    notify: (problem) => run.notify(problem),
    observe(observer) {
      sections.observer ??= observer;
      return sections.observer === observer;
    },
    probeWith(database) {
      probing.database = database;
    },
    onClose: (undo) => void (run.isClosed ? undo() : undoings.add(undo)),
  };
}
