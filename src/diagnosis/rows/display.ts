import { types } from 'node:util';
import { asEscape, namesSecret, REDACTED } from '../../core.js';
import type { Cell, DialectRules } from '../dialects/dialect.js';
import { asReference } from '../syntax/expression.js';
import { type Sql, write } from '../syntax/fragment.js';

/** What may go into the log. */
export interface Privacy {
  /** False under `sql.values = false`. */
  readonly showsValues: boolean;
  hides(name: string): boolean;
}

/** A value, and the column or expression that has it. */
export interface Shown {
  readonly label: string;
  readonly cell: Cell;
  /** True if the value is part of a table's key. */
  readonly isKey?: boolean;
}

/** In quotes, or the log's own redaction would take the comma after it for part of the secret. */
const HIDDEN = `"${REDACTED}"`;
const LONGEST_VALUE = 120;
const LONGEST_EXPRESSION = 300;
const MOST_VALUES = 12;
const UNQUOTED = /^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]?\d+)?|true|false)$/;
const UNSEEN = /(?! )[\p{C}\p{Z}]/gu;

/** Whether a column may say what the rest of its row is, as in a table of settings. */
export const namesSetting = (column: string): boolean => /\b(?:name|key)$/i.test(column);

/** The cell of a bound value, which the database may have refused to read. */
export function cellOf(value: unknown): Cell {
  if (value === null || value === undefined) return { text: null, type: '' };
  if (types.isUint8Array(value))
    return { text: `\\x${Buffer.from(value.subarray(0, LONGEST_VALUE)).toString('hex')}`, type: '' };
  if (types.isDate(value)) return { text: value.toJSON() ?? 'Invalid Date', type: '' };
  if (typeof value !== 'object') return { text: String(value), type: typeof value === 'string' ? 'text' : '' };
  return {
    text: JSON.stringify(value, (_, member) => (typeof member === 'bigint' ? String(member) : member)),
    type: '',
  };
}

function cut(text: string, limit: number): string {
  const characters = [...text.slice(0, 2 * limit + 2)];
  return characters.length > limit ? `${characters.slice(0, limit).join('')}…` : text;
}

/** Writes values and expressions for findings, without what must stay out of the log. */
export class Display {
  readonly #privacy: Privacy;
  readonly #dialect: DialectRules;
  #meetsSecret = false;

  constructor(privacy: Privacy, dialect: DialectRules) {
    this.#privacy = privacy;
    this.#dialect = dialect;
  }

  /** A secret can travel through aliases and expressions. So where SQL names one, findings show only keys. */
  notice(fragment: Sql): void {
    this.#meetsSecret ||= namesSecret(write(fragment), (name) => this.#privacy.hides(name));
  }

  /** The same after reading rows of a settings table, whose other columns may be shown apart from the name. */
  noticeRows(rows: readonly (readonly Shown[])[]): void {
    this.#meetsSecret ||= rows.some((row) => this.#isSecretSetting(row));
  }

  /** False if the texts and numbers in a statement must stay out of findings. */
  get showsLiterals(): boolean {
    return this.#privacy.showsValues && !this.#meetsSecret;
  }

  reveals({ label, isKey }: Omit<Shown, 'cell'>): boolean {
    if (!this.#privacy.showsValues || (this.#meetsSecret && !isKey)) return false;
    return !this.#privacy.hides(label) && !label.match(/[\p{L}\p{N}_]+/gu)?.some((word) => this.#privacy.hides(word));
  }

  value(shown: Shown): string {
    const { text, type } = shown.cell;
    if (text === null) return 'NULL';
    if (!this.reveals(shown)) return HIDDEN;
    if (UNQUOTED.test(text) && !this.#dialect.isText(type)) return cut(text, LONGEST_VALUE);
    // A structure is left without quotes, so that the log's own redaction still finds the names in it.
    const kept = cut(text, LONGEST_VALUE);
    const quoted = /^[[{]/.test(text) && text.includes('"') ? kept : `"${kept.replaceAll('"', '\\"')}"`;
    return quoted.replace(UNSEEN, (unseen) => unseen.split('').map(asEscape).join(''));
  }

  /** `id = "K-17", seats = 0` */
  values(shown: readonly Shown[]): string {
    const namesSecret = this.#isSecretSetting(shown);
    const textOf = (each: Shown): string => (namesSecret && /\bvalue$/i.test(each.label) ? HIDDEN : this.value(each));
    const pairs = [...new Set(shown.map((each) => `${each.label} = ${textOf(each)}`))];
    return [...pairs.slice(0, MOST_VALUES), ...(pairs.length > MOST_VALUES ? ['…'] : [])].join(', ');
  }

  /** A column as `alias.name`, without quotes or schema. Anything else as it is written. */
  label(expression: Sql): string {
    const reference = asReference(expression);
    if (!reference) return this.expression(expression);
    return reference.qualifier === undefined ? reference.name : `${reference.qualifier}.${reference.name}`;
  }

  /** `isDefinition`: it is part of a table's definition, whose literals are no data. */
  expression(fragment: Sql, isDefinition = false): string {
    const showsLiterals = isDefinition || this.showsLiterals;
    const text = write(fragment, ({ kind, source, name, standsFor }) => {
      if (kind === 'text' || kind === 'number') return showsLiterals ? undefined : REDACTED;
      // Findings put an expression in backticks themselves.
      return (standsFor ?? source).startsWith('`') ? (standsFor?.replaceAll('`', '') ?? name) : standsFor;
    });
    return cut(text, LONGEST_EXPRESSION);
  }

  /** A row such as name = "password", value = … */
  #isSecretSetting(row: readonly Shown[]): boolean {
    return row.some(({ label, cell }) => namesSetting(label) && this.#privacy.hides(cell.text ?? ''));
  }
}
