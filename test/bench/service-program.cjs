// The service that service.js measures. Whatever traces it is loaded before it, by `--import`.
const express = require('express');
const { Pool } = require('pg');

const pool = new Pool(JSON.parse(process.argv[2]));
const app = express();
app.get('/orders/:id', async (request, response) => {
  const { rows } = await pool.query('SELECT $1::int AS id', [request.params.id]);
  response.json(rows[0]);
});
app.use((_error, _request, response, _next) => response.sendStatus(500));

let microseconds = 0;
let since;
const COMMANDS = {
  /** The CPU time so far, without the collections that are forced here, and the memory. */
  measure() {
    const { user, system } = process.cpuUsage(since);
    microseconds += user + system;
    const rss = process.memoryUsage.rss();
    globalThis.gc();
    const heap = process.memoryUsage().heapUsed;
    since = process.cpuUsage();
    return { microseconds, rss, heap };
  },
  async stop() {
    const received = await globalThis.flushPeer?.();
    await pool.end();
    server.close();
    return { received };
  },
};
process.on('message', async (command) => process.send(await COMMANDS[command]()));

const server = app.listen(0, '127.0.0.1', () => {
  since = process.cpuUsage();
  process.send({ port: server.address().port });
});
// Connections stay open while the other contenders have their turns.
server.keepAliveTimeout = 60_000;
