/** Where an error keeps the one that it wraps: the standard's field, Sequelize's two, TypeORM's, GraphQL's and VError's. */
export const ERROR_LINKS = ['cause', 'parent', 'original', 'driverError', 'originalError', 'jse_cause'];
const MOST_LINKED = 16;

/** Something thrown and all that it wraps, outermost first. It never throws. */
export function wrappedErrors(thrown: unknown): object[] {
  const found = new Set<object>();
  const add = (value: unknown): void => {
    if (typeof value === 'object' && value !== null && found.size < MOST_LINKED) found.add(value);
  };
  add(thrown);
  // A set is iterated live, so this follows the links of what it adds.
  for (const error of found) {
    try {
      for (const link of ERROR_LINKS) add(Reflect.get(error, link));
    } catch {
      // A getter or proxy that throws links to nothing.
    }
  }
  return [...found];
}
