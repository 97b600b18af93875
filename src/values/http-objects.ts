import { follow } from '../record/variable-path.js';
import type { Ancestry } from '../runtime/class-ancestry.js';

/** A request or a response as support needs it. The members are the program's own values, not yet copied. */
export type Exchange = Readonly<Record<string, unknown>>;

const at = (object: unknown, path: string): unknown => follow(object, path.split('.'));
const textAt = (object: unknown, path: string): string => String(at(object, path) ?? '');

/** How to describe objects of this class, if they are Node's or fetch's requests or responses. */
export function exchangeReader({ classes, methods }: Ancestry): ((object: object) => Exchange) | undefined {
  const is = (...names: string[]): boolean => names.some((name) => classes.includes(name));
  if (is('ClientRequest') && methods.has('getHeaders')) return clientRequest;
  if (is('ServerResponse', 'Http2ServerResponse') && methods.has('getHeaders')) return serverResponse;
  if (is('IncomingMessage', 'Http2ServerRequest') && methods.has('pipe')) return incomingMessage;
  if (methods.has('clone') && methods.has('arrayBuffer') && methods.has('json')) return fetchMessage;
  return undefined;
}

function headersSet(message: object): unknown {
  return (message as { getHeaders(): unknown }).getHeaders();
}

function clientRequest(request: object): Exchange {
  const headers = headersSet(request);
  const path = textAt(request, 'path');
  const origin = `${textAt(request, 'protocol')}//${textAt(headers, 'host') || textAt(request, 'host')}`;
  // The path of a request to a proxy is a whole URL.
  return { method: at(request, 'method'), url: path.startsWith('/') ? origin + path : path, headers };
}

/** After redirects, the last one. */
function urlSentTo(request: unknown): unknown {
  return typeof at(request, 'getHeaders') === 'function' ? clientRequest(request as object).url : undefined;
}

function serverResponse(response: object): Exchange {
  return {
    status: at(response, 'statusCode'),
    // HTTP/2 has no status text, and asking for it makes Node print a warning.
    statusText: at(response, 'req.httpVersionMajor') === 2 ? '' : textAt(response, 'statusMessage'),
    url: at(response, 'req.originalUrl') ?? at(response, 'req.url'),
    headers: headersSet(response),
  };
}

/** `body` is where Express and its kin put what they have read. */
function incomingMessage(message: object): Exchange {
  const [status, request, headers, body] = ['statusCode', 'req', 'headers', 'body'].map((name) => at(message, name));
  if (typeof status !== 'number')
    return { method: at(message, 'method'), url: at(message, 'originalUrl') ?? at(message, 'url'), headers, body };
  return { status, statusText: textAt(message, 'statusMessage'), url: urlSentTo(request), headers, body };
}

/** The body is a stream, and reading it would take it from the program. */
function fetchMessage(message: object): Exchange {
  const url = at(message, 'url') || undefined;
  const headers = Object.fromEntries(at(message, 'headers') as Iterable<[string, string]>);
  if (!('status' in message)) return { method: at(message, 'method'), url, headers };
  return { status: message.status, statusText: at(message, 'statusText'), url, headers };
}

export function isAxiosConfig(value: unknown): value is object {
  return typeof value === 'object' && value !== null && 'transformRequest' in value && 'headers' in value;
}

/** Describes axios's config or response, which are plain objects. Gives nothing for any other. */
export function axiosExchange(object: object): Exchange | undefined {
  const isResponse = 'statusText' in object && isAxiosConfig(at(object, 'config'));
  if (!isResponse && !isAxiosConfig(object)) return undefined;
  const content = { headers: at(object, 'headers'), body: at(object, 'data') };
  if (!isResponse) return { method: textAt(object, 'method').toUpperCase(), url: axiosUrl(object), ...content };
  const url = urlSentTo(at(object, 'request')) ?? axiosUrl(at(object, 'config'));
  return { status: at(object, 'status'), statusText: at(object, 'statusText'), url, ...content };
}

function axiosUrl(config: unknown): string {
  const [base, path] = [textAt(config, 'baseURL'), textAt(config, 'url')];
  const isWhole = base === '' || /^(?:[a-z][a-z\d+.-]*:)?\/\//i.test(path);
  const url = isWhole ? path : `${base.replace(/\/$/, '')}/${path.replace(/^\//, '')}`;
  const query = queryOf(at(config, 'params'));
  return query === '' ? url : `${url}${url.includes('?') ? '&' : '?'}${query}`;
}

function queryOf(params: unknown): string {
  if (typeof params !== 'object' || params === null) return '';
  if (Symbol.iterator in params) return String(params);
  // A structure stays readable JSON, in which the names of secrets can be found.
  const written = (value: unknown): string =>
    typeof value === 'object' ? JSON.stringify(value) : encodeURIComponent(String(value)).replaceAll("'", '%27');
  const given = Object.entries(params).filter(([, value]) => value !== undefined && value !== null);
  return given.map(([name, value]) => `${name}=${written(value)}`).join('&');
}
