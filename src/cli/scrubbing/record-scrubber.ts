import { asText } from '../../catalog/template.js';
import type { Entry, Origin } from '../../logfile/origin.js';
import { REDACTED } from '../../record/cut.js';
import { type Fields, isFields, type LogRecord, setField, type TrailLine, type Value } from '../../record/record.js';
import { lengthBeforeSecret } from '../../secrets/bytes.js';
import { namesSecret, withoutLiterals } from '../../sql/shown-text.js';
import { filledValues } from './filled-values.js';
import { labelledValues, unescaped } from './labelled-values.js';
import { isLikeAName, type Label } from './personal-fields.js';
import type { Replacer, Treatment } from './replacer.js';
import { columnValues, likelyDialect } from './sql-columns.js';

/** The fields of a record that hold none of the program's data. All others are scrubbed, unknown ones too. */
const OWN_FIELDS = new Set([
  ...['time', 'level', 'kind', 'task', 'trace_id', 'span_id', 'id', 'since', 'failure', 'texts', 'of', 'ms', 'outcome'],
  ...['exitCode', 'suppressed', 'format', 'run', 'start', 'program', 'programVersion', 'pid', 'thread', 'pidNamespace'],
  ...['timeZone', 'versions', 'locales', 'part', 'locale', 'later', 'line', 'role'],
]);
/** The fields that hold parts of a record, such as trail lines, and not values. */
const PARTS = new Set(['trail', 'holders', 'ended', 'frames', 'values']);
/** The fields that hold texts under keys which do not say what those are: `trace.Email = 2`. */
const KEYED = new Set(['settings', 'earlier']);
/** Where TraceLog, drivers and ORMs keep a statement, and its values. */
const STATEMENTS = ['sql', 'text', 'query'];
const BOUND = ['params', 'parameters', 'bindings', 'values'];
/** The fields that say whose `value` an object has, as in a finding or a failed validation. */
const NAMING = ['column', 'field', 'path', 'property', 'key', 'name'];

/** Scrubs the records of a log, which must come in their order. It changes them in place. */
export class RecordScrubber {
  readonly #replacer: Replacer;
  /** What the latest finding looked for. A near miss follows it, and does not name the column again. */
  #lookedFor: Label[] = [];
  /** The table that the findings of this error last named. Those that list its rows do not name it again. */
  #table: string | undefined;
  /** The lists whose items have columns, so that nothing needs to be guessed. */
  readonly #rows = new WeakSet<object>();

  constructor(replacer: Replacer) {
    this.#replacer = replacer;
  }

  /** Learns the values that a record gives away, and replaces those that have a field to themselves. */
  learn(record: LogRecord): void {
    this.#replacer.nextRecord();
    if (record.kind === 'finding' && record.vars) this.#learnFinding(record.vars);
    else if (record.kind === 'message') [this.#table, this.#lookedFor] = [undefined, []];
    eachValue(record as unknown as Fields, (value, name) => this.#learn(value, { name }));
  }

  scrub({ record, origin }: Entry): LogRecord {
    const texts = [record, ...(record.trail ?? [])].flatMap((line) => {
      const { msg, vars } = line;
      if (!msg || !vars) return [];
      // A text from a catalog is filled anew, so that it says the same in every locale.
      return { line, msg, before: msg === fill(line, origin) ? undefined : JSON.stringify(vars) };
    });
    this.learn(record);
    for (const { line } of texts) line.msg = '';
    eachValue(record as unknown as Fields, (value) => this.#replace(value));
    const { format } = origin.translator(origin.locale);
    for (const { line, msg, before } of texts) {
      const isChanged = before !== undefined && before !== JSON.stringify(line.vars);
      const own = isChanged ? filledValues(msg, JSON.parse(before), line.vars as Fields, format) : [];
      line.msg = before === undefined ? fill(line, origin) : this.#replacer.text(msg, own);
    }
    return record;
  }

  #learnFinding(vars: Fields): void {
    const { table, missing, condition, stored } = vars;
    if (typeof table === 'string') this.#table = table;
    for (const text of Object.values(vars)) if (typeof text === 'string') this.#replacer.read(text, this.#table);
    if (typeof stored === 'string') {
      for (const label of this.#lookedFor) this.#learn(unquoted(stored), label);
    } else if (typeof missing === 'string') {
      this.#lookedFor = labelledValues(missing, this.#table).map(([label]) => label);
    } else if (typeof condition === 'string') {
      this.#lookedFor = columnValues(condition).values.map(({ label }) => label);
      for (const [, value = ''] of asText(vars.values ?? '').matchAll(/= (".*?(?<!\\)")/g))
        for (const label of this.#lookedFor) this.#learn(unquoted(value), label);
    }
    if (typeof vars.column === 'string' && typeof vars.value === 'string')
      this.#learn(unquoted(vars.value), { name: vars.column });
  }

  #learn(value: Value, label: Label): Value {
    if (this.#replacer.hides(label.name)) return this.#redact(value, label);
    if (Array.isArray(value)) return this.#learnList(value, label);
    if (isFields(value)) return this.#learnFields(value, label);
    if (typeof value !== 'string' && typeof value !== 'number') return value;
    const text = String(value);
    if (typeof value === 'string') this.#replacer.read(text, label.owner);
    const treatment = this.#replacer.treatmentOf(label, text);
    return treatment ? this.#treat(value, treatment) : value;
  }

  #treat(value: string | number, treatment: Treatment): Value {
    const replaced = this.#replacer.value(String(value), treatment);
    return replaced === String(value) ? value : replaced;
  }

  /** As when it is logged, an object's fields are not redacted elsewhere: one may be the record's key. */
  #redact(value: Value, label: Label): Value {
    for (const item of [value].flat()) {
      if (isFields(item)) this.#learnFields(item, label);
      else if (typeof item === 'string' || typeof item === 'number') this.#treat(item, 'redacted');
    }
    return REDACTED;
  }

  #learnList(list: Value[], label: Label): Value[] {
    if (this.#rows.has(list)) return list.map((item) => this.#learn(item, { name: '' }));
    // A row without the names of its columns is a person's if it has an e-mail address.
    const isOfPerson = list.some((item) => typeof item === 'string' && /^[^\s@]+@[^\s@]+$/.test(item));
    return list.map((item, at) => {
      if (isOfPerson && typeof item === 'string' && isLikeAName(item)) return this.#treat(item, 'name');
      // A Map's entry, and raw headers, have a name before its value. A list of columns has only names.
      const before = list.length % 2 === 0 && at % 2 === 1 ? list[at - 1] : undefined;
      const isNamed = typeof before === 'string' && /^[\w-]{1,40}$/.test(before) && !/^[a-z_]+$/i.test(asText(item));
      return this.#learn(isNamed ? this.#learn(item, { name: before }) : item, label);
    });
  }

  #learnFields(fields: Fields, { name: holder }: Label): Fields {
    const beside = Object.keys(fields);
    const owner = typeof fields.table === 'string' ? fields.table : holder;
    this.#learnStatement(fields);
    const { columns, rows } = fields;
    if (Array.isArray(columns) && Array.isArray(rows)) {
      const names = columns.map(asText);
      const labels = names.map((name) => ({ name, beside: names }));
      fields.rows = this.#learnRows(rows, labels);
    }
    const named = 'value' in fields && NAMING.map((name) => fields[name]).find((name) => typeof name === 'string');
    if (named && !(typeof fields.value === 'string' && fields.value.startsWith('"')))
      fields.value = this.#learn(fields.value as Value, { name: named });
    for (const name of beside) setField(fields, name, this.#learn(fields[name] as Value, { name, owner, beside }));
    return fields;
  }

  #learnRows(rows: Value[], labels: readonly Label[]): Value[] {
    return rows.map((row) => {
      if (!Array.isArray(row)) return row;
      const cells = row.map((cell, at) => this.#learn(cell, labels[at] ?? { name: '' }));
      this.#rows.add(cells);
      return cells;
    });
  }

  #learnStatement(fields: Fields): void {
    const textName = STATEMENTS.find((name) => typeof fields[name] === 'string');
    const sql = textName && (fields[textName] as string);
    if (!sql) return;
    // Where MySQL cannot add a key, it names the key and not its columns.
    const [, entry] = /^Duplicate entry '(.*)' for key/s.exec(asText(fields.message ?? '')) ?? [];
    const [, columns = ''] = (entry && /\b(?:unique|primary)\b[^(]{0,200}\((.*)\)/is.exec(sql)) || [];
    if (entry) for (const name of columns.split(',')) this.#learn(entry, { name });
    if (!/^[\s(]*(?:\/\*|--|(?:select|insert|update|delete|with|replace|merge|call)\b)/i.test(sql)) return;
    const boundName = BOUND.find((name) => typeof fields[name] === 'object');
    const bound = boundName && (fields[boundName] as Record<string, Value> | null);
    const { values, rows } = columnValues(sql);
    if (bound && values.length > 0) this.#rows.add(bound);
    for (const { label, literal, parameter = '' } of values) {
      if (literal !== undefined) this.#learn(literal, label);
      else if (!bound || !Object.prototype.propertyIsEnumerable.call(bound, parameter)) continue;
      else setField(bound, String(parameter), this.#learn(bound[parameter] as Value, label));
    }
    if (rows && bound && Array.isArray(bound[0])) bound[0] = this.#learnRows(bound[0], rows);
    // As when it is logged: a redacted column's value may be anywhere in a statement that names it.
    if (!this.#replacer.redacts || !namesSecret(sql, this.#replacer.hides)) return;
    fields[textName] = withoutLiterals(sql, likelyDialect(sql));
    if (boundName) fields[boundName] = REDACTED;
  }

  #replace(value: Value): Value {
    if (typeof value === 'string') return this.#replacer.text(value);
    if (typeof value === 'number') return this.#replacer.number(value);
    if (Array.isArray(value)) return value.map((item) => this.#replace(item));
    if (!isFields(value)) return value;
    if ('$bytes' in value && typeof value.hex === 'string') {
      const kept = lengthBeforeSecret(Buffer.from(value.hex, 'hex'), (text) => this.#replacer.text(text));
      return { ...value, hex: value.hex.slice(0, 2 * kept) };
    }
    const copy: Fields = {};
    for (const [name, field] of Object.entries(value)) {
      const isVersion = typeof field === 'string' && /version$/i.test(name) && /^[\d.]+$/.test(field);
      setField(
        copy,
        /^[a-z]\w*$/.test(name) ? name : this.#replacer.text(name),
        isVersion ? field : this.#replace(field),
      );
    }
    return copy;
  }
}

/** Replaces each of the program's values in a record. Only a local variable has a name. */
function eachValue(part: Fields, replace: (value: Value, name: string) => Value): void {
  for (const [field, value] of Object.entries(part)) {
    if (OWN_FIELDS.has(field)) continue;
    const parts = PARTS.has(field) ? [value].flat() : [];
    if (parts.length > 0 && parts.every(isFields)) for (const each of parts) eachValue(each, replace);
    else if (KEYED.has(field) && isFields(value))
      for (const [key, text] of Object.entries(value)) setField(value, key, replace(text, ''));
    else setField(part, field, replace(value, field === 'value' ? String(part.name) : ''));
  }
}

function fill({ id, vars }: LogRecord | TrailLine, origin: Origin): string | undefined {
  return id === undefined ? undefined : origin.translator(origin.locale).text(id, vars);
}

function unquoted(shown: string): string {
  return /^".*"$/s.test(shown) ? unescaped(shown.slice(1, -1)) : shown;
}
