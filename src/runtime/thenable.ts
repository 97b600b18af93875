/** Whether `await` would wait for this value. Query builders are often such values without being promises. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  // What mysql2's callback interface returns has a `then` that only throws.
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function' && !('onResult' in Object(value));
}
