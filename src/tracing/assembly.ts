import { basename } from 'node:path';
import type { LogRecord } from '../record/record.js';
import type { TraceLevel } from '../settings/rule.js';
import { FindingRecorder } from './finding-recorder.js';
import { HangMonitor } from './hangs/hang-monitor.js';
import type { LogAccess } from './integration.js';
import { LineRecorder } from './line-recorder.js';
import type { Details } from './message.js';
import { MessageRecorder } from './message-recorder.js';
import type { RunOptions } from './options.js';
import { Probing } from './probing.js';
import { type ProcessWatcher, unwatchProcess, watchProcess } from './process-events.js';
import { Run } from './run.js';
import type { Scope } from './scope.js';
import { SectionTracker } from './section-tracker.js';
import type { Site } from './site.js';
import { Steering } from './steering.js';
import type { LineValues } from './trail.js';

/** The parts of a log. Only `TraceLog` holds them all. */
export interface Parts {
  readonly run: Run;
  readonly sections: SectionTracker;
  readonly steering: Steering;
  readonly lines: LineRecorder;
  readonly messages: MessageRecorder;
  readonly probing: Probing;
  readonly hangs: HangMonitor;
  readonly findings: FindingRecorder;
}

/** Makes the parts and connects them. `close` takes them down again, in order. */
export function assemble(options: RunOptions): Parts & { access: LogAccess; close(): Promise<void> } {
  const steering = new Steering();
  const run = new Run(options, {
    configured: (settings) => steering.apply(settings),
    chores: (now, byCall) => hangs.doChores(now, byCall),
  });
  const findings = new FindingRecorder(run);
  const hangs: HangMonitor = new HangMonitor(run, findings, () => sections);
  const lines = new LineRecorder(run, steering, hangs.saveSchedule);
  const messages: MessageRecorder = new MessageRecorder(run, {
    writing: (record) => findings.number(record),
    written(scope, record, thrown) {
      findings.tell(record, () => new ScopeSite(parts, scope), thrown);
      probing.trigger(scope, 'error');
    },
  });
  const probing: Probing = new Probing(run, steering, (scope, { id, vars }, error) =>
    messages.log(scope, id, { vars, thrown: error === undefined ? undefined : { error } }),
  );
  const sections: SectionTracker = new SectionTracker(run, hangs.saveSchedule, {
    entered(scope) {
      steering.enter(scope.section);
      probing.trigger(scope, 'enter');
    },
    escaped: (scope, error) => messages.escaped(scope, error),
    pendingFor: (error) => findings.pendingFor(error),
    raised: (scope, error, bystander) => messages.raised(scope, error, bystander),
  });
  const parts: Parts = { run, sections, steering, lines, messages, probing, hangs, findings };
  const undoings = new Set<() => void>();
  return { ...parts, access: accessFor(parts, undoings), close: watchEnd(parts, undoings) };
}

class ScopeSite implements Site {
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
    quietly(() => this.parts.messages.log(this.scope, id, details));
  }
}

function accessFor(parts: Parts, undoings: Set<() => void>): LogAccess {
  const { run, sections, probing, hangs, findings } = parts;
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
    listen(listener) {
      findings.listener = listener;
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

/** A run ends by `close`, which this gives, or with the process. */
function watchEnd(
  { run, sections, steering, messages, probing, hangs, findings }: Parts,
  undoings: Set<() => void>,
): () => Promise<void> {
  let end: LogRecord | undefined;
  const conclude = (exitCode?: number): LogRecord => {
    if (end) return end;
    hangs.end();
    sections.endAll();
    for (const problem of steering.unmatched(basename(run.options.properties))) run.notify(problem);
    end = run.conclude(sections.outside.outcome, exitCode);
    return end;
  };
  const watcher: ProcessWatcher = {
    exit: (code) =>
      quietly(() => {
        probing.runner.abort();
        run.finish(conclude(code), 'exiting');
      }),
    uncaught: (error, fate) =>
      quietly(() => messages.uncaught(sections.scope, error, fate, ({ ended, section }) => ended || section.ended)),
  };
  watchProcess(watcher);

  // With nothing to wait for, the file is complete by the time this returns.
  return async () => {
    const lastScope = sections.scope.pinned();
    run.flush();
    const searching = findings.finish();
    if (searching) await searching;
    if (probing.runner.isBusy) await probing.runner.finish();
    const pruning = run.finishPruning();
    if (pruning) await pruning;
    const last = conclude();
    const draining = run.closeDestinations();
    if (draining) await draining;
    run.finish(last, 'closed');
    sections.close();
    for (const undo of undoings) undo();
    undoings.clear();
    // The finished file may be compressed by now, so an F gets one of its own.
    unwatchProcess(watcher, (error) =>
      quietly(() => {
        run.reopen();
        messages.uncaught(lastScope, error, 'fatal', () => false);
        run.finish({ ...last, outcome: 'failed' }, 'closed');
      }),
    );
  };
}

/** For where a throw would change the program's exit code, or replace its error with ours. */
function quietly(action: () => void): void {
  try {
    action();
  } catch {
    // Only an exhausted stack or memory comes here.
  }
}
