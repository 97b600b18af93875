import { statfsSync } from 'node:fs';
import * as os from 'node:os';
import type { Fields } from '../record/record.js';
import { VERSION } from '../runtime/version.js';
import { systemLocale, systemTimeZone } from '../settings/system.js';

/** What support usually asks about a machine. No environment variables, users or addresses. */
export function machineFacts(logDirectory: string): Fields {
  const { bsize, blocks, bavail } = statfsSync(logDirectory);
  return {
    packedAt: new Date().toISOString(),
    tracelog: VERSION,
    node: process.versions.node,
    host: os.hostname(),
    system: `${os.type()} ${os.release()} ${os.arch()}`,
    processor: os.cpus()[0]?.model ?? null,
    cores: os.availableParallelism(),
    memoryBytes: { total: os.totalmem(), free: os.freemem() },
    logDiskBytes: { total: bsize * blocks, free: bsize * bavail },
    uptimeSeconds: Math.round(os.uptime()),
    timeZone: systemTimeZone(),
    locale: systemLocale(),
  };
}
