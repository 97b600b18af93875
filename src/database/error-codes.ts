/** The names of SQLite's constraint failures by their extended code, which is all that node:sqlite gives. */
const SQLITE_CONSTRAINTS = ' CHECK COMMITHOOK FOREIGNKEY FUNCTION NOTNULL PRIMARYKEY TRIGGER UNIQUE VTAB ROWID'.split(
  ' ',
);
const SQLITE_CODES: Readonly<Record<number, string>> = { 5: 'BUSY', 6: 'LOCKED', 8: 'READONLY', 19: 'CONSTRAINT' };

/** The driver's code, and MySQL's number and SQLSTATE or node:sqlite's number and name. */
export function codesOf(error: unknown): string[] {
  const { code, errno, sqlState, errcode } = Object(error) as Record<string, unknown>;
  const primary = typeof errcode === 'number' ? SQLITE_CODES[errcode & 0xff] : undefined;
  const detail = primary === 'CONSTRAINT' ? SQLITE_CONSTRAINTS[(errcode as number) >> 8] : undefined;
  const named = primary && `SQLITE_${primary}${detail ? `_${detail}` : ''}`;
  return [named, code, errno, sqlState, errcode].filter((each) => each !== undefined).map(String);
}
