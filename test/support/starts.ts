/** One start: two child processes and then a thread each log an error in their task 1. The thread then waits. */
export function startWithWorkers(box, ending = 'process.exit(0)') {
  return box.run(`import { execFileSync } from 'node:child_process';
    import { once } from 'node:events';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { isMainThread, parentPort, Worker } from 'node:worker_threads';
    const log = open();
    const part = process.argv[2];
    if (part) log.newTask('Part', () => log.logError('Part {{part}} has no header', { part }));
    else if (!isMainThread) {
      log.newTask('Resize', () => log.logError('No such size'));
      log.newTask('Wait', () => sleep(100_000));
      parentPort.postMessage('ready');
    } else {
      log.newTask('Import');
      for (const part of ['41', '42']) execFileSync(process.execPath, [process.argv[1], part]);
      const worker = new Worker(new URL(import.meta.url));
      await once(worker, 'message');
      ${ending};
    }`);
}
