import type { Rows } from '../../probes/sql-probe.js';
import { BoundedCache } from '../../record/bounded-cache.js';
import { cutText } from '../../record/cut.js';
import { matchesGlob } from '../../record/name.js';
import { isFields } from '../../record/record.js';
import type { Redactor } from '../../record/redactor.js';
import { quotedColumns, showOnlyBound, withholdFrom } from '../../record/withheld.js';
import { literalsOf } from '../../sql/literal.js';
import type { Dialect } from '../../sql/scanner.js';
import { namesSecret, oneLine, withheldLiterals, withoutLiterals } from '../../sql/shown-text.js';
import type { LogAccess } from '../../tracing/integration.js';
import { diagnoserOf, finishingDiagnoserOf } from './diagnosers.js';
import type { Diagnoser } from './diagnosis/diagnoser.js';
import type { Driver } from './driver.js';
import type { Lender } from './lender.js';
import type { TraceSqlOptions } from './options.js';

const LONGEST_IN_TRACE = 1000;
const TEXTS_KEPT = 512;
/** The names of SQLite's constraint failures by their extended code, which is all that node:sqlite gives. */
const SQLITE_CONSTRAINTS = ' CHECK COMMITHOOK FOREIGNKEY FUNCTION NOTNULL PRIMARYKEY TRIGGER UNIQUE VTAB ROWID'.split(
  ' ',
);
const SQLITE_CODES: Readonly<Record<number, string>> = { 5: 'BUSY', 6: 'LOCKED', 8: 'READONLY', 19: 'CONSTRAINT' };

/** One call of `traceSql`: its log, its options, and how much of a statement that log may show. */
export class Database {
  readonly log: LogAccess;
  readonly dialect: Dialect;
  readonly blocks: boolean;
  readonly takesProbes: boolean;
  /** Finds a connection for TraceLog's own queries. SQLite has `readNow` instead. */
  lender: Lender | undefined;
  readNow: ((sql: string, values: readonly unknown[]) => Rows) | undefined;
  /** By address: whether a transaction can be begun there, as far as that has been seen. */
  readonly allowsTransactions = new Map<unknown, boolean>();
  readonly #diagnoses: boolean;
  readonly #expectedCodes: readonly string[];
  #secrets: { redactor: Redactor; byText: BoundedCache<boolean> } | undefined;
  #oneLine: BoundedCache<string> | undefined;
  #withoutLiterals: BoundedCache<string> | undefined;

  constructor(
    log: LogAccess,
    { dialect, blocks = false }: Driver,
    { expectedCodes = [], probes, diagnose }: TraceSqlOptions,
  ) {
    this.log = log;
    this.dialect = dialect;
    this.blocks = blocks;
    this.takesProbes = probes !== false;
    this.#expectedCodes = expectedCodes.map(String);
    this.#diagnoses = diagnose === true;
    // Loaded now, and not in the middle of the program's first statement.
    void this.diagnoser;
  }

  /** The log's diagnoser, while diagnosis is on or has a savepoint left to take away. */
  get diagnoser(): Diagnoser | undefined {
    const { log } = this;
    return (log.values.diagnose ?? this.#diagnoses)
      ? diagnoserOf(log, this.#diagnoses || log.allowsSqlProbes)
      : finishingDiagnoserOf(log);
  }

  get isTraced(): boolean {
    return !this.log.isClosed;
  }

  /** The code of an error that the program said it handles. */
  expectedCode(error: unknown): string | undefined {
    const isExpected = (code: string): boolean => this.#expectedCodes.some((glob) => matchesGlob(glob, code));
    return codesOf(error).find(isExpected);
  }

  /** Bound values have no names, so all are withheld from a statement that names a redacted column. */
  withholds(text: string, bound?: object): boolean {
    const { values, redactor } = this.log;
    const hides = (name: string): boolean => redactor.hides(name);
    if (this.#secrets?.redactor !== redactor)
      this.#secrets = { redactor, byText: new BoundedCache((sql) => namesSecret(sql, hides), TEXTS_KEPT) };
    if (!values['sql.values'] || this.#secrets.byText.get(text)) return true;
    return this.dialect === 'mysql' && namesAmong(text, bound).some(hides);
  }

  shownText(text: string, isWithheld: boolean): string {
    this.#withoutLiterals ??= new BoundedCache((sql) => withoutLiterals(sql, this.dialect), TEXTS_KEPT);
    return isWithheld ? this.#withoutLiterals.get(text) : text;
  }

  shownLine(text: string, isWithheld: boolean): string {
    this.#oneLine ??= new BoundedCache((sql) => cutText(oneLine(sql, this.dialect), LONGEST_IN_TRACE), TEXTS_KEPT);
    return this.#oneLine.get(this.shownText(text, isWithheld));
  }

  /** Decides how much of a statement's values its error may show, whoever logs it. */
  guard(error: unknown, text: string, bound: object | undefined): void {
    if (typeof error !== 'object' || error === null) return;
    const values = Object.values(bound ?? {});
    if (this.withholds(text, bound))
      withholdFrom(error, { text, values: [...values, ...withheldLiterals(text, this.dialect)] });
    else if (quotedColumns(error, text).some((name) => this.log.redactor.hides(name)))
      withholdFrom(error, { text: '', values: [] });
    else showOnlyBound(error, [...values, ...literalsOf(text, this.dialect)]);
  }
}

/** mysql2 takes column names among the values: as the keys of an object for `SET ?`, and as texts for `??`. */
function namesAmong(text: string, bound: object | undefined): string[] {
  const values: unknown[] = Array.isArray(bound) ? bound : [bound];
  const keys = values.flatMap((value) => (isFields(value) && !ArrayBuffer.isView(value) ? Object.keys(value) : []));
  return text.includes('??') ? [...keys, ...values.flat().filter((value) => typeof value === 'string')] : keys;
}

/** The driver's code, and MySQL's number and SQLSTATE or node:sqlite's number and name. */
function codesOf(error: unknown): string[] {
  const { code, errno, sqlState, errcode } = Object(error) as Record<string, unknown>;
  const primary = typeof errcode === 'number' ? SQLITE_CODES[errcode & 0xff] : undefined;
  const detail = primary === 'CONSTRAINT' ? SQLITE_CONSTRAINTS[(errcode as number) >> 8] : undefined;
  const named = primary && `SQLITE_${primary}${detail ? `_${detail}` : ''}`;
  return [named, code, errno, sqlState, errcode].filter((each) => each !== undefined).map(String);
}
