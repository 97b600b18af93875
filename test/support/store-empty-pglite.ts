import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';

/** Vitest's global set-up: the data directory that `newPGlite` starts from. */
export default async function storeEmptyPGlite(project) {
  const db = await PGlite.create();
  const dump = await db.dumpDataDir('none');
  await db.close();
  const directory = mkdtempSync(join(tmpdir(), 'tracelog-pglite-'));
  const file = join(directory, 'empty.tar');
  writeFileSync(file, await dump.bytes());
  project.provide('emptyPGlite', file);
  return () => rmSync(directory, { recursive: true });
}
