// Builds dist/: esbuild for the code, tsc for the declarations. Nothing of the library is minified.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { build } from 'esbuild';
import { onlyTheVersion, sharedCore, withoutExpressBinding } from './plugins.js';

const ENTRY_POINTS = {
  index: 'src/index.ts',
  sql: 'src/integrations/sql/index.ts',
  otel: 'src/integrations/otel/index.ts',
};
// test/package/bundled.test.ts shows what each of these would do to a program as an ordinary dependency.
const BUNDLED = ['i18next', 'properties-reader'];

const { version, dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const FOR_NODE = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  external: Object.keys({ ...dependencies, ...peerDependencies }),
  plugins: [withoutExpressBinding, onlyTheVersion(version)],
};
// Measured: one character beyond ASCII, as in a regular expression, slows the loading of a file by a third.
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
const write = (file, text) => writeFileSync(`dist/${file}`, text.replace(/[\x80-\uffff]/g, escaped));

/** Gives the code of an entry point, which loads `core.cjs`, and the names that it exports. */
async function bundle(entry, format) {
  const plugins = [...FOR_NODE.plugins, sharedCore];
  const result = await build({ ...FOR_NODE, entryPoints: [entry], format, plugins, write: false, metafile: true });
  // A program that is bundled as an ES module has no `require` for Node's own modules.
  const code = result.outputFiles[0].text.replace(/\brequire\("([^"]+)"\)/g, (call, name) =>
    isBuiltin(name) ? `process.getBuiltinModule("${name}")` : call,
  );
  return { code, names: Object.values(result.metafile.outputs)[0].exports };
}

rmSync('dist', { recursive: true, force: true });
mkdirSync('dist');

// The library is CommonJS, which Node, Jest and bundlers can all load. `import` leads to that same copy.
// Measured: the copy spares each statement the getters by which esbuild exports.
write('core.cjs', `${(await bundle('src/core.ts', 'cjs')).code}module.exports = { ...module.exports };\n`);
for (const [name, entry] of Object.entries(ENTRY_POINTS)) {
  const { code, names } = await bundle(entry, 'esm');
  const fromCore = names.map((each) => `exports.${each} = core.${each};\n`).join('');
  write(
    `${name}.cjs`,
    name === 'index' ? `const core = require('./core.cjs');\n${fromCore}` : (await bundle(entry, 'cjs')).code,
  );
  // otel has no state, and is a real ES module: a program bundled as one cannot `require` the packages that it left out.
  write(`${name}.js`, name === 'otel' ? code : `export { ${names.join(', ')} } from './${name}.cjs';\n`);
  // The declarations are one copy too: a class with private fields would otherwise be two types.
  write(`${name}.d.ts`, `export * from './${entry.replace('src/', 'types/').replace(/\.ts$/, '.js')}';\n`);
}

await build({ ...FOR_NODE, entryPoints: { cli: 'src/cli/main.ts' }, format: 'esm', outdir: 'dist' });
chmodSync('dist/cli.js', 0o755);
// `tracelog report` puts these two into each page that it writes.
await build({
  entryPoints: ['main.ts', 'report.css'].map((file) => ({ in: `src/views/report/browser/${file}`, out: 'report' })),
  outdir: 'dist',
  bundle: true,
  minify: true,
  target: ['chrome123', 'firefox120', 'safari17.5'],
});

const licenceOf = (name) =>
  `This directory includes ${name}.\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`;
write('THIRD-PARTY-LICENSES.txt', BUNDLED.map(licenceOf).join('\n\n'));

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--declaration', '--emitDeclarationOnly'], {
  stdio: 'inherit',
});
// The declarations describe the CommonJS code.
write('types/package.json', '{ "type": "commonjs" }\n');
