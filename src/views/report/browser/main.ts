import type { Overview, ReportRow } from '../report-data.js';
import { listenToKeys } from './keyboard.js';
import { Model } from './model.js';
import { Page } from './page.js';

function unpack<T>(name: string): Promise<T[]> {
  const blocks = [...document.querySelectorAll(`script[data-${name}]`)].map((script) => {
    const binary = atob(script.textContent ?? '');
    const bytes = new Uint8Array(binary.length);
    for (let index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index);
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'))).json() as Promise<T>;
  });
  return Promise.all(blocks);
}

async function start(): Promise<void> {
  const [[overview], blocks] = await Promise.all([unpack<Overview>('overview'), unpack<ReportRow[]>('rows')]);
  const page = new Page(new Model(overview as Overview, blocks.flat()));
  listenToKeys(page);
  page.focus();
}

start().catch((error: unknown) => {
  document.body.textContent = `This report cannot be shown: ${error}. The file may be incomplete, or the browser too old.`;
});
