import { readFileSync, realpathSync } from 'node:fs';
import { join, sep } from 'node:path';
import { attempt } from './attempt.js';
import { BoundedCache } from './bounded-cache.js';

const PACKAGE = /^(.*[\\/]node_modules)[\\/](?:@[^\\/]+[\\/])?[^\\/]+[\\/]/;

const usesTraceLog = new BoundedCache((directory) =>
  Boolean(attempt(() => JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8')).dependencies.tracelog)),
);

const scriptPackages = new BoundedCache(
  (script) => PACKAGE.exec((attempt(() => realpathSync(script)) ?? script) + sep)?.[0] ?? '',
);

/**
 * For a file of a program that is installed as a package, the `node_modules` that holds it. The program is any package
 * that depends on TraceLog, and the one that was started. But that may be a tool, such as a test runner, so it does not
 * count where a stack `hasOtherCode`, from outside `node_modules`.
 */
export function programsModules(file: string, hasOtherCode: boolean): string | undefined {
  const [directory, modules] = PACKAGE.exec(file) ?? [];
  if (directory === undefined) return undefined;
  const isStarted = !hasOtherCode && directory === scriptPackages.get(process.argv[1] ?? '');
  return isStarted || usesTraceLog.get(directory) ? modules : undefined;
}
