// Support tickets, from the first failure to its cause.
//   npm run demo [-- your-orders.csv]
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readLog } from 'tracelog';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
// npm runs scripts in the package's directory, and says in INIT_CWD where it was called.
const csv = process.argv.slice(2, 3).map((file) => resolve(process.env.INIT_CWD ?? '', file));

function heading(text) {
  console.log(`\n${'═'.repeat(100)}\n${text}\n${'═'.repeat(100)}`);
}

function run(program, properties, showScreen = true) {
  const env = { ...process.env, TRACELOG_PROPERTIES: properties };
  const { stderr } = spawnSync(process.execPath, [here(program), ...csv], { env });
  if (showScreen) process.stdout.write(stderr.length > 0 ? stderr : '(nothing: every order was imported)\n');
}

function tracelog(...args) {
  console.log(`\n$ npx tracelog ${args.join(' ')}\n`);
  spawnSync(process.execPath, [here('../../dist/cli.js'), ...args], { stdio: 'inherit' });
}

async function firstErrorOfLatestRun() {
  let error;
  for await (const record of readLog('logs/orders')) {
    if (record.kind === 'run' && record.part === 1) error = undefined;
    if (record.level >= 50) error ??= record;
  }
  return error;
}

if (csv.length === 0) {
  heading('1. This program has no line of TraceLog in it, and fails on one of 320 customers:');
  tracelog('run', '--log-dir', 'logs', '--', 'node', relative('.', here('../shop/labels.js')));
  tracelog('view', 'logs/shop', '--last', '--severity', 'E');
}

heading(
  '2. This nightly import has tasks, steps and catalogs, and runs at level 0. The customer sees this, in French:',
);
run('import.js', here('orders.properties'));

heading('3. Support reads that same log in English. It has the order, the statement, and the cause:');
tracelog('view', 'logs/orders', '--last');

const error = await firstErrorOfLatestRun();
if (error?.vars.orderId) {
  heading('4. To see more, support turns one step up for that one order. No new build:');
  const properties = readFileSync(here('support.properties'), 'utf8').replace('4711', () =>
    JSON.stringify(error.vars.orderId),
  );
  mkdirSync('logs', { recursive: true });
  writeFileSync('logs/support.properties', properties);
  console.log(properties);
  run('import.js', resolve('logs/support.properties'), false);

  heading('5. The second log, in French and English together:');
  tracelog('view', 'logs/orders', '--last', '--section', 'Import.Load', '--locale', 'fr,en');
}
if (csv.length === 0) {
  heading('6. Another job bills 100,000 contracts in one statement. The database says only "division by zero":');
  run('billing.js', here('orders.properties'), false);
  tracelog('view', 'logs/billing', '--last', '--severity', 'E');
}
console.log('\nFor the same logs in a browser: npx tracelog report logs/orders -o logs/orders.html');
// A file that could not be read at all is a failure of the demo too.
if (error?.level === 60) process.exitCode = 1;
