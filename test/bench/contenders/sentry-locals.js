// Sentry's SDK with local variables, for locals.js. Its transport prints each error's frames, and sends nothing.
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import * as Sentry from '@sentry/node';

const transport = () => ({
  async send([, items]) {
    for (const [{ type }, event] of items)
      if (type === 'event') writeSync(1, JSON.stringify(event.exception.values.at(-1).stacktrace.frames));
    return { statusCode: 200 };
  },
  flush: async () => true,
});

Sentry.init({ dsn: 'http://key@127.0.0.1/1', transport, includeLocalVariables: true });

function isWatched() {
  try {
    throw new Error('Is the debugger there?');
  } catch (error) {
    return '__SENTRY_ERROR_LOCAL_VARIABLES__' in error;
  }
}

/** Sentry's debugger connects from another thread, some time after `init`. */
globalThis.peerIsReady = async () => {
  for (let tries = 0; !isWatched(); tries++) {
    if (tries === 400) throw new Error("Sentry's debugger did not connect");
    await sleep(50);
  }
};
