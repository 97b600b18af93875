// Builds dist/: esbuild for the code, tsc for the declarations. Nothing of the library is minified.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { build } from 'esbuild';
import { onlyTheVersion, sharedCore, withoutExpressBinding } from './plugins.js';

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

/** The code of an entry point. It takes the core from `core.cjs`. */
async function bundle(entry, format) {
  const plugins = [...FOR_NODE.plugins, sharedCore];
  const { outputFiles } = await build({ ...FOR_NODE, entryPoints: [`src/${entry}.ts`], format, plugins, write: false });
  // A program that is bundled as an ES module has no `require` for Node's own modules.
  return outputFiles[0].text.replace(/\brequire\("([^"]+)"\)/g, (call, name) =>
    isBuiltin(name) ? `process.getBuiltinModule("${name}")` : call,
  );
}

/** Makes a file tell where it begins and ends, so that its frames are known in a program's bundle. */
function delimited(code, noteOwnCode = "require('./core.cjs').noteOwnCode") {
  const mark = (name) => `var ${name} = {};\nError.captureStackTrace(${name});\n`;
  const opened = code.replace(/^(?:"use strict";\n)?/, `$&${mark('firstStatement')}`);
  return `${opened}${mark('lastStatement')}${noteOwnCode}(firstStatement, lastStatement);\n`;
}

/** Writes `name.js`, by which `import` reaches `name.cjs`, and the declarations that lead to the same types. */
function writeForImport(name, entry, code) {
  write(`${name}.js`, code);
  write(`${name}.d.ts`, `export * from './types/${entry}.js';\n`);
}
const reexport = (name, exported) => `export { ${exported.join(', ')} } from './${name}.cjs';\n`;

rmSync('dist', { recursive: true, force: true });
mkdirSync('dist');

// The library is CommonJS, which Node, Jest and bundlers can all load.
// Measured: esbuild exports by getters, which would cost each SQL statement time. The last line makes them values.
write('core.cjs', `${delimited(await bundle('core', 'cjs'), 'noteOwnCode')}module.exports = { ...module.exports };\n`);

const PUBLIC = ['TraceLog', 'readLog', 'toCallback', 'toConsole', 'toLogger', 'toMemory', 'toStream', 'toTextFile'];
write(
  'index.cjs',
  `const core = require('./core.cjs');\n${PUBLIC.map((each) => `exports.${each} = core.${each};\n`).join('')}`,
);
writeForImport('index', 'index', reexport('index', PUBLIC));

write('sql.cjs', delimited(await bundle('integrations/sql/index', 'cjs')));
writeForImport('sql', 'integrations/sql/index', reexport('sql', ['traceSql']));

write('http.cjs', delimited(await bundle('integrations/http/index', 'cjs')));
writeForImport('http', 'integrations/http/index', reexport('http', ['traceHttp']));

// Any Node that a command starts loads register.cjs, and an old one must get as far as saying that it is too old.
await build({
  ...FOR_NODE,
  entryPoints: ['src/attach/register.ts'],
  target: 'node14.18',
  outfile: 'dist/register.cjs',
});
writeForImport('register', 'attach/register', "import './register.cjs';\n");
write('attach.cjs', await bundle('attach/attach', 'cjs'));
write('rewriter.cjs', await bundle('locals/rewriting/rewrite', 'cjs'));
write('module-hooks.js', await bundle('attach/module-hooks', 'esm'));

// This one has no state, and is built twice: a program bundled as an ES module cannot `require` a package it left out.
write('otel.cjs', delimited(await bundle('integrations/otel/index', 'cjs')));
const otel = `import { noteOwnCode } from './core.cjs';\n${await bundle('integrations/otel/index', 'esm')}`;
writeForImport('otel', 'integrations/otel/index', delimited(otel, 'noteOwnCode'));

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

// These two are bundled because they are devDependencies. test/package/bundled.test.ts shows why they must be.
const BUNDLED = ['i18next', 'properties-reader'];
const licenceOf = (name) =>
  `This directory includes ${name}.\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`;
write('THIRD-PARTY-LICENSES.txt', BUNDLED.map(licenceOf).join('\n\n'));

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--declaration', '--emitDeclarationOnly'], {
  stdio: 'inherit',
});
// The declarations describe the CommonJS code.
write('types/package.json', '{ "type": "commonjs" }\n');
