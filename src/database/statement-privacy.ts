import {
  BoundedCache,
  type Copy,
  cutText,
  type Dialect,
  isFields,
  type LogAccess,
  literalsOf,
  namesSecret,
  oneLine,
  quotedColumns,
  REDACTED,
  type Redactor,
  showOnlyBound,
  withheldLiterals,
  withholdFrom,
  withoutLiterals,
} from '../core.js';

const LONGEST_IN_TRACE = 1000;
const TEXTS_KEPT = 512;

/** Decides how much of a statement a log may show. */
export class StatementPrivacy {
  readonly #log: LogAccess;
  readonly #dialect: Dialect;
  #secrets: { redactor: Redactor; byText: BoundedCache<boolean> } | undefined;
  #oneLine: BoundedCache<string> | undefined;
  #withoutLiterals: BoundedCache<string> | undefined;

  constructor(log: LogAccess, dialect: Dialect) {
    this.#log = log;
    this.#dialect = dialect;
  }

  /** Bound values have no names, so all are withheld from a statement that names a redacted column. */
  withholds(text: string, bound?: object): boolean {
    const { values, redactor } = this.#log;
    const hides = (name: string): boolean => redactor.hides(name);
    if (this.#secrets?.redactor !== redactor)
      this.#secrets = { redactor, byText: new BoundedCache((sql) => namesSecret(sql, hides), TEXTS_KEPT) };
    if (!values['sql.values'] || this.#secrets.byText.get(text)) return true;
    return this.#dialect === 'mysql' && namesAmong(text, bound).some(hides);
  }

  #shownText(text: string, isWithheld: boolean): string {
    this.#withoutLiterals ??= new BoundedCache((sql) => withoutLiterals(sql, this.#dialect), TEXTS_KEPT);
    return isWithheld ? this.#withoutLiterals.get(text) : text;
  }

  shownLine(text: string, isWithheld: boolean): string {
    this.#oneLine ??= new BoundedCache((sql) => cutText(oneLine(sql, this.#dialect), LONGEST_IN_TRACE), TEXTS_KEPT);
    return this.#oneLine.get(this.#shownText(text, isWithheld));
  }

  /** A statement's text and values, as far as the log may show them. `copy` is for the program's values. */
  shown({ text, bound: given }: { text: string; bound: object | undefined }, copy?: Copy): object {
    const bound = copy ? (copy(given) as object | undefined) : given;
    const isWithheld = this.withholds(text, bound);
    return { text: this.#shownText(text, isWithheld), params: bound && (isWithheld ? REDACTED : bound) };
  }

  /** Decides how much of a statement's values its error may show, whoever logs it. */
  guard(error: unknown, text: string, bound: object | undefined): void {
    if (typeof error !== 'object' || error === null) return;
    const values = Object.values(bound ?? {});
    if (this.withholds(text, bound))
      withholdFrom(error, { text, values: [...values, ...withheldLiterals(text, this.#dialect)] });
    else if (quotedColumns(error, text).some((name) => this.#log.redactor.hides(name)))
      withholdFrom(error, { text: '', values: [] });
    else showOnlyBound(error, [...values, ...literalsOf(text, this.#dialect)]);
  }
}

/** mysql2 takes column names among the values: as the keys of an object for `SET ?`, and as texts for `??`. */
function namesAmong(text: string, bound: object | undefined): string[] {
  const values: unknown[] = Array.isArray(bound) ? bound : [bound];
  const keys = values.flatMap((value) => (isFields(value) && !ArrayBuffer.isView(value) ? Object.keys(value) : []));
  return text.includes('??') ? [...keys, ...values.flat().filter((value) => typeof value === 'string')] : keys;
}
