// Builds the library. Its code is CommonJS, which Node, Jest and bundlers can all load. `import` and `require`
// both lead to that one copy: sql.js imports sql.cjs, which requires parts/sql.cjs.
import { mkdirSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { divide, ENTRIES, PARTS } from './parts.js';
import { onlyTexts, replacing } from './plugins.js';

const quoted = JSON.stringify;
const survey = async (options) => (await build({ ...options, outdir: 'dist', write: false, metafile: true })).metafile;
/** The bundler escapes all but regular expressions. Measured: one character beyond ASCII slows reading a file by a third. */
const inAscii = (code) =>
  code.replace(/[\x80-\uffff]/g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`);

export async function buildLibrary(options) {
  const { owners, lent } = divide((await survey({ ...options, entryPoints: ENTRIES })).inputs);
  const { outputs } = await survey({ entryPoints: lent, format: 'esm' });
  const names = new Map(Object.values(outputs).map(({ entryPoint, exports }) => [entryPoint, exports]));

  /** The code that takes a module from the `modules` of its part. */
  function borrowing(module) {
    const { name, isEmbedded } = owners.get(module);
    const file = quoted(`./${isEmbedded ? 'index' : name}.cjs`);
    if (!ENTRIES.includes(module))
      return `import { modules } from ${file}; export const { ${names.get(module)} } = modules[${quoted(module)}];`;
    const found = `(found ??= require(${file}).modules[${quoted(module)}])`;
    return `let found; module.exports = { ${names.get(module).map((each) => `get ${each}() { return ${found}.${each} }`)} };`;
  }

  async function bundle(part, format, contents) {
    const standIn = (module) => (lent.includes(module) && owners.get(module) !== part ? borrowing(module) : undefined);
    const { outputFiles } = await build({
      ...options,
      stdin: { contents, resolveDir: resolve('.') },
      format,
      plugins: [...options.plugins, replacing(standIn), onlyTexts(part.name === 'diagnosis')],
      write: false,
    });
    return inAscii(outputFiles[0].text).replace(/\brequire\("([^"]+)"\)/g, (call, name) => {
      if (name === `./${part.name}.cjs`) return 'module.exports';
      if (part.isEmbedded && name === './index.cjs') return 'index';
      // The one way to Node's own modules that also works in a program bundled as an ES module.
      return isBuiltin(name) ? `process.getBuiltinModule("${name}")` : call;
    });
  }

  /** A part's code. It exports `modules`: what it lends, by file name. */
  async function codeOf(part) {
    const statements = [];
    const members = [];
    let head = '"use strict";\n';
    for (const [index, module] of lent.entries()) {
      if (owners.get(module) !== part) continue;
      statements.push(`import * as m${index} from './${module}';`);
      members.push(`${quoted(module)}: { ${names.get(module).map((name) => `${name}: m${index}.${name}`)} }`);
    }
    if (part === PARTS[0]) {
      statements.push("import { embedded } from './.build/embedded.js';");
      for (const inner of PARTS.filter(({ isEmbedded }) => isEmbedded)) {
        // Outside the bundler, which would make a template of the string. That is slower to pass over.
        head += `const ${inner.name}Code = ${quoted(await codeOf(inner))};\n`;
        statements.push(
          `const ${inner.name} = embedded('${inner.name}', ${inner.name}Code, { get modules() { return modules } });`,
        );
        members.push(...inner.entries.map((entry) => `get '${entry}'() { return ${inner.name}()['${entry}'] }`));
      }
    }
    return head + (await bundle(part, 'cjs', `${statements.join('\n')} export const modules = { ${members} };`));
  }

  mkdirSync('dist/parts', { recursive: true });
  for (const part of PARTS.filter(({ isEmbedded }) => !isEmbedded)) {
    const [entry] = part.entries;
    writeFileSync(`dist/parts/${part.name}.cjs`, await codeOf(part));
    if (part.importsPackages)
      writeFileSync(`dist/parts/${part.name}.js`, await bundle(part, 'esm', `export * from './${entry}';`));
    if (part.isPublic) writeEntryPoints(part, names.get(entry));
  }
}

function writeEntryPoints({ name, entries: [entry], importsPackages }, exported) {
  const write = (file, ...lines) => writeFileSync(`dist/${file}`, `${lines.join('\n')}\n`);
  // Node searches a CommonJS file for its exports before it imports it, so that file is kept small.
  write(
    `${name}.cjs`,
    `const entry = require('./parts/${name}.cjs').modules['${entry}'];`,
    "const named = (minified, value) => Object.defineProperty(minified, 'name', { value });",
    ...exported.map((each) => `exports.${each} = named(entry.${each}, '${each}');`),
  );
  const code = importsPackages ? `parts/${name}.js` : `${name}.cjs`;
  write(`${name}.js`, `export { ${exported.join(', ')} } from './${code}';`);
  // The declarations are one copy too: a class with private fields would otherwise be two types.
  write(`${name}.d.ts`, `export * from './${entry.replace('src/', 'types/').replace(/\.ts$/, '.js')}';`);
}
