import { readFileSync, rmSync } from 'node:fs';
import { unzipSync, zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { CLI, Sandbox } from '../support/sandbox.js';
import { threeNights } from '../support/week.js';

const unzip = (box, name) =>
  Object.fromEntries(
    Object.entries(unzipSync(readFileSync(box.path(name)))).map(([file, bytes]) => [
      file,
      Buffer.from(bytes).toString(),
    ]),
  );

test("init writes the log's section names, and never overwrites", () => {
  const box = threeNights();
  const before = box.read('app.properties');
  expect(box.cli('init', 'logs/app')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('app.properties exists already'),
  });
  expect(box.read('app.properties')).toBe(before);
  rmSync(box.path('app.properties'));
  expect(box.cli('init', 'logs/app').status).toBe(0);
  expect(box.read('app.properties')).toContain('#trace.Import.Validate = 1\n');
});

test('init pins nothing for a customer without a properties file', () => {
  const box = new Sandbox();
  box.run('await open().close();');
  box.cli('bundle', 'logs/app', '-o', 'ticket.zip');
  box.cli('init', 'ticket.zip', '-o', 'new.properties');
  expect(box.read('new.properties')).toContain('\n#log.dir = /');
  expect(box.read('new.properties')).not.toMatch(/^[^#\n]/m);
});

test('every line that init offers is valid once it is switched on', () => {
  const box = new Sandbox();
  box.cli('init', 'orders');
  box.write('on.properties', box.read('orders.properties').replace(/^#(?=\w)/gm, ''));
  for (const file of ['orders.properties', 'on.properties'])
    expect(box.cli('check', file)).toMatchObject({ status: 0, stdout: expect.stringContaining('no problems') });
});

test('check reports each problem with its line and remedy, and the level of each section', () => {
  const box = threeNights();
  box.write(
    'new.properties',
    'trace.Import = 1\ntrace.Import.Load = 2 when orderId=7\ntrce.Export = 1\ntrace.Export.Snd = 2',
  );
  const { status, stdout } = box.cli('check', 'new.properties', 'logs/app');
  expect(status).toBe(1);
  expect(stdout).toContain(
    'new.properties:3: unknown key "trce.Export". Did you mean "trace.Export"?\n  Correct the key',
  );
  expect(stdout).toContain(
    'new.properties:4: "trace.Export.Snd" matched no section of this run. Did you mean "trace.Export.Send"?',
  );
  expect(stdout).toMatch(
    /Import\.Validate +1 +line 1\nImport\.Load +2 when orderId=7, else 1 +line 2, line 1\nExport +0 +default/,
  );
});

test('check finds what is wrong with catalogs', () => {
  const box = new Sandbox({
    'm/en.properties':
      'ORD00001E = Order {{id}}\nORD1E = Short\nORD00002I = {{n, money}}\nORD00003I_one = One\nORD00003I_other = {{count}}',
    'm/fr.json':
      '{\n"ORD00001E": "x",\n"ORD00001E": "Commande {{numéro}}",\n"ORD00003I_other": "{{count}}",\n"nested": { "a": "b" }\n}',
    'm/fr-CA.json': '{}',
    'm/french.properties': '',
  });
  const { status, stdout } = box.cli('check', 'm');
  expect(status).toBe(1);
  expect(stdout.split('\n').filter((line) => line.startsWith('m/'))).toEqual([
    'm/french.properties is not named after a locale.',
    'm/en.properties:2: "ORD1E" is not a well-formed message id.',
    'm/fr.json:5: the value of "nested" is not a text.',
    'm/fr.json:3: duplicate key "ORD00001E" replaces the one at fr.json:2.',
    'm/en.properties:3: unknown format "money".',
    'm/fr.json:3: the placeholders of "ORD00001E" are {{numéro}}, but m/en.properties has {{id}}.',
    'm/fr.json: missing translation of "ORD00002I" (m/en.properties:3).',
  ]);
  expect(box.cli('check', 'm/en.properties').stdout).toContain('m/en.properties: 2 problems');
});

test('a bundle has the chosen days, redacted settings and no environment, and lists them', () => {
  const box = threeNights();
  box.write(
    'app.properties',
    '# root password: SECRET\nredact = iban\ntrace.Import = 2 when iban=SECRET\ndb.url = SECRET\nprobe.a.in = X\nprobe.a.command = psql postgres://a:SECRET@db',
  );
  const { status, stdout } = box.node([CLI, 'bundle', 'logs/app', '--days', '2', '-o', 'ticket.zip'], {
    env: { PLANTED: 'SECRET' },
  });
  const files = unzip(box, 'ticket.zip');
  expect([status, Object.keys(files)]).toEqual([
    0,
    [
      'logs/app/2026-03-02_001.jsonl',
      'logs/app/2026-03-03_001.jsonl',
      'logs/app/2026-03-03_001.state',
      'settings.properties',
      'machine.json',
    ],
  ]);
  for (const name of Object.keys(files)) expect(stdout).toContain(name);
  expect(files['logs/app/2026-03-02_001.jsonl']).toBe(box.read('logs/app/2026-03-02_001.jsonl'));
  expect(files['settings.properties'].split('\n')[2]).toBe('trace.Import = 2 when iban=[redacted]');
  expect(JSON.parse(files['machine.json']).node).toBe(process.versions.node);
  expect(JSON.stringify(files)).not.toContain('SECRET');
});

test('every reading command opens a bundle, also of compressed logs', () => {
  const box = threeNights();
  const commands = [['view'], ['view', '--last'], ['toc'], ['summary'], ['explain', 'ORD00012E']];
  const expected = commands.map((args) => box.cli(...args, 'logs/app').stdout);
  box.cli('prune', 'logs/app', '--compress');
  box.cli('bundle', 'logs/app');
  expect(commands.map((args) => box.cli(...args, 'app-2026-03-03.zip').stdout)).toEqual(expected);
  expect([
    box.cli('report', 'app-2026-03-03.zip').status,
    box.cli('init', 'app-2026-03-03.zip', '-o', 'x').status,
  ]).toEqual([0, 0]);
});

test('a zip that is broken, holds no log, or unpacks beyond the limit is refused with its cause', () => {
  const box = new Sandbox();
  const bomb = Buffer.from(
    zipSync(Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`${n}.jsonl`, Buffer.alloc(100)]))),
  );
  for (let at = bomb.indexOf('PK\x01\x02'); at >= 0; at = bomb.indexOf('PK\x01\x02', at + 1))
    bomb.writeUInt32LE(4e9, at + 24);
  const refusal = (bytes) => box.cli('view', box.write('x.zip', bytes));
  expect(refusal(bomb)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('unpacks to 80000000000 bytes, and the limit is'),
  });
  expect(refusal(bomb.subarray(0, 200)).stderr).toContain('cannot be read as a bundle');
  expect(refusal(zipSync({ 'a.txt': Buffer.alloc(1) })).stderr).toContain('holds no log files');
});

test('no output replaces a file of another kind, and a failed command leaves no file', () => {
  const box = threeNights();
  const log = 'logs/app/2026-03-01_001.jsonl';
  const [content, files] = [box.read(log), box.files('.')];
  expect([
    box.cli('report', 'logs/app', '-o', log).status,
    box.cli('report', 'missing').status,
    box.cli('bundle', 'logs/app', '--since', '2030-01-01').status,
  ]).toEqual([1, 1, 1]);
  expect([box.read(log), box.files('.')]).toEqual([content, files]);
});

test('a report replaces an earlier report, and an unpacked bundle reads from its top', () => {
  const box = threeNights();
  box.cli('bundle', 'logs/app', '-o', 't.zip');
  for (const [name, text] of Object.entries(unzip(box, 't.zip'))) box.write(`unpacked/${name}`, text);
  expect([box.cli('report', 'unpacked').status, box.cli('report', 'unpacked').status]).toEqual([0, 0]);
  expect(box.cli('check', 't.zip', 'app.properties')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('is not a properties file'),
  });
});

test('check notes the probes that will not do what was meant', () => {
  const probes = {
    a: 'Setup\ncommand = df',
    b: 'Pay\ncommand = df | head',
    c: 'Pay\nsql = DELETE FROM t',
    d: 'Pay\nsql = SELECT 1',
  };
  const text = Object.entries(probes).map(([name, rest]) => `[probe.${name}]\nin = ${rest}`);
  const { stdout } = new Sandbox({ 'p.properties': ['trace.Pay.Send = 2', ...text].join('\n') }).cli(
    'check',
    'p.properties',
  );
  expect(stdout.match(/^Note.*/gm)).toEqual(
    [/"a": no line puts Setup/, /"b": there is no shell/, /"c": a probe can only read/].map((note) =>
      expect.stringMatching(note),
    ),
  );
});

test('check says that redact takes names, and the names beside a pattern still apply', () => {
  const checked = (list) => new Sandbox({ 'a.properties': `redact = ${list}` }).cli('check', 'a.properties');
  for (const pattern of ['/\\S+@\\S+/', '\\d{16}', '.*mail', '*@example.org', '4111*'])
    expect(checked(`iban, ${pattern}`)).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/^a\.properties:1: redact takes names.*redact = iban, /s),
    });
  expect(checked('*card*, user.*, @id, user[email], Straße').status).toBe(0);
});
