import { asText, isFields, type Value } from '../../core.js';

/** A logged error's stack, then those of the errors behind it. Back ends know this form from Java. */
export function stackTraceOf(error: Value): string {
  if (!isFields(error) || (error.stack === undefined && error.message === undefined)) return asText(error);
  const { type = 'Error', message = '', stack, errors, cause, suppressed, error: later } = error;
  const own = typeof stack === 'string' ? stack : `${asText(type)}: ${asText(message)}`;
  // A refused connection is an AggregateError without a message, and only its members say what happened.
  const gathered = type === 'SuppressedError' ? [suppressed, later] : Array.isArray(errors) ? errors : [];
  const behind = [...gathered, cause].filter((each) => each !== undefined);
  return [own, ...behind.map(stackTraceOf)].join('\nCaused by: ');
}
