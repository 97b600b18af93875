import type { LogRecord } from '../record/record.js';

/** What `tracelog/register` tells the logs of its process, and hears of them. No method throws. */
export interface Attachment {
  /** For the `run` record. */
  readonly facts: Pick<LogRecord, 'programVersion' | 'command'>;
  /** Called before and after the program opens a log of its own. */
  opening(): void;
  opened(log: object): void;
  /** The latest error that the program has caught in a request, unless that is in the log. */
  caughtIn(record: object): { readonly error: unknown } | undefined;
}

export const attached: { current: Attachment | undefined } = { current: undefined };
