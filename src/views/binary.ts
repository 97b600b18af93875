import { isFields, type Value } from '../record/record.js';
import type { Labels } from './labels.js';
import { plain } from './plain-text.js';

/** `more` is the mark of a view that shows only the start. */
type Bytes = { readonly $bytes: number; readonly hex: string; readonly more?: string };
type Binary = Bytes | { readonly $bytes: number; readonly text: string };

export function asBinary(value: Value): Binary | undefined {
  if (!isFields(value) || typeof value.$bytes !== 'number') return undefined;
  const { $bytes, hex, text, more } = value;
  if (typeof text === 'string') return { $bytes, text };
  if (typeof hex !== 'string' || !/^[0-9a-f]*$/.test(hex)) return undefined;
  return typeof more === 'string' ? { $bytes, hex, more } : { $bytes, hex };
}

/** The size, and then sixteen bytes a line: offset, hexadecimal, ASCII. */
export function hexDump({ $bytes, hex, more }: Bytes, labels: Labels): string[] {
  const lines = (hex.match(/.{2,32}/g) ?? []).map((row, index) => {
    const bytes = row.match(/../g) ?? [];
    const codes = bytes.map((byte) => Number.parseInt(byte, 16));
    const ascii = codes.map((code) => (code >= 0x20 && code < 0x7f ? String.fromCharCode(code) : '.')).join('');
    return `${(index * 16).toString(16).padStart(4, '0')}  ${bytes.join(' ').padEnd(47)}  |${ascii}|`;
  });
  const size = `${$bytes} ${labels.bytes}`;
  if (more !== undefined) return [size, ...lines, plain(more)];
  return [hex.length / 2 < $bytes ? `${size} (${labels.cut})` : size, ...lines];
}
