/** A map that keeps at least the latest `size` keys, and at most twice as many. */
export class RecentMap<Key, Item> {
  readonly #size: number;
  #newer = new Map<Key, Item>();
  #older = new Map<Key, Item>();

  constructor(size: number) {
    this.#size = size;
  }

  get(key: Key): Item | undefined {
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  set(key: Key, item: Item): void {
    if (this.#newer.size >= this.#size) [this.#older, this.#newer] = [this.#newer, new Map()];
    this.#newer.set(key, item);
  }
}
