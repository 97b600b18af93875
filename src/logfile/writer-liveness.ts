import { readdirSync, readFileSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { hostname, uptime } from 'node:os';
import { basename } from 'node:path';
import { codeOf } from '../record/problem.js';
import type { LogRecord } from '../record/record.js';
import { attempt } from '../runtime/attempt.js';

/** Linux counts a process's start in hundredths of a second, whatever the kernel's own tick is. */
const TICK_MS = 10;
/** File systems round their times, and clocks are corrected. */
const SLACK_MS = 5000;

/** Tells one container's pids from another's. Gives nothing on a system that has no such thing. */
export function pidNamespace(): string | undefined {
  return attempt(() => readlinkSync('/proc/self/ns/pid').replace(/\D/g, ''));
}

/**
 * Whether the process that began this log is still running. Gives nothing if it is on another host or in another
 * container.
 */
export function isWriterAlive(
  path: string,
  { pid, host, pidNamespace: namespace }: Pick<LogRecord, 'pid' | 'host' | 'pidNamespace'>,
): boolean | undefined {
  if (host !== hostname() || (namespace !== undefined && namespace !== pidNamespace())) return undefined;
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file || !pid || !isInUse(pid)) return false;
  // The pid may have gone to another process since. That one has not got the log open, and is younger than it.
  return attempt(() => hasOpen(pid, path, file)) ?? earliestStart(pid) <= file.mtimeMs + SLACK_MS;
}

function isInUse(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}

/** @throws where there is no /proc, or the process is another user's. */
function hasOpen(pid: number, path: string, { ino }: Stats): boolean {
  const links = readdirSync(`/proc/${pid}/fd`).map((descriptor) => `/proc/${pid}/fd/${descriptor}`);
  // The name first: asking about a file of someone else's may hang with its network mount.
  return links.some((link) => attempt(() => readlinkSync(link).endsWith(basename(path)) && statSync(link).ino === ino));
}

/** When a process started, or failing that, when the machine did. */
function earliestStart(pid: number): number {
  if (pid === process.pid) return Date.now() - process.uptime() * 1000;
  const ticks = attempt(() => readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ').at(-1)?.split(' ')[19]);
  // On Linux `uptime` opens this file too, and aborts a process that has closed one of its standard streams.
  const seconds = attempt(() => Number.parseFloat(readFileSync('/proc/uptime', 'latin1'))) ?? uptime();
  return Date.now() - seconds * 1000 + Number(ticks ?? 0) * TICK_MS;
}
