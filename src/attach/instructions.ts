import { appendFileSync } from 'node:fs';

// What `tracelog run` and an attached process tell the processes that they start, through the environment.

export const INSTRUCTIONS = 'TRACELOG_ATTACH';

export interface Instructions {
  readonly name?: string;
  readonly logDir?: string;
  readonly properties?: string;
  /** The properties file, if there is one: that of the first process, which others may not find from where they run. */
  readonly defaultProperties?: string;
  /** The file in which `tracelog run` hears of the processes. */
  readonly reportTo?: string;
}

/** One line of that file: a Node process has started, or has logged an error in this directory. */
export type ProcessReport = 'started' | { readonly errorsIn: string };

export function readInstructions(): Instructions {
  return JSON.parse(process.env[INSTRUCTIONS] ?? '{}') as Instructions;
}

export function report({ reportTo }: Instructions, line: ProcessReport): void {
  try {
    if (reportTo) appendFileSync(reportTo, `${JSON.stringify(line)}\n`);
  } catch {
    // This process has outlived the command, or runs as another user.
  }
}

/** An id for a start. It tells starts apart and guards nothing. */
export function newStartId(): string {
  return Math.floor(Math.random() * 2 ** 48)
    .toString(16)
    .padStart(12, '0');
}
