export const EXIT = { fine: 0, problems: 1, usage: 2 } as const;

/** Ends a command with a message for its user, and no stack. */
export class CommandError extends Error {
  readonly exitCode: number;

  constructor(message: string, exitCode: number = EXIT.problems) {
    super(message);
    this.exitCode = exitCode;
  }
}
