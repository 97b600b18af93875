// One contender of sql.js. It runs as many queries as each message says, and reports its CPU time at 0.
import assert from 'node:assert/strict';
import { on } from 'node:events';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';

const [contender, driver, address, directory, style] = process.argv.slice(2);
const require = createRequire(import.meta.url);
const isPg = driver === 'pg';
let spans = 0;

if (contender === 'opentelemetry') {
  const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');
  // Spans are only counted. An exporter would cost more.
  const counter = { onStart() {}, onEnd: () => spans++, forceFlush() {}, shutdown() {} };
  new NodeTracerProvider({ spanProcessors: [counter] }).register();
  const { PgInstrumentation, MySQL2Instrumentation } = require(`@opentelemetry/instrumentation-${driver}`);
  new (PgInstrumentation ?? MySQL2Instrumentation)();
}
const module = require(driver);
const pool = isPg ? new module.Pool(JSON.parse(address)) : module.createPool(JSON.parse(address)).promise();
const text = isPg ? 'SELECT $1::int AS n' : 'SELECT ? AS n';
const withCallback = promisify((values, callback) => pool.query(text, values, callback));

let count = 0;
async function work() {
  process.send({});
  const started = process.cpuUsage();
  for await (const [queries] of on(process, 'message')) {
    if (queries === 0) break;
    for (const until = count + queries; count < until; count++) {
      const result = await (style === 'callback' ? withCallback([count]) : pool.query(text, [count]));
      assert.equal((result.rows ?? result[0])[0].n, count);
    }
    process.send({});
  }
  const { user, system } = process.cpuUsage(started);
  return user + system;
}

let microseconds;
if (contender.startsWith('tracelog')) {
  const [{ TraceLog, toConsole, toMemory }, { traceSql }] = [await import('tracelog'), await import('tracelog/sql')];
  const log = TraceLog.newLog('out', directory);
  traceSql(log, module);
  const task = async () => {
    log.addVar('file', 'orders.csv');
    microseconds = await work();
    const memory = toMemory();
    log.addDestination(memory);
    log.addDestination(toConsole({ severities: [] }));
    log.logError('Done');
    assert.deepEqual(memory.records()[0].trail.at(-1).vars.params, [count - 1]);
  };
  await (contender === 'tracelog' ? (log.newTask('Import') ?? task()) : log.newTask('Import', task));
} else {
  microseconds = await work();
  assert.ok(contender === 'untraced' || spans >= count);
}
await pool.end();
process.send({ microseconds }, () => process.disconnect());
