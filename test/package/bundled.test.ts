// Why two packages are bundled in, and are no ordinary dependencies. If one of these fails, its reason may be gone.
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ORDER_CATALOGS, ROOT, Sandbox } from '../support/sandbox.js';

const requiring = (name) => `require(${JSON.stringify(join(ROOT, name))})`;

test("an instance of the program's i18next turns its debug output off, and TraceLog's own copy does not", () => {
  const box = new Sandbox({
    ...ORDER_CATALOGS,
    'messages/it.json': '{ "ORD00077I_one": "Una riga", "ORD00077I_other": "{{count}} righe" }',
    'main.cjs': `const i18next = ${requiring('node_modules/i18next')};
      const log = ([what, language]) => what.includes('languageChanged') && console.log(language);
      i18next.use({ type: 'logger', log, warn() {}, error() {} }).init({ lng: 'en', debug: true, resources: {} });
      ${requiring('dist/index.cjs')}.TraceLog.newLog('app', 'logs', { locale: 'it' }).logNote('ORD00077I', { count: 2 });
      i18next.changeLanguage('fr');
      i18next.createInstance().init({ lng: 'en', resources: {} });
      i18next.changeLanguage('de');`,
  });
  expect(box.node(['main.cjs']).stdout).toBe('en\nfr\n');
  expect(box.records().map(({ msg }) => msg)).toContain('2 righe');
});

test('properties-reader as it is published keeps a program that is bundled as an ES module from starting', async () => {
  const box = new Sandbox();
  const stdin = { contents: "require('properties-reader').propertiesReader();", resolveDir: ROOT };
  await build({ stdin, bundle: true, platform: 'node', format: 'esm', outfile: box.path('app.mjs') });
  expect(box.node(['app.mjs'])).toMatchObject({ status: 1, stderr: expect.stringContaining('Dynamic require') });
});
