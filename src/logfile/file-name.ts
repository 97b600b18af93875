import { CONTROLS } from '../record/characters.js';

const NAME = /^(\d{4}-\d\d-\d\d)_(\d{3,})\.jsonl(\.gz)?$/;

/** What a log file's name says. */
export interface FileName {
  readonly name: string;
  readonly date: string;
  readonly number: number;
  readonly compressed: boolean;
}

export function formatFileName(date: string, number: number): string {
  return `${date}_${String(number).padStart(3, '0')}.jsonl`;
}

export function parseFileName(name: string): FileName | undefined {
  const [, date, number, gz] = NAME.exec(name) ?? [];
  return date === undefined ? undefined : { name, date, number: Number(number), compressed: gz !== undefined };
}

/** What a last state's name ends in while it is being written. */
export const UNFINISHED_STATE = '.part';

/**
 * Where the last state of a log is kept, whether or not the log is compressed. Gives nothing if this is no log's name.
 */
export function statePathOf(log: string): string | undefined {
  const path = log.replace(/\.jsonl(?:\.gz)?$/i, '.state');
  return path === log ? undefined : path;
}

/** The name of the log that a last state belongs to. Any other name stays as it is. */
export function logNameOf(name: string): string {
  return name.replace(/\.state(?:\.part)?$/, '.jsonl');
}

/** The log files among these names, oldest first. */
export function logFileNames(names: readonly string[]): FileName[] {
  const parsed = names.map(parseFileName).filter((name) => name !== undefined);
  return parsed.sort((a, b) => (a.date === b.date ? a.number - b.number : a.date < b.date ? -1 : 1));
}

/** Whether a program's name can be a directory's on every system. */
export function isSafeDirectoryName(name: unknown): name is string {
  return (
    typeof name === 'string' &&
    Buffer.byteLength(name) <= 200 &&
    new RegExp(`^[^${CONTROLS}<>:"/\\\\|?*]+$`).test(name) &&
    !/^\s|[.\s]$|^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i.test(name)
  );
}
