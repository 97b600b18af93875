import { CommandError } from './command-error.js';
import { clearProgress, formatSize, showProgress } from './terminal.js';

/** fflate writes no Zip64, so a member and the whole must each stay below 4 GB. */
const MOST_BYTES = 2 ** 32 - 2 ** 24;
const MOST_MEMBERS = 65_535;

export interface Member {
  readonly name: string;
  readonly size: number;
  open(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

/** Streams the members into a zip. */
export async function writeBundle(members: readonly Member[], write: (bytes: Uint8Array) => void): Promise<void> {
  const tooLarge = (what: string): CommandError =>
    new CommandError(
      `${what} is too large for a bundle. Choose fewer days, or compress first: tracelog prune --compress.`,
    );
  const huge = members.find(({ size }) => size > MOST_BYTES);
  if (huge) throw tooLarge(`${huge.name} (${formatSize(huge.size)})`);
  if (members.length > MOST_MEMBERS) throw tooLarge(`A set of ${members.length} files`);

  const { Zip, ZipDeflate } = await import('fflate');
  const total = members.reduce((sum, { size }) => sum + size, 0);
  let [read, written] = [0, 0];
  let failure: unknown;
  const zip = new Zip((error, bytes) => {
    try {
      if (error) throw error;
      written += bytes.length;
      if (written > MOST_BYTES) throw tooLarge('The zip');
      write(bytes);
    } catch (thrown) {
      failure ??= thrown;
    }
  });
  for (const member of members) {
    // A `.gz` is deflated at level 0, not stored: Java's ZipInputStream refuses a stored member whose size comes after it.
    const file = new ZipDeflate(member.name, { level: member.name.endsWith('.gz') ? 0 : 6 });
    zip.add(file);
    const start = read;
    for await (const chunk of member.open()) {
      file.push(chunk);
      if (failure) throw failure;
      read += chunk.length;
      // Stand-ins can make a log longer than it was.
      if (read - start > MOST_BYTES) throw tooLarge(member.name);
      showProgress('Packing', read, total);
    }
    file.push(new Uint8Array(0), true);
  }
  zip.end();
  clearProgress();
  if (failure) throw failure;
}
