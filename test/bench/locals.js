// What the capture of locals costs: running rewritten code, a start with a warm cache, and rewriting with a cold one.
import assert from 'node:assert/strict';
import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { transformSync } from 'esbuild';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const TURNS = 10;
const LAST_ID = 'LAST_0157';
const PRELOADS = { plain: undefined, tracelog: 'tracelog/register', sentry: './contenders/sentry-locals.js' };

/** `inside` is in the path of the files that have to be rewritten for the work, and of one frame of its last error. */
const packaged = (title, file, name) => ({ title, file: here(file), inside: `node_modules/${name}`, most: 1.05 });
const own = (title, file, most) => ({ title, file: here(file), inside: file, most });

export const WORKS = {
  acorn: packaged('acorn parses its own source', 'locals/acorn.js', 'acorn'),
  csv: packaged('csv-parse reads rows', 'locals/csv-parse.js', 'csv-parse'),
  zod: packaged('zod checks orders', 'locals/zod.js', 'zod'),
  knex: packaged('knex builds queries', 'locals/knex.cjs', 'knex'),
  awaits: own('A loop of awaits', 'locals/awaits.js', 1.05),
  throws: own('A loop that only throws and catches', 'locals/throws.cjs', 2),
};
export const STARTS = {
  commonjs: { ...WORKS.throws, title: 'Small, CommonJS' },
  module: { ...WORKS.awaits, title: 'Small, ES module' },
  knex: { ...WORKS.knex, title: 'With knex, CommonJS' },
  zod: { ...WORKS.zod, title: 'With zod, ES module' },
};
/** Each file has as many copies of acorn as fit into its size. */
export const SIZES = {
  quarter: { title: '0.25 MB', mb: 0.25 },
  one: { title: '1 MB', mb: 1 },
  four: { title: '4 MB', mb: 4, isLong: true },
  sixteen: { title: '16 MB', mb: 16, isLong: true },
  minified: { title: '1 MB, minified', mb: 1, isMinified: true, isLong: true },
};

/** How to start the work. Its log goes to a new directory, and the cache of rewritten files into `cacheIn`. */
function command(name, { file, inside }, { scratch, env, cacheIn = scratch }) {
  const cwd = mkdtempSync(join(scratch, 'locals-'));
  const properties = join(cwd, 'bench.properties');
  // With a cold cache no other file is rewritten, so that loading the parser counts towards the work's.
  writeFileSync(properties, `locals.include = ${inside}${cacheIn === scratch ? ', bench/locals' : ''}\n`);
  return {
    execArgv: PRELOADS[name] ? ['--import', import.meta.resolve(PRELOADS[name])] : [],
    program: here(file.endsWith('.cjs') ? 'locals/start.cjs' : 'locals/start.js'),
    cwd,
    env: { ...env, TMPDIR: cacheIn, TRACELOG_ATTACH: JSON.stringify({ logDir: cwd, properties }) },
  };
}

function verifyLog(directory, { inside }) {
  const files = readdirSync(directory, { recursive: true }).filter((file) => file.endsWith('.jsonl'));
  const lines = files.flatMap((file) => readFileSync(join(directory, file), 'utf8').trim().split('\n'));
  const records = lines.map((line) => JSON.parse(line));
  const frames = records.flatMap((record) => (record.kind === 'locals' ? record.frames : []));
  const values = frames.flatMap((frame) => frame.values);
  assert.equal(records.filter(({ level }) => level >= 50).length, 1, 'only the last error belongs in the log');
  assert.deepEqual(
    records.filter(({ level }) => level === 40),
    [],
  );
  for (const { msg, vars } of records) assert.ok(!(vars?.file && vars.cause), msg);
  assert.ok(
    frames.some(({ file }) => file.includes(inside)),
    `the last error has no frame in ${inside}`,
  );
  assert.ok(JSON.stringify(values).includes(LAST_ID), `the last error in ${inside} lacks its locals`);
}

function launch(name, work, setting) {
  const { program, ...options } = command(name, work, setting);
  const child = fork(program, [work.file], { ...options, silent: true });
  const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  async function ask(...question) {
    child.send(question);
    const [answer] = await Promise.race([once(child, 'message'), ended]);
    if (typeof answer === 'string') assert.fail(`${work.title} failed under ${name}:\n${(await ended)[1]}`);
    return answer;
  }
  return {
    name,
    ask,
    /** Ends the program with an error, whose locals a tracer must have. */
    async verify() {
      child.send(['fail', LAST_ID]);
      const [printed] = await ended;
      assert.equal(child.exitCode, 1);
      if (name === 'tracelog') verifyLog(options.cwd, work);
      if (name === 'sentry')
        assert.ok(
          JSON.parse(printed).some(({ vars }) => vars?.id === LAST_ID),
          `${work.title}: Sentry has no locals`,
        );
    },
    async end() {
      child.kill();
      await ended;
    },
  };
}

/** By contender, the CPU time of loading the work and of its turns. They take turns, so that drift hits all alike. */
async function run(names, work, turns, setting) {
  const programs = names.map((name) => launch(name, work, setting));
  const results = {};
  try {
    for (const { name, ask } of programs) {
      results[name] = await ask('load');
      assert.equal(results[name].isRewritten, name === 'tracelog', `${work.title}: rewriting under ${name}`);
    }
    for (const { ask } of programs) await ask('begin');
    for (let turn = 0; turn < turns; turn++)
      for (const { ask } of turn % 2 ? programs.toReversed() : programs) await ask('turn');
    for (const { name, ask } of programs) Object.assign(results[name], await ask('end'));
    for (const name of names)
      assert.equal(results[name].digest, results[names[0]].digest, `${work.title}: another result under ${name}`);
    await Promise.all(programs.map(({ verify }) => verify()));
  } finally {
    for (const { end } of programs) await end();
  }
  return results;
}

const cached = new Set();

async function warmCache(work, setting) {
  if (!cached.has(work.file)) await run(['tracelog'], work, 1, setting);
  cached.add(work.file);
}

async function timeWork(work, setting) {
  await warmCache(work, setting);
  return run(Object.keys(PRELOADS), work, TURNS, setting);
}

function cacheState({ scratch }) {
  const cache = join(scratch, `tracelog-cache-${process.getuid()}`);
  return readdirSync(cache).map((entry) => [entry, statSync(join(cache, entry)).mtimeMs]);
}

async function timeStart(work, setting) {
  await warmCache(work, setting);
  const before = cacheState(setting);
  const results = {};
  for (const name of Object.keys(PRELOADS)) {
    const { execArgv, program, ...options } = command(name, work, setting);
    const started = performance.now();
    const { status, stdout, stderr } = spawnSync(process.execPath, [...execArgv, program, work.file], options);
    const clockMs = performance.now() - started;
    assert.equal(status, 0, `${work.title} failed under ${name}:\n${stderr}`);
    results[name] = { ...JSON.parse(stdout), clockMs };
    assert.equal(results[name].isRewritten, name === 'tracelog', `${work.title}: rewriting under ${name}`);
  }
  assert.deepEqual(cacheState(setting), before, 'the cache was not warm');
  return results;
}

function largeSource({ mb, isMinified }) {
  const acorn = readFileSync(here('../../node_modules/acorn/dist/acorn.js'), 'utf8');
  const copy = `copies.push(function (exports, module) {\n${isMinified ? transformSync(acorn, { minify: true }).code : acorn}});\n`;
  const work = `const acorn = {};
copies.at(-1)(acorn, {});
exports.turn = () => acorn.parse('total = count * price', { ecmaVersion: 'latest' });
exports.fail = (id) => acorn.parse('(' + id, { ecmaVersion: 'latest' });
exports.sample = acorn.Parser.prototype.parseStatement;`;
  return `const copies = [];\n${copy.repeat(Math.floor((mb * 2 ** 20) / copy.length))}${work}`;
}

async function timeRewriting(size, setting) {
  const cacheIn = mkdtempSync(join(setting.scratch, 'cold-'));
  const work = { title: size.title, file: join(cacheIn, 'large.cjs'), inside: 'large.cjs' };
  writeFileSync(work.file, largeSource(size));
  const { plain, tracelog } = await run(['plain', 'tracelog'], work, 1, { ...setting, cacheIn });
  const mb = statSync(work.file).size / 2 ** 20;
  rmSync(cacheIn, { recursive: true });
  return { mb, ms: tracelog.loadingMs - plain.loadingMs };
}

/** Each is a name, a function that measures once, and whether that takes too long for every round. */
export function localsMeasurements(setting) {
  const each = (kind, table, time) =>
    Object.entries(table).map(([name, entry]) => [`${kind}:${name}`, () => time(entry, setting), entry.isLong]);
  return [...each('work', WORKS, timeWork), ...each('start', STARTS, timeStart), ...each('size', SIZES, timeRewriting)];
}
