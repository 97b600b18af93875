// The CPU time that tracing adds to small queries on a real server.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

const CONTENDERS = ['untraced', 'tracelog', 'tracelog-fn', 'opentelemetry'];
const QUERIES_IN_BLOCK = 500;

export const QUERIES = {
  pg: { title: 'pg, 10,000 queries', driver: 'pg', count: 10_000 },
  mysql2: { title: 'mysql2, 10,000 queries', driver: 'mysql2', count: 10_000 },
  pgLong: { title: 'pg, 50,000 queries', driver: 'pg', count: 50_000 },
  mysql2Long: { title: 'mysql2, 50,000 queries', driver: 'mysql2', count: 50_000 },
  pgCallback: { title: 'pg with callbacks, 10,000 queries', driver: 'pg', count: 10_000, style: 'callback' },
};

/** Nanoseconds a query, by contender. Each has its own process, and they take turns, so that drift hits all alike. */
export async function timeQueries({ driver, count, style = 'promise' }, address, directory, env) {
  const program = fileURLToPath(new URL('sql-program.js', import.meta.url));
  const children = CONTENDERS.map((name) =>
    fork(program, [name, driver, JSON.stringify(address), directory, style], { env }),
  );
  const answer = async (child) => {
    const [message] = await Promise.race([once(child, 'message'), child.exited]);
    assert.ok(typeof message === 'object', `a program on ${driver} failed`);
    return message;
  };
  for (const child of children) child.exited = once(child, 'exit');
  await Promise.all(children.map(answer));
  for (let done = 0; done < count; done += QUERIES_IN_BLOCK)
    for (const child of children) await (child.send(QUERIES_IN_BLOCK) && answer(child));
  const times = {};
  for (const [index, child] of children.entries()) {
    const { microseconds } = await (child.send(0) && answer(child));
    times[CONTENDERS[index]] = (microseconds * 1000) / count;
    await child.exited;
  }
  return times;
}
