// Runs a piece of work for ../locals.js. The work's module has:
//   turn()    does some tens of milliseconds of it, and gives the result
//   fail(id)  throws, from inside the package if there is one
//   sample    a function whose text shows whether the work was rewritten
const { writeSync } = require('node:fs');

const total = ({ user, system }) => (user + system) / 1000;

/** Sentry gives no locals for a package's frames, so the package's error becomes the cause of one of the program's. */
function lastRecord(work, id) {
  try {
    work.fail(id);
  } catch (cause) {
    throw new Error('The last record is not valid', { cause });
  }
}

exports.serve = (work, loading) => {
  // Without the dollar sign, as a file that has the whole prefix is left alone.
  const isRewritten = String(work.sample).includes('tl_note(');
  // Without a parent to give commands, this is a start and nothing more.
  if (!process.send) {
    process.on('exit', () => writeSync(1, JSON.stringify({ isRewritten, cpuMs: total(process.cpuUsage()) })));
    return;
  }
  let since;
  let result;
  const COMMANDS = {
    async load() {
      await globalThis.peerIsReady?.();
      return { isRewritten, loadingMs: total(loading) };
    },
    begin() {
      since = process.cpuUsage();
      return {};
    },
    async turn() {
      result = await work.turn();
      return {};
    },
    end() {
      const cpuMs = total(process.cpuUsage(since));
      return { cpuMs, digest: require('node:crypto').hash('sha256', JSON.stringify(result)) };
    },
    // Uncaught, because after a flood of errors Sentry takes the locals of no others.
    fail(id) {
      setImmediate(() => lastRecord(work, id));
      return {};
    },
  };
  process.on('message', async ([command, value]) => process.send(await COMMANDS[command](value)));
};
