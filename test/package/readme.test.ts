import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, Sandbox } from '../support/sandbox.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const readme = read('README.md');

/** TraceLog is copied, not linked: a view leaves out a package's frames only if they are under node_modules. */
function userDirectory(files) {
  const box = new Sandbox(files);
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), box.path(`node_modules/tracelog/${name}`), { recursive: true });
  for (const name of ['@electric-sql', '@jridgewell', 'acorn'])
    symlinkSync(join(ROOT, 'node_modules', name), box.path(`node_modules/${name}`));
  return box;
}

/** Leaves out what differs from run to run: the heading, times and directories. */
const steady = (output) =>
  output
    .replace(/^━━.*\n/, '')
    .replace(/\d\d:\d\d:\d\d\.\d{3}/g, 'TIME')
    .replace(/(?:file:| )\/\S*\//g, '')
    .trimEnd();

/** Runs a command that the README shows, and expects the output that follows it there. */
function expectAsShown(box, start) {
  const [, command, shown] = new RegExp(`^\\$ npx tracelog (${start}.*)\\n([^]*?)^(?:\\$|\`\`\`)`, 'm').exec(readme);
  const { stdout, stderr } = box.cli(...command.split(' '));
  expect(steady(stdout + stderr)).toBe(steady(shown));
}

const shopFiles = ['package.json', 'customers.js', 'labels.js', 'upgrade.js'].map((name) => `examples/shop/${name}`);
const shop = () => userDirectory(Object.fromEntries(shopFiles.map((name) => [name, read(name)])));

test("the README's first screen is what an unchanged program logs", () => {
  const box = shop();
  expectAsShown(box, 'run');
  expectAsShown(box, 'view logs/shop');
});

test("the README's program runs as written, and logs what the README shows", () => {
  const [, program] = /```js\n([\s\S]*?)```/.exec(readme);
  expect(program).toBe(read('examples/quick-start.js'));
  const files = [...readme.matchAll(/```properties\n# (.+)\n([\s\S]*?)```/g)].map(([, name, text]) => [name, text]);
  const box = userDirectory({ 'import.mjs': program, ...Object.fromEntries(files) });
  expect(box.node(['import.mjs']).stderr).toContain('La commande 4711');
  expectAsShown(box, 'view logs/orders');
});

test("the README's diagnosis is what the billing job logs", () => {
  const box = userDirectory({
    'package.json': '{ "type": "module" }',
    'billing.js': read('examples/orders/billing.js'),
    'orders.properties': read('examples/orders/orders.properties'),
  });
  expect(box.node(['billing.js']).status).toBe(1);
  expect(box.cli('view', 'logs/billing').stdout).toContain(/Diagnosis .*/.exec(readme)[0]);
});

test("the support guide's upgrade has the findings that it shows", () => {
  const box = shop();
  box.cli('run', '--log-dir', 'logs', '--', 'node', 'examples/shop/upgrade.js');
  const shown = /Diagnosis {2}Rows of customers[^`]*/.exec(read('docs/support.md'))[0];
  const words = (text) => text.replace(/\s+/g, ' ').trim();
  expect(words(box.cli('view', 'logs/shop').stdout)).toContain(words(shown));
});

test('each link within the manual leads to a page and a heading', () => {
  const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  for (const page of pages.filter((name) => name.endsWith('.md')))
    for (const [link, file, anchor] of read(page).matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g)) {
      const headings = [...read(file ? join(dirname(page), file) : page).matchAll(/^#+ (.+)/gm)];
      if (anchor)
        expect(
          headings.map(([, heading]) => anchorOf(heading)),
          `${page}: ${link}`,
        ).toContain(anchor);
    }
});
