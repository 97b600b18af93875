import { isUtf8 } from 'node:buffer';

/** The control characters that no text holds: all but tab, the line breaks, and the escape of a colour code. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is looked for
const NOT_IN_TEXT = /[\0-\x08\x0b\x0e-\x1a\x1c-\x1f\x7f]/;

/** These bytes as text, if they are UTF-8 text. If `isCut`, the last character may be incomplete. */
export function textIn(bytes: Buffer, isCut: boolean): string | undefined {
  const spare = (isCut ? [0, 1, 2, 3] : [0]).find((count) => isUtf8(bytes.subarray(0, bytes.length - count)));
  if (spare === undefined || bytes.length === 0) return undefined;
  const text = bytes.toString('utf8', 0, bytes.length - spare);
  return NOT_IN_TEXT.test(text) ? undefined : text;
}

/** How many bytes come before the first secret that can be read in them, as in a packet or in UTF-16 text. */
export function lengthBeforeSecret(bytes: Buffer, scrub: (text: string) => string): number {
  const whole = bytes.toString('latin1');
  const length = lengthUnchanged(whole, scrub(whole));
  // Without its zero bytes, UTF-16 in either byte order reads as plain text.
  const dense = whole.replaceAll('\0', '');
  if (dense.length === whole.length) return length;
  let left = lengthUnchanged(dense, scrub(dense));
  if (left === dense.length) return length;
  let position = 0;
  for (; left > 0; position++) if (bytes[position] !== 0) left--;
  return Math.min(length, position);
}

function lengthUnchanged(before: string, after: string): number {
  if (before === after) return before.length;
  let length = 0;
  while (length < before.length && before[length] === after[length]) length++;
  return length;
}
