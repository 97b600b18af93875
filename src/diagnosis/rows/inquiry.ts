import type { DatabaseError, DialectRules, Query, Querying, Read, Table } from '../dialects/dialect.js';
import { FINDING, type Finding } from '../finding.js';
import { is } from '../syntax/clauses.js';
import { type Node, nodesOf, type Sql, write } from '../syntax/fragment.js';
import { ANY_TABLE } from '../transactions/effect.js';
import { Display, type Privacy } from './display.js';

/** How a query ended: well, with the statement's very error, with one of its kind, or with another. */
export type TrialResult = 'clean' | 'same' | 'alike' | 'other';

export const fails = (outcome: TrialResult): boolean => outcome === 'same' || outcome === 'alike';

/** The state of one diagnosis: its way to the database, what it has learned, and what it has found. */
export class Inquiry {
  readonly dialect: DialectRules;
  readonly display: Display;
  readonly error: DatabaseError | undefined;
  readonly findings: Finding[] = [];
  /** The rows among which the search was last looking. */
  within: string | undefined;
  /** What the search would have had to run, and did not because of its effects. */
  avoided: string | undefined;
  /** The statement passed over locked rows, which the search sees. */
  skipsLocked = false;
  /** The tables that the search read although the transaction's writes to them were lost. */
  readonly stale = new Set<string>();
  /** The tables with writes that the search cannot see, and the `schema-marks.ts` of changes that it cannot see. */
  readonly lost: Set<string>;
  readonly #unsafe = new Set<string>();
  readonly #tables = new Map<string, Table | undefined>();
  readonly #readCatalog: Read = (query) => this.#rows(query);

  constructor(dialect: DialectRules, privacy: Privacy, error: DatabaseError | undefined, lost: ReadonlySet<string>) {
    this.dialect = dialect;
    this.display = new Display(privacy, dialect);
    this.error = error;
    this.lost = new Set(lost);
  }

  found(id: Finding['id'], vars: Finding['vars'] = {}): void {
    this.findings.push({ id, vars });
  }

  /** Says why the search has named no row. */
  foundNothing(): void {
    const place = this.error?.context?.split('\n').findLast((line) => line.includes('PL/pgSQL'));
    if (this.stale.size > 0) this.found(FINDING.writesLost, { tables: [...this.stale].join(', ') });
    else if (this.avoided !== undefined) this.found(FINDING.hasEffects, { name: this.avoided });
    else if (place !== undefined) this.found(FINDING.raisedInFunction, { place });
    else this.found(FINDING.notFound);
  }

  get hasLostAny(): boolean {
    return this.lost.size > 0;
  }

  /** Whether the transaction wrote rows that the search cannot see to this table, or perhaps beneath this view. */
  hasLost(table: Table): boolean {
    return table.view ? this.hasLostAny : this.lost.has(ANY_TABLE) || this.lost.has(table.name.toLowerCase());
  }

  *table(name: Sql): Querying<Table | undefined> {
    const key = write(name);
    if (!this.#tables.has(key)) this.#tables.set(key, yield* this.dialect.table(this.#readCatalog, name));
    return this.#tables.get(key);
  }

  /** Learns which of the functions and views in this SQL must not run. No later query that names one is sent. */
  *screen(fragment: Sql): Querying<void> {
    const nodes = nodesOf(fragment);
    const namesOf = (some: Node[]): string[] => [...new Set(some.flatMap(({ name }) => name ?? []))];
    const functions = namesOf(nodes.filter((_, at) => is(nodes[at + 1], '(')));
    if (nodes.every(({ name }) => name === undefined)) return;
    for (const name of yield* this.dialect.unsafe(this.#readCatalog, functions, namesOf(nodes))) this.avoid(name);
  }

  avoid(name: string): void {
    this.#unsafe.add(name.toLowerCase());
  }

  isSafe(fragment: Sql): boolean {
    const nodes = nodesOf(fragment);
    const unsafe = nodes.find(
      (node, at) =>
        this.#unsafe.has(node.name?.toLowerCase() ?? '') ||
        // MySQL's assignments to variables, its comments that run, and MariaDB's sequences.
        (this.dialect.name === 'mysql' && /:=|\/\*/.test(node.word ?? '')) ||
        (is(node, 'NEXT') && is(nodes[at + 1], 'VALUE')),
    );
    this.avoided ??= unsafe?.source;
    return unsafe === undefined;
  }

  *read(query: Sql): ReturnType<Read> {
    return this.isSafe(query) ? yield* this.#rows(query) : undefined;
  }

  /** The names of a query's columns. */
  *columns(query: Sql): Querying<readonly string[] | undefined> {
    if (this.dialect.columnNames)
      return (yield* this.read(this.dialect.columnNames(query)))?.map(([name]) => String(name));
    if (!this.isSafe(query)) return undefined;
    const answer = yield this.#render(query);
    return 'rows' in answer ? answer.columns : undefined;
  }

  *outcome(query: Sql): Querying<TrialResult> {
    if (!this.isSafe(query)) return 'other';
    const answer = yield this.#render(query);
    if ('error' in answer) return this.#compare(answer.error);
    const warnings = this.dialect.warnings ? yield* this.dialect.warnings(this.#readCatalog) : [];
    const outcomes = warnings.map((warning) => this.#compare(warning));
    return outcomes.includes('same') ? 'same' : outcomes.includes('alike') ? 'alike' : 'clean';
  }

  /** Whether an outcome shows the statement's own fault. MySQL words one fault differently in a write and a query. */
  confirms(outcome: TrialResult): boolean {
    return outcome === 'same' || (outcome === 'alike' && this.dialect.name === 'mysql');
  }

  /** The error was raised inside a trigger or function. In every language, PostgreSQL's context then has this word. */
  get isInFunction(): boolean {
    return this.error?.context?.includes('SQL') ?? false;
  }

  /** The error is PostgreSQL's or MySQL's refusal of a subquery's second row. */
  get isSecondRow(): boolean {
    return ['21000', '1242'].includes(this.error?.code ?? '');
  }

  #compare({ code, message, detail, context }: DatabaseError): TrialResult {
    const isSamePlace = !this.isInFunction || context !== undefined;
    if (message === this.error?.message && detail === this.error.detail && isSamePlace) return 'same';
    // SQLite has one code for nearly all errors.
    return code === this.error?.code && this.dialect.name !== 'sqlite' ? 'alike' : 'other';
  }

  *#rows(query: Sql): ReturnType<Read> {
    const answer = yield this.#render(query);
    return 'rows' in answer ? answer.rows : undefined;
  }

  #render(query: Sql): Query {
    const values: unknown[] = [];
    const numbers = new Map<object, number>();
    const text = write(query, ({ bound }) => {
      if (!bound) return undefined;
      if (this.dialect.name !== 'postgres') {
        values.push(bound.value);
        return '?';
      }
      // A parameter that stands twice stays one, as PostgreSQL takes its type from either place.
      if (!numbers.has(bound)) numbers.set(bound, values.push(bound.value));
      return `$${numbers.get(bound)}`;
    });
    return { text, values };
  }
}

/** Runs a search on each item, until one finds something. */
export function* firstOf<Item, Found>(
  items: Iterable<Item>,
  search: (item: Item) => Querying<Found | undefined>,
): Querying<Found | undefined> {
  for (const item of items) {
    const found = yield* search(item);
    if (found) return found;
  }
  return undefined;
}
