/** By the name of a diagnostics channel, what is done with each of its messages. */
export type Subscribers = Readonly<Record<string, (message: never) => void>>;

/** A query string may hold a signature or a key under any name, so none is logged. */
export function withoutQuery(url = ''): string {
  const end = url.indexOf('?');
  return end < 0 ? url : url.slice(0, end);
}

export const msSince = (started: number): number => Math.round((performance.now() - started) * 10) / 10;
