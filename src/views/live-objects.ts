import { isFields, type Value } from '../record/record.js';
import type { Labels } from './labels.js';

/** Of a stream, a socket or server, an agent, and pg's pool and client. */
const LIVE_FIELDS = ['_readableState', '_writableState', '_handle', 'sockets', '_clients', 'connectionParameters'];

/** Older logs have sockets, agents and streams field by field. Of Node's requests and responses the gist stays. */
export function withoutMachinery(value: Value, labels: Labels): Value {
  if (!isFields(value) || (value._events === undefined && value._readableState === undefined)) return value;
  const { method, url, protocol = '', host = '', path, statusCode, statusMessage = '' } = value;
  if (typeof statusCode === 'number') return { status: statusCode, statusText: statusMessage };
  if (typeof method === 'string' && typeof path === 'string') return { method, url: `${protocol}//${host}${path}` };
  if (typeof method === 'string' && typeof url === 'string') return { method, url };
  // A program's own object may be an event emitter too, and its fields matter.
  return LIVE_FIELDS.some((name) => value[name] !== undefined) ? `[${labels.machinery}]` : value;
}
