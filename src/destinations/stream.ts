import type { LogRecord } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { setImmediate } from '../runtime/timers.js';
import { Paint } from '../views/paint.js';
import { plainJson } from '../views/plain-text.js';
import { TextView } from '../views/text-view.js';
import { entryOf } from './delivered.js';
import { commonOptions, type Destination, type DestinationOptions, StalledError } from './destination.js';
import { FatalLines } from './fatal-lines.js';

const MOST_BUFFERED_BYTES = 16 * 1024 * 1024;
/** An object stream counts its backlog in lines. */
const MOST_BUFFERED_LINES = 10_000;

/** The part of a Node `Writable` that is needed. */
export interface WritableLike {
  write(text: string, callback?: (error?: Error | null) => void): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
  off(event: 'error', listener: (error: Error) => void): unknown;
  readonly writable?: boolean;
  readonly writableLength?: number;
  readonly writableObjectMode?: boolean;
}

export interface StreamOptions extends DestinationOptions {
  /** `json` (the default) is one record a line; `text` is what `tracelog view` prints. */
  readonly format?: 'json' | 'text';
}

/**
 * Writes to a stream of the program's, and never ends it.
 * @throws {TypeError} for a bad option, or a stream that cannot be written.
 */
export function toStream(stream: WritableLike, options: StreamOptions = {}): Destination {
  const common = commonOptions('stream', options);
  const { format = 'json' } = options;
  if (typeof stream?.write !== 'function' || typeof stream.on !== 'function' || stream.writable === false) {
    throw new TypeError('toStream needs a writable stream that has not ended.');
  }
  if (format !== 'json' && format !== 'text')
    throw new TypeError(`A stream's format cannot be "${format}". Use "json" or "text".`);
  const view = new TextView({ locales: [common.locale], paint: new Paint(false) });
  const render = (record: LogRecord): string =>
    format === 'json' ? `${plainJson(record)}\n` : view.render(entryOf(record));

  let failure: Error | undefined;
  // Without a listener, an error that our write provokes would crash the program.
  const remember = (error: Error): void => {
    failure ??= error;
  };
  stream.on('error', remember);
  const fatalLines = FatalLines.of(stream);
  return {
    ...common,
    write(record) {
      if (failure || stream.writable === false) throw failure ?? new Error('the stream has ended');
      if (fatalLines && record.level === PINO_LEVEL.F) return fatalLines.write(render(record));
      const limit = stream.writableObjectMode ? MOST_BUFFERED_LINES : MOST_BUFFERED_BYTES;
      if ((stream.writableLength ?? 0) > limit) throw new StalledError();
      const text = render(record);
      if (text !== '') stream.write(text);
    },
    async close() {
      if (!failure && stream.writable !== false && stream.writableLength) {
        await new Promise<void>((resolve, reject) => stream.write('', (error) => (error ? reject(error) : resolve())));
      }
      // A stream reports a failed write only after this turn.
      await new Promise((resolve) => setImmediate(resolve));
      fatalLines?.close();
      if (failure) throw failure;
      stream.off('error', remember);
    },
  };
}
