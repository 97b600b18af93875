import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { accessTo, attempt, type LogAccess } from '../../core.js';
import type { TraceLog } from '../../index.js';
import { FASTIFY } from './frameworks.js';
import { incomingRequests } from './incoming-requests.js';
import { outgoingCalls } from './outgoing-calls.js';

/** For each traced log, whether only attaching has asked for that. */
const traced = new WeakMap<LogAccess, boolean>();

/**
 * Gives each incoming HTTP request its own variables and trail, and logs a 5xx as an error. Outgoing calls by `http`
 * and `fetch` go into the trail. It lasts until the log is closed, and a second call changes nothing.
 * @throws {TypeError} if `log` is no log.
 */
export function traceHttp(log: TraceLog): void;
/** @internal */
export function traceHttp(log: TraceLog, isUnasked: true): void;
export function traceHttp(log: TraceLog, isUnasked = false): void {
  const access = accessTo(log);
  const wasTraced = traced.has(access);
  traced.set(access, isUnasked === true);
  if (wasTraced) return;
  for (const [name, listener] of Object.entries({
    ...incomingRequests(access, () => traced.get(access) === true),
    ...FASTIFY,
    ...outgoingCalls(access),
  })) {
    // What a subscriber throws would end the process.
    const guarded = (message: unknown): void => attempt(() => listener(message as never));
    subscribe(name, guarded);
    access.onClose(() => unsubscribe(name, guarded));
  }
}
