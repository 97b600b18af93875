import type { AnyNode, BlockStatement, Identifier, Program, StaticBlock, VariableDeclaration } from 'acorn';
import { isExportFunction, isReexport } from './export-patterns.js';
import { closing, marks, opening, renewals } from './inserted-code.js';
import { type Chain, type Edit, Guard, type Loop, Names, type ThrowSite, Unit, type Variable } from './plan.js';
import {
  type FunctionNode,
  forEachChild,
  forEachDeclaration,
  innermost,
  isCode,
  isDirective,
  isFunction,
  isNothing,
  originOf,
  targetsOf,
  withoutBrackets,
} from './syntax.js';

const MOST = { reads: 8, nearby: 12, elements: 3 } as const;
const THROWING =
  /^(?:(?:Call|New|Member|Await|Yield|Import|TaggedTemplate)Expression|(?:Object|Array)Pattern|SpreadElement)$/;

/** Where the walk is. */
interface Position {
  readonly unit: Unit;
  readonly guard: Guard;
  readonly names: Names;
  readonly loop: Loop | undefined;
  readonly within: ThrowSite['within'];
  /** The function's variables that have been declared on the way here. */
  readonly declared: Variable[];
}

/** Goes through a file once, and plans its guards and edits. Edits at one position keep the order in which they are made. */
export class Walk {
  readonly guards: Guard[] = [];
  readonly edits: Edit[] = [];
  #at!: Position;
  /** The site whose expressions are being read. */
  #site: ThrowSite | undefined;
  /** The variables that have been declared since the latest marks. */
  #unmarked: Variable[] = [];

  /** `isForeign` says whether a position came from a dependency, in a bundle. */
  constructor(
    private readonly source: string,
    private readonly isForeign: (position: number) => boolean,
  ) {}

  /** Imports, exports and lexical declarations cannot stand in a `try`, so each statement is guarded by itself. */
  program(program: Program): void {
    const [names, declared] = [new Names(), [] as Variable[]];
    const enter = (): Guard => {
      const unit = new Unit('', program);
      this.#at = { unit, guard: this.#newGuard(unit, true), names, loop: undefined, within: undefined, declared };
      return this.#at.guard;
    };
    enter();
    this.#declareHoisted(program.body, program);
    for (const variable of names.variables.values()) variable.guard = undefined;
    for (const statement of program.body.filter((each) => !isDirective(each))) {
      const guard = enter();
      const inner = innermost(statement);
      const isLexical =
        inner.type === 'VariableDeclaration' ? inner.kind !== 'var' : inner.type.endsWith('Declaration');
      guard.unit.isUnsafe =
        this.isForeign(statement.start) || isReexport(this.source.slice(statement.start, statement.end));
      if (!isLexical && !statement.type.startsWith('Export'))
        this.#guarded(guard, statement, ';{', '}', () => this.#listed(statement));
      else if (inner.type !== 'VariableDeclaration' || !this.#topDeclaration(statement, inner)) {
        guard.unit.isUnsafe = true;
        this.#statement(statement);
      }
    }
  }

  /**
   * `const x = f()` becomes `try { const x = f(); value = x } … const x = value`. False for any other form.
   * The inner declaration stays because stack traces name the functions in a value after its variable.
   */
  #topDeclaration(statement: AnyNode, { declarations: [first, second], kind, start }: VariableDeclaration): boolean {
    const exported = this.source.slice(statement.start, start);
    if (!first?.init || second || first.id.type !== 'Identifier' || isCode(first.init)) return false;
    if (kind.includes('using') || !/^(?:export *)?$/.test(exported)) return false;
    const [{ guard, unit }, { name }] = [this.#at, first.id];
    this.edits.push({
      at: statement.start,
      until: start,
      text: () => (unit.isRewritten ? `;{${opening(guard)}` : exported),
    });
    this.#read([first], this.#newSite(statement.start, statement.end));
    // A closure would see the inner variable, which later assignments miss.
    unit.isUnsafe ||= kind === 'let' && unit.hasClosures;
    this.#insert(
      statement.end,
      () => `;$tl_value=${name}${closing(guard)}}${exported}${kind} ${name}=$tl_value;$tl_value=0;`,
    );
    this.#declared(first.id, first.end, originOf(first.id, first.id, first.init));
    return true;
  }

  #function(node: FunctionNode | StaticBlock, name: Unit['name']): void {
    const text = node.type === 'StaticBlock' ? '' : this.source.slice(node.body.start, node.end);
    if (this.isForeign(node.start) || /^\{\s*['"]use asm/.test(text) || isExportFunction(name, text)) return;
    const unit = new Unit((node.type !== 'StaticBlock' && node.id) || name, node);
    const guard = this.#newGuard(unit, true);
    const before = [this.#site, this.#unmarked] as const;
    [this.#site, this.#unmarked] = [undefined, []];
    this.#within({ unit, guard, loop: undefined, within: undefined, declared: [] }, () => {
      if (node.type === 'StaticBlock') {
        unit.isUnsafe = true;
        this.#body(node);
        return;
      }
      if (node.type === 'FunctionExpression' && node.id) this.#declare(node.id, 'code');
      unit.parameters.push(
        ...node.params.flatMap((each) =>
          targetsOf(each).map((id) => Object.assign(this.#declare(id, 'parameter'), { origin: originOf(id, each) })),
        ),
      );
      this.#read(node.params, undefined);
      const { body } = node;
      if (body.type === 'BlockStatement') this.#body(body);
      else {
        this.#insert(body.start, () => `{${opening(guard)}return `);
        this.#read([body], this.#newSite(body.start, body.end));
        this.#insert(body.end, () => `${closing(guard)}}`);
      }
    });
    [this.#site, this.#unmarked] = before;
  }

  #body({ body, start, end }: BlockStatement | StaticBlock): void {
    const { guard, unit } = this.#at;
    // Inside a `try` a function's declaration is lexical, and may not share its name.
    const counts = new Map<string, number>(unit.parameters.map(({ id }) => [id.name, 1]));
    const count = (id: Identifier): unknown => counts.set(id.name, (counts.get(id.name) ?? 0) + 1);
    counts.set('arguments', 1);
    for (const statement of body)
      forEachDeclaration(statement, (each) =>
        (each.type === 'FunctionDeclaration'
          ? targetsOf(each.id)
          : each.type === 'VariableDeclaration' && each.kind === 'var'
            ? targetsOf(each)
            : []
        ).forEach(count),
      );
    unit.isUnsafe ||= body
      .map(innermost)
      .some((each) => each.type === 'FunctionDeclaration' && counts.get(each.id?.name ?? '') !== 1);
    this.#declareHoisted(body, { start, end });
    this.#insert(body.findLast(isDirective)?.end ?? start + 1, () => opening(guard));
    this.#list(body.filter((each) => !isDirective(each)));
    this.#insert(end - 1, () => closing(guard));
  }

  /** A statement inside another. It gets a guard of its own if it is a loop's body, or has variables of its own. */
  #nested(node: AnyNode, changes?: Partial<Position>): void {
    const body = node.type === 'BlockStatement' ? node.body : [node];
    if (node.type !== 'BlockStatement' && innermost(node).type === 'FunctionDeclaration') {
      this.#at.unit.isUnsafe = true;
      this.#statement(node);
      return;
    }
    const hasOwn = changes || body.some((each) => each.type === 'VariableDeclaration' && each.kind !== 'var');
    const guard = hasOwn ? this.#newGuard(this.#at.unit, false) : undefined;
    const inside = (): void => {
      this.#declareLexical(body, node.end);
      this.#list(body);
    };
    this.#within({ ...changes, guard: guard ?? this.#at.guard }, () => {
      if (node.type !== 'BlockStatement') this.#guarded(guard, node, '{', '}', inside);
      else this.#guarded(guard, { start: node.start + 1, end: node.end - 1 }, '', '', inside);
    });
  }

  #guarded(
    guard: Guard | undefined,
    { start, end }: { start: number; end: number },
    open: string,
    close: string,
    inside: () => void,
  ): void {
    this.#insert(start, () => open + (guard ? opening(guard) : ''));
    inside();
    this.#insert(end, () => (guard ? closing(guard) : '') + close);
  }

  #list(statements: readonly AnyNode[]): void {
    for (const statement of statements) this.#listed(statement);
    this.#unmarked = [];
  }

  #listed(node: AnyNode): void {
    const [declared, { guard }] = [this.#unmarked.splice(0), this.#at];
    const sites = guard.sites.length;
    let site: ThrowSite | undefined;
    this.#insert(node.start, () => {
      const all = marks(site, declared);
      return all.length > 0 ? `;${all.join(';')};` : '';
    });
    this.#statement(node);
    if (guard.sites[sites]?.start === node.start) site = guard.sites[sites];
  }

  /** `start` is that of the labels or the `export` before it. */
  #statement(node: AnyNode, start = node.start): void {
    const head = (end: number, ...parts: (AnyNode | null | undefined)[]): ThrowSite =>
      this.#read(parts, this.#newSite(start, end));
    switch (node.type) {
      case 'LabeledStatement':
        this.#statement(node.body, start);
        break;
      case 'ExportNamedDeclaration':
      case 'ExportDefaultDeclaration':
        if (node.declaration) this.#statement(node.declaration, start);
        break;
      case 'FunctionDeclaration':
        this.#function(node, 'default');
        break;
      case 'BlockStatement':
        this.#nested(node);
        break;
      case 'VariableDeclaration':
        this.#declaration(node, start);
        break;
      case 'IfStatement':
        head(node.consequent.start, node.test);
        for (const branch of [node.consequent, node.alternate]) if (branch) this.#nested(branch);
        break;
      case 'SwitchStatement':
        head(node.discriminant.end + 1, node.discriminant);
        this.#within({}, () => {
          for (const { consequent, end } of node.cases) this.#declareLexical(consequent, end);
          for (const { test, consequent } of node.cases)
            this.#within({}, () => this.#read([test], undefined) ?? this.#list(consequent));
        });
        break;
      case 'TryStatement':
        this.#nested(node.block, node.handler && !this.#at.within ? { within: 'try' } : {});
        this.#within({}, () => {
          const { param, body } = node.handler ?? {};
          for (const id of targetsOf(param ?? null)) this.#declare(id, 'code');
          this.#read([param], undefined);
          if (body) this.#nested(body, { within: 'catch' });
        });
        if (node.finalizer) this.#nested(node.finalizer, {});
        break;
      case 'WithStatement':
        throw new Error('it has a "with" statement');
      case 'WhileStatement':
      case 'DoWhileStatement':
      case 'ForStatement':
      case 'ForInStatement':
      case 'ForOfStatement':
        this.#within({}, () => this.#loop(node, start));
        break;
      case 'EmptyStatement':
      case 'BreakStatement':
      case 'ContinueStatement':
      case 'ImportDeclaration':
      case 'ExportAllDeclaration':
        break;
      default:
        this.#at.unit.mayThrow ||= node.type === 'ThrowStatement';
        head(node.end, node);
    }
  }

  /** Between two declarators the marks stand in an empty pattern: `const a = f(), {} = (marks), b = g(a)`. */
  #declaration({ declarations, kind, end }: VariableDeclaration, start: number): void {
    let site = this.#newSite(start, end);
    for (const [index, declarator] of declarations.entries()) {
      if (index > 0 && declarator.init && !kind.includes('using')) {
        const [own, declared] = [this.#newSite(declarator.start, declarator.end), this.#unmarked.splice(0)];
        this.#insert(declarator.start, () => `{}=(${marks(own, declared)}),`);
        site.end = (declarations[index - 1] as AnyNode).end;
        site = own;
      }
      this.#read([declarator], site);
      for (const id of targetsOf(declarator.id))
        this.#declared(id, declarator.end, originOf(id, declarator.id, declarator.init));
    }
  }

  #loop(
    node: Extract<AnyNode, { type: `${'While' | 'DoWhile' | 'For' | 'ForIn' | 'ForOf'}Statement` }>,
    start: number,
  ): void {
    const isEach = node.type === 'ForInStatement' || node.type === 'ForOfStatement';
    const first = isEach ? node.left : node.type === 'ForStatement' ? node.init : undefined;
    if (first?.type === 'VariableDeclaration') this.#declareLexical([first], node.end);
    const site = this.#newSite(start, node.type === 'DoWhileStatement' ? node.end : node.body.start);
    this.#at.unit.mayThrow ||= isEach;
    const repeated = isEach ? [] : [node.test, node.type === 'ForStatement' ? node.update : undefined];
    for (const part of repeated) if (part) this.#insert(part.start, () => [...renewals(site), ''].join());
    this.#read(isEach ? [node.right] : repeated, site);
    const tested = site.reads.flatMap(([root, key]) => (root !== 'this' && key === undefined ? [root] : []));
    if (first) this.#read([first], isEach ? undefined : site);
    if (isEach && first?.type !== 'VariableDeclaration') this.#assigned(node.left);
    const own = targetsOf(first ?? null).flatMap(({ name }) => this.#at.names.find(name) ?? []);
    if (first?.type === 'VariableDeclaration') for (const { id } of own) this.#declared(id, node.body.start);
    this.#unmarked = [];
    const elements = isEach ? own.map((each): Chain => [each]) : [];
    const loop: Loop = { outer: this.#at.loop, elements, counters: isEach ? own : tested };
    this.#nested(node.body, { loop });
    if (!isEach && !loop.counter) elements.push(...tested.slice(0, MOST.elements).map((each): Chain => [each]));
  }

  #read<Own extends ThrowSite | undefined>(nodes: readonly (AnyNode | null | undefined)[], site: Own): Own {
    this.#site = site;
    for (const node of nodes) if (node) this.#expression(node, '');
    this.#site = undefined;
    return site;
  }

  /** `name` is what a function here would be called. */
  #expression(node: AnyNode, name: Unit['name']): void {
    const { unit } = this.#at;
    unit.mayThrow ||= this.#site !== undefined && THROWING.test(node.type);
    unit.hasClosures ||= isFunction(node) || node.type === 'ClassExpression';
    if (isFunction(node) || node.type === 'StaticBlock') this.#function(node, name);
    else if (node.type === 'Identifier' || node.type === 'MemberExpression') this.#chain(node, false);
    else if (node.type === 'CallExpression') {
      const callee = withoutBrackets(node.callee);
      unit.isUnsafe ||= callee.type === 'Identifier' && callee.name === 'eval';
      unit.callsSuper ||= callee.type === 'Super';
      // The arguments say more than the object whose method is called.
      for (const each of node.arguments) this.#expression(each, '');
      this.#chain(callee, true);
    } else if (node.type === 'VariableDeclarator') {
      if (node.init) this.#expression(node.init, node.id.type === 'Identifier' ? node.id : '');
      if (node.id.type !== 'Identifier') this.#expression(node.id, '');
    } else if (node.type === 'AssignmentExpression' || node.type === 'UpdateExpression') {
      const target = node.type === 'UpdateExpression' ? node.argument : node.left;
      const last = target.type === 'MemberExpression' ? target.property : target;
      this.#assigned(target, node.type === 'AssignmentExpression' && isNothing(node.right));
      if (node.type === 'AssignmentExpression') this.#expression(node.right, last.type === 'Identifier' ? last : '');
      if (node.operator !== '=' || target.type !== 'Identifier') this.#expression(target, '');
    } else if (node.type === 'Property' || node.type === 'MethodDefinition' || node.type === 'PropertyDefinition') {
      const { key, value, computed } = node;
      if (computed) this.#expression(key, '');
      const site = this.#site;
      // A field's value is worked out later, with another `this`.
      if (node.type === 'PropertyDefinition') this.#site = undefined;
      if (value) this.#expression(value, !computed && 'name' in key ? key.name : '');
      this.#site = site;
    } else if (node.type !== 'MetaProperty') forEachChild(node, (child) => this.#expression(child, ''));
  }

  /** Notes the variable and fields that an expression reads. Of a method that is called, the object counts. */
  #chain(node: AnyNode, isCalled: boolean): void {
    if (node.type !== 'Identifier' && node.type !== 'MemberExpression') {
      this.#expression(node, '');
      return;
    }
    const chain = this.#chainOf(isCalled && node.type === 'MemberExpression' ? node.object : node);
    const reads = this.#site?.reads;
    if (chain && reads && reads.length < MOST.reads && (chain[0] !== 'this' || chain.length > 1)) reads.push(chain);
    for (let link: AnyNode = node; link.type === 'MemberExpression'; ) {
      if (link.computed) this.#expression(link.property, '');
      link = withoutBrackets(link.object);
      if (link.type !== 'MemberExpression' && link.type !== 'Identifier') this.#expression(link, '');
    }
  }

  /** The longest start of an expression that is only a variable and its fields. */
  #chainOf(given: AnyNode): Chain | undefined {
    const links: (AnyNode & { type: 'MemberExpression' })[] = [];
    let node = withoutBrackets(given);
    for (; node.type === 'MemberExpression'; node = withoutBrackets(node.object)) links.unshift(node);
    const root = node.type === 'ThisExpression' ? 'this' : node.type === 'Identifier' && this.#at.names.find(node.name);
    if (!root || !this.#site || (root !== 'this' && root.kind === 'code')) return undefined;
    let chain: Chain = [root];
    for (const { property, computed } of links) {
      const variable = computed && property.type === 'Identifier' ? this.#at.names.find(property.name) : undefined;
      if (variable) this.#noteElement(chain, variable);
      const fixed =
        property.type === 'Literal'
          ? String(property.value)
          : !computed && property.type === 'Identifier' && property.name;
      if (variable ? variable.kind === 'code' : fixed === false) break;
      chain = [...chain, variable ? [variable] : (fixed as string)];
    }
    return chain;
  }

  /** `rows[i]` is the element of the loop that counts with `i`. */
  #noteElement(list: Chain, index: Variable): void {
    let loop = this.#at.loop;
    while (loop && !loop.counters.includes(index)) loop = loop.outer;
    if (!loop || loop.elements.length >= MOST.elements) return;
    const isKnown = ([root, ...keys]: Chain): boolean => root === list[0] && keys.length === list.length;
    if (!loop.elements.some(isKnown)) loop.elements.push([...list, [index]]);
    loop.counter ??= [[index], list];
  }

  #assigned(target: AnyNode, isCleared = false): void {
    for (const { name } of targetsOf(target)) {
      const variable = this.#at.names.find(name);
      if (variable) variable.isAssigned = true;
      if (variable && isCleared) this.#site?.cleared.push(variable);
    }
  }

  #declareHoisted(statements: readonly AnyNode[], { end }: { start: number; end: number }): void {
    const declare = (node: AnyNode): void => {
      if (node.type !== 'VariableDeclaration' || node.kind !== 'var') return;
      for (const { id, init } of node.declarations)
        for (const each of targetsOf(id))
          if (!this.#at.names.variables.has(each.name)) this.#declare(each, isCode(init) ? 'code' : 'var');
    };
    for (const statement of statements) forEachDeclaration(statement, declare);
    this.#declareLexical(statements, end);
  }

  #declareLexical(statements: readonly AnyNode[], until: number): void {
    for (const node of statements.map(innermost)) {
      if (node.type === 'FunctionDeclaration' || node.type === 'ClassDeclaration') {
        if (node.id) this.#declare(node.id, 'code');
      } else if (node.type === 'VariableDeclaration' && node.kind !== 'var') {
        for (const { id, init } of node.declarations)
          for (const each of targetsOf(id)) this.#declare(each, isCode(init) ? 'code' : 'lexical', until);
      }
    }
  }

  #declare(id: Identifier, kind: Variable['kind'], readyUntil = Infinity): Variable {
    const { unit, guard, names } = this.#at;
    const isLexical = kind === 'lexical';
    const variable = {
      id,
      kind,
      owner: unit.owner,
      readyAt: isLexical ? Infinity : 0,
      readyUntil,
      guard: isLexical ? guard : undefined,
      isAssigned: false,
    };
    names.variables.set(id.name, variable);
    return variable;
  }

  #declared({ name }: Identifier, at: number, origin?: string): void {
    const variable = this.#at.names.find(name);
    if (!variable || variable.kind === 'code') return;
    variable.origin ??= origin;
    variable.readyAt = Math.min(variable.readyAt, at);
    this.#at.declared.push(variable);
    if (variable.guard) this.#unmarked.push(variable);
  }

  /** Runs `inside` in a new scope of names. */
  #within(changes: Partial<Position>, inside: () => void): void {
    const before = this.#at;
    const known = before.declared.length;
    this.#at = { ...before, names: new Names(before.names), ...changes };
    inside();
    before.declared.length = known;
    this.#at = before;
  }

  #newGuard(unit: Unit, isOutermost: boolean): Guard {
    return this.guards[this.guards.push(new Guard(unit, isOutermost)) - 1] as Guard;
  }

  #newSite(start: number, end: number): ThrowSite {
    const { guard, names, loop, within, declared } = this.#at;
    const site = {
      start,
      end,
      guard,
      index: guard.sites.length,
      names,
      loop,
      within,
      reads: [],
      cleared: [],
      nearby: declared.slice(-MOST.nearby),
    };
    guard.sites.push(site);
    return site;
  }

  /** The text is inserted only if the present unit turns out to be rewritten. */
  #insert(at: number, text: () => string): void {
    const { unit } = this.#at;
    this.edits.push({ at, text: () => (unit.isRewritten ? text() : '') });
  }
}
