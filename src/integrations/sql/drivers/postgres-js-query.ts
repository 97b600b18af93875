import { types } from 'node:util';

export type Handler = ((query: PendingQuery) => void) & { readonly options?: object };

export interface PendingQuery extends Promise<unknown[][] & { count?: number; columns?: { name: string }[] }> {
  handler: Handler;
  readonly executed: boolean;
  readonly tagged: boolean;
  readonly strings: readonly string[];
  readonly args: readonly unknown[];
  readonly state: { readonly pid: number } | null;
  readonly cursorFn?: unknown;
  readonly forEachFn?: unknown;
  readonly streaming?: boolean;
  /** Version 3. */
  readonly canceller?: object;
  readonly string?: string;
  readonly parameters?: readonly unknown[];
  /** Version 4. */
  readonly built?: { readonly text: string; readonly values: readonly unknown[] } | null;
  readonly connection?: { readonly status?: string };
  readonly parts?: readonly PendingQuery[];
  values(): PendingQuery;
  execute(): PendingQuery;
}

/** Version 3's values as the program gave them. */
const givenValues = new WeakMap<PendingQuery, readonly unknown[]>();

/** Version 3 turns its list of values into texts, which would not mean the same if they were sent again. */
export function keepValues(query: PendingQuery): void {
  let parameters = query.parameters;
  const set = (values: readonly unknown[]): void => {
    if (!parameters) givenValues.set(query, [...values]);
    parameters = values;
  };
  if (query.canceller) Object.defineProperty(query, 'parameters', { get: () => parameters, set, configurable: true });
}

/** A query's text before the driver has built it: near enough to tell a batch from a single row. */
export function sketch({ tagged, strings, args }: PendingQuery): string {
  const piece = (arg: unknown, before: string): string => {
    const { first, value, strings: nested } = Object(arg) as { first?: unknown; value?: unknown; strings?: unknown };
    if (types.isPromise(arg) && nested) return sketch(arg as PendingQuery);
    if (first === undefined) return Object(arg).constructor?.name === 'Identifier' ? String(value) : '$1';
    if (!/\binsert\s+into\s+\S+\s*$/i.test(before)) return typeof first === 'string' ? first : '$1';
    return Array.isArray(first) && first.length > 1 ? ' VALUES ($1), ($1)' : ' VALUES ($1)';
  };
  return tagged
    ? strings.reduce((text, next, index) => text + piece(args[index - 1], text) + next)
    : (strings[0] ?? '');
}

/** The text and values of a query that has been answered. */
export function describe(query: PendingQuery): { text: string; values: readonly unknown[] } {
  const { built, string, strings, args, parts } = query;
  if (parts) {
    const each = parts.map(describe);
    return { text: each.map(({ text }) => text).join(';\n'), values: each.flatMap(({ values }) => values) };
  }
  if (built) return built;
  const arePrimitives = args.every((arg) => typeof arg !== 'object' || !arg);
  // The query was never sent. A helper among its values may name a secret column, which this text would not show.
  if (string === undefined) {
    const text = strings.reduce((before, piece, index) => `${before}$${index}${piece}`, '').slice(2);
    return { text, values: arePrimitives ? args : [] };
  }
  // Version 3 turns its own list into texts.
  const isPlain = args.length === query.parameters?.length && arePrimitives;
  return { text: string, values: givenValues.get(query) ?? (isPlain ? args : (query.parameters ?? [])) };
}

/**
 * Keeps the program's `transform.row` off a query of TraceLog's own. Gives the list in which its rows will be, if not
 * in its result.
 */
export function skipRowTransform(query: PendingQuery, transform: { from?: unknown }): unknown[][] | undefined {
  const { from } = transform;
  if (!from) return undefined;
  if (!query.canceller) return void Object.assign(query, { untransformed: true });
  // Version 3 has no such switch. For each row it reads `forEachFn`, looks for the transform and calls `forEachFn`, with
  // nothing in between.
  const rows: unknown[][] = [];
  const keep = (row: unknown[]): void => {
    transform.from = from;
    rows.push(row);
  };
  const get = (): typeof keep => {
    transform.from = undefined;
    return keep;
  };
  Object.defineProperty(query, 'forEachFn', { get });
  return rows;
}
