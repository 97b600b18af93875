import { compile, placeholdersOf } from '../catalog/template.js';
import { codeProbe } from '../probes/code-probe.js';
import { commandProbe } from '../probes/command-probe.js';
import { type Findings, type Probe, ProbeRunner, type ProbeStatement } from '../probes/probe-runner.js';
import { type Lookup, type ProbeDatabase, sqlProbe } from '../probes/sql-probe.js';
import { supportProbe } from '../probes/support-probe.js';
import { cutText } from '../record/cut.js';
import { LIMITS } from '../record/limits.js';
import type { Problem } from '../record/problem.js';
import type { Fields } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { valueAt } from '../record/variable-path.js';
import { HiddenValues } from '../secrets/hidden-values.js';
import { covers, sectionPath } from '../settings/rule.js';
import type { ProbeSetting } from '../settings/settings.js';
import type { Run } from './run.js';
import type { Scope } from './scope.js';
import type { Task } from './section.js';
import type { Steering } from './steering.js';
import { Variables } from './variables.js';

const REPEAT_MS = 1000;
const DONE = Promise.resolve();

type Warn = (scope: Scope, problem: Problem, error: unknown, sql: ProbeStatement | undefined) => void;

/** Runs the program's probes and support's at level 2, and logs what they find. */
export class Probing {
  database: ProbeDatabase | undefined;
  readonly runner = new ProbeRunner();
  readonly #run: Run;
  readonly #steering: Steering;
  readonly #warn: Warn;
  /** Each probe's latest run after an error. */
  readonly #latest = new WeakMap<ProbeSetting, { task: Task; time: number; values: unknown[] }>();

  constructor(run: Run, steering: Steering, warn: Warn) {
    this.#run = run;
    this.#steering = steering;
    this.#warn = warn;
  }

  code(scope: Scope, label: unknown, code: () => unknown): Promise<void> {
    return this.#start(scope, label, codeProbe(code));
  }

  command(scope: Scope, label: unknown, file: string, args: readonly unknown[]): Promise<void> {
    return this.#start(scope, label, (...given) => commandProbe(file, args.map(String))(...given));
  }

  sql(scope: Scope, label: unknown, sql: string, params: object): Promise<void> {
    const [listed, named] = Array.isArray(params) ? [params, undefined] : [[], params];
    return this.#start(scope, label, sqlProbe(this.database, sql, listed, this.#lookup(scope, named)));
  }

  /** Runs the probes that support wrote for this moment. */
  trigger(scope: Scope, on: 'enter' | 'error'): void {
    const { probes } = this.#run.settings;
    if (probes.length === 0 || this.#steering.levelOf(scope) < 2) return;
    const { section } = scope;
    const path = sectionPath(section.path);
    const above = sectionPath(section.parent?.path ?? '');
    for (const probe of probes) {
      // An error anywhere below the probe's section counts; entering counts only for the section itself.
      const isBelow = above.length > 0 && covers(probe.pattern, above);
      if (probe.on !== on || !covers(probe.pattern, path) || (on === 'enter' && isBelow)) continue;
      if (on === 'error' && this.#repeats(probe, scope)) continue;
      void this.#start(scope, probe.name, supportProbe(probe, this.database, this.#lookup(scope)));
    }
  }

  /** One failure is often logged twice, by `traceSql` and by the program. The same question is asked once. */
  #repeats(probe: ProbeSetting, { variables, section: { task } }: Scope): boolean {
    const values = placeholdersOf(compile(probe.text)).map((placeholder) => variables.at(placeholder));
    const latest = this.#latest.get(probe);
    const time = Date.now();
    const isSame = latest?.task === task && values.every((value, index) => Object.is(value, latest.values[index]));
    if (isSame && Math.abs(time - latest.time) < REPEAT_MS) return true;
    this.#latest.set(probe, { task, time, values });
    return false;
  }

  #lookup(scope: Scope, named?: object): Lookup {
    return (variable) => {
      // The probe's own output would give the value away.
      if (this.#run.wording.redactor.hides(variable.name)) throw new Error(`{{${variable.name}}} is redacted`);
      const given = valueAt(named, variable);
      const value = given === undefined ? scope.variables.at(variable) : given;
      if (value === undefined) throw new Error(`the task has no variable {{${variable.name}}}`);
      return value;
    };
  }

  #start(scope: Scope, label: unknown, probe: Probe): Promise<void> {
    this.#run.tend(Date.now());
    if (this.#steering.levelOf(scope) < 2 || this.#run.isClosed) return DONE;
    const name = this.#run.wording.name(label);
    const pinned = scope.pinned();
    return this.runner.run(name, probe, {
      found: (findings) => this.#log(pinned, name, findings),
      failed: (problem, error, sql) => this.#warn(pinned, problem, error, sql),
    });
  }

  #log(scope: Scope, msg: string, { columns, ...findings }: Findings): void {
    const { wording } = this.#run;
    const hidden = new HiddenValues();
    const snapshot = wording.snapshot(hidden);
    const keys = new Variables();
    scope.addKeysTo(keys);
    const anyText = wording.message('');
    anyText.makeSafe(keys, snapshot);
    // The keys lack a long secret, such as a signed token.
    const { names, values, size } = scope.variables;
    for (let index = 0; index < size; index++)
      if (wording.redactor.hides(names[index] as string)) hidden.add(values[index]);
    const probe = snapshot.value(findings) as Fields;
    if (wording.redactor.hides(msg) && !/\s/.test(msg) && 'result' in probe) probe.result = snapshot.hide(probe.result);
    hidden.hideIn(probe);
    // Names, not values: a column called "password" must not hide the name after it.
    if (Array.isArray(columns)) probe.columns = columns.map((name: string) => cutText(name, LIMITS.name));
    const start = { time: Date.now(), level: PINO_LEVEL.debug, kind: 'probe', ...scope.section.place };
    const record = { ...anyText.word(start, keys), msg, probe };
    hidden.hideInRecord(record);
    this.#run.write(record, false);
  }
}
