import { closeSync, openSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { readStart } from '../logfile/stored-file.js';
import { causeOf, codeOf } from '../record/problem.js';
import { CommandError } from './command-error.js';

/** How a file of each kind begins. */
const SIGNATURES = {
  report: /^<!doctype html>\n<!-- A TraceLog report -->/,
  bundle: /^PK/,
  'table of stand-ins': /^# TraceLog stand-ins/,
} as const;

/**
 * Writes a file that appears only once it is whole, private like the logs that it is made from.
 * It replaces only a file of its own kind. Returns its size.
 */
export async function writeOutputFile(
  path: string,
  kind: keyof typeof SIGNATURES,
  produce: (write: (data: string | Uint8Array) => void) => Promise<void>,
): Promise<number> {
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing && !(existing.isFile() && (existing.size === 0 || SIGNATURES[kind].test(readStart(path).toString())))) {
    throw new CommandError(`${path} exists and is not a ${kind}, so it is left as it is. Give -o another name.`);
  }
  const part = `${path}.${process.pid}.part`;
  const interrupt = (): void => {
    rmSync(part, { force: true });
    process.kill(process.pid, 'SIGINT');
  };
  let descriptor: number;
  try {
    descriptor = openSync(part, 'wx', 0o600);
  } catch (error) {
    throw new CommandError(
      `cannot write ${path}: ${codeOf(error) === 'ENOENT' ? 'its directory does not exist' : causeOf(error)}`,
    );
  }
  process.once('SIGINT', interrupt);
  try {
    await produce((data) => writeFileSync(descriptor, data)).finally(() => closeSync(descriptor));
    renameSync(part, path);
    return statSync(path).size;
  } finally {
    process.off('SIGINT', interrupt);
    rmSync(part, { force: true });
  }
}
