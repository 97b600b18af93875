import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, resolve } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { ATTACHABLE, accessTo, attached, attempt, START_VARIABLE, startSettings, TLG, TraceLog } from '../core.js';
import type { traceHttp } from '../integrations/http/index.js';
import { Locals } from '../locals/locals.js';
import { AttachedLog } from './attached-log.js';
import { driverHandlers } from './drivers.js';
import { INSTRUCTIONS, newStartId, readInstructions, report } from './instructions.js';
import { hookConsole, loggerHandlers } from './loggers.js';
import { watchModules } from './module-watch.js';
import { nameAndVersion, type Program } from './program.js';

/** Attaches TraceLog to this process or thread, before the program's first line. */
export function attach(program: Program): void {
  const given = readInstructions();
  if (isMainThread) report(given, 'started');
  const own = nameAndVersion(program);
  const name = given.name ?? own.name;
  const defaultProperties = given.defaultProperties ?? resolve(`${name}.properties`);
  const instructions = { ...given, name, defaultProperties };
  process.env[INSTRUCTIONS] = JSON.stringify(instructions);
  process.env[START_VARIABLE] ||= newStartId();

  const properties = given.properties ?? (existsSync(defaultProperties) ? defaultProperties : undefined);
  const logs = new AttachedLog(instructions, () =>
    TraceLog.newLog(name, given.logDir, { properties, isStandIn: true }),
  );
  attached.current = {
    facts: {
      programVersion: own.version,
      command: [basename(process.execPath), ...process.execArgv, ...process.argv.slice(1)],
    },
    opening: () => attempt(() => logs.makeWay()),
    opened: (log) => attempt(() => logs.offer(log as TraceLog)),
    caughtIn: (record) => logs.locals?.latest(record),
  };
  const values = startSettings(name, given.logDir, { properties });
  const parts = values.attach ?? ATTACHABLE;
  const directory = program.package?.directory;
  const locals = parts.includes('locals')
    ? new Locals(() => logs.accessFor('locals'), directory ?? process.cwd())
    : undefined;
  logs.locals = locals;
  if (locals) logs.forEach('locals', (log) => accessTo(log).watch(locals));
  const handlers = [
    ...(parts.includes('sql') ? driverHandlers(logs) : []),
    ...(parts.includes('console') ? loggerHandlers(logs) : []),
  ];
  if (parts.includes('console')) hookConsole(logs);
  if (parts.includes('http')) {
    const http = createRequire(__filename)('./http.cjs') as { traceHttp: typeof traceHttp };
    logs.forEach('http', (log) => http.traceHttp(log, true));
  }
  if (isMainThread) {
    // Before the log's own listener, which writes the run's end.
    process.on('exit', (code) => attempt(() => logs.exiting(code)));
    logs.open();
  } else logs.openAtCrash();
  if (handlers.length === 0 && !locals) return;
  watchModules(program, {
    handlers,
    locals: locals && {
      packageDirectory: directory,
      include: values['locals.include'],
      exclude: values['locals.exclude'],
      distDirectory: __dirname,
      hasSourceMaps: process.sourceMapsEnabled,
    },
    refused: (file, cause) => logs.accessFor('locals')?.notify({ id: TLG.notRewritten, vars: { file, cause } }),
    failed: (part, error) => logs.warn(part, error),
  });
}
