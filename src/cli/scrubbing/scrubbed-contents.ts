import { pipeline } from 'node:stream';
import { createGzip } from 'node:zlib';
import { LEFT_OUT, type ReadProblem } from '../../logfile/log-parser.js';
import { type Batches, readSource } from '../../logfile/reader.js';
import type { Member } from '../bundle-writer.js';
import { EXIT } from '../command-error.js';
import { say, showProgress } from '../terminal.js';
import { RecordScrubber } from './record-scrubber.js';
import type { Replacer } from './replacer.js';

/** What goes into a bundle. A last state is a log too. */
export interface Contents {
  readonly logs: Member[];
  readonly texts: readonly (readonly [name: string, text: string])[];
}

/** Reads the logs once to learn their values. The members that it gives read them again, and replace those. */
export async function scrubbed({ logs, texts }: Contents, replacer: Replacer): Promise<Contents> {
  const scrubber = new RecordScrubber(replacer);
  const total = logs.reduce((sum, { size }) => sum + size, 0);
  let read = 0;
  for (const log of logs) {
    const counting = (bytes: number): void => {
      read += bytes;
      showProgress('Reading', read, total);
    };
    for await (const batch of entriesOf(log, counting, leftOut)) for (const { record } of batch) scrubber.learn(record);
  }
  for (const [, text] of texts) for (const piece of piecesOf(text)) replacer.read(piece);
  replacer.begin();

  const scrubText = (text: string): string => {
    replacer.nextRecord();
    replacer.read(text);
    return replacer.text(text);
  };
  async function* lines(log: Member): AsyncGenerator<Uint8Array> {
    const gaps: string[] = [];
    // What follows a colon may name a path.
    const noteGap = ({ line, cause }: ReadProblem): void =>
      void gaps.push(`${LEFT_OUT}: line ${line} of the original: ${cause.split(':', 1)[0]}\n`);
    for await (const batch of entriesOf(log, undefined, noteGap)) {
      const records = batch.map((entry) => `${JSON.stringify(scrubber.scrub(entry))}\n`);
      yield Buffer.from([...records, ...gaps.splice(0)].join(''));
    }
    if (gaps.length > 0) yield Buffer.from(gaps.join(''));
  }
  return {
    logs: logs.map((log) => ({
      name: log.name.replace(/(?<=\/)[^/]+?(?=\/|\.(?:jsonl(?:\.gz)?|state)$)/gi, scrubText),
      size: log.size,
      // An error reaches the reader through the last stream.
      open: () => (/\.gz$/i.test(log.name) ? pipeline(lines(log), createGzip(), () => {}) : lines(log)),
    })),
    texts: texts.map(([name, text]) => [name, piecesOf(text).map(scrubText).join('')]),
  };
}

/** Keys apart from their values, so that `trace.Email = 2` does not pass for an e-mail address. */
function piecesOf(text: string): string[] {
  return text.split(/(\n|(?<=^[^=\n]*) = |": )/m);
}

function entriesOf(
  log: Member,
  onBytes?: (count: number) => void,
  onProblem?: (problem: ReadProblem) => void,
): Batches {
  async function* open(): AsyncGenerator<Uint8Array> {
    for await (const chunk of log.open()) {
      onBytes?.(chunk.length);
      yield chunk;
    }
  }
  return readSource({ name: log.name, open }, { onProblem });
}

/** What cannot be read cannot be scrubbed. */
function leftOut({ file, line, cause }: ReadProblem): void {
  say(`${file}:${line}: ${cause}. That is left out of the bundle, which says so.`);
  process.exitCode = EXIT.problems;
}
