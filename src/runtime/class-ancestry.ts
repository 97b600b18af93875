/** What a class and the classes above it are called, and which methods they have. */
export interface Ancestry {
  /** The object's own class first. */
  readonly classes: readonly string[];
  readonly methods: ReadonlySet<string>;
}

const LONGEST_CHAIN = 32;

/**
 * Makes a function that answers a question about an object's class, and works the answer out once for each class.
 * Unlike `instanceof` this loads no module, and holds for objects from another realm, as under Jest.
 */
export function perClass<T>(answer: (lineage: Ancestry) => T): (object: object) => T {
  const answers = new WeakMap<object, { readonly value: T }>();
  return (object) => {
    const prototype: object = Object.getPrototypeOf(object) ?? Object.prototype;
    let known = answers.get(prototype);
    if (known === undefined) {
      known = { value: answer(lineageOf(prototype)) };
      answers.set(prototype, known);
    }
    return known.value;
  };
}

function lineageOf(first: object): Ancestry {
  const classes: string[] = [];
  const methods = new Set<string>();
  let prototype: object | null = first;
  for (let step = 0; prototype !== null && step < LONGEST_CHAIN; step++) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      if (typeof value !== 'function') continue;
      if (name !== 'constructor') methods.add(name);
      else if (typeof value.name === 'string' && value.name !== '') classes.push(value.name);
    }
    prototype = Object.getPrototypeOf(prototype);
  }
  return { classes, methods };
}
