import { types } from 'node:util';

type Step = IteratorResult<unknown>;

/** What it takes to keep a generator inside its section. */
interface Cover {
  /** Runs a piece of the generator. */
  enter<T>(fn: () => T): T;
  yielded(): void;
  succeed(): void;
  /** Rethrows. */
  fail(error: unknown): never;
}

const wrappers = new WeakSet<object>();

export function isGenerator(value: unknown): value is object {
  return typeof value === 'object' && value !== null && (types.isGeneratorObject(value) || wrappers.has(value));
}

/** A generator, sync or async, that behaves as the given one does and runs each piece of it under a cover. */
export function covered(generator: object, cover: Cover): object {
  const isAsync = Symbol.asyncIterator in generator;
  const stepped = (step: Step): Step => {
    if (step.done) cover.succeed();
    else cover.yielded();
    return step;
  };
  // The same prototype gives it `Symbol.iterator`, and the helpers such as `map`.
  const wrapper: Record<string, unknown> = Object.create(Object.getPrototypeOf(generator));
  for (const name of ['next', 'return', 'throw']) {
    const resume = (value: unknown): unknown => Reflect.get(generator, name).call(generator, value);
    const value = (given: unknown): unknown =>
      cover.enter(() => {
        const fail = (error: unknown): never => {
          // A stream throws its consumer's error in to stop the generator. That is no failure of this section's.
          if (name !== 'throw' || error !== given) cover.fail(error);
          cover.succeed();
          throw error;
        };
        if (isAsync) return (resume(given) as Promise<Step>).then(stepped, fail);
        try {
          return stepped(resume(given) as Step);
        } catch (error) {
          return fail(error);
        }
      });
    Object.defineProperty(wrapper, name, { value, writable: true, configurable: true });
  }
  wrappers.add(wrapper);
  return wrapper;
}
