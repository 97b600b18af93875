// The CPU time and memory that tracing adds to an Express service with one query a request.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

const CONNECTIONS = 10;
const REQUESTS_IN_BLOCK = 500;
/** The numbers of requests after which each contender is measured. */
export const MARKS = [3_000, 12_000];

export const SERVICES = {
  untraced: { title: 'Untraced' },
  floor: { title: 'Floor: only a context for each request', preload: './contenders/request-context.js' },
  tracelog: { title: 'TraceLog, attached', preload: 'tracelog/register' },
  sentry: { title: 'Sentry, errors only', preload: './contenders/sentry.js', isPeer: true },
  sentryTracing: { title: 'Sentry with tracing', preload: './contenders/sentry.js?tracing', isPeer: true },
  opentelemetry: { title: 'OpenTelemetry', preload: './contenders/opentelemetry.js', isPeer: true },
};

async function start(name, address, cwd, env) {
  const { preload } = SERVICES[name];
  const execArgv = ['--expose-gc', ...(preload ? ['--import', import.meta.resolve(preload)] : [])];
  const program = fileURLToPath(new URL('service-program.cjs', import.meta.url));
  // As `tracelog run --log-dir` passes it.
  const TRACELOG_ATTACH = JSON.stringify({ logDir: cwd });
  const child = fork(program, [JSON.stringify(address)], { execArgv, cwd, env: { ...env, TRACELOG_ATTACH } });
  const exited = once(child, 'exit');
  const answer = async () => {
    const [message] = await Promise.race([once(child, 'message'), exited]);
    assert.ok(message instanceof Object, `the service failed under ${name}`);
    return message;
  };
  const { port } = await answer();
  const agent = new Agent({ keepAlive: true });
  return {
    name,
    ask: (command) => child.send(command) && answer(),
    async order(id) {
      const [response] = await once(get({ host: '127.0.0.1', port, path: `/orders/${id}`, agent }), 'response');
      return text(response);
    },
    async end() {
      agent.destroy();
      child.kill();
      await exited;
    },
  };
}

async function load(service, first) {
  let next = first;
  const connection = async () => {
    for (let id = next++; id < first + REQUESTS_IN_BLOCK; id = next++)
      assert.equal(await service.order(id), `{"id":${id}}`);
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
}

function verifyLog(directory) {
  const files = readdirSync(directory, { recursive: true }).filter((file) => file.endsWith('.jsonl'));
  const lines = files.flatMap((file) => readFileSync(join(directory, file), 'utf8').trim().split('\n'));
  const errors = lines.map((line) => JSON.parse(line)).filter(({ level }) => level === 50);
  assert.equal(errors.length, 1);
  assert.equal(errors[0].vars.path, '/orders/none');
  assert.match(JSON.stringify(errors[0]), /SELECT \$1::int AS id/);
  assert.ok(lines.length < 20, 'healthy requests were logged');
}

/** One more request, whose query fails. Each contender must report that, and those with spans every request. */
async function verify(service, directory) {
  assert.equal(await service.order('none'), 'Internal Server Error');
  const { received } = await service.ask('stop');
  if (service.name === 'tracelog') verifyLog(directory);
  else if (SERVICES[service.name].isPeer) {
    const spans = service.name === 'sentry' ? 0 : MARKS.at(-1) + 1;
    assert.deepEqual(received, { errors: 1, requests: spans, routes: spans, queries: spans });
  }
}

/**
 * By contender, its CPU time so far and its memory at each of the marks. Each has its own process, and they take turns,
 * so that drift hits all alike. The load comes from this process.
 */
export async function measureServices(address, directory, env) {
  const services = [];
  const results = {};
  try {
    for (const name of Object.keys(SERVICES)) services.push(await start(name, address, directory, env));
    for (let done = 0; done < MARKS.at(-1); done += REQUESTS_IN_BLOCK) {
      for (const service of services) {
        await load(service, done);
        if (MARKS.includes(done + REQUESTS_IN_BLOCK))
          results[service.name] = [...(results[service.name] ?? []), await service.ask('measure')];
      }
    }
    for (const service of services) await verify(service, directory);
  } finally {
    for (const service of services) await service.end();
  }
  return results;
}
