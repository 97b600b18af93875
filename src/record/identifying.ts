/** The fields by which a record is found again, the surest first. */
const IDENTIFYING = [
  /^(?:_?id|[ug]uid|key|pk)$/i,
  /^(?:code|sku|no|nr|number|ref|reference|slug|name|title|email)$/i,
  /(?:[a-z](?:Id|ID|No|Key|Code|Number)|_(?:id|no|key|code|number))$/,
];

/** Least for the field that best identifies a record. */
export function rankOfField(name: string): number {
  const rank = IDENTIFYING.findIndex((pattern) => pattern.test(name));
  return rank < 0 ? IDENTIFYING.length : rank;
}

export const isIdentifying = (name: string): boolean => rankOfField(name) < IDENTIFYING.length;
