import { readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';

/** The packages whose command only starts other programs. */
const LAUNCHERS =
  /^(?:npm|corepack|yarn|pnpm|@pnpm\/exe|tsx|nodemon|node-dev|ts-node-dev|cross-env|env-cmd|dotenv-cli|@dotenvx\/dotenvx|concurrently|npm-run-all2?|turbo|tracelog)$/;

export interface Package {
  readonly directory: string;
  readonly name: string;
  readonly version: string | undefined;
}

/** What this process runs. */
export interface Program {
  /** Absent under `node -e`. */
  readonly script: string | undefined;
  readonly package: Package | undefined;
}

export function findProgram(): Program {
  const script = realScript(process.argv[1]);
  return { script, package: packageAround(script ? dirname(script) : process.cwd()) };
}

function realScript(given: string | undefined): string | undefined {
  try {
    // Node finds its script as `require` would: `node .` and `node app` work.
    return given && realpathSync(createRequire(given).resolve(given));
  } catch {
    return undefined;
  }
}

/** The fields of a directory's `package.json`. Gives nothing if it has none that can be read. */
function manifestIn(directory: string): Readonly<Record<string, unknown>> | undefined {
  try {
    return Object(JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8').trim()));
  } catch {
    return undefined;
  }
}

/** The nearest package that has a name. */
export function packageAround(directory: string): Package | undefined {
  const { name, version } = manifestIn(directory) ?? {};
  if (typeof name === 'string') return { directory, name, version: typeof version === 'string' ? version : undefined };
  return dirname(directory) === directory ? undefined : packageAround(dirname(directory));
}

export function isLauncher({ script, package: own }: Program): boolean {
  if (!script) return false;
  // A project may keep its own copy of yarn, and a clone of TraceLog has programs beside its command.
  if (/^(?:yarn|pnpm)(?:-[\d.]+)?\.c?js$/.test(basename(script))) return true;
  return own?.name === 'tracelog' ? basename(script) === 'cli.js' : LAUNCHERS.test(own?.name ?? '');
}

/** Under `npm start` the program is the package whose script that is, though a tool may be what runs. */
export function nameAndVersion({ script, package: own }: Program): { name: string; version: string | undefined } {
  const { npm_package_name: name, npm_package_version: version, npm_lifecycle_event: event } = process.env;
  const isTool = event !== undefined && event !== 'npx' && /[\\/]node_modules[\\/]/.test(script ?? '');
  const chosen = name && isTool ? { name, version } : own;
  const given = chosen?.name ?? basename(script ?? 'node').replace(/\.\w+$/, '');
  return { name: given.replace(/[^\w.-]+/g, '-').replace(/^[.-]+|[.-]+$/g, '') || 'node', version: chosen?.version };
}
