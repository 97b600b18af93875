import { expect, onTestFinished, test, vi } from 'vitest';
import { Sandbox } from '../support/sandbox.js';

test('a log that is loaded and opened under fake timers adds none, so that running them all comes to an end', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  vi.resetModules();
  const { TraceLog } = await import('../../src/index.js');
  const log = TraceLog.newLog('app', new Sandbox().path('logs'));
  const programsOwn = vi.fn();
  setTimeout(programsOwn, 1000);
  vi.runAllTimers();
  await log.close();
  expect([programsOwn.mock.calls.length, vi.getTimerCount()]).toEqual([1, 0]);
});
