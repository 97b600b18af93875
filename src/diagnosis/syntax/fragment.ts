import { isCode, type Syntax, scan, type Token, type TokenKind } from '../../core.js';

/** A token, or all that stands in brackets or between CASE and END. `own` is text that the diagnosis wrote. */
export interface Node {
  readonly kind: TokenKind | 'group' | 'own';
  readonly source: string;
  /** A keyword in capitals, an operator, or what opens a group. */
  readonly word?: string;
  /** An identifier without its quotes. */
  readonly name?: string;
  /** Whether space stood before it. */
  readonly gap?: boolean;
  readonly inner?: Sql;
  /** A bound value. Nodes that share the box share the parameter. */
  readonly bound?: { readonly value: unknown };
  /** What the statement has in the place of this group, which the diagnosis put in. */
  readonly standsFor?: string;
}

/** A piece of SQL that carries its bound values, so that it can be cut up and put together again. */
export type Sql = readonly Node[];

/** The values of a statement: by position and, in SQLite, by name. */
export interface Bindings {
  readonly values?: readonly unknown[];
  readonly named?: Readonly<Record<string, unknown>>;
}

const CLOSING: Readonly<Record<string, string>> = { '(': ')', '[': ']', CASE: 'END' };
const OPERATOR = /^[-+*/<>=~!@#%^&|?:]+$/;

export function parse(text: string, dialect: Syntax, bindings: Bindings = {}): Sql {
  const open: { nodes: Node[]; closing?: string }[] = [{ nodes: [] }];
  const bind = binder(bindings);
  let gap = false;
  for (const token of scan(text, dialect)) {
    const { nodes, closing } = open.at(-1) as (typeof open)[number];
    const last = nodes.at(-1);
    const word = token.kind === 'symbol' || (token.kind === 'name' && last?.word !== '.') ? upper(token) : undefined;
    if (!isCode(token)) {
      gap = true;
      continue;
    }
    if (word !== undefined && word === closing) open.pop();
    else if (word !== undefined && Object.hasOwn(CLOSING, word)) {
      const inner: Node[] = [];
      nodes.push({ kind: 'group', source: token.source, word, gap, inner });
      open.push({ nodes: inner, closing: CLOSING[word] });
    } else if (
      last?.kind === 'symbol' &&
      token.kind === 'symbol' &&
      !gap &&
      OPERATOR.test(last.source + token.source) &&
      !/[-+]/.test(token.source)
    ) {
      nodes[nodes.length - 1] = { ...last, source: last.source + token.source, word: last.source + token.source };
    } else {
      const bound = token.kind === 'parameter' ? bind(token.source) : undefined;
      nodes.push({ kind: token.kind, source: token.source, word, name: nameOf(token, dialect), gap, bound });
    }
    gap = false;
  }
  return open[0]?.nodes ?? [];
}

const upper = ({ source }: Token): string => source.toUpperCase();

function nameOf({ kind, source }: Token, dialect: Syntax): string | undefined {
  if (kind === 'name') return dialect === 'postgres' ? source.replace(/[A-Z]+/g, (run) => run.toLowerCase()) : source;
  const quote = source.charAt(0);
  return kind === 'quotedName' ? source.slice(1, -1).replaceAll(quote + quote, quote) : undefined;
}

function binder({ values = [], named = {} }: Bindings): (mark: string) => Node['bound'] {
  const boxes = values.map((value) => ({ value }));
  let next = 0;
  return (mark) => {
    const name = [mark, mark.slice(1)].find((candidate) => Object.hasOwn(named, candidate));
    if (name !== undefined) return { value: named[name] };
    const index = mark === '?' ? next : Number(mark.slice(1)) - 1;
    if (index >= next) next = index + 1;
    return boxes[index] ?? { value: null };
  };
}

/** Text that holds nothing of the user's but quoted identifiers. */
export function own(source: string): Sql {
  return [{ kind: 'own', source }];
}

export function identifier(name: string, quote: '"' | '`'): Sql {
  return [{ kind: 'quotedName', source: quote + name.replaceAll(quote, quote + quote) + quote, name }];
}

export function dotted(qualifier: Sql, name: Sql): Sql {
  return [...qualifier, { kind: 'symbol', source: '.', word: '.' }, ...name];
}

export function bound(value: unknown): Sql {
  return [{ kind: 'parameter', source: '?', bound: { value } }];
}

// Measured: with flatMap in `sql`, `list` and `nodesOf`, a batch of 10,000 rows took seconds.

/** Puts fragments into the diagnosis's own text. */
export function sql(texts: TemplateStringsArray, ...parts: readonly (Sql | number)[]): Sql {
  const nodes: Node[] = [];
  for (const [index, source] of texts.entries()) {
    const part = parts[index] ?? [];
    if (source !== '') nodes.push({ kind: 'own', source });
    for (const node of typeof part === 'number' ? own(String(part)) : part) nodes.push(node);
  }
  return nodes;
}

export function list(parts: readonly Sql[], separator = ', '): Sql {
  const nodes: Node[] = [];
  const between: Node = { kind: 'own', source: separator };
  for (const [index, part] of parts.entries()) {
    if (index > 0) nodes.push(between);
    for (const node of part) nodes.push(node);
  }
  return nodes;
}

export function inBrackets(inner: Sql, standsFor?: string): Sql {
  return [{ kind: 'group', source: '(', word: '(', gap: true, inner, standsFor }];
}

/** The condition that all of these hold. */
export function all(conditions: readonly Sql[]): Sql {
  return conditions.length === 0
    ? own('1 = 1')
    : list(
        conditions.map((condition) => inBrackets(condition)),
        ' AND ',
      );
}

/** Every node, also those inside groups. */
export function nodesOf(fragment: Sql, nodes: Node[] = []): Node[] {
  for (const node of fragment) {
    nodes.push(node);
    if (node.inner) nodesOf(node.inner, nodes);
  }
  return nodes;
}

/** Writes a fragment out. `replace` may give another text for a node. */
export function write(fragment: Sql, replace: (node: Node) => string | undefined = () => undefined): string {
  const pieces: string[] = [];
  for (const node of fragment) {
    if (node.gap && !' ('.includes(pieces.at(-1)?.at(-1) ?? ' ')) pieces.push(' ');
    const replaced = replace(node);
    if (replaced !== undefined || !node.inner) pieces.push(replaced ?? node.source);
    else if (node.word === 'CASE') pieces.push(`${node.source} ${write(node.inner, replace)} END`);
    else pieces.push(node.source + write(node.inner, replace) + CLOSING[node.source]);
  }
  return pieces.join('');
}

/** The item with this name. Only PostgreSQL minds letter case, and there the exact name is found first. */
export function named<T extends { readonly name?: string }>(items: readonly T[], name?: string): T | undefined {
  if (name === undefined) return undefined;
  return (
    items.find((item) => item.name === name) ?? items.find((item) => item.name?.toLowerCase() === name.toLowerCase())
  );
}
