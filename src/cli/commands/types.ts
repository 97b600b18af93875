import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { DECLARATIONS_HEADER, declarations } from '../../views/declarations.js';
import { plain } from '../../views/plain-text.js';
import { localeOption } from '../arguments.js';
import { CommandError } from '../command-error.js';
import { suppliedCatalog } from '../log-input.js';
import { counted, print, printLines } from '../terminal.js';

export function defineTypes(program: Command): void {
  program
    .command('types')
    .description("generate TypeScript declarations of a catalog's message ids")
    .argument('[directory]', 'the catalogs', 'messages')
    .option('-o, --output <file>', 'the file to write, such as src/messages.d.ts (default: standard output)')
    .addOption(
      Object.assign(localeOption(), { description: 'the locale of the texts that the editor shows (default: en)' }),
    )
    .addHelpText('after', '\nExample:\n  tracelog types messages -o src/messages.d.ts')
    .action(async (directory: string, { output, locale = 'en' }: { output?: string; locale?: string }) => {
      const catalog = suppliedCatalog(directory);
      const text = declarations(catalog, locale === 'user' || locale === 'support' ? 'en' : locale);
      if (output === undefined) return print(text);
      const before = existsSync(output) ? readFileSync(output, 'utf8') : '';
      if (before.trim() !== '' && !before.includes(DECLARATIONS_HEADER)) {
        throw new CommandError(
          `${output} was not written by this command, and is left as it is. Give -o another name.`,
        );
      }
      writeFileSync(output, text);
      return printLines([plain(`Wrote ${output} with ${counted(catalog.ids().length, 'message')}.`)]);
    });
}
