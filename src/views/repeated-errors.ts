import { TLG } from '../record/problem.js';
import { getField, type LogRecord } from '../record/record.js';
import { reasonsOf } from './error-chain.js';
import type { Finding } from './named-rows.js';
import type { WithFindings } from './other-rows.js';
import { RecentMap } from './recent-map.js';

const REMEMBERED = 200;

type Logged = Pick<LogRecord, 'kind' | 'id' | 'task' | 'failure' | 'err' | 'vars' | 'sql'>;

/** A failed statement is often logged again, by the program or as the crash. Only its first record has the findings. */
export class RepeatedErrors {
  readonly #byMessage = new RecentMap<string, WithFindings>(REMEMBERED);
  readonly #findings = new RecentMap<string, Finding[]>(REMEMBERED);

  /** Takes a log's records in their order. Gives the failed statement that this one repeats, if any. */
  firstOf(record: Logged, run: string | number): WithFindings | undefined {
    const { kind, id, task, failure, err, vars } = record;
    if (kind === 'finding') this.#findings.get(`${run} ${failure}`)?.push(record);
    if (!err) return undefined;
    const message = `${run} ${task} ${reasonsOf(err).join()}`;
    if (id === TLG.sqlFailed) {
      const findings: Finding[] = [];
      this.#findings.set(`${run} ${failure}`, findings);
      this.#byMessage.set(message, { record, findings });
      return undefined;
    }
    const first = this.#byMessage.get(message);
    // Records that run side by side may fail with the same words.
    const isSameWork = Object.entries(first?.record.vars ?? {}).every(
      ([name, value]) => name === 'errorMessage' || JSON.stringify(value) === JSON.stringify(getField(vars, name)),
    );
    return isSameWork ? first : undefined;
  }
}
