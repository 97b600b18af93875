import type { LineKind } from '../logfile/encoder.js';
import { LIMITS } from '../record/limits.js';
import type { Value } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { smallCopy } from '../values/small-copy.js';
import type { SaveSchedule } from './hangs/save-schedule.js';
import type { Run } from './run.js';
import type { Scope } from './scope.js';
import type { Steering } from './steering.js';
import type { LineValues, Remembered } from './trail.js';
import { evaluate, Variables } from './variables.js';

/** A getter that logs while it is being logged is heard; one that does so again inside that call is not. */
const DEEPEST_NESTING = 2;

/** Takes trace and debug calls: into the log if their level is on, and into the trail if not. It never throws. */
export class LineRecorder {
  private readonly run: Run;
  private readonly steering: Steering;
  private readonly saveSchedule: SaveSchedule;
  /** One for each level of nesting, reused by every call. */
  private readonly calls = Array.from({ length: DEEPEST_NESTING }, () => new Variables());
  private nesting = 0;

  constructor(run: Run, steering: Steering, saveSchedule: SaveSchedule) {
    this.run = run;
    this.steering = steering;
    this.saveSchedule = saveSchedule;
  }

  /** A line has either the program's `vars` or an integration's `values`. */
  log(scope: Scope, needed: 1 | 2, text: string, vars: unknown, values?: LineValues): void {
    const nesting = this.nesting;
    if (nesting === DEEPEST_NESTING) return;
    try {
      const time = Date.now();
      this.run.tend(time);
      this.nesting = nesting + 1;
      if (this.steering.levelOf(scope) >= needed) {
        const call = this.calls[nesting] as Variables;
        this.write(scope, needed === 1 ? 'trace' : 'debug', time, text, vars, values, call);
      } else if (this.run.trailSize > 0) {
        this.remember(scope, time, text, vars, values);
      }
      this.saveSchedule.called();
    } catch {
      // Only an exhausted stack or memory comes here. The line is lost; the program is not.
    }
    this.nesting = nesting;
  }

  private write(
    scope: Scope,
    kind: LineKind,
    time: number,
    text: string,
    vars: unknown,
    values: LineValues | undefined,
    call: Variables,
  ): void {
    const run = this.run;
    const message = run.wording.message(text);
    if (message.suppressed) run.countSuppressed();
    if (message.suppressed || run.isClosed) return;
    const { section, variables } = scope;
    call.read(values ? values.vars() : typeof vars === 'function' ? evaluate(vars) : vars, LIMITS.variables);
    if (values) scope.addKeysTo(call);
    if (variables.size > 0) call.addNamed(variables, message.placeholders);
    if (message.hasPaths) call.addPaths(message.placeholders);
    const layout = message.makeSafe(call);
    if (layout && run.writeLine(time, section.headOf(kind), layout, call.values as Value[])) return;
    run.write(message.word({ time, level: PINO_LEVEL[kind], kind, ...section.place }, call), false);
  }

  private remember(scope: Scope, time: number, text: string, vars: unknown, values: LineValues | undefined): void {
    const line = scope.nextLine(this.run.trailSize);
    const { variables } = line;
    line.time = time;
    line.message = text;
    line.values = values;
    line.later = values?.later;
    // A function is not called: it was passed to save exactly that cost. It might have given any of the names.
    variables.size = 0;
    if (values !== undefined || typeof vars === 'function') return;
    variables.read(vars, LIMITS.trailVariables);
    if (scope.variables.size === 0 && !hasObjects(variables)) return;
    variables.addNamedValues(scope.variables, this.run.wording.message(text).placeholders);
    if (hasObjects(variables)) copyObjects(line);
  }
}

function hasObjects({ values, size }: Variables): boolean {
  for (let index = 0; index < size; index++) if (typeof values[index] === 'object') return true;
  return false;
}

/** The program may change its objects before an error comes. What is too much to copy is marked instead. */
function copyObjects(line: Remembered): void {
  const { names, values, size } = line.variables;
  for (let index = 0; index < size; index++) {
    const value = values[index];
    if (typeof value !== 'object' || value === null) continue;
    const copy = smallCopy(value);
    if (copy) values[index] = copy;
    else line.later = [...(line.later ?? []), names[index] as string];
  }
}
