/** The start of every mark that stands where something was left out. */
export const CUT = '[cut';
/** Stands where a secret was left out. */
export const REDACTED = '[redacted]';

/** Shortens a text to `limit` characters and says how many were left out. */
export function cutText(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const last = text.charCodeAt(limit - 1);
  const end = last >= 0xd800 && last <= 0xdbff ? limit - 1 : limit;
  return `${text.slice(0, end)}…${CUT}: ${text.length - end} more characters]`;
}

export function cutItems(count: number): string {
  return `${CUT}: ${count} more]`;
}

/** Stands for `undefined`, which JSON would drop. */
export const UNDEFINED = '[undefined]';
