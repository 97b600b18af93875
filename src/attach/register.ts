import { writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isMainThread, parentPort } from 'node:worker_threads';
import { findProgram, isLauncher, type Program } from './program.js';

// `tracelog/register`. It runs in every Node process of a start, also in npm's, so it loads the rest only where needed.

const IS_ATTACHED = Symbol.for('tracelog.attached');

/** The `tracelog/register` of the copy that the program itself would load, if that is another. */
function programsOwnCopy({ script }: Program): string | undefined {
  try {
    const own = script && createRequire(script).resolve('tracelog/register');
    return own === __filename ? undefined : own;
  } catch {
    return undefined;
  }
}

function register(): void {
  // The thread in which Node runs module hooks has no port to a parent.
  if (IS_ATTACHED in process || (!isMainThread && !parentPort)) return;
  if (!process.getBuiltinModule) throw new Error(`it needs Node 20.19 or later, and this is ${process.version}`);
  const program = findProgram();
  if (isLauncher(program)) return;
  const load = createRequire(__filename);
  // Only that copy can give what is attached to a log that the program opens itself.
  const own = programsOwnCopy(program);
  if (own) load(own);
  if (IS_ATTACHED in process) return;
  Object.defineProperty(process, IS_ATTACHED, { value: true });
  (load('./attach.cjs') as { attach(program: Program): void }).attach(program);
}

try {
  register();
} catch (error) {
  const [cause] = String((error as Error).message).split('\n');
  try {
    writeSync(2, `tracelog: not attached, and the program runs without it: ${cause}\n`);
  } catch {
    // Standard error is closed.
  }
}
