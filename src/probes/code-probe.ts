import { isThenable } from '../runtime/thenable.js';
import type { Probe } from './probe-runner.js';

export function codeProbe(code: () => unknown): Probe {
  return () => {
    const result = code();
    return isThenable(result) ? Promise.resolve(result).then((value) => ({ result: value })) : { result };
  };
}
