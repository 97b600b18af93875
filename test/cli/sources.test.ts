import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { readLog } from '../../src/index.js';
import { CLI, parseLines, Sandbox, textsOf } from '../support/sandbox.js';

const note = (time) => `{"time":${time},"level":30,"kind":"note","msg":"At ${time}"}\n`;
const log = (...times) =>
  `{"time":${times[0]},"level":30,"kind":"run","format":1,"run":"r${times[0]}","program":"app"}\n${times.map(note).join('')}`;
const viewed = (box, ...args) => {
  const { status, stdout, stderr } = box.cli('view', '--json', ...args);
  return [status, textsOf(parseLines(stdout)).join(), stderr];
};

test('a log that was emptied is passed over beside others, and is an error alone', async () => {
  const box = new Sandbox({ 'app/2026-03-01_001.jsonl': '', 'app/2026-03-01_002.jsonl': log(1) });
  expect(viewed(box, 'app')).toEqual([0, 'At 1', '']);
  expect(box.cli('bundle', 'app')).toMatchObject({ status: 0, stderr: '' });
  expect((await readLog(box.path('app')).next()).value).toMatchObject({ kind: 'run' });
  expect(viewed(box, 'app/2026-03-01_001.jsonl')).toEqual([1, '', expect.stringContaining('it is empty')]);
});

test('wildcards that no shell has expanded find the logs', () => {
  const box = new Sandbox({ 'l (1)/a/x1.jsonl': log(1), 'l (1)/b/x2.jsonl': log(2), 'l (1)/b/x22.jsonl': log(3) });
  expect(viewed(box, 'l (1)/*/x?.jsonl')).toEqual([0, 'At 1,At 2', '']);
  expect(box.cli('bundle', 'l*/b/*.jsonl').stdout).toContain('with 2 logs');
  expect(viewed(box, 'l (1)/*.gz')).toEqual([1, '', 'tracelog: l (1)/*.gz: no such file or directory\n']);
});

test('--follow merges the files that exist, compressed or not, and then prints each new line once', async () => {
  const box = new Sandbox({
    'app/2026-03-01_001.jsonl': log(1, 4, 7),
    'app/2026-03-01_002.jsonl.gz': gzipSync(log(2, 5)),
    'app/2026-03-01_003.jsonl': log(3, 6),
  });
  const { output } = box.start([CLI, 'view', 'app', '--follow', '--json']);
  await expect.poll(() => output.stdout).toContain('At 7');
  appendFileSync(box.path('app/2026-03-01_003.jsonl'), note(8));
  await expect.poll(() => output.stdout).toMatch(/At 8"\}\n/);
  expect(textsOf(parseLines(output.stdout))).toEqual([1, 2, 3, 4, 5, 6, 7, 8].map((time) => `At ${time}`));
});

test('a damaged log in a bundle shows none of its values, and the others are read', () => {
  const zip = Buffer.from(zipSync({ 'a.jsonl': Buffer.from(log(4711)), 'b.jsonl': Buffer.from(log(2)) }, { level: 0 }));
  zip.write('At 4712', zip.indexOf('At 4711'));
  expect(viewed(new Sandbox({ 'ticket.zip': zip }), 'ticket.zip')).toEqual([
    1,
    'At 2',
    expect.stringContaining('ticket.zip:a.jsonl: it is damaged'),
  ]);
});

test("a compressed log is a deflated member of a bundle, as Java's ZipInputStream needs", () => {
  const box = new Sandbox({ 'app/2026-03-01_001.jsonl.gz': gzipSync(log(1)) });
  box.cli('bundle', 'app', '-o', 'ticket.zip');
  const [METHOD_AT, DEFLATED] = [8, 8];
  expect(readFileSync(box.path('ticket.zip')).readUInt16LE(METHOD_AT)).toBe(DEFLATED);
  expect(viewed(box, 'ticket.zip')).toEqual([0, 'At 1', '']);
});

test("init from a bundle begins with the customer's settings, without the lines that would do harm", async () => {
  const kept = [
    'trace.* = 1',
    'trace.Import = 2 when orderId=4711',
    'log.keepSize = 1.5GB',
    'text.file = C:\\out\\a.txt',
  ];
  const box = new Sandbox({
    'app/2026-03-01_001.jsonl': log(1),
    'theirs.properties': [...kept, 'trace.Login = 2 when token=abc', 'log.keepDays = soon'].join('\r\n'),
  });
  box.cli('bundle', 'app', '--properties', 'theirs.properties', '-o', 'ticket.zip');
  expect(box.cli('init', 'ticket.zip').stdout).toContain("and the bundle's settings");
  const written = box.read('app.properties');
  expect(written.split('\n').filter((line) => /^\w/.test(line))).toEqual(kept);
  expect(written).toContain('#trace.Login = 2 when token=[redacted]\n');
  expect(box.cli('check', 'app.properties')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('log.keepSize = 1.5GB'),
  });
});

test('a bundle without a properties file says so, and init keeps what the log shows to differ from the defaults', async () => {
  const box = new Sandbox();
  const kept = [
    'trace.Import = 1',
    'trace.Import = 2 when id=7',
    'locale.user = fr',
    'log.keepDays = 14',
    'diagnose.time = 60s',
  ];
  await box.trace(kept.join('\n'), () => {});
  rmSync(box.path('app.properties'));
  expect(box.cli('bundle', 'logs/app', '-o', 'ticket.zip').stdout).toMatch(/Found no app\.properties.*--properties/);
  box.cli('init', 'ticket.zip');
  expect(box.read('app.properties').match(/^\w.*/gm)).toEqual([...kept, 'console = off']);
  expect(box.read('app.properties')).toContain(`#log.dir = ${box.path('logs')}\n`);
});
