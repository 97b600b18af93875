import Module, { type LoadFnOutput } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { attempt } from '../core.js';
import type { FileReport, LocalsOptions, RewrittenFiles } from '../locals/rewritten-files.js';
import { changed, type HookData } from './module-hooks.js';

type SyncLoad = (
  url: string,
  context: object,
  nextLoad: (url: string, context: object) => LoadFnOutput,
) => LoadFnOutput;

type RegisterHooks = (hooks: { load: SyncLoad }) => { deregister(): void };

const [MAJOR = 0, MINOR = 0] = process.versions.node.split('.').map(Number);
/** In earlier releases, hooks in the program's thread changed how CommonJS is imported, or failed beside other hooks. */
export const HAS_SOUND_HOOKS = MAJOR > 25 || MINOR >= ({ 22: 23, 24: 12, 25: 2 }[MAJOR] ?? Infinity);

interface Importing {
  readonly locals: LocalsOptions | undefined;
  readonly files: RewrittenFiles | undefined;
  report(report: FileReport): void;
  builtInLoaded(name: string, exported: object): void;
}

/** The ports on which the thread of the hooks reports. */
const ports: MessagePort[] = [];

/** Takes the reports that have not been delivered yet. */
export function takeReports(report: Importing['report']): void {
  for (const port of ports)
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) report(next.message);
}

/** Changes ES modules as they are imported. The hook that was registered last sees a source last, after tsx's. */
export function hookImports(importing: Importing): void {
  const name = HAS_SOUND_HOOKS ? 'registerHooks' : 'register';
  const original = Reflect.get(Module, name) as (...args: unknown[]) => unknown;
  const register = HAS_SOUND_HOOKS
    ? inThisThread(original as RegisterHooks, importing)
    : inHooksThread(original, importing);
  register();
  const apply = (...call: Parameters<typeof Reflect.apply>): unknown => {
    const result: unknown = Reflect.apply(...call);
    attempt(register);
    return result;
  };
  Reflect.set(Module, name, new Proxy(original, { apply }));
  Module.syncBuiltinESMExports();
}

function inThisThread(registerHooks: RegisterHooks, { files, builtInLoaded }: Importing): () => void {
  const load: SyncLoad = (url, context, nextLoad) => {
    if (url === 'node:sqlite') builtInLoaded(url, process.getBuiltinModule(url) as object);
    return changed(url, nextLoad(url, context), /^module/, files);
  };
  let registered: ReturnType<RegisterHooks> | undefined;
  return () => {
    registered?.deregister();
    registered = registerHooks({ load });
  };
}

function inHooksThread(register: typeof Module.register, { locals, report }: Importing): () => void {
  let times = 0;
  process.prependListener('exit', () => takeReports(report));
  return () => {
    const { port1, port2 } = new MessageChannel();
    const data: HookData = { locals, port: port2 };
    register(`${pathToFileURL(join(__dirname, 'module-hooks.js'))}?${++times}`, { data, transferList: [port2] });
    ports.push(port1);
    port1.on('message', report).unref();
  };
}
