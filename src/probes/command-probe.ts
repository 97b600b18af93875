import type { ChildProcess } from 'node:child_process';
import type { Readable } from 'node:stream';
import { PROBE_LIMITS, type Probe } from './probe-runner.js';

const IS_WINDOWS = process.platform === 'win32';

/** Runs a program without a shell. Whatever it starts ends with it. */
export function commandProbe(file: string, args: readonly string[]): Probe {
  return ({ signal }) =>
    new Promise((resolve, reject) => {
      // Loaded here because most runs never need it. `detached` gives the command a process group to kill.
      const { spawn } = process.getBuiltinModule('node:child_process');
      const child = spawn(file, args, { stdio: ['ignore', 'pipe', 'pipe'], detached: !IS_WINDOWS, windowsHide: true });
      child.on('error', reject);
      if (child.pid === undefined) return;

      const stdout = collect(child.stdout);
      const stderr = collect(child.stderr);
      signal.addEventListener('abort', () => {
        if (child.exitCode === null && child.signalCode === null) killTree(child);
        child.stdout.destroy();
        child.stderr.destroy();
      });
      // A grandchild that outlived it would hold the pipes open.
      child.on('exit', () => killTree(child));
      child.on('close', (code, killedBy) => {
        const [out, err] = [stdout(), stderr()];
        const findings = { command: [file, ...args], exitCode: code ?? killedBy, stdout: out.text, stderr: err.text };
        if (code === 0) resolve({ ...findings, truncated: out.truncated || err.truncated || undefined });
        else
          reject(
            Object.assign(new Error(`${file} ended with ${killedBy ?? `exit code ${code}`}`), findings, {
              stack: undefined,
            }),
          );
      });
    });
}

/** Keeps the start of a stream and reads the rest away, so that the command never blocks on a full pipe. */
function collect(stream: Readable): () => { text: string; truncated: boolean } {
  const chunks: Buffer[] = [];
  let total = 0;
  stream.on('error', () => {});
  stream.on('data', (chunk: Buffer) => {
    if (total < PROBE_LIMITS.outputBytes) chunks.push(chunk);
    total += chunk.length;
  });
  return () => ({
    text: Buffer.concat(chunks).toString('utf8', 0, PROBE_LIMITS.outputBytes),
    truncated: total > PROBE_LIMITS.outputBytes,
  });
}

function killTree(child: ChildProcess): void {
  try {
    if (!IS_WINDOWS) process.kill(-(child.pid as number), 'SIGKILL');
    else if (child.exitCode === null) {
      const { spawnSync } = process.getBuiltinModule('node:child_process');
      spawnSync('taskkill', ['/pid', String(child.pid), '/t', '/f'], { windowsHide: true });
    }
  } catch {
    // The whole group has ended already.
  }
}
