import type { Dialect, Syntax } from '../../core.js';
import type { Sql } from '../syntax/fragment.js';

/** A query that only reads. */
export interface Query {
  readonly text: string;
  readonly values: readonly unknown[];
}

/** What a driver's error says, under one set of names. MySQL's `code` is the error's number. */
export interface DatabaseError {
  readonly code: string;
  readonly message: string;
  readonly detail?: string;
  /** Where it was raised, if inside a function or trigger. */
  readonly context?: string;
  readonly schema?: string;
  readonly table?: string;
  readonly column?: string;
  readonly constraint?: string;
  /** The character of the text that it is about, from 1. */
  readonly position?: number;
  /** The function of PostgreSQL's own source that raised it. */
  readonly routine?: string;
}

export type Row = readonly unknown[];
export type Answer =
  { readonly columns: readonly string[]; readonly rows: readonly Row[] } | { readonly error: DatabaseError };

/** A search yields queries and is given their answers, so that one code serves blocking drivers and others. */
export type Querying<Result> = Generator<Query, Result, Answer>;

/** Reads rows. Gives nothing if the database refuses the query. */
export type Read = (query: Sql) => Querying<readonly Row[] | undefined>;

/** A value as the database prints it, and its type, from which the database can make the same value again. */
export interface Cell {
  readonly text: string | null;
  readonly type: string;
}

export interface Column {
  readonly name: string;
  /** As declared. */
  readonly type: string;
  /** Without length or precision, and beneath any domain. */
  readonly baseType: string;
  readonly isRequired: boolean;
  readonly maxLength?: number;
  /** The values or the range that the type allows. */
  readonly allowed?: string;
  /** `counter`: the database takes the next number. */
  readonly default?: Sql | 'counter';
  readonly generated?: Sql;
  /** Known only in SQLite. */
  readonly collation?: string;
  /** The conditions of its domain, which a cast to its type runs. */
  readonly domainRules?: Sql;
  /** The condition under which the column refuses a value, where a cast to its type would not. */
  readonly refuses?: (value: Sql) => Sql;
}

export interface Unique {
  readonly name?: string;
  readonly parts: readonly Sql[];
  /** Of an exclusion constraint, one for each part. */
  readonly operators?: readonly string[];
  readonly where?: Sql;
  readonly nullsCollide?: boolean;
}

export interface ForeignKey {
  readonly name?: string;
  readonly columns: readonly string[];
  readonly parent: Sql;
  /** Empty for the parent's primary key. */
  readonly parentColumns: readonly string[];
  /** Whether the row is deleted or changed when its parent is deleted. */
  readonly follows: boolean;
  /** The same when its parent gets another key. Needed only where an error may not name its constraint. */
  readonly followsUpdate?: boolean;
}

export interface Table {
  readonly name: string;
  /** Qualified and quoted. */
  readonly sql: Sql;
  readonly columns: readonly Column[];
  /** The columns that tell rows apart. Empty if there are none. */
  readonly key: readonly string[];
  /** The system columns that do so in a table without a key. */
  readonly address: readonly string[];
  /** How many pages it has, where the database can read a range of them by itself. */
  readonly pages?: number;
  readonly uniques: readonly Unique[];
  readonly checks: readonly { readonly name?: string; readonly sql: Sql }[];
  readonly foreignKeys: readonly ForeignKey[];
  readonly partitionKey?: readonly Sql[];
  /** The condition that the rows of a partition meet, its ancestors' included. */
  readonly partitionBounds?: Sql;
  /** The `sql` of each table that it is a partition or an heir of, at any depth. */
  readonly ancestors?: readonly string[];
  /** Row-level security keeps some of its rows from the search, though not from its constraints. */
  readonly hidesRows?: boolean;
  readonly view?: Sql;
  /** The source of the triggers that may change or drop a row before it is stored. */
  readonly triggers: string;
  /** A statement that fails on it leaves part of its work, or takes the transaction's with it. */
  readonly isNotAtomic?: boolean;
}

/** What kind of data an error complains of. `raised`: an expression failed. `twice`: an upsert met one key twice. */
export interface Fault {
  readonly kind: 'raised' | 'tooLong' | 'misfit' | 'null' | 'check' | 'unique' | 'twice' | 'foreignKey' | 'drift';
  readonly drift?: Drift;
  /** The table that has the constraint. */
  readonly table?: Sql;
  readonly column?: string;
  readonly constraint?: string;
  /** Whose write a foreign key refused: a `parent` that is still referred to, or a `child` whose parent is missing. */
  readonly side?: 'parent' | 'child';
  /** The columns of a unique key that has no name. */
  readonly columns?: readonly string[];
  /** The length that was exceeded, where the column is not named. */
  readonly maxLength?: number;
}

/** What a statement expected of the schema, and did not find. With `isThere`, it expected that not to exist. */
export interface Drift {
  readonly object: 'table' | 'column' | 'function' | 'constraint' | 'privilege';
  readonly name?: string;
  readonly isThere: boolean;
}

/** Queries of the catalogs. Each comment lists the columns. */
export interface SchemaQueries {
  /** A setting that decides what a name means, and its value. */
  readonly session: string;
  /** Schema, table, and 1 if it needs no schema: all of those, and any other of this name. */
  tables(name: string): Sql;
  /** Name and full title: at least those of this name, and the database's own. */
  functions(name: string): Sql;
  /** Name, of indexes too. */
  constraints(table: Table): Sql;
  /** The privileges that the user lacks for these tables, and on what. Absent where the error says so. */
  lacking?(tables: readonly string[]): Sql;
  /** Name, of each trigger or procedure whose source has this message. Absent where the error says which it was. */
  raisers?(message: string): Sql;
}

/** All that differs between databases. */
export interface DialectRules {
  readonly name: Dialect;
  /** Gives a random number. */
  readonly random: Sql;
  /** Ends a subquery so that the planner cannot test an outer condition before the subquery's own. */
  readonly fence: Sql;
  quote(name: string): Sql;
  /** The expressions that give a value's `Cell`. */
  text(value: Sql): Sql;
  type(value: Sql): Sql;
  /** The value that a cell stands for. */
  value(cell: Cell): Sql;
  isText(type: string): boolean;
  length(text: Sql): Sql;
  /** Whether a text holds one character of each of these sets, in this order. */
  holdsInOrder(text: Sql, sets: readonly string[]): Sql;
  /** A query whose rows are these, with these column names. */
  rows(rows: readonly (readonly Sql[])[], names: readonly Sql[]): Sql;
  /** A value as the column is offered it, and as the column would store it. The second may fail as storing does. */
  offered(value: Sql, column: Column): Sql;
  stored(value: Sql, column: Column): Sql;
  /** The kind of fault that an error reports. Gives nothing if the error is not about data. */
  fault(error: DatabaseError): Fault | undefined;
  drift(error: DatabaseError): Drift | undefined;
  readonly schema: SchemaQueries;
  table(read: Read, name: Sql): Querying<Table | undefined>;
  /** Which of these functions and views have effects, or give something else each time. */
  unsafe(read: Read, functions: readonly string[], names: readonly string[]): Querying<string[]>;
  /** Where a driver may rename a result's columns: a query for their names, one a row. */
  columnNames?(query: Sql): Sql;
  /** Where a session's settings decide how this text is read. Gives nothing if they cannot be found out. */
  syntax?(read: Read, text: string): Querying<Syntax | undefined>;
  /** A query that gives a row if the session reads a backslash in a text otherwise than the scanner does. */
  readonly oddEscapes?: Sql;
  /** The tables that may refer to these, where an error does not say which foreign key failed. */
  children?(read: Read, parents: readonly Table[]): Querying<Sql[]>;
  /** Where a query only warns of what makes a write fail: the last query's warnings. */
  warnings?(read: Read): Querying<DatabaseError[]>;
}

/** The range of an integer of this many bits. */
export function integerRange(bits: number, isUnsigned = false): [least: bigint, most: bigint] {
  const half = 1n << BigInt(bits - 1);
  return isUnsigned ? [0n, 2n * half - 1n] : [-half, half - 1n];
}

/** The largest decimal of this precision and scale. */
export function largestDecimal(precision: number, scale: number): string {
  const digits = '9'.repeat(precision).padStart(scale + 1, '0');
  return scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits;
}

/** A regular expression for `holdsInOrder`. */
export function inOrderPattern(sets: readonly string[]): string {
  return sets.map((set) => `[${set}]`).join('.*');
}
