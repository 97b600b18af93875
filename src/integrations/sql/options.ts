// Apart from the code, so that a program's compiler needs no types but these.

export interface TraceSqlOptions {
  /**
   * Error codes that the program handles, such as `23505` or `SQLITE_CONSTRAINT*`. They are trace lines, not errors.
   */
  readonly expectedCodes?: readonly string[];
  /** Probes query the database that was traced last. `false` keeps this one from taking that place. */
  readonly probes?: boolean;
  /** After a failure, asks the database which row or condition caused it, and logs that. It only reads. */
  readonly diagnose?: boolean;
  /** @internal True if attaching traces it, and not the program. */
  readonly isUnasked?: boolean;
}
