// Node tells of a rejection that the program does not listen for only by emitting an event to nobody. A listener
// would count as handling it, and change the exit code. So `process.emit` is wrapped, and its result is passed on.

import { codeOf } from '../record/problem.js';
import { nextTick } from '../runtime/timers.js';

type Emit = (this: unknown, event: unknown, ...args: unknown[]) => boolean;
type Hear = (reason: unknown) => void;

let hear: Hear | undefined;
let wrapped: { readonly original: Emit; readonly wrapper: Emit; readonly wasOwn: boolean } | undefined;
/** The rejection that Node has just found unhandled, and may be about to raise. */
let latest: { readonly reason: unknown; isRaised: boolean } | undefined;

/** `listener` hears of each rejection that no listener gets and that Node does not raise as an exception. */
export function hearRejections(listener: Hear): void {
  hear = listener;
  if (wrapped) return;
  const original = process.emit as Emit;
  const wrapper: Emit = function emit(event, ...args) {
    const isHeard = original.call(this, event, ...args);
    if (event === 'unhandledRejection' && !isHeard) note(args[0]);
    return isHeard;
  };
  wrapped = { original, wrapper, wasOwn: Object.hasOwn(process, 'emit') };
  Reflect.set(process, 'emit', wrapper);
}

export function stopHearingRejections(): void {
  hear = undefined;
  // If another library has wrapped ours since, ours stays, and passes events on.
  if (!wrapped || process.emit !== wrapped.wrapper) return;
  if (wrapped.wasOwn) Reflect.set(process, 'emit', wrapped.original);
  else Reflect.deleteProperty(process, 'emit');
  wrapped = undefined;
}

/**
 * For a rejection that Node raises: what the promise was rejected with. Node replaces what is no error by one of its
 * own.
 */
export function reasonBehind(raised: unknown): unknown {
  if (!latest || latest.isRaised) return raised;
  // Under `strict` Node raises first, so the latest rejection may be an earlier one.
  if (raised !== latest.reason && codeOf(raised) !== 'ERR_UNHANDLED_REJECTION') return raised;
  latest.isRaised = true;
  return latest.reason;
}

function note(reason: unknown): void {
  const rejection = { reason, isRaised: false };
  latest = rejection;
  // By then Node has raised it, unless `--unhandled-rejections` says otherwise.
  nextTick(() => {
    latest = undefined;
    if (!rejection.isRaised) hear?.(reason);
  });
}
