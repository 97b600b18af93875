import { type Command, InvalidArgumentError } from 'commander';
import { layered } from '../../catalog/catalog.js';
import { loadCatalogs } from '../../catalog/catalog-directory.js';
import { isSameLanguage } from '../../catalog/fallback.js';
import { OWN_MESSAGES } from '../../catalog/own-messages.js';
import { Origin } from '../../logfile/origin.js';
import { isMessageId, letterOf } from '../../record/message-id.js';
import { labelsFor } from '../../views/labels.js';
import { messageLines } from '../../views/plain-text.js';
import { hang } from '../../views/value-lines.js';
import { LOGS, localesOption, messagesOption } from '../arguments.js';
import { CommandError } from '../command-error.js';
import { LogInput } from '../log-input.js';
import { paint, printLines, say } from '../terminal.js';

interface Options {
  readonly locale?: string[];
  readonly messages?: string;
}

export function defineExplain(program: Command): void {
  program
    .command('explain')
    .description("show a message's text, explanation and action")
    .argument('<id>', 'a message id, such as ORD00012E or TLG00005W', messageId)
    .argument('[log...]', LOGS)
    .addOption(localesOption())
    .addOption(messagesOption())
    .addHelpText(
      'after',
      '\nExamples:\n  tracelog explain ORD00012E ticket.zip --locale fr,en\n  tracelog explain ORD00012E --messages ./messages\n  tracelog explain TLG00005W',
    )
    .action(explain);
}

function messageId(text: string): string {
  const id = text.trim().toUpperCase();
  if (!isMessageId(id))
    throw new InvalidArgumentError('An id is three letters, five digits and F, E, W or I, such as ORD00012E.');
  return id;
}

async function explain(id: string, args: string[], options: Options): Promise<void> {
  const origin = await find(id, args, options);
  const available = Object.keys(origin.texts.texts(id) ?? {});
  if (available.length === 0) {
    const where = args.length > 0 ? 'A log holds only the messages that it uses.' : 'Name a log that has it.';
    throw new CommandError(`${id} was not found. ${where} The program's catalogs can be given with --messages DIR.`);
  }
  const blocks = (options.locale ?? ['support']).map((asked) => {
    const translator = origin.translator(asked);
    const labels = labelsFor(translator.locale);
    if (!available.some((locale) => isSameLanguage(locale, translator.locale))) {
      say(`${id} has no text in "${translator.locale}". It has: ${available.join(', ')}.`);
    }
    const severity = letterOf(id) ?? 'I';
    const parts = (['explanation', 'action'] as const).flatMap((part) => {
      const text = translator.text(id, undefined, part);
      return text === undefined ? [] : [[labels[part], messageLines('', text)] as const];
    });
    const lead = `${paint.severity(severity, `${labels[severity]} ${id}`)}  `;
    const headline = messageLines(lead, translator.text(id, undefined) ?? '', (line) => paint.bold(line));
    return [...headline, ...hang(parts, '  ', (label) => paint.dim(label))].map((line, index) =>
      index === 0 ? line : `  ${line}`,
    );
  });
  await printLines(blocks.flatMap((lines, index) => (index === 0 ? lines : ['', ...lines])));
}

/** The latest run that has the id wins, as it has the latest wording. */
async function find(id: string, args: readonly string[], options: Options): Promise<Origin> {
  const input = new LogInput(options.messages);
  let found: Origin | undefined;
  for await (const batch of args.length > 0 ? input.read(await input.sources(args)) : []) {
    found = batch.findLast(({ record }) => record.kind === 'catalog' && record.id === id)?.origin ?? found;
  }
  const catalog = input.messages ?? (args.length === 0 ? loadCatalogs('messages').catalog : undefined);
  return found ?? new Origin('', { time: 0, level: 0, kind: 'run' }, layered(OWN_MESSAGES, catalog));
}
