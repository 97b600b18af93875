import { basename } from 'node:path';
import type { LogRecord } from '../record/record.js';
import { attempt } from '../runtime/attempt.js';
import { FindingRecorder } from './finding-recorder.js';
import { HangMonitor } from './hangs/hang-monitor.js';
import type { LogAccess } from './integration.js';
import { LineRecorder } from './line-recorder.js';
import { accessFor, ScopeSite } from './log-access.js';
import { MessageRecorder } from './message-recorder.js';
import type { RunOptions } from './options.js';
import type { Parts } from './parts.js';
import { Probing } from './probing.js';
import { type ProcessWatcher, unwatchProcess, watchProcess } from './process-events.js';
import { Run } from './run.js';
import { SectionTracker } from './section-tracker.js';
import { Steering } from './steering.js';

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
    watching: (record, thrown) => findings.watch(record, thrown),
    replacedBy: (error) => findings.watcher?.replacedBy(error),
    written(scope, record, thrown) {
      findings.tell(record, () => new ScopeSite(parts, scope), thrown);
      probing.trigger(scope, 'error');
    },
  });
  const probing: Probing = new Probing(run, steering, (scope, { id, vars }, error, sql) =>
    messages.log(scope, id, { vars, sql, thrown: error === undefined ? undefined : { error } }),
  );
  const sections: SectionTracker = new SectionTracker(run, hangs.saveSchedule, {
    entered(scope) {
      steering.enter(scope.section);
      probing.trigger(scope, 'enter');
    },
    escaped: (scope, error) => messages.escaped(scope, error),
    escapedAgain: (scope, error) => messages.escapedAgain(scope, error),
    pendingFor: (error) => findings.pendingFor(error),
    raised: (scope, error, bystander) => messages.raised(scope, error, bystander),
  });
  const parts: Parts = { run, sections, steering, lines, messages, probing, hangs, findings };
  const undoings = new Set<() => void>();
  const close = watchEnd(parts, undoings);
  return { ...parts, access: accessFor(parts, undoings, () => void close(true)), close: () => close(false) };
}

/** A run ends by `close`, which this gives, or with the process. */
function watchEnd(
  { run, sections, steering, messages, probing, hangs, findings }: Parts,
  undoings: Set<() => void>,
): (isDiscarded: boolean) => Promise<void> {
  let end: LogRecord | undefined;
  const conclude = (exitCode?: number): LogRecord => {
    if (end) return end;
    attempt(() => findings.watcher?.ending());
    hangs.end();
    sections.endAll();
    for (const problem of steering.unmatched(basename(run.options.properties))) run.notify(problem);
    end = run.conclude(sections.outside.outcome, exitCode);
    return end;
  };
  // A throw here would change the program's exit code, or replace its error with ours.
  const watcher: ProcessWatcher = {
    exit: (code) =>
      attempt(() => {
        probing.runner.abort();
        run.finish(conclude(code), 'exiting');
      }),
    uncaught: (error, fate) =>
      attempt(() => messages.uncaught(sections.scope, error, fate, ({ ended, section }) => ended || section.ended)),
  };
  watchProcess(watcher);

  // With nothing to wait for, the file is complete by the time this returns.
  return async (isDiscarded) => {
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
      attempt(() => {
        if (isDiscarded) return;
        run.reopen();
        messages.uncaught(lastScope, error, 'fatal', () => false);
        run.finish({ ...last, outcome: 'failed' }, 'closed');
      }),
    );
  };
}
