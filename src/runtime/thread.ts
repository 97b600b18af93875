/**
 * This worker thread's id; nothing in the main thread. Node marks `process.abort` as disabled in a worker. Measured:
 * asking that first spares a CommonJS program the milliseconds that node:worker_threads takes to load.
 */
export const WORKER_THREAD: number | undefined =
  'disabled' in process.abort ? process.getBuiltinModule('node:worker_threads').threadId : undefined;
