import { perClass } from '../runtime/class-ancestry.js';
import { type Exchange, exchangeReader } from './http-objects.js';
import { isMachinery } from './opaque-classes.js';

/** What decides how the objects of a class are copied. */
interface ClassFacts {
  /** Absent for a plain object, which may come from another realm or have no prototype. */
  readonly name: string | undefined;
  readonly isMachinery: boolean;
  readonly isEmitter: boolean;
  readonly readExchange: ((object: object) => Exchange) | undefined;
}

export const classOf = perClass((lineage): ClassFacts => {
  const { classes, methods } = lineage;
  return {
    name: classes[0] === 'Object' ? undefined : classes[0],
    isMachinery: isMachinery(lineage),
    isEmitter: methods.has('emit'),
    readExchange: exchangeReader(lineage),
  };
});

const HIDDEN_GETTERS = new Map([
  ['AbortSignal', ['aborted', 'reason']],
  ['KeyObject', ['type', 'asymmetricKeyType', 'symmetricKeySize']],
]);
const EMITTER_FIELDS = new Set(['_events', '_eventsCount', '_maxListeners']);

/** The name that a built-in object gives its kind, such as `Blob` or `Array Iterator`. */
export function tagOf(object: object): string | undefined {
  const tag: unknown = Reflect.get(object, Symbol.toStringTag);
  return typeof tag === 'string' ? tag : undefined;
}

/** What stands for a built-in object that has to be asked for its content. Gives nothing for any other. */
export function contentOf(object: object, tag: string): unknown {
  if (tag === 'Intl.Locale') return String(object);
  if (tag.startsWith('Intl.')) return (object as Partial<Intl.Collator>).resolvedOptions?.();
  if (tag === 'Promise') return '[Promise]';
  const names = HIDDEN_GETTERS.get(tag);
  return names && Object.fromEntries(names.map((name) => [name, Reflect.get(object, name)]));
}

/** The fields that hold an instance's data. Those of the web's classes, such as `Blob`, are inherited getters. */
export function instanceFieldNames(object: object): string[] {
  const names = Object.keys(object);
  if (tagOf(object) !== undefined) {
    for (const name in object) if (!Object.hasOwn(object, name) && isGetter(object, name)) names.push(name);
  }
  return classOf(object).isEmitter ? names.filter((name) => !EMITTER_FIELDS.has(name)) : names;
}

function isGetter(object: object, name: string): boolean {
  const own = Object.getOwnPropertyDescriptor(object, name);
  return own ? own.get !== undefined && !/^on[a-z]/.test(name) : isGetter(Object.getPrototypeOf(object), name);
}
