import { attempt, isError } from '../core.js';
import type { AttachedLog } from './attached-log.js';
import type { ModuleHandler } from './module-watch.js';
import { logReported, notePrinted } from './program-output.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;

const CONSOLE_METHODS = ['log', 'info', 'debug', 'warn', 'error', 'dir'] as const;
/** How Node prints a warning. */
const NODE_WARNING = /^\(node:\d+\) /;
const PINO_ERROR = 50;
const SPLAT = Symbol.for('splat');
let isListening = false;

/** Lets `listen` hear of each call of a method, before it runs. The method keeps its name and attributes. */
function overhear(owner: object, name: string | symbol, listen: (args: unknown[]) => void): void {
  const original = Reflect.get(owner, name) as Method;
  const heard = new Proxy(original, {
    apply(_, self, args: unknown[]) {
      // An error's getter or a destination may print too, and a logger's own output is the same report once more.
      if (isListening) return original.apply(self, args);
      isListening = true;
      try {
        attempt(() => listen(args));
        return original.apply(self, args);
      } finally {
        isListening = false;
      }
    },
  });
  Object.defineProperty(owner, name, { value: heard, writable: true, configurable: true });
}

/** Logs the errors that the program prints, and puts its other output and Node's warnings into the trail. */
export function hookConsole(logs: AttachedLog): void {
  for (const name of CONSOLE_METHODS) {
    const via = `console.${name}`;
    overhear(console, name, (args) => {
      const isWarning = name === 'error' && typeof args[0] === 'string' && NODE_WARNING.test(args[0]);
      logs.hasComplained ||= name === 'error' && !isWarning;
      if (!isWarning && !logReported(logs, via, args)) notePrinted(logs, via, args);
    });
  }
  // Only once the program asks for a stream: opening one changes how its descriptor behaves.
  for (const name of logs.locals ? (['stdout', 'stderr'] as const) : []) {
    const descriptor = Object.getOwnPropertyDescriptor(process, name);
    if (!descriptor?.get || !descriptor.configurable) continue;
    const get = (): unknown => {
      Object.defineProperty(process, name, descriptor);
      overhear(process[name], 'write', ([text]) => typeof text === 'string' && logReported(logs, name, [text]));
      return process[name];
    };
    Object.defineProperty(process, name, { ...descriptor, get });
  }
  process.on('warning', (warning) => attempt(() => notePrinted(logs, String(warning.name), [String(warning.message)])));
}

/** Logs the errors that the program gives to pino or winston. */
export function loggerHandlers(logs: AttachedLog): ModuleHandler[] {
  const pino: ModuleHandler = {
    name: 'pino',
    file: /\/pino[^/]*\/lib\/proto\.js$/,
    loaded(newLogger) {
      const prototype: object = Object.getPrototypeOf((newLogger as () => object)());
      const write = Object.getOwnPropertySymbols(prototype).find(({ description }) => description === 'pino.write');
      if (!write) throw new Error('this version is not known');
      return void overhear(prototype, write, ([fields, text, level]) =>
        logReported(logs, 'pino', [text, fields], Number(level) >= PINO_ERROR),
      );
    },
  };
  const winston: ModuleHandler = {
    name: 'winston',
    file: /\/lib\/winston\/logger\.js$/,
    loaded(Logger) {
      const { prototype } = Logger as { prototype: object };
      const listen = ([given]: unknown[]): void => {
        const info = given as { level?: string; message?: unknown; [SPLAT]?: unknown[] };
        const isSerious = /^(?:error|crit|alert|emerg|fatal)$/.test(String(info.level));
        logReported(logs, 'winston', isError(info) ? [info] : [info.message, ...(info[SPLAT] ?? [info])], isSerious);
      };
      overhear(prototype, 'write', listen);
      // A child logger makes a plain copy of an error before `write`.
      overhear(prototype, '_addDefaultMeta', (args) => isError(args[0]) && listen(args));
      return undefined;
    },
  };
  return [pino, winston];
}
