import { type Site, unitOf } from '../../core.js';

/** What one record, or else one task, has lately asked of the database. */
interface Recent<Select> {
  statements: number;
  answeredAt: number;
  empty: {
    readonly select: Select;
    readonly shape: string;
    readonly site: Site;
    readonly values: unknown[];
    readonly number: number;
  }[];
}

const MOST_KEPT = 2;
/** After this many further statements, a query that found nothing is no likely cause of an error. */
const LONGEST_AGO = 20;

/** Remembers the queries that found nothing, for an error that follows for the same record. */
export class RecentEmptyQueries<Select> {
  readonly #recent = new WeakMap<object, Recent<Select>>();

  /** Forgets the queries of this site's record for which `isMoot` holds. */
  drop(site: Site, isMoot: (select: Select) => boolean): void {
    const recent = this.#recent.get(unitOf(site));
    if (recent?.empty.length) recent.empty = recent.empty.filter(({ select }) => !isMoot(select));
  }

  /** Takes note of any statement's answer. `empty` is given if it was a query that found nothing. */
  note(site: Site, startedAt: number, shape: () => string, empty?: { select: Select; values: unknown[] }): void {
    const key = unitOf(site);
    // Most records never have an empty query, and an entry for each would burden the garbage collector.
    if (site.record && !empty && !this.#recent.has(key)) return;
    const recent = this.#recent.get(key) ?? { statements: 0, answeredAt: 0, empty: [] };
    this.#recent.set(key, recent);
    // Statements that overlap in one task are most likely for different records, and nothing tells those apart.
    const isAmbiguous = !site.record && startedAt < recent.answeredAt;
    recent.statements++;
    recent.answeredAt = performance.now();
    if (isAmbiguous) recent.empty = [];
    if (isAmbiguous || (!empty && recent.empty.length === 0)) return;
    // The same query again starts the next turn of a loop.
    const own = shape();
    recent.empty = recent.empty.filter((each) => each.shape !== own && recent.statements - each.number <= LONGEST_AGO);
    if (empty)
      recent.empty = [{ ...empty, shape: own, site, number: recent.statements }, ...recent.empty].slice(0, MOST_KEPT);
  }

  /** Those that belong to the record which this site is at, latest first. Each is given only once. */
  take(site: Site): Select[] {
    const empty = this.#recent.get(unitOf(site))?.empty.splice(0) ?? [];
    return empty.filter((each) => isSameRecord(each.site, each.values, site)).map(({ select }) => select);
  }
}

/**
 * With `addVar` in a loop, a record is the same while no variable changes, or while those that the query used do not.
 */
function isSameRecord(then: Site, values: readonly unknown[], now: Site): boolean {
  if (then.record) return true;
  const variables = then.variables.names
    .slice(0, then.variables.size)
    .map((name) => ({ name, value: then.variables.get(name) }));
  const text = (value: unknown): unknown =>
    typeof value === 'number' || typeof value === 'bigint' ? String(value) : value;
  const used = variables.filter(({ value }) => values.some((each) => text(each) === text(value)));
  return (used.length > 0 ? used : variables).every(({ name, value }) => Object.is(now.variables.get(name), value));
}
