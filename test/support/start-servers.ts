import { PGBOUNCER, SERVERS } from './servers.js';

/** Vitest's global set-up: one server of each kind serves all test files. */
export default async function startServers(project) {
  if (process.env.REQUIRE_SERVERS && !PGBOUNCER.isInstalled)
    throw new Error(`PgBouncer is not installed. On Debian: apt-get install ${PGBOUNCER.debianPackage}`);
  const running = {};
  const stopAll = () => Promise.all(Object.values(running).map(({ stop }) => stop()));
  try {
    for (const [name, server] of Object.entries(SERVERS)) {
      const advice = `On Debian: apt-get install ${server.debianPackage}`;
      if (server.isInstalled) running[name] = await server.start();
      else if (process.env.REQUIRE_SERVERS) throw new Error(`No ${name} server is installed. ${advice}`);
      else console.warn(`The tests on ${name} are skipped: no server is installed. ${advice}`);
    }
  } catch (error) {
    await stopAll();
    throw error;
  }
  const described = Object.entries(running).map(([name, { address, logFile }]) => [name, { address, logFile }]);
  project.provide('servers', Object.fromEntries(described));
  return async () => void (await stopAll());
}
