/**
 * Measured: a stack costs a tenth to a fifth of a small query. So where promises come fast, it is taken at the call
 * for only some of them. For the others, the functions that await the promise are asked once it has failed.
 */
const STACKS = { inBurst: 200, everyMs: 50 };
/** When the stacks taken so far will have been paid for. */
let paidAt = -Infinity;

/** Whether a call at this `performance.now()` gets its stack taken. */
export function grantsStack(now: number): boolean {
  if (paidAt - now > STACKS.inBurst * STACKS.everyMs) return false;
  paidAt = Math.max(paidAt, now) + STACKS.everyMs;
  return true;
}
