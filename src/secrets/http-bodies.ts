import { REDACTED } from '../record/cut.js';

/** Each is what names a value, with the name as its group, and then that value. */
const NOTATIONS = [
  // An XML element.
  [/<(?:\w{1,32}:)?([\w-]{1,64})(?: [^<>]{0,256})?>/g, /(?:<!\[CDATA\[.{0,2048}?\]\]>|[^<]+)(?=<\/)/y],
  // A part of a multipart form.
  [/; name="([^"\n]{1,64})"\r\n\r\n/g, /[^\r]+/y],
  // A form's `user[password]=`, encoded.
  [/%5B(\w{1,64})%5D=/g, /[^\s&"]+/y],
] as const;

/** Replaces the values of hidden names in the notations of HTTP bodies that have no `name=` or `name:`. */
export function withoutMarkedSecrets(text: string, hides: (name: string) => boolean): string {
  let source = text;
  for (const [mark, value] of NOTATIONS) {
    let result = '';
    let copied = 0;
    mark.lastIndex = 0;
    for (let found = mark.exec(source); found; found = mark.exec(source)) {
      value.lastIndex = mark.lastIndex;
      if (!hides(found[1] as string) || !value.test(source)) continue;
      result += source.slice(copied, mark.lastIndex) + REDACTED;
      copied = value.lastIndex;
      mark.lastIndex = copied;
    }
    source = result + source.slice(copied);
  }
  return source;
}
