import { type Command, Option } from 'commander';
import { Toc, type TocRun } from '../../views/toc.js';
import { TOC_FORMATS, tocJson, tocMarkdown, tocText } from '../../views/toc-formats.js';
import { localeOption } from '../arguments.js';
import { LogInput } from '../log-input.js';
import { LAST_RUN_OR_SPAN, readSelected, type SelectionOptions, select, withSelection } from '../selection.js';
import { paint, print, say } from '../terminal.js';

interface Options extends SelectionOptions {
  readonly format: (typeof TOC_FORMATS)[number];
  readonly locale?: string;
}

export function defineToc(program: Command): void {
  withSelection(program.command('toc'), LAST_RUN_OR_SPAN)
    .description('list tasks and steps with counts, durations and outcomes')
    .addOption(new Option('--format <format>', 'the form of the output').choices(TOC_FORMATS).default('text'))
    .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }))
    .addOption(localeOption())
    .addHelpText(
      'after',
      '\nExamples:\n  tracelog toc logs/orders --last\n  tracelog toc ticket.zip --format markdown > ticket.md',
    )
    .action(async (args: string[], options: Options) => {
      const runs = await readToc(args, options);
      const { format, locale = 'support' } = options;
      if (format === 'json') await print(tocJson(runs));
      else if (runs.length === 0) say('no record matches.');
      else await print(format === 'markdown' ? tocMarkdown(runs, locale) : tocText(runs, locale, paint));
    });
}

export async function readToc(args: readonly string[], options: SelectionOptions = {}): Promise<TocRun[]> {
  const toc = new Toc();
  for await (const batch of readSelected(new LogInput(), select(args, options), []))
    for (const entry of batch) toc.add(entry);
  return toc.finish();
}
