import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, ROOT, Sandbox } from './sandbox.js';

export const REGISTER = join(ROOT, 'dist/register.js');

/** A program that has no line of TraceLog in it. Its package is `app`, and it can load the tests' own packages. */
export class Unchanged extends Sandbox {
  constructor(files, manifest = {}) {
    super({ 'package.json': JSON.stringify({ name: 'app', version: '1.2.3', ...manifest }), ...files });
    symlinkSync(join(ROOT, 'node_modules'), this.path('node_modules'));
  }

  /** The arguments of Node for `tracelog run`. */
  static args = (...command) => [CLI, 'run', '--log-dir', 'logs', '--', ...command];

  /** `tracelog run -- node …`, or with a list, any command. The last argument may hold options for the spawn. */
  attached(...args) {
    const options = typeof args.at(-1) === 'object' && !Array.isArray(args.at(-1)) ? args.pop() : {};
    const command = Array.isArray(args[0]) ? args[0] : [process.execPath, ...args];
    // The variables of `npm test` would name this project as the program.
    return this.node(Unchanged.args(...command), { ...options, env: { npm_package_name: '', ...options.env } });
  }
}
