import { setImmediate } from '../runtime/timers.js';
import { hearRejections, reasonBehind, stopHearingRejections } from './ignored-rejections.js';

/** `fatal`: Node ends the process. `handled`: the program has a listener. `ignored`: Node was told to go on. */
export type Fate = 'fatal' | 'handled' | 'ignored';

/** An open log, as the process's events see it. Its methods must not throw. */
export interface ProcessWatcher {
  exit(code: number): void;
  uncaught(error: unknown, fate: Fate): void;
}

// One set of listeners serves all open logs, and goes when the last is closed.
const watchers = new Set<ProcessWatcher>();
/** The log that was closed last, for the rest of that turn. */
let lingering: ((error: unknown) => void) | undefined;
/** Marks the rejection listener of every copy of TraceLog, so that none takes another's for the program's. */
const OURS = Symbol.for('tracelog.listener');

function onExit(code: number): void {
  for (const watcher of watchers) watcher.exit(code);
}

/** A monitor hears of exceptions and rejections without changing what Node then does. */
function onUncaught(error: unknown, origin: string): void {
  tell(origin === 'unhandledRejection' ? reasonBehind(error) : error, isHandled() ? 'handled' : 'fatal');
}

function tell(error: unknown, fate: Fate): void {
  for (const watcher of watchers) watcher.uncaught(error, fate);
}

function isHandled(): boolean {
  return process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback();
}

/**
 * A rejection that the program listens for never reaches the monitor. Listening for it ourselves would keep
 * Node from ending the process, so this listener is there only while one of the program's is.
 */
const onRejection = Object.assign((reason: unknown): void => tell(reason, 'handled'), { [OURS]: true });

function followRejections(added?: object): void {
  const listeners: object[] = process.listeners('unhandledRejection');
  const wanted = watchers.size > 0 && [...listeners, added].some((listener) => listener && !(OURS in listener));
  if (wanted && !listeners.includes(onRejection)) process.prependListener('unhandledRejection', onRejection);
  if (!wanted) process.off('unhandledRejection', onRejection);
}

function onNewListener(event: string | symbol, listener: object): void {
  if (event === 'unhandledRejection' && !(OURS in listener)) followRejections(listener);
}

function onRemovedListener(event: string | symbol, listener: object): void {
  if (event === 'unhandledRejection' && !(OURS in listener)) followRejections();
}

function listen(method: 'on' | 'off'): void {
  const emitter: NodeJS.EventEmitter = process;
  emitter[method]('exit', onExit);
  emitter[method]('uncaughtExceptionMonitor', onUncaught);
  emitter[method]('newListener', onNewListener);
  emitter[method]('removeListener', onRemovedListener);
  followRejections();
  if (method === 'on') hearRejections((reason) => tell(reason, 'ignored'));
  else stopHearingRejections();
}

export function watchProcess(watcher: ProcessWatcher): void {
  watchers.add(watcher);
  if (watchers.size === 1) listen('on');
}

/**
 * Stops watching. `lastWords` still hears of a crash in this turn of the event loop: that is how an error
 * ends which passed through `finally { await log.close() }` or `await using`.
 */
export function unwatchProcess(watcher: ProcessWatcher, lastWords: (error: unknown) => void): void {
  if (watchers.delete(watcher) && watchers.size === 0) listen('off');
  if (!lingering) {
    process.on('uncaughtExceptionMonitor', onCrashAfterClose);
    setImmediate(stopLingering).unref();
  }
  lingering = lastWords;
}

function onCrashAfterClose(error: unknown): void {
  if (!isHandled()) lingering?.(error);
}

function stopLingering(): void {
  lingering = undefined;
  process.off('uncaughtExceptionMonitor', onCrashAfterClose);
}
