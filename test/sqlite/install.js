// Gives the tests better-sqlite3, and with --sqlite3 also sqlite3. They may have to be compiled, which takes minutes, so
// they are not among the project's dependencies: a clone that only runs the demo, and an install from git, never get them.
import { execSync, spawnSync } from 'node:child_process';
import { rmSync, symlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** `trial` is code that fails without a build for this release of Node. */
function install(name, folder, trial, env = {}) {
  const worksIn = (cwd) => spawnSync(process.execPath, ['-e', trial], { cwd }).status === 0;
  if (worksIn(path('../..'))) return;
  if (!worksIn(path(folder))) {
    console.log(`Installing ${name} for the tests. Compiling it may take two minutes.`);
    execSync('npm ci --no-audit --no-fund', { cwd: path(folder), stdio: 'inherit', env: { ...process.env, ...env } });
  }
  // The ORMs look for it beside themselves.
  const link = path(`../../node_modules/${name}`);
  rmSync(link, { recursive: true, force: true });
  symlinkSync(path(`${folder}/node_modules/${name}`), link, 'junction');
}

install('better-sqlite3', '.', "require('better-sqlite3')()");
if (process.argv.includes('--sqlite3')) {
  // Without optimisation it compiles much sooner.
  const env = { npm_config_build_from_source: 'true', CFLAGS: '-O0', CXXFLAGS: '-O0', JOBS: 'max' };
  install('sqlite3', 'sqlite3', "require('sqlite3')", env);
}
