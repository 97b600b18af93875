import { openAsBlob } from 'node:fs';
import { PGlite } from '@electric-sql/pglite';
import { inject } from 'vitest';

/** An empty PGlite. Loading the stored data directory takes a quarter of the time of making one. */
export const newPGlite = async () => PGlite.create({ loadDataDir: await openAsBlob(inject('emptyPGlite')) });

/** Source for a child: the options with which `PGlite.create` does the same. */
export const PGLITE_OPTIONS = `{ loadDataDir: await (await import('node:fs')).openAsBlob(${JSON.stringify(inject('emptyPGlite'))}) }`;
