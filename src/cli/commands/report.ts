import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { plain } from '../../views/plain-text.js';
import { ReportWriter } from '../../views/report/report-writer.js';
import { localesOption, messagesOption } from '../arguments.js';
import { LogInput } from '../log-input.js';
import { writeOutputFile } from '../output-file.js';
import { LAST_RUN_OR_SPAN, readSelected, type SelectionOptions, select, withSelection } from '../selection.js';
import { counted, formatSize, printLines } from '../terminal.js';

interface Options extends SelectionOptions {
  readonly output: string;
  readonly locale?: string[];
  readonly messages?: string;
}

/** The build puts the page's script and style beside the command. */
const asset = (name: string): string => readFileSync(new URL(name, import.meta.url), 'utf8');

export function defineReport(program: Command): void {
  withSelection(program.command('report'), LAST_RUN_OR_SPAN)
    .description('write the log browser as one HTML file that works offline')
    .option('-o, --output <file>', 'the file to write', 'report.html')
    .addOption(localesOption())
    .addOption(messagesOption())
    .addHelpText(
      'after',
      '\nExamples:\n  tracelog report ticket.zip -o ticket.html\n  tracelog report logs/orders --last --locale fr,en',
    )
    .action(report);
}

async function report(args: string[], options: Options): Promise<void> {
  const selection = select(args, options);
  const locales = options.locale ?? ['support'];
  const input = new LogInput(options.messages);
  const assets = { script: asset('report.js'), style: asset('report.css') };
  let totals = { kept: 0, leftOut: 0 };
  const size = await writeOutputFile(options.output, 'report', async (write) => {
    const writer = new ReportWriter(write, assets, locales, input.messages?.locales() ?? []);
    for await (const batch of readSelected(input, selection, locales)) for (const entry of batch) writer.add(entry);
    totals = writer.finish(input.problems);
  });
  const lines = [plain(`Wrote ${options.output} (${formatSize(size)}). Open it in a browser.`)];
  if (totals.leftOut > 0) {
    lines.push(
      `The log is above the report's limit: ${counted(totals.kept, 'record')} kept, every error among them, and ${counted(totals.leftOut, 'record')} left out. Narrow it with --since or --last.`,
    );
  }
  await printLines(lines);
}
