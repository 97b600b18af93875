import { nextTick } from '../runtime/timers.js';

// One tick serves all logs. A tick for each would hold every closed log for as long as a chain of promises
// keeps the ticks from running.
const due = new Set<() => void>();
let scheduled = false;

/** Not setImmediate: that would give the event loop another turn, for ever if a `beforeExit` handler logs. */
export function atEndOfTurn(callback: () => void): void {
  due.add(callback);
  if (scheduled) return;
  nextTick(() => {
    scheduled = false;
    for (const each of [...due]) {
      due.delete(each);
      each();
    }
  });
  scheduled = true;
}

export function cancelAtEndOfTurn(callback: () => void): void {
  due.delete(callback);
}
