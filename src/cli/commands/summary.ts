import type { Command } from 'commander';
import { Summary } from '../../views/summary.js';
import { summaryJson, summaryText } from '../../views/summary-formats.js';
import { localeOption, messagesOption } from '../arguments.js';
import { LogInput } from '../log-input.js';
import { LAST_RUN_OR_SPAN, readSelected, type SelectionOptions, select, withSelection } from '../selection.js';
import { paint, print, say } from '../terminal.js';

interface Options extends SelectionOptions {
  readonly locale?: string;
  readonly messages?: string;
  readonly json?: boolean;
}

export function defineSummary(program: Command): void {
  withSelection(program.command('summary'), LAST_RUN_OR_SPAN)
    .description("group many runs' messages by day and id, and show which errors are new")
    .addOption(localeOption())
    .addOption(messagesOption())
    .option('--json', 'print it as JSON')
    .addHelpText(
      'after',
      '\nExamples:\n  tracelog summary ticket.zip\n  tracelog summary logs/orders --last 7d --locale de',
    )
    .action(async (args: string[], options: Options) => {
      const { locale = 'support' } = options;
      const summary = new Summary(locale);
      for await (const batch of readSelected(new LogInput(options.messages), select(args, options), [locale])) {
        for (const entry of batch) summary.add(entry);
      }
      const result = summary.finish();
      if (options.json) await print(summaryJson(result));
      else if (result.days.length === 0) say('no record matches.');
      else await print(summaryText(result, locale, paint));
    });
}
