// Imported, not read from disk, so that they travel with the code into a bundled program.
import de from '../../messages/de.json' with { type: 'json' };
import en from '../../messages/en.json' with { type: 'json' };
import fr from '../../messages/fr.json' with { type: 'json' };
import ja from '../../messages/ja.json' with { type: 'json' };
import { Catalog, type TextSource } from './catalog.js';

/** The texts of the `TLG` messages, by locale and key. */
export const OWN_TEXTS: Readonly<Record<string, Readonly<Record<string, string>>>> = { en, de, fr, ja };

/** Filled on first use, which spares most starts a few milliseconds. */
let catalog: Catalog | undefined;

function load(): Catalog {
  const loaded = new Catalog();
  for (const [locale, texts] of Object.entries(OWN_TEXTS)) {
    for (const [key, text] of Object.entries(texts)) loaded.add(locale, key, text);
  }
  return loaded;
}

/** The `TLG` messages. */
export const OWN_MESSAGES: TextSource = {
  texts(id) {
    if (!id.startsWith('TLG')) return undefined;
    catalog ??= load();
    return catalog.texts(id);
  },
};
