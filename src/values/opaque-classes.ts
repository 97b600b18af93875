import type { Ancestry } from '../runtime/class-ancestry.js';

/**
 * Each entry is a set of methods that only live machinery has. Class names would not do: a program may well have
 * an `Agent` or a `Connection` that is plain data.
 */
const SIGNS = [
  // Sockets, servers, timers, child processes, workers and watchers.
  'ref unref',
  'listen close on',
  'send close addEventListener',
  'postMessage close',
  'getAsyncId',
  // Streams and open files.
  'pipe on',
  'getReader',
  'getWriter',
  'releaseLock',
  // HTTP agents.
  'addRequest on',
  'dispatch destroy on',
  // Connections and pools.
  'query end',
  'query release',
  'query transaction',
  'query rollback',
  'prepare exec',
  'pluck iterate',
  'acquire release destroy',
  'connect disconnect',
  'connect close on',
  'getConnection',
  'acquireConnection',
  'sendCommand',
  // ORMs, their sessions and their query builders.
  'select transaction',
  'prepareQuery',
  'selectFrom',
  'createQueryBuilder',
  'toSQL then',
  // Async context.
  'getStore run',
  'runInAsyncScope',
].map((sign) => sign.split(' '));

/** Whether objects of this class lead to credentials and to other tasks' data, and say nothing about a failure. */
export function isMachinery({ classes, methods }: Ancestry): boolean {
  return classes[0] === 'process' || SIGNS.some((sign) => sign.every((method) => methods.has(method)));
}
