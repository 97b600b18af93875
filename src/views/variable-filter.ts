import { fold } from '../record/name-matching.js';
import { type Fields, isFields, type LocalsFrame } from '../record/record.js';
import { parsePath, type VariablePath, valueAt } from '../record/variable-path.js';

/** A test of one variable, for `view --where` and the report's search. */
export interface Where {
  readonly variable: VariablePath;
  readonly values: readonly string[];
}

/** Reads `name=value` or `name=one,other`. */
export function parseWhere(text: string): Where | undefined {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) return undefined;
  return { variable: parsePath(name.trim()), values: [value, ...value.split(',').map((each) => each.trim())] };
}

export function meets(vars: Fields | undefined, { variable, values }: Where): boolean {
  let value = valueAt(vars, variable);
  // Names are spelled as freely here as in a `when` rule.
  if (value === undefined) for (const name in vars) if (fold(name) === fold(variable.name)) value = vars[name];
  return value !== undefined && values.includes(typeof value === 'string' ? value : JSON.stringify(value));
}

/** Whether a local meets it, or a field of one: `id=C-0157` finds `customers[i] = {id: "C-0157"}`. */
export function localsMeet(frames: readonly LocalsFrame[] | undefined, where: Where): boolean {
  return (frames ?? []).some(({ values }) =>
    values.some(({ name, value }) => meets({ [name]: value }, where) || (isFields(value) && meets(value, where))),
  );
}
