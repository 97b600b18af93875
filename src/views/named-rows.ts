import { REDACTED } from '../record/cut.js';
import { fold } from '../record/name-matching.js';
import type { LogRecord } from '../record/record.js';

export type Finding = Pick<LogRecord, 'id' | 'vars'>;

/** One value of a row that a finding blames. */
export interface NamedValue {
  /** Absent in a row of a batch, which is in no table yet. */
  readonly table: string | undefined;
  readonly column: string;
  /** Without quotes. */
  readonly value: string;
  /** As the finding has it: `contracts.id = "K5203"`. */
  readonly source: string;
}

const BATCH_ROW = 'TLG00104I';
const TWO_BATCH_ROWS = 'TLG00123I';
/** The findings that blame rows, each with its variables that name them. */
const NAMING = new Map([
  ['TLG00100I', ['row']],
  ['TLG00101I', ['row']],
  ['TLG00102I', ['row']],
  ['TLG00103I', ['row']],
  [BATCH_ROW, ['row']],
  [TWO_BATCH_ROWS, ['shared']],
  ['TLG00124I', ['first', 'second', 'shared']],
]);
/** It stops at a value that it cannot read, such as JSON, and so takes nothing inside one for a column. */
const PAIR = /((?:([^\s=,.]+)\.)?([^\s=,.]+) = (?:"((?:\\.|[^"\\])*)"|([\w.+-]+)))(?:, |$)/gy;

/** The values by which an error's findings name the rows at fault. */
export function namedValues(findings: readonly Finding[]): NamedValue[] {
  const texts = findings.flatMap(({ id = '', vars }) => (NAMING.get(id) ?? []).map((name) => vars?.[name]));
  return texts.flatMap((text) =>
    [...(typeof text === 'string' ? text.matchAll(PAIR) : [])].flatMap(
      ([, source = '', table, column = '', quoted, bare]) => {
        const value = quoted ?? bare ?? '';
        // What is hidden, cut or escaped cannot be compared with the program's values.
        const isComparable = value !== REDACTED && bare !== 'NULL' && !/\\|…$/.test(value);
        return isComparable ? { table, column, value, source } : [];
      },
    ),
  );
}

/** The rows of a batch that the findings blame, counted from 1, and the batch's size. */
export function namedPositions(findings: readonly Finding[]): { positions: number[]; rows: number } | undefined {
  const { vars = {} } = findings.find(({ id }) => id === BATCH_ROW || id === TWO_BATCH_ROWS) ?? {};
  const { position, first, second, rows } = vars;
  if (typeof rows !== 'number') return undefined;
  const positions = [position, first, second].filter(
    (each): each is number => typeof each === 'number' && each >= 1 && each <= rows,
  );
  return positions.length > 0 ? { positions: positions.sort((a, b) => a - b), rows } : undefined;
}

/**
 * Whether a variable's name stands for this column, as `contractId` does for `contracts.id` and for `contract_id`.
 * `contract` may hold another of the row's keys, and `id` another table's.
 */
export function standsFor(name: string, { table = '', column }: NamedValue): boolean {
  const [variable, own, plural] = [fold(name.replaceAll('.', '')), fold(column), fold(table)];
  if (variable === own) return /_|[a-z][A-Z]/.test(column);
  const things = [plural, plural.replace(/s$/, ''), plural.replace(/es$/, ''), plural.replace(/ies$/, 'y')];
  return things.some((thing) => variable === thing + own);
}
