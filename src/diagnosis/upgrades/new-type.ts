import type { Column, Fault } from '../dialects/dialect.js';
import { integerRange } from '../dialects/dialect.js';
import { columnOf } from '../dialects/mysql-catalog.js';
import type { Inquiry } from '../rows/inquiry.js';
import { list, own, type Sql, sql, write } from '../syntax/fragment.js';
import { castsOf, type Demand } from '../syntax/schema-change.js';
import { labelsOfNewEnum } from '../transactions/schema-marks.js';

export type NewType = Extract<Demand, { kind: 'type' }>;

const BITS: Readonly<Record<string, number>> = {
  smallint: 16,
  int2: 16,
  integer: 32,
  int: 32,
  int4: 32,
  bigint: 64,
  int8: 64,
};
const NUMBERS = ['smallint', 'integer', 'bigint', 'numeric'];
const TEXTS = ['text', 'character varying', 'bpchar'];

/** What a column is to hold, as far as that decides which of its values are equal. */
export function newValue({ dialect }: Inquiry, { column, definition, value }: NewType): Sql {
  const { type, characterSet, collation } = definition;
  const old = value ?? dialect.quote(column);
  const set = characterSet ?? collation?.split('_')[0];
  const converted =
    dialect.name === 'postgres'
      ? sql`CAST(${old} AS ${type})`
      : set
        ? sql`CONVERT(${old} USING ${dialect.quote(set)})`
        : old;
  return collation === undefined ? converted : sql`${converted} COLLATE ${dialect.quote(collation)}`;
}

/**
 * Conditions that are true for just the rows which do not fit a new type. The first that the server understands
 * counts. There is none where only the conversion itself can tell.
 */
export function misfitConditions(inquiry: Inquiry, old: Column, demand: NewType, fault: Fault): Sql[] {
  const { dialect } = inquiry;
  const column = dialect.quote(old.name);
  const isLonger = (value: Sql, limit: number): Sql => sql`char_length(rtrim(${value})) > ${limit}`;
  const { definition, value = column } = demand;
  if (dialect.name === 'mysql') {
    const { maxLength, refuses, baseType } = columnOf(
      definition,
      definition.characterSet ?? definition.collation?.split('_')[0],
    );
    // A cast to text gives the name of a member, where storing it as a number takes its position.
    if (['enum', 'set', 'bit'].includes(old.baseType) && !/char|text|enum/.test(baseType)) return [];
    // Unlike an INSERT, this counts the spaces at the end of a VARCHAR, and MariaDB rounds no text to an integer.
    const countsSpaces = baseType === 'varchar' && old.baseType === 'varchar';
    const conditions = [
      ...(maxLength ? [countsSpaces ? sql`char_length(${column}) > ${maxLength}` : isLonger(column, maxLength)] : []),
      ...(refuses ? [refuses(column)] : []),
      ...(/int$/.test(baseType) && /char|text/.test(old.baseType)
        ? [sql`(${column} REGEXP '[.eE]' AND VERSION() LIKE '%MariaDB%')`]
        : []),
    ];
    return conditions.length > 0 ? [list(conditions, ' OR ')] : [];
  }
  const type = write(definition.type).trim();
  const [, name = '', size, scale = '0'] = /^([a-z\d ]+?) ?(?:\((\d+)(?:, ?(\d+))?\))?$/.exec(type.toLowerCase()) ?? [];
  if (fault.kind === 'tooLong')
    return /char/.test(name) && Number(size) === fault.maxLength ? [isLonger(dialect.text(value), Number(size))] : [];
  const bits = BITS[name];
  // A cast to a third type on the way may take a value that the new type would not, or refuse one.
  const isDirect = castsOf(old.name, value)?.every((cast) => {
    const written = write(cast).trim().toLowerCase();
    const isSame = written === type.toLowerCase() || (bits !== undefined && BITS[written] === bits);
    return isSame || (written === 'text' && !NUMBERS.includes(old.baseType));
  });
  if (!isDirect) return [];
  const range = bits === undefined ? undefined : own(integerRange(bits).join(' AND '));
  if (NUMBERS.includes(old.baseType)) {
    if (range) return [sql`round(CAST(${column} AS numeric)) NOT BETWEEN ${range}`];
    const isDecimal = size !== undefined && (name === 'numeric' || name === 'decimal');
    const rounded = sql`abs(round(CAST(${column} AS numeric), ${Number(scale)}))`;
    return isDecimal
      ? [sql`${rounded} >= CAST('1e${Number(size) - Number(scale)}' AS numeric) AND ${rounded} <> 'NaN'`]
      : [];
  }
  const text = dialect.text(column);
  const labels = labelsOfNewEnum(inquiry.lost, definition.type);
  if (labels) return [sql`${text} NOT IN ${labels}`];
  const ofEnum = sql`${text} NOT IN (SELECT CAST(unnest(enum_range(CAST(NULL AS ${definition.type}))) AS text))`;
  if (!TEXTS.includes(old.baseType) || /char/.test(name) || /['\\]/.test(type)) return [ofEnum];
  const ofInteger = sql`CASE WHEN ${text} ~ '^[[:space:]]*[-+]?[0-9]+[[:space:]]*$' THEN CAST(${text} AS numeric) NOT BETWEEN ${range ?? []} ELSE ${text} IS NOT NULL END`;
  // The first needs PostgreSQL 16.
  return [sql`NOT pg_input_is_valid(${text}, '${own(type)}')`, range ? ofInteger : ofEnum];
}
