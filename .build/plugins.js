// What the bundler does to the files that TraceLog imports.

/** The dependencies of properties-reader's Express binding cannot be loaded by a program bundled as an ES module. */
export const withoutExpressBinding = {
  name: 'without-express-binding',
  setup(bundler) {
    bundler.onResolve({ filter: /^(mkdirp|@kwsites\/file-exists|fs\/promises)$/ }, ({ path }) => ({
      path,
      namespace: 'unused',
    }));
    bundler.onLoad({ filter: /./, namespace: 'unused' }, () => ({
      contents: 'export let mkdirp, exists, FOLDER, open;',
    }));
  },
};

/** The source imports `package.json` for its version. */
export const onlyTheVersion = (version) => ({
  name: 'only-the-version',
  setup(bundler) {
    bundler.onLoad({ filter: /package\.json$/ }, () => ({ contents: JSON.stringify({ version }), loader: 'json' }));
  },
});

/** Leaves `src/core.ts` out of an entry point's bundle. */
export const sharedCore = {
  name: 'shared-core',
  setup(bundler) {
    bundler.onResolve({ filter: /^\..*\/core\.js$/ }, () => ({ path: './core.cjs', external: true }));
  },
};
