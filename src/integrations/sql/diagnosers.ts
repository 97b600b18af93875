import { TLG } from '../../record/problem.js';
import type { LogAccess } from '../../tracing/integration.js';
import { Diagnoser } from './diagnosis/diagnoser.js';

const diagnosers = new WeakMap<LogAccess, Diagnoser>();
const refused = new WeakSet<LogAccess>();

/** The log's diagnoser. In the built package, making the first one is what loads the diagnosis. */
export function diagnoserOf(log: LogAccess, isAllowed: boolean): Diagnoser | undefined {
  if (!isAllowed) {
    if (!refused.has(log)) log.notify({ id: TLG.diagnosisRefused, vars: {} });
    return void refused.add(log);
  }
  if (!diagnosers.has(log)) diagnosers.set(log, new Diagnoser(log));
  return diagnosers.get(log);
}

export function finishingDiagnoserOf(log: LogAccess): Diagnoser | undefined {
  const diagnoser = log.values.diagnose === false ? diagnosers.get(log) : undefined;
  return diagnoser?.hasSavepoints ? diagnoser : undefined;
}
