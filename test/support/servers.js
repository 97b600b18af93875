// Real PostgreSQL and MariaDB servers, each in a private directory and on a free loopback port.
// TEST_POSTGRES and TEST_MYSQLD may give the path of another `postgres`, and of MySQL's `mysqld`, to start instead.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import mysql from 'mysql2/promise';
import pg from 'pg';

const DEBIAN_POSTGRES = '/usr/lib/postgresql';
const versions = fs.existsSync(DEBIAN_POSTGRES) ? fs.readdirSync(DEBIAN_POSTGRES) : [];
const DIRECTORIES = [
  ...process.env.PATH.split(delimiter),
  '/usr/sbin',
  ...versions.map((version) => join(DEBIAN_POSTGRES, version, 'bin')),
];
const find = (program) => DIRECTORIES.map((directory) => join(directory, program)).find(fs.existsSync);

const { TEST_POSTGRES, TEST_MYSQLD } = process.env;
const INITDB = TEST_POSTGRES ? join(dirname(TEST_POSTGRES), 'initdb') : find('initdb');

/** No server runs as root. */
function privateDirectory(user) {
  const dir = fs.mkdtempSync(join(tmpdir(), `tracelog-${user}-`));
  if (process.getuid?.() !== 0) return { dir, as: { cwd: dir } };
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, user])));
  fs.chownSync(dir, uid, gid);
  return { dir, as: { cwd: dir, uid, gid } };
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

async function serve({ dir, as }, program, args, signal, ping) {
  const logFile = join(dir, 'server.log');
  const output = fs.openSync(logFile, 'a');
  const child = spawn(program, args, { ...as, stdio: ['ignore', output, output] });
  const exited = once(child, 'exit');
  fs.closeSync(output);
  const stop = async () => {
    child.kill(signal);
    await exited;
    fs.rmSync(dir, { recursive: true, force: true });
  };
  for (let attempt = 0; ; attempt++) {
    try {
      await ping();
      return { logFile, stop };
    } catch (cause) {
      if (attempt < 600 && child.exitCode === null) await sleep(100);
      else {
        const said = fs.readFileSync(logFile, 'utf8');
        await stop();
        throw new Error(`${program} did not start:\n${said}`, { cause });
      }
    }
  }
}

async function administer(connecting, sql) {
  const connection = await connecting;
  await connection.query(sql).finally(() => connection.end());
}

export const SERVERS = {
  postgres: {
    isInstalled: INITDB !== undefined,
    debianPackage: 'postgresql',
    async run({ host, port }, sql) {
      const client = new pg.Client({ host, port, user: 'postgres', database: 'postgres' });
      await client.connect();
      await administer(client, sql);
    },
    async start() {
      const place = privateDirectory('postgres');
      const data = join(place.dir, 'data');
      const setUp = ['-D', data, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync'];
      execFileSync(INITDB, setUp, place.as);
      const address = { host: '127.0.0.1', port: await freePort(), user: 'postgres' };
      const args = ['-D', data, '-h', address.host, '-p', String(address.port), '-k', '', '-F'];
      const program = TEST_POSTGRES || find('postgres');
      return { address, ...(await serve(place, program, args, 'SIGQUIT', () => this.run(address, 'SELECT 1'))) };
    },
  },
  mariadb: {
    isInstalled: Boolean(TEST_MYSQLD || find('mariadbd')),
    debianPackage: 'mariadb-server',
    run: (address, sql) => administer(mysql.createConnection(address), sql),
    /** `settings` are further arguments for the server. */
    async start(settings = []) {
      const place = privateDirectory('mysql');
      // A server that starts deletes the temporary tables that it finds, also those of another.
      const common = [
        '--no-defaults',
        `--datadir=${join(place.dir, 'data')}`,
        `--tmpdir=${place.dir}`,
        '--innodb-log-file-size=16M',
        ...settings,
      ];
      const [installer, ...setUp] = TEST_MYSQLD
        ? [TEST_MYSQLD, '--initialize-insecure']
        : [
            find('mariadb-install-db'),
            '--auth-root-authentication-method=normal',
            '--skip-test-db',
            '--skip-name-resolve',
          ];
      execFileSync(installer, [...common, ...setUp], { ...place.as, stdio: 'pipe', encoding: 'utf8' });
      const address = { host: '127.0.0.1', port: await freePort(), user: 'root' };
      const args = [
        ...common,
        `--bind-address=${address.host}`,
        `--port=${address.port}`,
        `--socket=${join(place.dir, 'socket')}`,
        // MySQL's only user is root@localhost, which 127.0.0.1 matches only by its name.
        ...(TEST_MYSQLD ? [] : ['--skip-name-resolve']),
        '--character-set-server=utf8mb4',
        '--innodb-flush-log-at-trx-commit=0',
        // MySQL has it on by default, and then refuses to create a function that writes.
        '--skip-log-bin',
      ];
      const program = TEST_MYSQLD || find('mariadbd');
      return { address, ...(await serve(place, program, args, 'SIGKILL', () => this.run(address, 'SELECT 1'))) };
    },
  },
};

export const PGBOUNCER = {
  isInstalled: find('pgbouncer') !== undefined,
  debianPackage: 'pgbouncer',
  /** In front of all databases of the PostgreSQL at `server`. `settings` are further lines of pgbouncer.ini. */
  async start(server, settings) {
    const place = privateDirectory('postgres');
    const address = { ...server, port: await freePort() };
    const all = {
      listen_addr: address.host,
      listen_port: address.port,
      unix_socket_dir: '',
      auth_type: 'any',
      ...settings,
    };
    const file = join(place.dir, 'pgbouncer.ini');
    const lines = [
      '[databases]',
      `* = host=${server.host} port=${server.port} user=${server.user}`,
      '[pgbouncer]',
      ...Object.entries(all).map(([key, value]) => `${key} = ${value}`),
    ];
    fs.writeFileSync(file, `${lines.join('\n')}\n`);
    const ping = () => SERVERS.postgres.run(address, 'SELECT 1');
    return { address, ...(await serve(place, find('pgbouncer'), [file], 'SIGKILL', ping)) };
  },
};
