import { getSystemErrorMap } from 'node:util';

/** What a reason is about, and the small words that lead up to its verdict: "jwt", "connection was". */
const LEAD = `[45]\\d\\d a an the this is was has been are already jwt jwk token secret password key signature certificate
  credentials? session grant user account client server service host network socket connection connect read write open
  getaddrinfo request response fetch operation permission access authentication value file input resource rate internal
  gateway self-signed refresh login query`;

const VERDICT = `invalid expired malformed missing required revoked denied refused rejected failed failure error timeout
  timed.out aborted cancell?ed closed reset terminated unauthori[sz]ed forbidden unavailable unreachable unexpected
  unknown unsupported incorrect mismatch locked disabled empty undefined cannot can't could.not couldn't unable.to
  does.not must.(?:be|have|contain|not) no.such hang.up limit.exceeded too.(?:many|short|long|weak)
  bad.(?:request|gateway|decrypt|credentials) not.(?:found|set|valid|active|allowed|authori[sz]ed|provided|defined)
  (?:invalid|unauthorized|unsupported|access|expired)_(?:grant|client|token|request|scope|denied|grant_type)`;

const anyOf = (words: string): string => `(?:${words.split(/\s+/).join('|').replaceAll('.', ' ')})`;
const WORD_END = String.raw`(?=[.,:;!)]?(?:\s|$)|\\?["'](?:[,})\s]|$))`;
const LEADING = new RegExp(`(?:${anyOf(LEAD)} ){0,4}`, 'iy');
const IN_WORDS = new RegExp(anyOf(VERDICT) + WORD_END, 'iy');
const CODE_OR_TYPE = new RegExp(
  `(?:(?:ERR|UND_ERR|ER|SQLITE|CERT|UNABLE_TO)(?:_[A-Z]{2,20}){1,8}|(?:[A-Z][a-z]{0,20}){1,6}(?:Error|Exception))${WORD_END}`,
  'y',
);
const SYSTEM_CODE = new RegExp(`E[A-Z2_]{2,20}${WORD_END}`, 'y');

let systemCodes: Set<string> | undefined;

function matchAt(expression: RegExp, text: string, position: number): string | undefined {
  expression.lastIndex = position;
  return expression.exec(text)?.[0];
}

/**
 * Whether the text at this position says why something failed: `ECONNRESET`, `connect ETIMEDOUT`, `jwt expired`.
 * Only known words count, since any other may be a password.
 */
export function startsCause(text: string, position: number): boolean {
  const verdict = position + (matchAt(LEADING, text, position)?.length ?? 0);
  if (matchAt(IN_WORDS, text, verdict) ?? matchAt(CODE_OR_TYPE, text, verdict)) return true;
  const code = matchAt(SYSTEM_CODE, text, verdict);
  if (code === undefined) return false;
  systemCodes ??= new Set(['ENOTFOUND', ...[...getSystemErrorMap().values()].map(([name]) => name)]);
  return systemCodes.has(code);
}
