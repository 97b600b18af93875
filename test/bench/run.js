// The benchmark: npm run bench [-- --full --rounds 5 --only line,start]. docs/performance.md describes the method.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { SERVERS } from '../support/servers.js';
import { localsMeasurements } from './locals.js';
import { printResults } from './results.js';
import { measureServices } from './service.js';
import { QUERIES, timeQueries } from './sql.js';
import { linesOf, outputIn, verify } from './verify.js';

const { values: options } = parseArgs({
  options: { rounds: { type: 'string', default: '5' }, only: { type: 'string' }, full: { type: 'boolean' } },
});
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'tracelog-bench-'));
const freshDirectory = () => mkdtempSync(join(scratch, 'run-'));
// Loading extra certificates would add a tenth of a second of noise to every start.
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;
const MILLION = 1_000_000;

function node(args, stdio = ['ignore', 'pipe', 'inherit']) {
  // What an earlier run left unwritten must not be flushed in this one's time.
  spawnSync('sync');
  const started = performance.now();
  const result = spawnSync(process.execPath, args, { stdio, encoding: 'utf8', cwd: scratch, env });
  assert.equal(result.status, 0, `node ${args.join(' ')} failed`);
  return { output: result.output, ms: performance.now() - started };
}

function write(contender, work, count) {
  const directory = freshDirectory();
  return { directory, ...JSON.parse(node([here('measure.js'), contender, work, String(count), directory]).output[1]) };
}

async function timeCalls(contender, work, count) {
  const { directory, ms, peakMb } = write(contender, work, count);
  await verify(contender, work, count, directory);
  rmSync(directory, { recursive: true });
  return { time: (ms * MILLION) / count, peakMb };
}

async function timeStart(contender) {
  const directory = freshDirectory();
  const { ms } = node([here('start.js'), contender, directory]);
  await verify(contender, 'start', contender === 'node' ? 0 : 1, directory);
  return { time: ms };
}

const frenchLogs = new Map();

/** Both programs read the same French log, and print to a file. */
async function timeView(contender, count) {
  if (!frenchLogs.has(count)) frenchLogs.set(count, outputIn(write('tracelog', 'catalog', count).directory));
  const log = frenchLogs.get(count);
  const printed = join(scratch, 'printed.txt');
  const [input, output] = [openSync(log, 'r'), openSync(printed, 'w')];
  const isOurs = contender === 'tracelog';
  const command = isOurs
    ? [here('../../dist/cli.js'), 'view', log, '--locale', 'en']
    : [here('../../node_modules/pino-pretty/bin.js')];
  const result = node(['--require', here('peak-memory.cjs'), ...command], [input, output, 'inherit', 'pipe']);
  for (const descriptor of [input, output]) closeSync(descriptor);
  let found = 0;
  const text = isOurs ? /Checking order \d/ : /la commande \d/;
  for await (const lines of linesOf(printed)) found += lines.filter((line) => text.test(line)).length;
  assert.equal(found, count, `${contender} printed ${found} records, not ${count}`);
  return { time: (result.ms * MILLION) / count, peakMb: Number(result.output[3]) };
}

const PINO = ['pino:sync', 'pino:buffered 1K', 'pino:buffered 4K', 'pino:async'];
const OTHERS = ['winston:file', 'winston:stream', 'logtape:file', 'logtape:stream'];
const calls = (work, count, contenders, name = work) =>
  contenders.map((contender) => [name, contender, () => timeCalls(contender, work, count)]);

/** The same work inside a task and a step that have an `fn`. */
const inFn = (work, count) => calls(work, count, ['tracelog:fn'], `${work}Fn`);
// A start is short and noisy, so each round has ten.
const starts = (names) =>
  Array.from({ length: 10 }).flatMap(() => names.map((name) => ['start', name, () => timeStart(name)]));

const servers = {};
function onServer(work, name, measureAll) {
  if (!SERVERS[name].isInstalled)
    console.error(`${work} is left out: ${SERVERS[name].debianPackage} is not installed.`);
  const measure = async () => {
    servers[name] ??= await SERVERS[name].start();
    return measureAll(servers[name].address, freshDirectory(), env);
  };
  return SERVERS[name].isInstalled ? [[work, 'all', measure]] : [];
}
const queries = (work) =>
  onServer(work, QUERIES[work].driver === 'pg' ? 'postgres' : 'mariadb', (...where) =>
    timeQueries(QUERIES[work], ...where),
  );

const CALLS = 300_000;
const usual = [
  ...calls('line', CALLS, ['tracelog', ...PINO, 'floor']),
  ...inFn('line', CALLS),
  ...calls('trail', CALLS, ['tracelog']),
  ...inFn('trail', CALLS),
  ...calls('record', CALLS, ['tracelog', 'pino:sync', 'floor']),
  ...calls('error', 100_000, ['tracelog', 'pino:sync']),
  ...inFn('error', 100_000),
  ...['silent', 'isOn', 'addVar'].flatMap((work) => calls(work, 5 * MILLION, ['tracelog', 'pino:sync'])),
  ...starts(['tracelog', 'pino', 'node']),
  ...['pg', 'mysql2'].flatMap(queries),
  ...onServer('service', 'postgres', measureServices),
  ...localsMeasurements({ scratch, env }).map((measurement) => ['locals', ...measurement]),
];
const further = [
  ...calls('catalog', CALLS, ['tracelog', ...PINO]),
  ...calls('nested', 200_000, ['tracelog', ...PINO]),
  ...calls('task', 30_000, ['tracelog', ...PINO]),
  ...['line', 'catalog', 'nested', 'error'].flatMap((work) => calls(work, 100_000, OTHERS)),
  ...calls('silent', MILLION, ['winston:file', 'logtape:file']),
  ...['pgLong', 'mysql2Long', 'pgCallback'].flatMap(queries),
  ...starts(['winston', 'logtape']),
  ...['tracelog', 'pino-pretty'].map((name) => ['view', name, () => timeView(name, MILLION)]),
  ...calls('line', MILLION, ['tracelog'], 'line1'),
  ...calls('line', 10 * MILLION, ['tracelog'], 'line10'),
  ['view10', 'tracelog', () => timeView('tracelog', 10 * MILLION)],
];
const measurements = [...usual, ...(options.full ? further : [])].filter(
  ([work]) => options.only?.split(',').includes(work) ?? true,
);

const samples = {};
try {
  for (let round = 1; round <= Number(options.rounds); round++) {
    console.error(`Round ${round} of ${options.rounds}`);
    // Interleaved, and every other round backwards, so that a drifting machine favours nobody.
    for (const [work, contender, measure, isLong] of round % 2 ? measurements : measurements.toReversed()) {
      if (isLong && round > 1 && !options.full) continue;
      samples[work] ??= {};
      samples[work][contender] = [...(samples[work][contender] ?? []), await measure()];
    }
  }
} finally {
  for (const { stop } of Object.values(servers)) await stop();
  rmSync(scratch, { recursive: true });
}
console.log(`Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}, ${options.rounds} rounds\n`);
printResults(samples);
