import type { DatabaseError, Drift } from './dialect.js';

// The errors which say that the schema is not what a statement expects.

type Kinds = Readonly<Record<string, Omit<Drift, 'name'>>>;
const missing = (object: Drift['object']): Kinds[string] => ({ object, isThere: false });
const existing = (object: Drift['object']): Kinds[string] => ({ object, isThere: true });
const lastPart = (name: string | undefined): string | undefined => name?.replace(/^.*\./s, '');

const POSTGRES: Kinds = {
  '42P01': missing('table'),
  '42703': missing('column'),
  '42883': missing('function'),
  '42704': missing('constraint'),
  '42P10': missing('constraint'),
  '42501': missing('privilege'),
  '42P07': existing('table'),
  '42701': existing('column'),
  '42710': existing('constraint'),
};

/** Messages are in the server's language. In most, the first thing in quotes is what is meant. */
export function postgresDrift({ code, message, context, routine }: DatabaseError): Drift | undefined {
  // A row that a policy refuses has the code of a missing privilege.
  const kind = routine === 'ExecWithCheckOptions' ? undefined : POSTGRES[code];
  // Inside a function, the error is about a statement that is not at hand. An operator has the code of a function.
  const called = /([^\s.(]+)\(/.exec(message)?.[1];
  if (!kind || context !== undefined || (kind.object === 'function' && called === undefined)) return undefined;
  const quoted = /["«»]\s*([^"«»]+?)\s*["«»]/.exec(message)?.[1] ?? /\S+\.\S+/.exec(message)?.[0];
  return { ...kind, name: kind.object === 'function' ? called : lastPart(quoted) };
}

const MYSQL: Kinds = {
  1146: missing('table'),
  1051: missing('table'),
  1054: missing('column'),
  1072: missing('column'),
  1305: missing('function'),
  1091: missing('constraint'),
  1142: missing('privilege'),
  1143: missing('privilege'),
  1370: missing('privilege'),
  1050: existing('table'),
  1060: existing('column'),
  1061: existing('constraint'),
  1826: existing('constraint'),
};

export function mysqlDrift({ code, message }: DatabaseError): Drift | undefined {
  const kind = MYSQL[code];
  const name = code === '1305' ? /\S+\.\S+/.exec(message)?.[0] : /(?:^|\s)['`](.*?)['`](?!\w)/s.exec(message)?.[1];
  return kind && { ...kind, name: lastPart(name) };
}

const SQLITE: readonly (readonly [RegExp, Kinds[string]])[] = [
  [/^no such table: (.*)/, missing('table')],
  [/^(?:no such column: |table .* has no column named )"?([^"]*)/, missing('column')],
  [/^no such function: (.*)/, missing('function')],
  [/^(?:no such index: (.*)|ON CONFLICT clause does not match)/, missing('constraint')],
  [/^(?:table|view) (.*) already exists/, existing('table')],
  [/^duplicate column name: (.*)/, existing('column')],
  [/^index (.*) already exists/, existing('constraint')],
];

export function sqliteDrift({ message }: DatabaseError): Drift | undefined {
  const [pattern, kind] = SQLITE.find(([each]) => each.test(message)) ?? [];
  return kind && { ...kind, name: lastPart(pattern?.exec(message)?.[1]) };
}
