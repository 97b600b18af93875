import { type Fields, isFields, type Value } from '../record/record.js';
import { withoutMachinery } from './live-objects.js';
import type { Shortener } from './shortener.js';

/** Headers that nearly every call has, and that explain no failure. */
const ROUTINE_HEADER =
  /^(?:accept|accept-encoding|alt-svc|cache-control|connection|content-length|content-security-policy|date|etag|expires|host|keep-alive|pragma|referrer-policy|strict-transport-security|transfer-encoding|user-agent|vary|x-content-type-options|x-frame-options|x-xss-protection)$/i;

/** A request or a response. */
export interface HttpPart {
  /** `POST https://example.com/orders`, or `422 Unprocessable Entity`. */
  readonly headline: string;
  readonly fields: Fields;
}

/** The request of an error that has one. axios has it in `config`, and Node's own object in `request`. */
export function requestOf({ request = null, config }: Fields, short: Shortener): HttpPart | undefined {
  const stored = withoutMachinery(request, short.labels);
  const candidates = (stored === request ? [request, config] : [config, stored]).filter(isFields);
  const found = candidates.find(({ method, url }) => typeof method === 'string' && typeof url === 'string');
  if (!found) return undefined;
  const { method, url, baseURL, params, headers, body = candidates.find((each) => 'data' in each)?.data } = found;
  const base = typeof baseURL === 'string' && !String(url).includes('://') ? baseURL.replace(/\/?$/, '/') : '';
  const address = base === '' ? url : base + String(url).replace(/^\//, '');
  return part(`${String(method).toUpperCase()} ${address}`, { params, body }, headers, short);
}

export function responseOf({ response = null }: Fields, short: Shortener): HttpPart | undefined {
  const found = withoutMachinery(response, short.labels);
  if (!isFields(found) || typeof found.status !== 'number') return undefined;
  const { status, statusText, url, headers, data, body = data } = found;
  const headline = [status, statusText, url].filter((each) => each && typeof each !== 'object').join(' ');
  return part(headline, { body }, headers, short);
}

function part(
  headline: string,
  content: Readonly<Record<string, Value | undefined>>,
  headers: Value | undefined,
  short: Shortener,
): HttpPart {
  const telling = short.keep(Object.entries(isFields(headers) ? headers : {}), ([name]) => !ROUTINE_HEADER.test(name));
  const all = { ...content, headers: telling.length > 0 ? Object.fromEntries(telling) : undefined };
  const fields = Object.entries<Value | undefined>(all).flatMap(([name, value]) =>
    value === undefined || value === '' ? [] : [[name, short.value(value)]],
  );
  return { headline: short.text(headline), fields: Object.fromEntries(fields) };
}
