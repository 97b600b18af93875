// The changes that a module's source gets before it runs. This also runs in the thread of Node's module hooks.

export const LOADED = 'tracelog.loaded';
const tell = (file: string, exported: string): string =>
  `globalThis.process[Symbol.for('${LOADED}')](${JSON.stringify(file)}, ${exported})`;

/** The exports of an ES module can be reached only from inside it, so two drivers are made to hand them out. */
export function changedEsm(file: string, source: () => string): string | undefined {
  const path = file.replaceAll('\\', '/');
  if (/\/postgres[^/]*\/src\/index\.js$/.test(path))
    return source().replace(/^export default Postgres$/m, () => `export default ${tell(file, 'Postgres')}`);
  if (/\/@electric-sql\/pglite\/dist\/index\.js$/.test(path))
    return `${source()}\nimport * as tracelog$self from './index.js'; ${tell(file, 'tracelog$self')};`;
  return undefined;
}
