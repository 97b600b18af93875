/** Follows the fields of a dotted name such as `order.customer.id` into a value. A model's getters count. */
export function follow(root: unknown, fields: readonly string[]): unknown {
  let value = root;
  for (const field of fields) {
    if (typeof value !== 'object' || value === null) return undefined;
    if (field in Object.prototype && !Object.hasOwn(value, field)) return undefined;
    value = (value as Record<string, unknown>)[field];
  }
  return value;
}

/** A variable's name, or a path into one. */
export interface VariablePath {
  /** As written: `order.id`. A variable of exactly this name wins over the path. */
  readonly name: string;
  readonly root: string;
  readonly fields: readonly string[];
}

export function parsePath(name: string): VariablePath {
  const [root = '', ...fields] = name.split('.');
  return { name: interned(name), root: interned(root), fields };
}

/** Measured: V8 compares property names by address, and other texts letter by letter. */
function interned(text: string): string {
  return Object.keys({ [text]: true })[0] as string;
}

export function valueAt(vars: object | undefined, path: VariablePath): unknown {
  if (vars === undefined) return undefined;
  if (Object.hasOwn(vars, path.name)) return (vars as Record<string, unknown>)[path.name];
  return path.fields.length === 0 ? undefined : logged(vars, [path.root, ...path.fields]);
}

/** In a record, a list's methods must not pass for fields. */
function logged(vars: object, fields: readonly string[]): unknown {
  const value = follow(vars, fields);
  return typeof value === 'function' ? undefined : value;
}
