/** The places where a secret can be read in these records: plain, in hexadecimal or in base64. */
export function leaksOf(secret, records) {
  const text = JSON.stringify(records);
  // In base64 its spelling depends on how many bytes come before it.
  const inBase64 = [0, 1, 2].map((skipped) => Buffer.from(secret.slice(skipped)).toString('base64').slice(0, -4));
  const inHex = ['utf8', 'utf16le'].map((encoding) => Buffer.from(secret, encoding).toString('hex').slice(0, -2));
  return [secret, ...inHex, ...inBase64]
    .map((spelling) => text.indexOf(spelling))
    .filter((index) => index >= 0)
    .map((index) => text.slice(Math.max(0, index - 120), index + 60));
}
