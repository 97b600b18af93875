import type { Dialect } from '../../core.js';
import { codesOf } from '../../database/error-codes.js';
import type { DatabaseError } from './dialect.js';

/** What a driver's error says. Gives nothing if it did not come from the database. */
export function databaseErrorOf(error: unknown, dialect: Dialect): DatabaseError | undefined {
  const fields = Object(error) as Readonly<Record<string, unknown>>;
  const text = (...names: string[]): string | undefined =>
    names.map((name) => fields[name]).find((value) => typeof value === 'string');
  const message = text('sqlMessage', 'message') ?? '';
  // sqlite3 puts the code before SQLite's message.
  if (dialect === 'sqlite') return { code: codesOf(error)[0] ?? '', message: message.replace(/^SQLITE_[A-Z]+: /, '') };
  if (dialect === 'mysql') return text('sqlState') ? { code: String(fields.errno), message } : undefined;
  const code = text('code');
  if (code === undefined || text('severity') === undefined) return undefined;
  // pg and PGlite have the short names, and postgres.js the long ones.
  const [schema, table, column, constraint] = ['schema', 'table', 'column', 'constraint'].map((name) =>
    text(name, `${name}_name`),
  );
  const position = Number(text('position')) || undefined;
  const [detail, context, routine] = [text('detail'), text('where'), text('routine')];
  return { code, message, detail, context, routine, position, schema, table, column, constraint };
}
