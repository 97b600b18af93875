import type { AnyNode, Identifier } from 'acorn';
import { lastAtMost } from './original.js';

// Questions about acorn's tree.

export type FunctionNode = Extract<
  AnyNode,
  { type: 'FunctionDeclaration' | 'FunctionExpression' | 'ArrowFunctionExpression' }
>;

export function isFunction(node: AnyNode): node is FunctionNode {
  return (
    node.type === 'FunctionDeclaration' || node.type === 'FunctionExpression' || node.type === 'ArrowFunctionExpression'
  );
}

export const isDirective = (node: AnyNode): boolean =>
  node.type === 'ExpressionStatement' && node.directive !== undefined;

/** Whether an expression is `null`, `undefined` or `void …`. */
export function isNothing(node: AnyNode): boolean {
  if (node.type === 'Literal') return node.raw === 'null';
  return node.type === 'Identifier'
    ? node.name === 'undefined'
    : node.type === 'UnaryExpression' && node.operator === 'void';
}

export function forEachChild(node: AnyNode, visit: (child: AnyNode) => void): void {
  for (const key in node) {
    const value = (node as unknown as Record<string, AnyNode | (AnyNode | null)[] | null>)[key];
    if (typeof value !== 'object' || value === null) continue;
    if (!Array.isArray(value)) {
      if (typeof value.type === 'string') visit(value);
    } else for (const item of value) if (item) visit(item);
  }
}

export function withoutBrackets(node: AnyNode): AnyNode {
  return node.type === 'ParenthesizedExpression' || node.type === 'ChainExpression'
    ? withoutBrackets(node.expression)
    : node;
}

/** The names that a pattern, or a whole declaration, gives values to. */
export function targetsOf(node: AnyNode | null): Identifier[] {
  switch (node?.type) {
    case 'Identifier':
      return [node];
    case 'VariableDeclaration':
      return node.declarations.flatMap(({ id }) => targetsOf(id));
    case 'ObjectPattern':
      return node.properties.flatMap((each) => targetsOf(each.type === 'Property' ? each.value : each));
    case 'ArrayPattern':
      return node.elements.flatMap(targetsOf);
    case 'AssignmentPattern':
      return targetsOf(node.left);
    case 'RestElement':
      return targetsOf(node.argument);
    case 'ParenthesizedExpression':
      return targetsOf(node.expression);
    default:
      return [];
  }
}

/** The statement behind `export`, or behind labels. */
export function innermost(node: AnyNode): AnyNode {
  if (node.type === 'LabeledStatement') return innermost(node.body);
  const isExport = node.type === 'ExportNamedDeclaration' || node.type === 'ExportDefaultDeclaration';
  return isExport && node.declaration ? node.declaration : node;
}

/** Calls `visit` for each declaration in a function's statements, but for none inside another function. */
export function forEachDeclaration(node: AnyNode, visit: (declaration: AnyNode) => void): void {
  if (node.type.endsWith('Declaration') && !node.type.startsWith('Export')) visit(node);
  else if (!/Expression/.test(node.type)) forEachChild(node, (child) => forEachDeclaration(child, visit));
}

/** Whether a variable's first value is a function, a class or a module, which say nothing about a record. */
export function isCode(init: AnyNode | null | undefined): boolean {
  const node = init && withoutBrackets(init);
  if (node?.type === 'MemberExpression') return isCode(node.object);
  if (node?.type === 'CallExpression') return node.callee.type === 'Identifier' && node.callee.name === 'require';
  return !!node && (isFunction(node) || node.type === 'ClassExpression');
}

/** The names by which a variable got its value: `a.b` in `x = a.b || 1`, and `a.c` in `{ c: x } = a`. */
export function originOf(id: Identifier, pattern: AnyNode, init?: AnyNode | null): string {
  const property =
    pattern.type === 'ObjectPattern'
      ? pattern.properties[lastAtMost(pattern.properties, ({ start }) => start <= id.start)]
      : undefined;
  return [
    init?.type !== 'Literal' && init && dottedName(init),
    property?.type === 'Property' && dottedName(property.key),
  ]
    .filter(Boolean)
    .join('.');
}

function dottedName(given: AnyNode): string {
  const node = withoutBrackets(given);
  if (node.type === 'Identifier') return node.name;
  if (node.type === 'Literal') return typeof node.value === 'string' ? node.value.slice(0, 40) : '';
  if (node.type === 'MemberExpression') return `${dottedName(node.object)}.${dottedName(node.property)}`;
  return node.type === 'LogicalExpression' ? dottedName(node.left) : '';
}
