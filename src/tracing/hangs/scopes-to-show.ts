import type { Scope } from '../scope.js';

/**
 * Chooses the open scopes that say where a program is, with those that are around others last. A scope is left out
 * where a later one, or one of `shown`, says all that it would.
 */
export function placesAmong(open: readonly Scope[], shown: readonly Scope[]): Scope[] {
  const all = [...open, ...shown];
  const told = open.filter(
    (scope, index) => !isBlank(scope) && !all.some((other, at) => at > index && saysAll(other, scope)),
  );
  const inner = told.filter((scope) => !all.some((other) => isInside(other, scope) && !isInside(scope, other)));
  return [...new Set([...inner, ...told])];
}

/** Whether `scope` is only around a wait in its own section, and has logged nothing since that began. */
export function onlyEncloses(scope: Scope, waiting: Scope, since = 0): boolean {
  return waiting.section === scope.section && isInside(waiting, scope) && (scope.peekTrail(1)[0]?.time ?? 0) <= since;
}

function isBlank(scope: Scope): boolean {
  return scope.section.rank === undefined && scope.variables.size === 0 && scope.peekTrail(1).length === 0;
}

function isInside(other: Scope, { section, variables: { names, values, size } }: Scope): boolean {
  if (!other.section.isWithin(section)) return false;
  for (let index = 0; index < size; index++)
    if (!Object.is(other.variables.get(names[index] as string), values[index])) return false;
  return true;
}

function saysAll(other: Scope, scope: Scope): boolean {
  if (!isInside(other, scope)) return false;
  const [last] = scope.peekTrail(1);
  if (!last || last === other.peekTrail(1)[0]) return true;
  // A step's trail begins with that of the scope around it. A record's does not.
  return other.section !== scope.section && other.record === scope.record && last.time <= other.section.started;
}
