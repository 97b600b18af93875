/** Passed as arguments, these take 32 KB of stack. */
const FILLER: readonly number[] = Array(4096).fill(0);

/**
 * V8 aborts the process, beyond any `catch`, if it has to compile a regular expression with no stack left.
 * @throws {RangeError} if the stack is nearly used up.
 */
export function requireStackRoom(): void {
  Reflect.apply(() => {}, undefined, FILLER);
}
