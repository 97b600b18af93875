import { readFileSync } from 'node:fs';
import type { HeapInfo } from 'node:v8';

const KB = 1024;
const MB = 1024 * KB;
/** V8 gives up when collecting garbage no longer helps, which is well before the limit. */
const NEAR = 0.7;
/** A process of this size, Node included, is far from any limit that Node chooses for its heap. */
const SMALL_PROCESS_MB = 80;

/** In megabytes. */
interface Memory {
  readonly heapMb: number;
  readonly heapLimitMb: number;
  readonly processMb: number;
}

let limitMb: number | undefined;

export function memoryInUse(): Memory {
  return { heapMb: heapMb(), heapLimitMb: heapLimitMb(), processMb: Math.round(processMb()) };
}

export function isNearLimit({ heapMb, heapLimitMb }: Memory): boolean {
  return heapMb >= heapLimitMb * NEAR;
}

/** Whether the heap is past half its limit and has grown by a twentieth of it. It can fill in less than a second. */
export function isFilling(beforeMb: number): boolean {
  // Asking V8 loads two dozen modules, which a short and small run is spared.
  if ((limitMb ?? givenLimitMb()) === undefined && peakMb() < SMALL_PROCESS_MB) return false;
  return heapMb() > Math.max(heapLimitMb() / 2, beforeMb + heapLimitMb() / 20);
}

function heapMb(): number {
  return Math.round(statistics().used_heap_size / MB);
}

function heapLimitMb(): number {
  // V8's own figure includes the room for young objects, which can be most of a small heap and holds no leak.
  limitMb ??= givenLimitMb() ?? Math.round(statistics().heap_size_limit / MB);
  return limitMb;
}

function givenLimitMb(): number | undefined {
  const options = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  return Number([...options.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]) || undefined;
}

function statistics(): HeapInfo {
  return process.getBuiltinModule('node:v8').getHeapStatistics();
}

/** On Linux `process.memoryUsage` opens a file, and aborts a process that has closed one of its standard streams. */
function processMb(): number {
  if (process.platform !== 'linux') return process.memoryUsage.rss() / MB;
  try {
    return Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'latin1'))?.[1]) / KB || peakMb();
  } catch {
    return peakMb();
  }
}

function peakMb(): number {
  return process.resourceUsage().maxRSS / KB;
}
