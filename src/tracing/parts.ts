import type { FindingRecorder } from './finding-recorder.js';
import type { HangMonitor } from './hangs/hang-monitor.js';
import type { LineRecorder } from './line-recorder.js';
import type { MessageRecorder } from './message-recorder.js';
import type { Probing } from './probing.js';
import type { Run } from './run.js';
import type { SectionTracker } from './section-tracker.js';
import type { Steering } from './steering.js';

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
