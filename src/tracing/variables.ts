import type { Placeholder } from '../catalog/template.js';
import { cutItems } from '../record/cut.js';
import { LIMITS } from '../record/limits.js';
import { follow, type VariablePath } from '../record/variable-path.js';
import { isError } from '../runtime/errors.js';
import { unreadable } from '../values/snapshot.js';

/**
 * Names and the program's values, in order: a scope's variables, or a call's. Measured: for a handful of names
 * two reused arrays are twice as fast as a Map, and they make no garbage. No method throws.
 */
export class Variables {
  // Measured: an empty list grows to seventeen places at its first use, which costs as much as a whole level 0 call.
  readonly names: string[] = ['', '', '', ''];
  readonly values: unknown[] = [undefined, undefined, undefined, undefined];
  size = 0;

  /** `copyOf` gives what the copy holds in place of each value. */
  copy(copyOf?: (value: unknown) => unknown): Variables {
    const copy = new Variables();
    for (let index = 0; index < this.size; index++)
      copy.push(this.names[index] as string, copyOf ? copyOf(this.values[index]) : this.values[index]);
    return copy;
  }

  indexOf(name: string): number {
    const { names, size } = this;
    for (let index = 0; index < size; index++) if (names[index] === name) return index;
    return -1;
  }

  get(name: string): unknown {
    const index = this.indexOf(name);
    return index < 0 ? undefined : this.values[index];
  }

  /** Gives the variable's index. Beyond the limit, a mark stands for all new names. */
  set(name: string, value: unknown): number {
    const index = this.indexOf(name);
    if (index >= 0) {
      this.values[index] = value;
      return index;
    }
    if (this.size < LIMITS.variables) this.push(name, value);
    else if (this.size === LIMITS.variables) this.push('…', '[cut: too many variables]');
    return this.size - 1;
  }

  /** The value of a name or a path. */
  at(path: VariablePath): unknown {
    const value = this.get(path.name);
    if (value !== undefined || path.fields.length === 0) return value;
    try {
      return follow(this.get(path.root), path.fields);
    } catch (error) {
      return unreadable(error);
    }
  }

  /** Replaces its contents with what a call passed as `vars`. What has no fields worth the name is one variable. */
  read(vars: unknown, limit: number): void {
    this.size = 0;
    if (vars === undefined || vars === null) return;
    try {
      if (typeof vars === 'object' && (vars.constructor === Object || isRecordLike(vars))) this.readFields(vars, limit);
      else this.push(isError(vars) ? 'error' : 'value', vars);
    } catch (error) {
      this.push('value', unreadable(error));
    }
  }

  /** Adds the scope's variables that the text names and the call does not give. */
  addNamed(scope: Variables, placeholders: readonly Placeholder[]): void {
    for (let position = 0; position < placeholders.length; position++) {
      const { name, root } = placeholders[position] as Placeholder;
      if (this.get(name) !== undefined) continue;
      const source = scope.indexOf(name) >= 0 ? name : root;
      const index = scope.indexOf(source);
      if (index >= 0 && this.get(root) === undefined) this.set(source, scope.values[index]);
    }
  }

  /** Like `addNamed`, but of `{{order.id}}` only the id: the order will have changed by the time of an error. */
  addNamedValues(scope: Variables, placeholders: readonly Placeholder[]): void {
    for (let position = 0; position < placeholders.length; position++) {
      const placeholder = placeholders[position] as Placeholder;
      if (this.get(placeholder.name) !== undefined) continue;
      const value = (this.get(placeholder.root) === undefined ? scope : this).at(placeholder);
      if (value !== undefined) this.set(placeholder.name, value);
    }
  }

  /** Adds `order.id` under its own name where `order` is an instance of a class, whose copy may lack that field. */
  addPaths(placeholders: readonly Placeholder[]): void {
    for (const placeholder of placeholders) {
      if (placeholder.fields.length === 0 || isPlainPath(this.get(placeholder.root), placeholder.fields)) continue;
      const value = this.at(placeholder);
      if (value !== undefined) this.set(placeholder.name, value);
    }
  }

  /** The scope's variables and then these, which win where both have a value. */
  over(scope: Variables): Variables {
    if (scope.size === 0) return this;
    const all = scope.copy();
    for (let position = 0; position < this.size; position++) {
      const index = scope.indexOf(this.names[position] as string);
      if (index < 0) all.push(this.names[position] as string, this.values[position]);
      else if (this.values[position] !== undefined) all.values[index] = this.values[position];
    }
    return all;
  }

  private push(name: string, value: unknown): void {
    this.names[this.size] = name;
    this.values[this.size++] = value;
  }

  private readFields(source: object, limit: number): void {
    const { names, values } = this;
    let size = 0;
    for (const name in source) {
      // biome-ignore lint/suspicious/noPrototypeBuiltins: measured: V8 makes this very form free inside for…in
      if (!Object.prototype.hasOwnProperty.call(source, name)) continue;
      names[size] = size < limit ? name : '…';
      try {
        values[size] =
          size < limit ? (source as Record<string, unknown>)[name] : cutItems(Object.keys(source).length - limit);
      } catch (error) {
        values[size] = unreadable(error);
      }
      if (size++ === limit) break;
    }
    this.size = size;
  }
}

/** Calls `vars` if it is a function. It never throws. */
export function evaluate(vars: unknown): unknown {
  try {
    return typeof vars === 'function' ? vars() : vars;
  } catch (error) {
    return { vars: unreadable(error) };
  }
}

function isRecordLike(vars: object): boolean {
  // An object that has a `toJSON` may be keeping some of its fields private.
  return Object.prototype.toString.call(vars) === '[object Object]' && !isError(vars) && !('toJSON' in vars);
}

function isPlainPath(root: unknown, fields: readonly string[]): boolean {
  try {
    return fields.every((_, depth) => {
      const holder = follow(root, fields.slice(0, depth)) as object | null | undefined;
      return !holder || Array.isArray(holder) || (holder.constructor === Object && !('toJSON' in holder));
    });
  } catch {
    return true;
  }
}
