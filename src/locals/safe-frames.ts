import { isAbsolute, relative } from 'node:path';
import { type LocalsFrame, REDACTED, type Redactor, Snapshot } from '../core.js';
import type { NotedFrame } from './error-notes.js';
import type { NotedValue } from './frame-values.js';
import { KnownSecrets } from './known-secrets.js';

/** Characters in the values of one record. */
const ALLOWANCE = 48 * 1024;

/**
 * The frames as the log may have them. Each value stands once, with its loop if it has one. `shown` has the identities
 * of those that are in the log already, and gains these. `all` are the frames in which secrets are looked for.
 */
export function safeFrames(
  frames: readonly NotedFrame[],
  all: readonly NotedFrame[],
  shown: Set<unknown>,
  { redactor, directory, error }: Setting,
): LocalsFrame[] {
  const secrets = new KnownSecrets(all, redactor, error);
  const snapshot = new Snapshot(redactor, ALLOWANCE);
  const noted = frames.map((frame) => frame.values());
  const best = new Map<unknown, NotedValue>();
  const rank = ({ role }: NotedValue): number => (role === 'loop' ? 0 : role === 'other' ? 2 : 1);
  for (const value of noted.flat().toSorted((a, b) => rank(a) - rank(b)))
    if (!best.has(value.identity) && !shown.has(value.identity)) best.set(value.identity, value);
  for (const value of best.values()) if (value.role !== 'other') shown.add(value.identity);

  return frames.map(({ file: rewritten, guard, statement: { file = rewritten, line, code } }, index) => {
    const inside = relative(directory, file);
    const values = (noted[index] ?? [])
      .filter((value) => best.get(value.identity) === value)
      .map((noted) => {
        const { name, role, of, copy } = noted;
        return {
          name,
          value:
            secrets.isNamedSecret(noted) && copy !== undefined && copy !== null
              ? REDACTED
              : secrets.hideIn(snapshot.value(copy)),
          role,
          of,
        };
      });
    return {
      function: guard.function || undefined,
      file: (isAbsolute(file) && !inside.startsWith('..') ? inside : file).replaceAll('\\', '/'),
      line,
      code: secrets.hideInCode(code),
      values,
    };
  });
}

interface Setting {
  readonly redactor: Redactor;
  /** Files are named from here. */
  readonly directory: string;
  readonly error: unknown;
}
