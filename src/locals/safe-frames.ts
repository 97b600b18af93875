import { isAbsolute, relative } from 'node:path';
import { type LocalsFrame, maskForError, REDACTED, type Redactor, Snapshot, type Value } from '../core.js';
import type { NotedFrame } from './error-notes.js';
import type { NotedValue } from './frame-values.js';

/** Characters in the values of one record. */
const ALLOWANCE = 48 * 1024;
const SHORTEST = { secret: 4, variable: 8 } as const;
/** Beside the names that are always hidden. The working directory's are not. */
const SECRET_VARIABLE = /key|auth|pass|dsn|salt/i;
const LITERAL = /(['"`])((?:\\.|(?!\1).)*)(\1|$)/g;
/** Long, without spaces, and with letters and digits: a key or a hash. */
const LOOKS_LIKE_KEY = /^(?=.*\d)(?=.*[a-z])[\w+/=.:-]{16,}$/i;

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
  const isSecret = ({ path }: NotedValue): boolean =>
    path.some((name) => redactor.hides(name) || /^process\.env\b/.test(name));
  const hide = hiding(
    all.flatMap((frame) => frame.values()),
    isSecret,
    redactor,
    error,
  );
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
          value: isSecret(noted) && copy !== undefined && copy !== null ? REDACTED : hide(snapshot.value(copy)),
          role,
          of,
        };
      });
    return {
      function: guard.function || undefined,
      file: (isAbsolute(file) && !inside.startsWith('..') ? inside : file).replaceAll('\\', '/'),
      line,
      code: String(hide(redactor.scrub(withoutSecretLiterals(code, redactor)))),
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

/** Gives a function that takes out of a value what is a secret under another name, and the withheld values of SQL. */
function hiding(
  values: readonly NotedValue[],
  isSecret: (value: NotedValue) => boolean,
  redactor: Redactor,
  error: unknown,
): (value: Value) => Value {
  const secrets = new Set<string>();
  function collect(copy: unknown, isHidden: boolean): void {
    if (typeof copy === 'object' && copy !== null && !ArrayBuffer.isView(copy)) {
      for (const [name, field] of Object.entries(copy)) collect(field, isHidden || redactor.hides(name));
    } else if (isHidden && (typeof copy === 'string' || typeof copy === 'number')) {
      // Of "Bearer abc", the program may also have the second word alone.
      for (const text of [String(copy), String(copy).replace(/^(?:bearer|basic) /i, '')])
        if (text.length >= SHORTEST.secret) secrets.add(text);
    }
  }
  for (const value of values) collect(value.copy, isSecret(value));
  const environment = Object.entries(process.env).filter(
    ([name]) => !/^(?:(?:OLD)?PWD|INIT_CWD|npm_package_.*)$/.test(name),
  );
  for (const [name, value] of environment)
    collect(value, (value ?? '').length >= SHORTEST.variable && (redactor.hides(name) || SECRET_VARIABLE.test(name)));
  const variables = new Set(
    environment.map(([, value]) => value ?? '').filter((value) => value.length >= SHORTEST.variable),
  );
  const longestFirst = [...secrets].sort((a, b) => b.length - a.length);
  const withheld = maskForError(error);

  const inText = (text: string): string => {
    const masked = longestFirst.reduce(
      (rest, secret) => rest.replaceAll(secret, REDACTED),
      variables.has(text) ? REDACTED : text,
    );
    // The mask knows a short value only where one stands, as after a colon.
    return withheld ? withheld.apply(`: ${masked}`).slice(2) : masked;
  };
  return function hide(value): Value {
    if (typeof value === 'string') return inText(value);
    if (typeof value === 'number') return inText(String(value)) === String(value) ? value : REDACTED;
    if (typeof value !== 'object' || value === null) return value;
    return Array.isArray(value)
      ? value.map(hide)
      : Object.fromEntries(Object.entries(value).map(([name, field]) => [inText(name), hide(field)]));
  };
}

/** In code that names a secret, any text may be it. */
function withoutSecretLiterals(code: string, redactor: Redactor): string {
  const namesSecret = (code.match(/[\w$-]+/g) ?? []).some((word) => redactor.hides(word));
  const masked = code.replace(LITERAL, (whole, quote: string, text: string, end: string) =>
    text !== '' && (namesSecret || LOOKS_LIKE_KEY.test(text)) ? quote + REDACTED + end : whole,
  );
  return namesSecret ? masked.replace(/\b\d{4,}\b/g, REDACTED) : masked;
}
