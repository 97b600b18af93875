/** Which files are rewritten. Plain data, as it also goes to the thread of Node's module hooks. */
export interface FileChoice {
  /** The directory of the program's package, which may lie in a `node_modules`. */
  readonly packageDirectory: string | undefined;
  readonly include: readonly string[] | undefined;
  readonly exclude: readonly string[] | undefined;
}

const slashed = (path: string): string => path.replaceAll('\\', '/');

/** Without `include`, all files but those of dependencies. */
export function isChosen(file: string, { packageDirectory, include, exclude = [] }: FileChoice): boolean {
  const path = slashed(file);
  const own = packageDirectory && `${slashed(packageDirectory)}/`;
  const isDependency = `/${own && path.startsWith(own) ? path.slice(own.length) : path}`.includes('/node_modules/');
  if (exclude.some((pattern) => matches(pattern, path))) return false;
  if (!include) return !isDependency;
  return include.some((pattern) => matches(pattern, path) && (!isDependency || pattern.includes('node_modules')));
}

/** A pattern names a file or a directory anywhere in the path. `*` stands for any characters. */
function matches(pattern: string, path: string): boolean {
  const pieces = slashed(pattern)
    .replace(/^\.?\/|\/$/g, '')
    .split(/\*\*\/|\*+/);
  const expression = pieces.map((piece) => piece.replace(/[^\w/]/g, '\\$&')).join('.*');
  return new RegExp(`(?:^|/)${expression}(?:/|$)`, 'i').test(path);
}
