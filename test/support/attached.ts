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
    const env = { npm_package_name: '', TMPDIR: this.dir, ...options.env };
    return this.node(Unchanged.args(...command), { ...options, env });
  }

  /** For each error in the log that has locals, its frames, with their values by name. */
  locals() {
    const byFailure = new Map();
    for (const { failure, frames } of this.records().filter(({ kind }) => kind === 'locals')) {
      const named = frames.map((frame) => ({
        ...frame,
        values: Object.fromEntries(frame.values.map(({ name, value }) => [name, value])),
      }));
      byFailure.set(failure, [...(byFailure.get(failure) ?? []), ...named]);
    }
    return [...byFailure.values()];
  }
}

/** Runs one CommonJS file attached. */
export function attachedTo(source, settings = '', options = {}) {
  const box = new Unchanged({ 'main.cjs': source, 'app.properties': settings });
  return Object.assign(box, { result: box.attached('main.cjs', options) });
}
