import { isFields, isRank, type LogRecord } from '../record/record.js';
import { type Severity, severityOf } from '../record/severity.js';
import { localsMessage } from '../views/locals.js';
import { plain } from '../views/plain-text.js';
import { commonOptions, type Destination, type DestinationOptions } from './destination.js';

type PinoMethod = 'fatal' | 'error' | 'warn' | 'info' | 'debug';
/** The part of a pino logger that is needed. */
export type PinoLike = Record<PinoMethod, (fields: object, message: string) => void> & { bindings?(): object };
/** The part of a winston logger that is needed. */
export interface WinstonLike {
  readonly levels: Readonly<Record<string, number>>;
  readonly defaultMeta?: unknown;
  log(entry: { level: string; message: string }): unknown;
}

export interface LoggerOptions extends DestinationOptions {
  /** Puts the record's fields, except `err`, into one field of this name, clear of the logger's own. */
  readonly under?: string;
}

/** Where a field goes whose name the logger already uses. */
const ASIDE = 'tracelog';

/** Trace and debug lines both have level 20 in the file, which is pino's `debug`. */
const PINO_METHODS: Readonly<Record<Severity, PinoMethod>> = {
  F: 'fatal',
  E: 'error',
  W: 'warn',
  I: 'info',
  trace: 'debug',
  debug: 'debug',
};

/** For each severity, the first of these that the logger has: winston's levels can be npm's, syslog's or its own. */
const WINSTON_LEVELS: Readonly<Record<Severity, readonly string[]>> = {
  F: ['fatal', 'crit', 'error'],
  E: ['error'],
  W: ['warn', 'warning'],
  I: ['info'],
  trace: ['verbose', 'debug', 'info'],
  debug: ['debug', 'verbose', 'info'],
};

/**
 * Passes records on to the program's pino or winston logger, whose own level still applies.
 * @throws {TypeError} for a bad option, or a logger of another kind.
 */
export function toLogger(logger: PinoLike | WinstonLike, options: LoggerOptions = {}): Destination {
  if (options.under !== undefined && (typeof options.under !== 'string' || options.under === ''))
    throw new TypeError('The option under must be the name of a field, such as "tracelog".');
  const { log, levels, fatal } = (logger ?? {}) as Partial<PinoLike & WinstonLike>;
  if (typeof log === 'function' && typeof levels?.error === 'number') return toWinston(logger as WinstonLike, options);
  if (typeof fatal !== 'function')
    throw new TypeError('toLogger needs a pino or winston logger. For any other, use toCallback().');
  return {
    ...commonOptions('pino', options),
    write(record) {
      const { err } = record;
      const fields = fieldsOf(record, (logger as PinoLike).bindings?.(), options.under);
      // pino takes an object with a message for an Error, and its constructor's name for the type.
      const error = err && Object.assign(Object.create({ constructor: undefined }), { name: err.type }, err);
      (logger as PinoLike)[PINO_METHODS[severityOf(record)]](
        error ? { ...fields, err: error } : fields,
        messageOf(record),
      );
    },
  };
}

function toWinston(logger: WinstonLike, options: LoggerOptions): Destination {
  return {
    ...commonOptions('winston', options),
    write(record) {
      const level = WINSTON_LEVELS[severityOf(record)].find((name) => name in logger.levels) ?? 'error';
      const fields = fieldsOf(record, logger.defaultMeta, options.under);
      logger.log({ ...fields, ...(record.err && { err: record.err }), level, message: messageOf(record) });
    },
  };
}

/** `taken` holds the fields that the logger adds to every line, such as a request's `id`. */
function fieldsOf(record: LogRecord, taken: unknown, under: string | undefined): object {
  const { time: _time, level: _level, msg: _msg, err: _err, ...fields } = record;
  if (under !== undefined) return { [under]: fields };
  const entries = Object.entries(fields);
  const colliding = isFields(taken) ? entries.filter(([name]) => name in taken) : [];
  if (colliding.length === 0) return fields;
  const free = entries.filter((entry) => !colliding.includes(entry));
  return { ...Object.fromEntries(free), [ASIDE]: Object.fromEntries(colliding) };
}

/** One line, because the logger's format may print it as it is. */
function messageOf({ kind, of, section, outcome, frames, msg = '' }: LogRecord): string {
  if (kind === 'locals') return localsMessage(frames);
  if (isRank(kind)) return plain(`${kind} ${section} started`);
  return plain(kind === 'end' ? `${section === undefined ? of : `${of} ${section}`} ended: ${outcome}` : msg);
}
