import { describe, expect, test } from 'vitest';
import { describeProblem } from '../../src/catalog/describe-problem.js';
import { TraceLog } from '../../src/index.js';
import { parseSettings, settingEntries } from '../../src/settings/parse-settings.js';
import { ruleKey, rulesFor, sectionPath } from '../../src/settings/rule.js';
import { Sandbox, textsOf } from '../support/sandbox.js';

const parse = (text) => parseSettings(settingEntries(text), '/etc/app/app.properties');
const levelOf = (text, section) => rulesFor(parse(text).settings.rules, sectionPath(section))[0]?.level;
const warningsOf = (text) => parse(text).problems.map((problem) => describeProblem(problem).text);

describe('a file as people save it', () => {
  const CLEAN = '# Orders\ntrace.*=0\ntrace.Import=1\ntrace.Import.Prüfung=2\n';
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  test.each([
    ['UTF-8', CLEAN],
    ['UTF-8 with a byte-order mark', `\ufeff${CLEAN.slice(9)}`],
    ["Notepad's UTF-16", utf16(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`)],
    ['big-endian UTF-16', utf16(`\ufeff${CLEAN}`).swap16()],
    ['UTF-16 without a mark', utf16(CLEAN)],
    ['Windows-1252', Buffer.from(CLEAN, 'latin1')],
    ['CR line ends', CLEAN.replaceAll('\n', '\r')],
    ['a decomposed accent', CLEAN.normalize('NFD')],
    ['colons', 'trace.Import: 1\ntrace.Import.Prüfung : 2'],
    ['spaces as separators', 'trace.Import 1\ntrace.Import.Prüfung\t2'],
    ['a continuation', 'trace.Import=\\\n   1\ntrace.Import.Prüfung=2'],
    ['a header', '; ticket\n[trace]\nImport = 1\n\nImport.Prüfung = 2'],
    ['comments after values', 'trace.Import = 1  # until Friday\ntrace.Import.Prüfung = 2 ; ticket 88'],
    ["Java's escapes", '! Java\ntrace.Import=1\ntrace.Import.Pr\\u00fcfung=2'],
    ['other letter case', 'TRACE.IMPORT=Trace\nTrace.import.PRÜFUNG=DEBUG'],
    ['quotes', 'trace.Import="1"\ntrace.Import.Prüfung=\'2\''],
    ['a paste from mail', '\u00a0 trace.Import\u00a0=\u00a01\u00a0\n\u200btrace.Import.Prüfung = “2”'],
    ['full-width signs', 'trace.Import＝１\ntrace.Import.Prüfung＝２'],
    [
      'a stray byte',
      Buffer.concat([Buffer.from(`${CLEAN}redact = Größe, `), Buffer.of(0xeb)]),
      [/:5: the line has characters that cannot be read/],
    ],
    [
      'a value in another code page',
      Buffer.from(`${CLEAN}redact = \xb2\xcc\xbb\xb6`, 'latin1'),
      [/:5: the line has characters/],
    ],
    ['a title line', `Settings from Monday\n${CLEAN}`, [/:1: the line that begins "Settings" is not a setting/]],
    [
      'a duplicate key',
      `trace.Import=0\n${CLEAN}`,
      [/:4: duplicate key "trace.Import" replaces the one at app.properties:1/],
    ],
    ['bad lines', `trce.Export=1\ntrace.Export=7\n${CLEAN}`, [/:1: unknown key/, /:2: "7" is not a valid value/]],
  ])('with %s gives the same levels', async (_, content, warnings = []) => {
    const box = new Sandbox({ 'app.properties': content });
    const log = TraceLog.newLog('app', box.path('logs'), { properties: box.path('app.properties') });
    const level = () => log.getTraceLevel();
    const levels = [
      log.newTask('Import', level),
      log.newTask('Import', () => log.newStep('Prüfung', level)),
      log.newTask('Export', level),
    ];
    await log.close();
    expect(levels).toEqual([1, 2, 0]);
    expect(textsOf(box.records())).toEqual(warnings.map((pattern) => expect.stringMatching(pattern)));
  });
});

test('the longest path wins, then the one with fewer stars, then the later line', () => {
  const text =
    'trace.Import.Commit = 0\ntrace.*.Commit = 2\ntrace.Import = 1\ntrace.*.Load.Row = 1\ntrace.Export.*.Row = 2\ntrace.* = 0';
  const sections = ['Import.Commit', 'Export.Commit.Flush', 'Import.Read', 'Export.Load.Row', 'Importer', ''];
  expect(sections.map((section) => levelOf(text, section))).toEqual([0, 2, 1, 2, 0, 0]);
});

test('names match without regard to case, spaces, hyphens and underscores', () => {
  expect(levelOf('trace.load orders.check_ROWS = 2', 'Load-Orders.CheckRows')).toBe(2);
  expect(parse('LOG.Keep_Days = 14\nlog.max-file-size = 1.5 kb').settings.values).toMatchObject({
    'log.keepDays': 14,
    'log.maxFileSize': 1536,
  });
});

test.each(['GET /orders/:id', 'a=b', 'C:\\in', 'two\nlines'])(
  'the key that toc suggests for the section %j names it',
  (section) => {
    expect(levelOf(`${ruleKey(section)} = 2`, section)).toBe(2);
  },
);

test.each([
  ['C:\\temp\\new', 'C:\\temp\\new'],
  ['C:\\\\temp\\\\new', 'C:\\temp\\new'],
  ['C\\:\\\\temp\\\\new', 'C:\\temp\\new'],
  ['C:\\users\\u0041', 'C:\\users\\u0041'],
  ['\\\\server\\share', '\\\\server\\share'],
  ['\\\\\\\\server\\\\share', '\\\\server\\share'],
  ['C:\\temp\\', 'C:\\temp\\'],
  ['"C:\\Program Files\\logs"', 'C:\\Program Files\\logs'],
  ['../logs #1', '/etc/logs #1'],
])('log.dir=%s means %s, and leaves the next line alone', (typed, meant) => {
  expect(parse(`log.dir=${typed}\ntrail.size=5`).settings.values).toMatchObject({ 'log.dir': meant, 'trail.size': 5 });
});

test('the values of when stay text', () => {
  const [rule] = parse('trace.Import 2 when code = 007, "a, b" # ticket 88').settings.rules;
  expect([rule.level, rule.when.variable.name, [...rule.when.values]]).toEqual([2, 'code', ['007', 'a, b']]);
});

test('SQL is taken whole', () => {
  const sql = "SELECT '#', 'a\\n' FROM t WHERE a = {{a}} ; -- x";
  expect(parse(`[probe.p]\nin = Import\nsql = ${sql}`).settings.probes).toMatchObject([
    { name: 'p', on: 'error', text: sql },
  ]);
});

test('a second redact line adds to the first', () => {
  expect(parse('redact = iban\nredact = *card*').settings.values.redact).toEqual(['iban', '*card*']);
});

test.each([
  ['trce.Import = 1', 'unknown key "trce.Import". Did you mean "trace.Import"?'],
  ['log.keepdys = 1', 'unknown key "log.keepdys". Did you mean "log.keepDays"?'],
  ['Import.Load = 2', 'unknown key "Import.Load". Did you mean "trace.Import.Load"?'],
  ['probe.a.sqll = x', 'unknown key "probe.a.sqll". Did you mean "probe.a.sql"?'],
  ['trace.Import = debgu', '"debgu" is not a valid value for trace.Import. Did you mean "debug"?'],
  ['log.keepSize = 2', '"2" is not a valid value for log.keepSize. Examples: 500KB, 100MB, 1.5GB'],
  ['log.keepDays = 0', '"0" is not a valid value for log.keepDays. Examples: 1, 14, 365'],
  ['probe.a.sql = SELECT 1', 'probe "a" needs .in and exactly one of .sql and .command.'],
])('%s is skipped with its line and cause', (line, expected) => {
  expect(warningsOf(`\n${line}`)).toEqual([`app.properties:2: ${expected}`]);
});

test('a file of nothing but bad lines gives a hundred warnings and a count', () => {
  expect(warningsOf('nonsense\n'.repeat(150)).slice(100)).toEqual([
    'app.properties: further problems, not listed: 50.',
  ]);
});
