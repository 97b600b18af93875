import { causeOf, type Dialect, type Syntax } from '../../core.js';
import type { Answer, DatabaseError, DialectRules, Fault, Query, Querying } from '../dialects/dialect.js';
import { mysql } from '../dialects/mysql.js';
import { postgres } from '../dialects/postgres.js';
import { sqlite } from '../dialects/sqlite.js';
import { FINDING, type Finding } from '../finding.js';
import type { Privacy } from '../rows/display.js';
import { Inquiry } from '../rows/inquiry.js';
import { statementsOf } from '../syntax/clauses.js';
import { type Bindings, parse } from '../syntax/fragment.js';
import { diagnoseEmpty, diagnoseFailure } from './choose-cause.js';

const DIALECTS: Readonly<Record<Dialect, DialectRules>> = { postgres, mysql, sqlite };

/** A statement that failed or, without `error`, a query that found nothing. */
export interface Subject extends Bindings {
  readonly dialect: Dialect;
  readonly text: string;
  readonly error?: DatabaseError;
  /** How many results the text had given before its error. */
  readonly answered?: number;
}

interface Terms {
  readonly privacy: Privacy;
  readonly timeMs: number;
  /** When that time began to run, by `performance.now()`. */
  readonly startedAt: number;
  /** The tables, in lower case, to which the transaction wrote rows that the search cannot see. */
  readonly lost: ReadonlySet<string>;
}

/** The kind of fault that an error reports. Gives nothing if it is about neither data nor the schema. */
export function faultOf(dialect: Dialect, error: DatabaseError): Fault | undefined {
  const drift = DIALECTS[dialect].drift(error);
  return drift ? { kind: 'drift', drift } : DIALECTS[dialect].fault(error);
}

/** Which of a text's statements failed, where the server or the driver tells. A procedure may give several results. */
function failedIndex({ text, error, answered }: Subject, syntax: Syntax): number | undefined {
  if (!error?.position) return /\b(?:call|execute|begin\s+not)\b|\/\*M?!/i.test(text) ? undefined : answered;
  return statementsOf(parse([...text].slice(0, error.position).join(''), syntax)).length - 1;
}

/** One search. Its caller runs each `query` and hands in the answer, until there is no query left. */
export class CauseFinder {
  query: Query | undefined;
  readonly #inquiry: Inquiry;
  readonly #search: Querying<void>;
  readonly #timeMs: number;
  readonly #deadline: number;
  #queries = 0;

  constructor(subject: Subject, { privacy, timeMs, startedAt, lost }: Terms) {
    const dialect = DIALECTS[subject.dialect];
    const inquiry = new Inquiry(dialect, privacy, subject.error, lost);
    this.#inquiry = inquiry;
    this.#timeMs = timeMs;
    this.#deadline = startedAt + timeMs;
    this.#search = (function* () {
      const syntax = dialect.syntax
        ? yield* dialect.syntax((query) => inquiry.read(query), subject.text)
        : dialect.name;
      if (!syntax) return inquiry.found(FINDING.beyond);
      const text = parse(subject.text, syntax, subject);
      const fault = subject.error && faultOf(subject.dialect, subject.error);
      if (fault) yield* diagnoseFailure(inquiry, text, fault, failedIndex(subject, syntax));
      else if (!subject.error) yield* diagnoseEmpty(inquiry, text);
    })();
    this.#advance(undefined);
  }

  get findings(): readonly Finding[] {
    return this.#inquiry.findings;
  }

  get msLeft(): number {
    return Math.max(0, Math.ceil(this.#deadline - performance.now()));
  }

  answer(answer: Answer): void {
    if (!this.query) return;
    this.#queries++;
    // An error at the deadline is the server's time limit, and says nothing about the rows.
    if (this.msLeft === 0 && 'error' in answer) this.runOut();
    else this.#advance(answer);
  }

  /** Ends the search for lack of time, and says how far it got. */
  runOut(): void {
    const { within } = this.#inquiry;
    const vars = { limitMs: this.#timeMs, queries: this.#queries };
    if (within === undefined || this.findings.length > 0) this.#end(FINDING.outOfTime, vars);
    else this.#end(FINDING.outOfTimeWithin, { ...vars, range: within });
  }

  /** Ends the search because the connection failed. */
  breakOff(error: unknown): void {
    this.#end(FINDING.brokeOff, { cause: causeOf(error) });
  }

  #end(id: Finding['id'], vars: Finding['vars']): void {
    if (!this.query) return;
    this.query = undefined;
    // Its `finally` blocks take back what it should not have said.
    this.#search.return();
    this.#inquiry.found(id, vars);
  }

  #advance(answer: Answer | undefined): void {
    try {
      const step = answer ? this.#search.next(answer) : this.#search.next();
      this.query = step.done ? undefined : step.value;
      if (this.msLeft === 0) this.runOut();
    } catch (error) {
      this.query = undefined;
      this.#inquiry.found(FINDING.brokeOff, { cause: causeOf(error) });
    }
  }
}
