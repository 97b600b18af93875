import fc from 'fast-check';

// Programs that always end, and often throw. They share few names, so that these shadow each other and are used early.

const PRELUDE = `
var a = { p: { p: 1 } }, b = [1, { p: null }], c = 2, calls = 0;
function f() { return a; }
function g() { return b; }
function t(x) { log(x); return x; }
function call(fn, ...args) {
  if (++calls > 40) return;
  const result = fn(...args);
  if (result?.then) result.then((x) => log('resolved', x), (x) => log('rejected', x));
  else if (result?.next) for (const step of ['next', 'next', calls % 2 ? 'return' : 'throw']) call(() => result[step](calls));
  return result;
}
function attempt(fn) { try { log(call(fn, a, b)); } catch (error) { log('caught', error); } }
function* steps() { try { yield a; yield null; } finally { log('closed'); } }
Promise.prototype.toJSON = () => 'promise';
// The text of a function does change.
Function.prototype.toString = () => 'code';
(async () => { for (let tick = 0; tick < 12; tick++) log('tick', await tick); })();
`;

const variable = fc.constantFrom('a', 'b', 'c', 'd', 'e');
const callable = fc.constantFrom('f', 'g', 'h', 'd');
const name = fc.oneof({ arbitrary: variable, weight: 5 }, callable);
const kind = fc.constantFrom('const', 'let', 'var');
const end = fc.constantFrom(';', ';', ';\n', '\n', ' // note\n');

/** A template whose holes are arbitraries. */
const code = (texts, ...holes) => fc.tuple(...holes).map((values) => String.raw(texts, ...values));

function remembered(make) {
  const made = new Map();
  return (...args) => made.get(String(args)) ?? made.set(String(args), make(...args)).get(String(args));
}

const pattern = fc.oneof(
  { arbitrary: variable, weight: 5 },
  code`{ p: ${variable} }`,
  code`[${variable} = ${variable}]`,
);
const parameters = fc.constantFrom('', 'a', 'a, b', 'd, e', 'a, f', '{ p: d }, e = d', 'c = () => a, ...b');

/** `place` has a word for each thing that is allowed there: `await`, `yield`, `return`, `break`. */
const expression = remembered((depth, place) => {
  const simple = fc.oneof(
    name,
    fc.constantFrom('1', 'null', 'undefined', '"s"', 'a.p', 'b[c]', 'a?.p.p', 'b[1].p.p', 'c++', 'typeof d', 'f.name'),
  );
  if (depth === 0) return simple;
  const inner = expression(depth - 1, place);
  const body = (own) => block(depth - 1, `return ${own}`);
  return fc.oneof(
    { arbitrary: simple, weight: 3 },
    { arbitrary: code`t(${inner})`, weight: 3 },
    code`${name}.p`,
    code`${name}.p()`,
    code`call(${callable}, ${inner})`,
    code`(${variable} = ${inner})`,
    code`[...${name}]`,
    code`({ p: ${inner} })`,
    code`(${inner} ? ${inner} : ${inner})`,
    code`((${parameters}) => ${expression(depth - 1, '')})`,
    code`call((${parameters}) => ${expression(depth - 1, '')}, ${inner})`,
    code`call(function (${parameters}) ${body('')}, ${inner}, b)`,
    code`call(async (${parameters}) => ${body('await')}, ${inner})`,
    code`call(function* (${parameters}) ${body('yield')}, a)`,
    code`call(async function* () ${body('await yield')})`,
    code`new (class extends Object { q = ${simple}; constructor(d) { t(${simple}); super(); t(this.q.p) } })(a)`,
    ...(place.includes('await') ? [{ arbitrary: code`(await ${inner})`, weight: 5 }] : []),
    ...(place.includes('yield') ? [{ arbitrary: code`(yield ${inner})`, weight: 5 }] : []),
  );
});

const statements = remembered((depth, place) =>
  fc
    .array(fc.oneof(statement(depth, place), declaration(depth, place)), { minLength: 1, maxLength: 3 })
    .map((all) => all.join(' ')),
);
const block = (depth, place) => code`{${statements(depth, place)}}`;

const declaration = remembered((depth, place) => {
  const value = expression(depth, place.replace(/return|break/g, ''));
  return fc.oneof(
    { arbitrary: code`${kind} ${pattern} = ${value}${end}`, weight: 3 },
    code`${kind} d = ${value}, ${pattern} = ${value}${end}`,
    code`let ${variable};`,
    ...(depth > 0 ? [code`function ${callable}(${parameters}) ${block(depth - 1, 'return')}`] : []),
  );
});

const statement = remembered((depth, place) => {
  const value = expression(depth, place);
  const simple = fc.oneof(
    { arbitrary: code`log(${value})${end}`, weight: 5 },
    code`${variable} = ${value}${end}`,
    code`var ${variable} = ${value}${end}`,
    code`if (${value}) throw ${value}${end}`,
    ...(place.includes('return') ? [code`return ${value}${end}`, code`log(arguments[0]); arguments[0] = c;`] : []),
    ...(place.includes('break') ? [fc.constantFrom('break;', 'continue\n')] : []),
  );
  if (depth === 0) return simple;
  const body = (own) => fc.oneof(statement(depth - 1, own), block(depth - 1, own));
  const [inner, looped, list] = [body(place), body(`${place} break`), statements(depth - 1, place)];
  return fc.oneof(
    { arbitrary: simple, weight: 4 },
    block(depth - 1, place),
    code`if (${value}) ${inner} else ${inner}`,
    code`for (let i = 0; i < 2 && t(${value}); i++) ${looped}`,
    code`for (${kind} ${pattern} of ${fc.constantFrom('b', 'steps()', '[a, a]')}) ${looped}`,
    code`for (${variable} in a) ${looped}`,
    code`{ let n = 0; while (n++ < 2 && ${value}) ${looped} }`,
    code`do ${looped} while (t(0))${end}`,
    code`out${fc.constant(depth)}: for (const i of [0, 1]) { for (;;) { ${list} continue out${fc.constant(depth)} } }`,
    code`switch (${value}) { case 1: ${list} default: ${list} }`,
    code`try { ${list} } catch (${variable}) { ${list} }`,
    code`try { ${list} } finally { ${list} }`,
  );
});

const part = fc.oneof(
  { arbitrary: code`attempt(function (${parameters}) ${block(2, 'return')});`, weight: 4 },
  { arbitrary: code`attempt(async function (${parameters}) ${block(2, 'return await')});`, weight: 2 },
  code`try ${block(2, '')} catch (error) { log(error) }`,
);

/** Some of these are invalid, as when they declare a name twice. */
export const programs = code`${fc.constantFrom('', '"use strict";')}${fc.constant(PRELUDE)}${part}
${part}
${fc.constantFrom('const', 'let')} e = ${expression(1, '')}
${statement(2, '')}`;
