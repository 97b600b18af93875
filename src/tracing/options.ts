import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import type { Destination } from '../destinations/destination.js';
import { checkDestination } from '../destinations/dispatcher.js';
import { isSafeDirectoryName } from '../logfile/file-name.js';
import type { AllowProbes } from '../probes/support-probe.js';
import type { LogRecord } from '../record/record.js';
import { defaultLogDirectory } from '../settings/system.js';

export interface TraceLogOptions {
  /** The properties file. `TRACELOG_PROPERTIES` wins over it. By default `./<programName>.properties`. */
  readonly properties?: string | URL;
  /** The directory of the catalogs. By default `./messages`. */
  readonly messages?: string | URL;
  /** The user's locale, unless the properties file sets `locale.user`. By default the system's. */
  readonly locale?: string;
  /** Called after an F is on disk, instead of ending the process. */
  readonly onFatal?: (record: LogRecord) => unknown;
  /** What support may run from the properties file. */
  readonly allowProbes?: AllowProbes;
  /** Where records go beside the log file. */
  readonly destinations?: readonly Destination[];
  /** @internal True for the log that `tracelog/register` opens: it has no catalogs, and no console by default. */
  readonly isStandIn?: boolean;
}

/** The arguments of `newLog`, checked, with every path absolute so that a later `chdir` changes nothing. */
export interface RunOptions extends TraceLogOptions {
  readonly program: string;
  readonly logDir: string;
  readonly properties: string;
  readonly propertiesNamed: boolean;
  readonly messages: string;
  readonly messagesNamed: boolean;
}

/** @throws {TypeError} for a plain programmer error. */
export function runOptions(program: string, logDir: string | URL | undefined, options: TraceLogOptions): RunOptions {
  if (!isSafeDirectoryName(program)) {
    const advice = 'It names the log directory: use letters, digits, "-" and "_", such as "orders".';
    throw new TypeError(`${JSON.stringify(String(program))} cannot be a program name. ${advice}`);
  }
  for (const destination of options.destinations ?? []) checkDestination(destination);
  const properties = process.env.TRACELOG_PROPERTIES || options.properties;
  return {
    ...options,
    program,
    logDir: absolute(logDir || defaultLogDirectory()),
    properties: absolute(properties || `${program}.properties`),
    propertiesNamed: Boolean(properties),
    messages: absolute(options.messages || 'messages'),
    messagesNamed: Boolean(options.messages),
  };
}

function absolute(path: string | URL): string {
  // The text of it, because a test environment may have a URL class of its own.
  if (typeof path === 'object') return process.getBuiltinModule('node:url').fileURLToPath(path.href);
  try {
    return resolve(path);
  } catch {
    // The working directory has been deleted.
    return resolve(tmpdir(), path);
  }
}
