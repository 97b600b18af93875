const LONGEST_SHAPE = 2000;

/** A statement without its comments, its values and the length of its lists: what like statements have in common. */
export function shapeOf(text: string): string {
  return text
    .slice(0, LONGEST_SHAPE)
    .replace(/'(?:[^']|'')*(?:'|$)|\/\*.*?(?:\*\/|$)|--[^\n]*/gs, (found) => (found.startsWith("'") ? '?' : ''))
    .replace(/\$\d*|\b\d[\d.]*|\b(?:null|default|true|false)\b/gi, '?')
    .replace(/\([?,\s-]*(?:\)|$)(?:\s*,\s*(?:\([?,\s-]*(?:\)|$))?)*/g, '(?)');
}
