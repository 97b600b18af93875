import type { ModuleSource, RewrittenFiles } from '../locals/rewritten-files.js';

// The changes that a module's source gets before it runs. This also runs in the thread of Node's module hooks.

export const LOADED = 'tracelog.loaded';
const tell = (file: string, exported: string): string =>
  `globalThis.process[Symbol.for('${LOADED}')](${JSON.stringify(file)}, ${exported})`;

/** Gives nothing for a module that is to run as it is. `read` gives its source. */
export function changedSource(
  file: string,
  format: string | undefined,
  read: () => string,
  files?: RewrittenFiles,
): ModuleSource | undefined {
  const driver = format === 'module' ? changedDriver(file, read) : undefined;
  if (driver !== undefined) return { source: driver, format };
  return files?.wants(file) ? files.get(file, { source: read(), format }) : undefined;
}

/** The exports of an ES module can be reached only from inside it, so two drivers are made to hand them out. */
function changedDriver(file: string, read: () => string): string | undefined {
  const path = file.replaceAll('\\', '/');
  if (/\/node_modules\/postgres[^/]*\/src\/index\.js$/.test(path))
    return read().replace(/^export default Postgres$/m, () => `export default ${tell(file, 'Postgres')}`);
  if (/\/@electric-sql\/pglite\/dist\/index\.js$/.test(path) && !read().includes(LOADED))
    return `${read()}\nimport * as tracelog$self from './index.js'; ${tell(file, 'tracelog$self')};`;
  return undefined;
}
