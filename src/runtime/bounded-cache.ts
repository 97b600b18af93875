/** Keys longer than this are not worth holding: they are unlikely to come again, and they are what fills memory. */
const LONGEST_KEY = 2048;

/**
 * Remembers what a function gave for a text. It starts afresh when full, so that a program which never
 * repeats a text costs fixed memory, and one which does pays no bookkeeping.
 */
export class BoundedCache<V> {
  private readonly values = new Map<string, V>();
  private readonly compute: (key: string) => V;
  private readonly capacity: number;

  constructor(compute: (key: string) => V, capacity = 4096) {
    this.compute = compute;
    this.capacity = capacity;
  }

  get(key: string): V {
    let value = this.values.get(key);
    if (value === undefined) {
      value = this.compute(key);
      if (this.values.size >= this.capacity) this.values.clear();
      if (key.length <= LONGEST_KEY) this.values.set(key, value);
    }
    return value;
  }
}
