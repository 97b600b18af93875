// Node finds the names that an ES module may import from CommonJS by matching the text that compilers write.
// Code in these forms gets no guard, since it would then match no longer.

const REEXPORT = /__export(?:Star)?\(require\(|^var [\w$]+ *= *(?:_interopRequireWildcard\()?require\(/;
const COPYING_LOOP = /^Object\.keys\([\w$]+\)\.forEach\(function ?\([\w$]+\)\s*\{\s*if ?\([\w$]+ ?[!=]== ?['"]default/;
const COPYING_BODY = /^\{\s*if ?\([\w$]+ ?[!=]== ?['"]default['"] ?(?:\|\||&&|\))[^{}]*\bexports\b/;
const GETTER_BODY = /^\{\s*return [\w$]+(?:\.[\w$]+|\[[^\]]+\]);?\s*\}/;
const LONGEST_BODY = 400;

/** Whether a top-level statement passes on all of another module's exports, or loads a module for that. */
export function isReexport(statement: string): boolean {
  return REEXPORT.test(statement) || COPYING_LOOP.test(statement);
}

/** Whether a function is the getter of an export, or copies one. `name` is that of the property that holds it. */
export function isExportFunction(name: unknown, body: string): boolean {
  const start = body.slice(0, LONGEST_BODY);
  return (name === 'get' ? GETTER_BODY : COPYING_BODY).test(start);
}
